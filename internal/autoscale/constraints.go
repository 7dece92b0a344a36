package autoscale

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// applyConstraints lists what stands between the recommendation and the count. Each overrides those before it.
func (m *move) applyConstraints() {
	if m.wanted.known {
		m.stopUselessGrowth()
		m.stopUnprovenGrowth()
		m.testMiss()
		m.tolerate()
		m.stabilize()
		m.limitRate()
		m.keepNearTried()
		m.keepRunningJobs()
		m.keepForUnseenLoad()
		m.keepWhileInDoubt()
	}
	m.wake()
	m.fallBack()
	m.keepInBounds()
	m.keepScheduled()
}

// leap is the factor by which the default policy lets the serving replicas grow at once for a confirmed step.
const leap = 8

// seriesLinger is a little over the five minutes for which Prometheus returns a series that was not marked stale.
const seriesLinger = 360

func (m *move) stopUselessGrowth() {
	if ceiling := m.wanted.fit.Ceiling; ceiling > 0 {
		m.limit(min(m.replicas, ceiling), ReasonModelMisfit, "more replicas would not help (see ModelFits)")
	}
	if e := m.estimate; e.Ceiling > 0 {
		m.limit(min(m.replicas, max(m.from, e.Ceiling)), e.Contradiction.Reason, "the signals contradict each other (see ModelFits)")
	}
	m.limit(min(m.replicas, m.estimate.Partitions()), ReasonPartitions, "each partition has one consumer, so more would get no work")
}

// stopUnprovenGrowth keeps every start of the operator from growing the whole fleet, only to shrink it again.
func (m *move) stopUnprovenGrowth() {
	if m.wanted.proven <= m.from {
		m.limit(min(m.replicas, m.from), ReasonForecastLearning, "they cover the traffic seen, and the forecast has too little history to ask for more")
	}
}

// testMiss gives a measured miss the replicas that show whether replicas help, and no more until they have.
func (m *move) testMiss() {
	b := m.estimate.Bounds
	if b.NotLoad && b.Most > 0 {
		m.limit(min(m.replicas, b.Most), ReasonModelMisfit, "more replicas would not help (see ModelFits)")
	} else if b.Most > 0 {
		m.limit(min(m.replicas, b.Most), ReasonMissUnderTest, "the SLO is missed, and further growth waits until these have helped")
	}
	m.limit(max(m.replicas, b.Least), ReasonMissUnderTest, "the SLO is missed, and these show whether more replicas help")
}

func (m *move) keepNearTried() {
	if most := m.estimate.Bounds.Unneeded; most > 0 {
		m.limit(min(m.replicas, max(m.from, most)), ReasonCapacityLearning, "the SLO is measured as met, and spec.queue is not yet confirmed")
	}
	m.limit(max(m.replicas, min(m.from, m.estimate.Bounds.Untried)), ReasonCapacityLearning, "the measurements do not yet show that fewer hold the SLO")
}

func (m *move) tolerate() {
	from := float64(m.from)
	if change := float64(m.replicas) - from; change <= m.policy.up.tolerance*from && -change <= m.policy.down.tolerance*from {
		m.limit(m.from, ReasonTolerance, "the difference is within the tolerance of behavior")
	}
}

// stabilize grows only to the lowest recommendation of the scale-up window, and shrinks only to the highest of the
// scale-down window.
func (m *move) stabilize() {
	p, now, wanted := m.policy, m.estimate.At, m.replicas
	window, keep := m.downWindow(), m.downWindow()
	if m.repaysShrinks() {
		keep = max(keep, longestSpare)
	}
	if m.lows.count == 0 {
		m.lows.add(-m.from, now, p.up.window)
	}
	m.highs.add(wanted, now, keep)
	m.lows.add(-wanted, now, p.up.window)

	if wanted > m.from {
		m.limit(max(m.from, -m.lows.highest(p.up.window, now)), ReasonStabilizationWindow, "the need has not lasted the scale-up window")
		return
	}
	m.limit(min(m.from, m.highs.highest(window, now)), ReasonStabilizationWindow, "more were needed within the scale-down window")
	m.keepUntilRepaid(wanted)

	reason, cause := ReasonStabilizationWindow, "the count that the operator found is kept for one scale-down window"
	if m.owner.keptBy == keptFromOutside {
		reason, cause = ReasonOutsideChange, "an outside increase is kept for one scale-down window"
	}
	m.limit(max(m.replicas, min(m.from, m.keptFloor())), reason, cause)
}

func (m *move) limitRate() {
	if m.replicas > m.from {
		reach := m.policy.up.reach(m.from, +1, &m.changes, m.estimate.At)
		if m.wanted.step && m.policy.up.usual {
			reach = max(reach, leap*m.estimate.Target.Serving()-m.from)
		}
		m.limit(min(m.replicas, m.from+reach), ReasonRatePolicy, "behavior.scaleUp limits the rate of growth")
		return
	}
	reach := m.policy.down.reach(m.from, -1, &m.changes, m.estimate.At)
	m.limit(max(m.replicas, m.from-reach), ReasonRatePolicy, "behavior.scaleDown limits the rate of shrinking")
}

// keepForUnseenLoad never shrinks below what the highest load that the evidence allows would need.
func (m *move) keepForUnseenLoad() {
	if hold := m.estimate.Hold; hold.Rate > 0 && m.wanted.replicas < m.from {
		kept := min(m.from, m.wanted.forUnseenLoad(m.estimate))
		if kept > m.replicas || kept == m.replicas && math.IsInf(hold.Rate, 1) {
			// An outage says more than the window that would have held the count as well.
			m.replicas, m.reason, m.cause = kept, hold.Cause.Reason(), hold.Cause.String()
		}
	}
}

func (m *move) keepWhileInDoubt() {
	switch e := m.estimate; {
	case e.Trust == measure.TrustFull, m.replicas > m.from:
	case e.Available.Reason == measure.ReasonSignalsRead:
		m.limit(m.from, ReasonMetricsUnsettled, e.Doubt)
	default:
		m.limit(m.from, ReasonMetricsUnavailable, "the metrics may understate the load")
	}
}

func (m *move) wake() {
	if !m.wanted.known && m.from == 0 && m.estimate.Wanted() {
		m.limit(1, ReasonMetricsUnavailable, "requests are waiting and their service time is not known yet")
	}
}

func (m *move) fallBack() {
	reason := m.estimate.Available.Reason
	// The series of stopped pods can linger and look stale. Falling back on that would undo every shrinking.
	lingering := reason == string(observation.StaleSamples) && m.changes.shrankWithin(seriesLinger, m.estimate.At)
	if reason != measure.ReasonSignalsRead && !lingering {
		m.limit(max(m.replicas, m.policy.fallback), ReasonFallback, "fallbackReplicas applies while the metrics are unavailable")
	}
}

func (m *move) keepInBounds() {
	p := m.policy
	m.limit(max(m.replicas, p.minReplicas), ReasonMinReplicas, "minReplicas is the lower bound")
	if m.replicas > p.maxReplicas || m.replicas == p.maxReplicas && m.wanted.replicas > p.maxReplicas {
		m.replicas, m.reason, m.cause = p.maxReplicas, ReasonMaxReplicas, "maxReplicas is the upper bound"
	}
}
