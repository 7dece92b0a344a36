package autoscale

import (
	"iter"
	"math"

	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// allowance measures one objective in shares of what the SLO allows: 0 is the value with unlimited replicas, and 1 the
// target.
type allowance struct {
	model     capacity.Model
	outlook   outlook
	objective sizing.Objective
	best      float64
	// horizon is how long an overload lasts before new replicas end it.
	horizon float64
}

// allowances yields the objectives that some count meets.
func (p *Policy) allowances(model capacity.Model, o *outlook, horizon float64) iter.Seq[allowance] {
	return func(yield func(allowance) bool) {
		for _, objective := range p.capacity.Objectives() {
			if a := (allowance{model, *o, objective, model.Best(objective), horizon}); a.best < objective.Target && !yield(a) {
				return
			}
		}
	}
}

func (a *allowance) share(value float64) float64 {
	return max(0, value-a.best) / (a.objective.Target - a.best)
}

// used is the share that a load uses when it lasts for the horizon. Near and above capacity the stationary figures
// are those of a queue that had forever to build, so they are capped by what builds within the horizon: the fluid
// excess plus the reach of a random walk.
func (a *allowance) used(rate float64, replicas int) float64 {
	rate = a.outlook.rate(a.objective.Kind, rate, replicas)
	used := a.share(a.model.Value(a.objective, rate, replicas))
	if used <= 1 || replicas == 0 {
		return min(used, largestShare)
	}
	most := float64(replicas) * a.model.SaturationRate()
	queue := max(0, rate-most)*a.horizon/2 + math.Sqrt(2*rate*a.horizon)
	return min(used, max(1, a.usedByWait(queue/most)))
}

// largestShare keeps one overload from outweighing all else.
const largestShare = 1000

// usedByWait is the share that requests use when all of them wait about that long.
func (a *allowance) usedByWait(wait float64) float64 {
	value := 1.0
	switch a.objective.Kind {
	case sizing.MeanWait, sizing.MeanResponse:
		value = a.best + wait
	case sizing.WaitTail:
		value = math.Exp(-a.objective.Within / wait)
	case sizing.ResponseTail:
		// With exponential service, a wait multiplies the tail by exp(wait/S), and Within/S is -ln(best).
		value = math.Pow(max(a.best, 1e-9), max(0, 1-wait/a.objective.Within))
	case sizing.Utilization:
		return largestShare
	case sizing.WaitProbability, sizing.RejectProbability:
	}
	return min(a.share(value), largestShare)
}

// expected averages used over the forecast, weighting each outcome by its traffic.
func (a *allowance) expected(d *forecast.Distribution, replicas int) float64 {
	var sum, traffic float64
	outcomes, negligible := d.Outcomes(), false
	for i := len(outcomes) - 1; i >= 0; i-- {
		weight := outcomes[i].Probability * outcomes[i].Rate
		traffic += weight
		if !negligible && weight > 0 {
			used := a.used(outcomes[i].Rate, replicas)
			sum += weight * used
			negligible = used < 1e-4
		}
	}
	if traffic == 0 {
		return 0
	}
	return sum / traffic
}
