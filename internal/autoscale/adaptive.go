package autoscale

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// forecasts reports whether there is traffic to forecast: a closed population and a constant rate have none.
func (p *Policy) forecasts(e *capacity.Estimate) bool {
	return p.adaptive && !p.measure.Closed && !e.Reading(observation.ArrivalRate).Constant
}

// question looks from a reading to the one that shows the traffic which its decision must serve: a start-up, half an
// interval, and the half window and the delay by which readings lag.
func (p *Policy) question(startup, serviceTime float64) forecast.Question {
	return forecast.Question{Horizon: startup + p.measure.Interval/2 + p.measure.Window/2 + p.measure.Delay, ServiceTime: max(serviceTime, 1e-9), Proof: p.tuning.Proof}
}

// averaging rises from 0 to 1 as the rate window grows beyond a usual scrape interval. The readings then average away
// peaks that requests still meet, so both the forecast's errors and the estimate of past waiting are too low.
func (p *Policy) averaging() float64 { return max(0, 1-15/p.measure.Window) }

// stopCost is the time for which a stopping replica is paid beyond the work that it does: it waits for the last of its
// jobs, which for exponential times is about ln(slots) service times after the average one, if three in four are busy.
func stopCost(e *capacity.Estimate) float64 {
	return 0.75 * e.Load.ServiceTime * math.Log(max(1, e.Work.Slots))
}

// offer is a count that was chosen by its cost.
type offer struct {
	replicas int32
	// price is that of one allowance, in replicas, and next what one more replica would have been worth.
	price, next float64
	// planned is the share of the allowance that the count uses at the centre.
	planned float64
}

// buyMargin returns the count, from least up, at which replicas plus the price of the expected waiting cost least. So a
// margin is bought where it helps, and not against a rare step that would overrun it anyway. The waiting at the centre is
// within the SLO, and has a price only once the budget is overspent: steady traffic gets the textbook count.
func (p *Policy) buyMargin(e *capacity.Estimate, model capacity.Model, o *outlook, rates *forecast.Distribution, caution float64, least int) offer {
	margin := max(0, float64(least)-o.mean(rates.Centre)/model.SaturationRate()) + p.tuning.Deviations*rates.Spread*(1-o.survival)/model.SaturationRate()
	// Doubt and a caution above 1 both stand for tails that are too light, so they do not multiply.
	weight := max(caution, rates.Doubt*min(1, caution))
	price, spared := p.tuning.Price*weight*(1+p.averaging())*margin, 1/max(1, caution)
	if e.Learned() {
		// There the measurements correct the curve itself.
		spared = 1
	}
	best, planned, next := least, 0.0, 0.0
	for a := range p.allowances(model, o, p.question(e.Startup, 0).Horizon) {
		loss := func(n int) float64 { return price * max(0, a.expected(rates, n)-spared*a.used(rates.Centre, n)) }
		// In overload one more replica helps nobody, so the cost has more than one valley.
		lowest := math.Inf(1)
		for n, from := best, best; float64(n) < min(lowest, sizing.MaxReplicas); n += 1 + (n-from)/10 {
			if cost := float64(n) + loss(n); cost < lowest {
				lowest, best = cost, n
			}
		}
		if left := lowest - float64(best); left > next {
			next = max(next, left-loss(best+1))
		}
		planned = max(planned, min(1, a.used(rates.Centre, best)))
	}
	return offer{int32(best), price, next, planned}
}

// hurry returns the replicas, beyond those for the arrivals, that are worth starting to end a queue sooner. k of them
// clear it in queue/(k x saturation), while every arrival waits, and each is paid for a start and a stop. The sum of both
// costs is least at the square root.
func (p *Policy) hurry(e *capacity.Estimate, o *outlook, queue, price float64) float64 {
	rate, saturation := e.Load.ArrivalRate, e.Model.SaturationRate()
	horizon, used := p.question(e.Startup, 0).Horizon, 0.0
	queue += max(0, rate-float64(e.Target.Serving())*saturation) * e.Relief
	for a := range p.allowances(e.Model, o, horizon) {
		if a.objective.Kind != sizing.Utilization && rate > 0 {
			used = max(used, a.usedByWait(queue/rate/2))
		}
	}
	return min(queue/e.Work.Slots, math.Sqrt(p.tuning.Hurry*price*used*queue/saturation/(horizon+stopCost(e))))
}
