package controller

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"k8s.io/utils/clock"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

const (
	// New QueueModels are decided at once up to this rate per second and this burst.
	newcomerRate, newcomerBurst = 20, 100
	// longestSpread is the longest that a first decision is put off.
	longestSpread = 15 * time.Second
	// tick is the grain of the schedule. A fleet's decisions then come in batches, which share the waking of threads and
	// find the processor's caches warm.
	tick = 100 * time.Millisecond
	// retryDelay is the longest wait after a failed call to the API server.
	retryDelay = 15 * time.Second
)

// round is one reading of the signals, from its timer to its result.
type round struct {
	due    time.Time
	timer  clock.Timer
	result atomic.Pointer[observation.Observation]
}

func (r *round) finished() bool { return r != nil && r.result.Load() != nil }

// stop reports whether it kept the reading from starting.
func (r *round) stop() bool { return r != nil && r.timer.Stop() }

// startRound reads the signals when due, and then queues the QueueModel.
func (r *reconciler) startRound(m *model, due time.Time) {
	key, plan, maxAge := m.key, m.plan, m.interval/2
	next := &round{due: due}
	next.timer = r.clock.AfterFunc(due.Sub(r.clock.Now()), func() {
		if r.running.Err() == nil {
			next.result.Store(new(r.sources.Observe(r.running, key.Namespace, plan, maxAge)))
			r.enqueue(key)
		}
	})
	m.round = next
}

// hurry starts the next round now, unless it is under way.
func (r *reconciler) hurry(m *model) {
	if m.round.stop() {
		r.startRound(m, r.clock.Now())
	}
}

// scheduleNext starts the round after the finished one.
func (r *reconciler) scheduleNext(m *model, failed bool) {
	now := r.clock.Now()
	if m.next.IsZero() {
		m.next = lastTick(m.round.due)
	}
	m.next = nextSlot(m.next, m.interval, now)
	if retry := now.Add(retryDelay); failed && retry.Before(m.next) {
		r.startRound(m, retry)
		return
	}
	r.startRound(m, m.next)
}

// lastTick rounds a time down to a tick. Truncate would drop its monotonic reading.
func lastTick(t time.Time) time.Time { return t.Add(-time.Duration(t.Nanosecond()) % tick) }

// nextSlot returns the first time after now that is a whole number of intervals after slot. Keeping the phase keeps a
// fleet spread out, also after an outage that made all of it late.
func nextSlot(slot time.Time, interval time.Duration, now time.Time) time.Time {
	if slot.After(now) {
		return slot
	}
	return slot.Add((now.Sub(slot)/interval + 1) * interval)
}

// firstDelay gives each of a crowd of new QueueModels, as after a start, a random phase.
func (r *reconciler) firstDelay(qm *v1alpha1.QueueModel) time.Duration {
	if r.newcomers.Allow() {
		return 0
	}
	return time.Duration(rand.Float64() * float64(min(qm.Spec.Interval.Get(), longestSpread)))
}
