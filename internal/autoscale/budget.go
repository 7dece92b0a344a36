package autoscale

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

const (
	// aimedShare is the part of the SLO's allowance that is spent on purpose; the rest covers the error of estimates.
	aimedShare = 0.8
	// A period of five minutes is bad when it uses twice the allowance. Chance moves the real use around its estimate,
	// so a period counts as partly bad from badFrom on and as wholly bad at badAt. aimedBadPeriods are tolerated.
	period          = 300
	badFrom, badAt  = 0.9, 2.2
	aimedBadPeriods = 0.08

	leastCaution = 0.3
	mostCaution  = 40
	// misfitCaution is the caution beyond which measured waiting also corrects the stationary formula.
	misfitCaution = 4

	// trafficMemory is the span, in seconds, over which the usual rate is averaged.
	trafficMemory = 24 * 3600
)

// budget compares the waiting that happened with what the SLO allows, and sets how much weight forecast errors get.
// The forecast knows nothing of the backlog that outlasts a burst; this slow integral control pays for it.
type budget struct {
	// overspent and tooOften are logarithms of caution: one from the total, one from bad periods.
	overspent, tooOften float64
	at, age, usualRate  float64
	// lastRate and replicaSeconds are those of the last decision.
	lastRate, replicaSeconds float64
	// queue is the backlog at the last decision: measured, or else that of a fluid model.
	queue float64
	// The present period began at periodStart, and has seen periodTraffic requests that used periodUsed allowances.
	periodStart, periodTraffic, periodUsed float64
}

func (b *budget) caution() float64 { return math.Exp(max(b.overspent, b.tooOften)) }

// misfit is the factor by which measured waiting is taken to exceed the stationary formula.
func (b *budget) misfit() float64 { return max(1, b.caution()/misfitCaution) }

// repayment is the time, in seconds, in which overspending by one allowance multiplies the caution by e. It is short at
// first, to find the workload's level, and then long, since a caution that swings wastes replicas.
func (b *budget) repayment() float64 { return min(5*3600, 3600+b.age/2) }

func (b *budget) resume(caution float64) {
	if caution > 0 {
		b.overspent = clampDebt(math.Log(caution))
		b.tooOften = b.overspent
	}
}

func clampDebt(debt float64) float64 {
	return max(math.Log(leastCaution), min(debt, math.Log(mostCaution)))
}

// spend books step seconds of traffic at a rate, during which the given share of the allowance was used.
func (b *budget) spend(used, rate, step, now float64) {
	b.age += step
	b.usualRate += (rate - b.usualRate) * step / min(b.age, trafficMemory)
	if b.usualRate > 0 {
		// In the first hours the usual rate is too unsure to give one burst its full weight.
		weight := min(rate/b.usualRate, 2+b.age/3600, 10)
		b.overspent = clampDebt(b.overspent + (used-aimedShare)*weight*step/b.repayment())
	}

	b.periodTraffic += rate * step
	b.periodUsed += rate * step * used
	if now-b.periodStart >= period {
		bad := 0.0
		if b.periodTraffic > 0 {
			bad = max(0, min(1, (b.periodUsed/b.periodTraffic-badFrom)/(badAt-badFrom)))
		}
		b.tooOften = clampDebt(b.tooOften + (bad-aimedBadPeriods)*3*period/b.repayment())
		b.periodStart, b.periodTraffic, b.periodUsed = now, 0, 0
	}
}

// settle books the time since the last decision. futile says that asking for more replicas would have brought none.
func (b *budget) settle(p *Policy, e *capacity.Estimate, futile bool) {
	// The noise filter also hides small real movements, which cost waiting. So the reading counts, as far as it lies
	// within half of the spread that the queue itself has: the square root of the offered load.
	level, window := e.Load.ArrivalRate, p.measure.Window
	reach := math.Sqrt(level/e.Load.ServiceTime) / 2
	rate := level + max(-reach, min(reach, e.Rate-level))
	step, change := e.At-b.at, level-b.lastRate
	served := e.ReplicaSeconds - b.replicaSeconds
	b.at, b.lastRate, b.replicaSeconds = e.At, level, e.ReplicaSeconds
	if step <= 0 || step > 4*p.measure.Interval+window {
		b.queue, b.periodStart = 0, e.At
		return
	}
	// A window longer than the step hides the peaks within it; carrying the trend forward gives them back.
	rate = max(0, rate+change/step*max(0, window-step)/2)
	serving := served / step
	// A learned model is no news about the past. What its timer cannot see is.
	model, used := e.Model, 0.0
	if e.Learned() {
		model, used = e.Unseen(), e.Outcome.Used
	}
	if model != nil {
		most := serving * model.SaturationRate()
		if !(most > 0) {
			return
		}
		used = max(used, b.estimateUse(p, e, model, rate, serving, step))
	}
	if futile {
		used = min(used, aimedShare)
	}
	b.spend(min(used, 100), rate, step, e.At)
}

// estimateUse returns the share of the allowance that a step has used by a model, or by waitedShare where that tells.
func (b *budget) estimateUse(p *Policy, e *capacity.Estimate, model capacity.Model, rate, serving, step float64) (used float64) {
	queuedShare, wait := b.drain(e, rate, serving*model.SaturationRate(), step)
	for _, objective := range p.capacity.Objectives() {
		a, attainable := newAllowance(model, objective, step)
		if !attainable || objective.Kind == sizing.Utilization {
			continue
		}
		if waited, measured := e.Measured(observation.WaitedShare); measured && objective.Kind == sizing.WaitProbability {
			used = max(used, a.share(min(waited, 1)))
			continue
		}
		own := a.used(rate, max(1, int(math.Round(serving))))
		if !p.limited {
			own += queuedShare * max(0, a.usedByWait(wait)-own)
		}
		used = max(used, own*(1+p.averaging()/3))
	}
	return used
}

// drain moves the backlog on by one step. It returns the share of the step during which there was one, and the mean
// wait behind it.
func (b *budget) drain(e *capacity.Estimate, rate, most, step float64) (queuedShare, wait float64) {
	before := b.queue
	b.queue = max(0, before+(rate-most)*step)
	queuedShare = 1
	if b.queue == 0 {
		queuedShare = before / max((most-rate)*step, before, 1)
	}
	if e.ShowsQueue() {
		b.queue = e.Backlog
	}
	// A model that is wrong about capacity would otherwise build a queue that never ends.
	b.queue = min(b.queue, most*period)
	return queuedShare, max(1, (before+b.queue)/2) / most
}
