package autoscale

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// governor is what the constraints remember: who set the count, and how it and the recommendation have moved.
type governor struct {
	owner       ownership
	changes     changes
	highs, lows extremes
}

// overruled reports whether the target has fewer replicas than the last decision left.
func (g *governor) overruled(t Target) bool { return t.Replicas < g.owner.count }

// outcome is the count after behaviour, guards and bounds.
type outcome struct {
	replicas int32
	// reason and cause say what last kept the count from the recommendation, if anything did.
	reason, cause string
	ready         Verdict
	zero          zeroOwner
}

// limit moves the count, and notes why unless it stays where it was.
func (o *outcome) limit(replicas int32, reason, cause string) {
	if replicas != o.replicas {
		o.replicas, o.reason, o.cause = replicas, reason, cause
	}
}

func (g *governor) constrain(p *Policy, e *capacity.Estimate, r *recommendation, shortGrace bool) outcome {
	var o outcome
	m := move{governor: *g, outcome: &o, policy: p, estimate: e, wanted: r, shortGrace: shortGrace}
	if p.apply {
		m.apply()
		m.owner.record(m.replicas, scaling, e.At)
	} else {
		m.advise()
		m.owner.record(m.replicas, recommending, e.At)
	}
	m.reportSchedules()
	*g, m.zero = m.governor, m.owner.zero
	return o
}

// move is one decision on its way through the constraints.
type move struct {
	// governor is a copy, since a pointer beside the messages would move the whole memory to the heap.
	governor
	// outcome lies apart, since its messages would take the estimate and the recommendation to the heap with them.
	*outcome
	policy   *Policy
	estimate *capacity.Estimate
	wanted   *recommendation
	// shortGrace is true when jobs outlast the grace period of a stopping replica.
	shortGrace bool
	// from is the count that windows and rate policies start at.
	from int32
}

// advise moves the count that Apply would have reached. It stands in for the target's, which another writer may own.
func (m *move) advise() {
	target := m.estimate.Target.Replicas
	current := target
	if m.owner.role == recommending {
		current = m.owner.count
	} else if m.wanted.known && m.estimate.Hold.Rate == 0 {
		current = m.policy.bound(m.wanted.replicas)
	}
	m.owner.release(target)
	m.run(current)
	m.ready = verdict.Yes(ReasonRecommending, "Mode is Recommend, so the target is not written")
}

// apply moves the target's count, unless a person has stopped it or another writer keeps lowering it.
func (m *move) apply() {
	current, now := m.estimate.Target.Replicas, m.estimate.At
	if m.owner.role == recommending {
		m.changes = changes{}
	}
	m.owner.review(current, m.policy.minReplicas == 0, now)
	switch {
	case m.owner.zero == personsZero:
		m.reason, m.cause = ReasonOutsideChange, "someone scaled the target to 0"
		m.ready = verdict.No(ReasonManuallyStopped, "Someone scaled the target to 0. Scale it to 1 or more to resume")
		return
	case m.owner.restore > current && now < m.owner.restoreAt && current == m.policy.bound(current):
		m.replicas, m.reason, m.cause = current, ReasonOutsideChange, "another writer keeps lowering the count, so the operator backs off"
	default:
		m.run(current)
		m.owner.zero = notZero
		if m.replicas == 0 {
			m.owner.zero = ownZero
		}
	}
	m.ready = verdict.Yes(ReasonScaling, "The operator sets the target's replicas")
	if m.owner.contested(now) {
		m.ready = verdict.No(ReasonReplicasOverwritten,
			"Another writer keeps setting the target's replicas. Remove spec.replicas from its manifest, or have your GitOps tool ignore that field")
	}
}

// run takes the count from current toward the recommendation.
func (m *move) run(current int32) {
	m.from = m.restored(current)
	m.owner.restore = 0
	m.replicas = m.wanted.replicas
	if !m.wanted.known {
		*m.outcome = outcome{replicas: m.from, reason: ReasonMetricsUnavailable, cause: "the metrics are unavailable"}
	}
	m.applyConstraints()
	if m.replicas != m.from {
		m.changes.add(m.replicas-m.from, m.estimate.At)
	}
	if m.from > current && m.replicas == m.from && m.from != m.wanted.replicas {
		m.reason, m.cause = ReasonOutsideChange, fmt.Sprintf("an outside decrease to %d was undone", current)
	}
}

// restored returns the count before an outside decrease, as far as it is still wanted. Undoing one is no growth.
func (m *move) restored(current int32) int32 {
	if m.owner.restore <= current {
		return current
	}
	before := min(m.owner.restore, m.policy.maxReplicas)
	if !m.wanted.known || m.estimate.Trust != measure.TrustFull {
		return before
	}
	wanted := max(m.wanted.replicas, m.keptFloor())
	if m.highs.count > 0 {
		wanted = max(wanted, m.highs.highest(m.downWindow(), m.estimate.At))
	}
	return max(current, min(before, wanted))
}
