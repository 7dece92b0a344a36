package autoscale

import (
	"slices"

	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// outlook lets a stationary model answer for the work of some time ahead, by giving it the arrival rate that does alike.
// For requests that are long gone by then, and in the zero value, that is the arrival rate itself.
type outlook struct {
	work                     forecast.Work
	survival, service, slots float64
	// known is the share of the variance of new work that the rate already accounts for.
	known float64
	// pooled is true when any free slot serves any request. Otherwise the total says little of who waits.
	pooled bool
}

func newOutlook(e *capacity.Estimate, work forecast.Work, span float64) outlook {
	service := e.Load.ServiceTime
	return outlook{work: work, survival: forecast.Survival(span, service), service: service, slots: e.Work.Slots, pooled: e.OneQueue}
}

// mean returns the rate that keeps as many slots busy.
func (o *outlook) mean(rate float64) float64 {
	if o.survival == 0 {
		return rate
	}
	return o.work.Ahead(o.survival, rate*o.service).Mean / o.service
}

// rate returns the rate at which a figure of the given kind is the same.
func (o *outlook) rate(kind sizing.Kind, rate float64, replicas int) float64 {
	if !o.pooled || kind == sizing.Utilization || o.survival == 0 && o.known == 0 {
		return o.mean(rate)
	}
	w := o.work.Ahead(o.survival, rate*o.service)
	w.Variance -= o.known * rate * o.service * (1 - o.survival)
	return w.Stationary(float64(replicas)*o.slots) / o.service
}

func (o *outlook) value(model capacity.Model, objective sizing.Objective, rate float64, replicas int) float64 {
	return model.Value(objective, o.rate(objective.Kind, rate, replicas), replicas)
}

// size returns the fewest replicas that meet the objectives. Work that is known needs less margin than the stationary.
func (o *outlook) size(model capacity.Model, objectives []sizing.Objective, rate float64, hint int) sizing.Result {
	result := model.Size(o.mean(rate), hint)
	if o.survival > 0 && o.pooled && result.Attainable && !result.ByCost && result.Replicas > 0 {
		result.Replicas = sizing.First(1, result.Replicas, func(n int) bool {
			return !slices.ContainsFunc(objectives, func(each sizing.Objective) bool { return !each.Met(o.value(model, each, rate, n)) })
		})
	}
	return result
}
