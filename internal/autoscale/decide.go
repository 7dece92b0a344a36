package autoscale

import (
	"cmp"
	"time"

	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// Decide returns the count that the target should have, and the memory for the next decision. That memory assumes the
// count is written: when the write fails, keep the old one.
func (p *Policy) Decide(in Input, m Memory) (Decision, Memory) {
	now := seconds(in.Now)
	p = p.readingAt(in.Observation.Cadence)
	m.follow(p)
	m.fleet.Observe(in.Target, now)

	sample := m.meter.Read(&p.measure, &in.Observation, &m.fleet, m.capacity.ServiceTime(), now)
	if sample.Recounted {
		m.demand.forecaster = forecast.Forecaster{}
	}
	e := m.capacity.Estimate(&p.capacity, &sample)
	r := recommendation{fit: capacity.Fit{Verdict: verdict.Unknown(ReasonLoadUnknown, "There is no load to compare the model with")}}
	if e.Trust == measure.TrustNone {
		m.meter.Distrust()
	} else {
		// Caution that rose while asking for more replicas brings none would only be paid for afterwards.
		late := e.Target.Serving() < e.Target.Replicas && e.Relief == 0
		futile := late || in.Target.Replicas >= min(p.maxReplicas, e.Partitions()) || e.Unusual || m.governor.overruled(in.Target) || m.capacity.StopsGrowth() || !e.Attainable() || e.Unforeseen
		r = m.demand.recommend(p, &e, futile)
		r.fit = m.capacity.CheckFit(&p.capacity, &e, r.need())
		if r.fit.Reason != capacity.ReasonWrongUnit {
			r.fit.Verdict = cmp.Or(e.Contradiction, r.fit.Verdict)
		}
	}
	kills := m.grace.judge(p, &e, m.capacity.ServiceTime())
	o := m.governor.constrain(p, &e, &r, m.grace.warns())
	if p.apply {
		scaled := in.Target
		scaled.Replicas, scaled.Ready = o.replicas, min(scaled.Ready, o.replicas)
		m.fleet.Observe(scaled, now)
	}
	d := p.report(&e, &r, &o, p.observed(&e, m.capacity.ServiceTime(), m.fleet.LearnedStartup()))
	d.Objectives = p.objectives(&e, &r, m.meter.Record(), o.replicas)
	d.SLOMet = p.judgeSLO(&e, &r, m.meter.Record(), o.replicas)
	d.ShrinkKillsWork = kills
	d.Capacity = m.capacity.Report(&p.capacity, &e, o.replicas, d.SustainableRate)
	return d, m
}

// Watch takes in a change of the target between decisions. It reports whether someone else changed the count, so that
// a decision is due at once.
func (p *Policy) Watch(m Memory, t Target, now time.Time) (Memory, bool) {
	m.fleet.Observe(t, seconds(now))
	return m, p.apply && m.governor.owner.differsFrom(t.Replicas)
}
