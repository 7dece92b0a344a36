package autoscale

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// recommendation is what the estimated load needs, before behaviour and bounds.
type recommendation struct {
	known    bool
	replicas int32
	// proven is the part of replicas that does not rest on the caution of a forecast with little history.
	proven int32
	// steady is true when the traffic has moved by little more than noise.
	steady bool
	// textbook is the stationary answer for the present load.
	textbook  sizing.Result
	breakdown v1alpha1.Breakdown
	forecast  *v1alpha1.Forecast
	fit       capacity.Fit
}

func (r *recommendation) need() capacity.Need {
	return capacity.Need{Busy: r.breakdown.Load, Textbook: int32(r.textbook.Replicas), Total: r.replicas}
}

// raise lifts the recommendation to at least replicas, and books the difference to one cause.
func (r *recommendation) raise(cause *int32, replicas int32) {
	r.proven = max(r.proven, replicas)
	if replicas > r.replicas {
		*cause += replicas - r.replicas
		r.replicas = replicas
	}
}

// demand is what recommendations remember of the traffic.
type demand struct {
	forecaster forecast.Forecaster
	budget     budget
	// idleness times a pause in the traffic.
	idleness measure.Timer
	// drainRate is the rate at which the present backlog is to be cleared.
	drainRate float64
	// lastSize starts the next search.
	lastSize int32
}

// recommend denoises the estimate's rate, and sizes for it. futile says that asking for more replicas would bring none.
func (d *demand) recommend(p *Policy, e *capacity.Estimate, futile bool) recommendation {
	if p.forecasts(e) && e.Trust == measure.TrustFull && !e.Delayed {
		d.forecaster.Observe(p.rateReading(e.At, e.Rate), p.horizon(e.Startup))
		if e.Rate > 0 {
			e.Load.ArrivalRate = d.forecaster.Level()
		}
	}
	r := recommendation{known: true, textbook: sizing.Result{Attainable: true}, steady: p.forecasts(e) && d.forecaster.Steady()}
	idleFor := d.idleness.Track(!p.measure.Closed && !e.Wanted(), e.At)
	if e.Model != nil {
		r.textbook = e.Model.Size(e.Load.ArrivalRate, int(d.lastSize))
		d.lastSize = int32(r.textbook.Replicas)
		r.replicas, r.proven = d.lastSize, d.lastSize
		r.breakdown.Load = min(r.replicas, sizing.RoundUp(e.Load.ArrivalRate/e.Model.SaturationRate()))
		r.breakdown.QueueingMargin = r.replicas - r.breakdown.Load

		// A forecaster that is not being fed would keep a doubted reading as its centre.
		stranded := (e.Trust != measure.TrustFull || e.Delayed) && d.forecaster.Doubting()
		// A pause that has lasted this long gets no margin.
		asleep := d.idleness.Running() && (p.down.window >= 0 || idleFor+p.chosenWindow(e.Startup) >= defaultDownWindow)
		if p.forecasts(e) && !stranded && !asleep {
			if e.Trust == measure.TrustFull && !d.forecaster.Doubting() {
				d.budget.settle(p, e, futile)
			}
			d.addForecastMargin(p, e, &r)
		}
		r.raise(&r.breakdown.Backlog, d.sizeForBacklog(p, e, r.textbook.Replicas))
	}
	if e.Saturated > 0 {
		// The demand is unknown, so search for it geometrically. Surge pods must not be doubled.
		r.raise(&r.breakdown.Backlog, sizing.RoundUp(2*min(e.Saturated, float64(e.Target.Replicas))))
	}
	if e.Wanted() {
		r.raise(&r.breakdown.Backlog, 1)
	}
	return r
}

// sizeForBacklog returns the count that serves the arrivals and clears the backlog within drainTime. The rate of
// clearing is kept until the backlog is gone: recomputed from what remains, it would only ever approach the end.
func (d *demand) sizeForBacklog(p *Policy, e *capacity.Estimate, textbook int) int32 {
	excess := e.Backlog
	if excess > 0 {
		// A queue that chance explains is already paid for by the queueing margin.
		if usual := e.Model.Predict(e.Load.ArrivalRate, textbook); usual.Stable && usual.WaitProbability > 0 {
			excess -= 3 * usual.MeanInQueue / usual.WaitProbability
		}
	}
	if excess <= 0 {
		d.drainRate = 0
		return 0
	}
	// Near the end, and after a false reading, the kept rate gives way.
	d.drainRate = max(excess/p.drain, min(d.drainRate, excess/min(p.drain, max(p.measure.Interval, p.drain/20))))
	return sizing.RoundUp((e.Load.ArrivalRate + d.drainRate) / e.Model.SaturationRate())
}
