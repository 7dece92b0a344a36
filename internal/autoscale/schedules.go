package autoscale

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/internal/schedule"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// startupSlack is how much longer, in seconds, a learned start-up time may have been at an earlier decision, beyond
// twice its present value. It is what is assumed until a start has been timed.
const startupSlack = 60

// keepScheduled raises the count to the floor of a window that is open, or that opens before a replica started by the
// next decision would serve. Like minReplicas, a floor is no recommendation: it passes behavior, and leaves no trace in
// the scale-down window.
func (m *move) keepScheduled() {
	p, e := m.policy, m.estimate
	now, lead := time.UnixMilli(int64(1000*e.At)), e.Startup+p.measure.Interval
	if w, ok := p.schedules.Highest(now, asDuration(lead)); ok {
		m.raiseTo(w.Replicas, &w)
	}
	if m.replicas >= m.from || p.measure.Startup >= 0 {
		return
	}
	// Replicas that start sooner than expected shorten the lead, which must not stop them again.
	if w, ok := p.schedules.Highest(now, asDuration(lead+e.Startup+startupSlack)); ok {
		m.raiseTo(min(w.Replicas, m.from), &w)
	}
}

// raiseTo also names a window whose floor equals a count that something else holds, since it will outlast that.
func (m *move) raiseTo(floor int32, w *schedule.Window) {
	most := m.policy.maxReplicas
	if floor < m.replicas || floor == m.replicas && m.wanted.replicas > m.replicas {
		return
	}
	m.replicas, m.reason, m.cause = min(floor, most), ReasonSchedule, w.String()
	if floor > most {
		m.reason, m.cause = ReasonMaxReplicas, "maxReplicas is the upper bound, although "+m.cause
	}
}

// reportSchedules names the schedules that cannot be read, unless Ready has worse to say.
func (m *move) reportSchedules() {
	if err := m.policy.schedules.Err(); err != nil && m.ready.Status == metav1.ConditionTrue {
		m.ready = verdict.No(ReasonInvalidSchedule, "The operator goes on without "+err.Error())
	}
}

func asDuration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
