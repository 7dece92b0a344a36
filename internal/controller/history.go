package controller

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/telemetry"
)

const (
	// historyWorkers is how many histories are read from one source at a time.
	historyWorkers = 2
	// A failed read is retried after one interval, then after twice as long each time, up to this many doublings.
	historyDoublings = 7
)

// historyState follows the loading of one QueueModel's past.
type historyState struct {
	// traffic identifies the series whose history is loaded or wanted, as the policy's memory does.
	traffic  uint64
	loaded   bool
	request  *historyRequest
	failures int
	retryAt  time.Time
}

type historyRequest struct {
	abandoned, done atomic.Bool
	// plan has the buckets that the past is read at.
	plan *metrics.Plan
	// The rest is set before done. history and past are nil where they were not wanted, or not read.
	history *observation.History
	past    *[]observation.Past
	err     error
}

// follow starts afresh when the policy does, because the traffic is read from other series than before.
func (h *historyState) follow(policy *autoscale.Policy) {
	if traffic := policy.Traffic(); traffic != h.traffic {
		h.abandon()
		*h = historyState{traffic: traffic}
	}
}

func (h *historyState) abandon() {
	if h.request != nil {
		h.request.abandoned.Store(true)
	}
}

// absorbHistory hands a history that has arrived to the policy. It waits while a write is in doubt, since the memory
// may yet be replaced by the one that goes with that write.
func (m *model) absorbHistory() {
	h := &m.history
	if h.request == nil || !h.request.done.Load() || m.doubt != nil || m.policy == nil {
		return
	}
	if history := h.request.history; history != nil {
		*m.memory, h.loaded = m.policy.WithHistory(*m.memory, observation.History{}, *history), true
	}
	if past := h.request.past; past != nil && h.request.plan == m.plan {
		*m.memory = m.policy.WithMeasurements(*m.memory, *past)
	}
	if h.request.err != nil {
		h.retryAt = m.next.Add(m.interval<<min(h.failures, historyDoublings) - m.interval)
		h.failures++
		m.series.CountError(telemetry.StageMetrics)
	}
	h.request = nil
}

// requestHistory reads past traffic and past measurements in the background, if the policy wants them and lacks them.
func (r *reconciler) requestHistory(m *model) {
	h := &m.history
	if h.request != nil || r.clock.Now().Before(h.retryAt) {
		return
	}
	_, hours := m.policy.HistoryWanted(m.memory)
	span, step := hours.Span, hours.Step
	if h.loaded {
		span = 0
	}
	pastSpan, pastStep := m.policy.MeasurementsWanted(m.memory)
	if span == 0 && pastSpan == 0 {
		return
	}
	key, request := m.key, &historyRequest{plan: m.plan}
	h.request = request
	r.histories.add(m.plan.Source(), func() {
		if request.abandoned.Load() || r.running.Err() != nil {
			return
		}
		if span > 0 {
			history, err := r.sources.History(r.running, key.Namespace, request.plan, r.clock.Now(), span, step)
			if err == nil || errors.Is(err, metrics.ErrNoHistory) {
				request.history, err = &history, nil
			}
			request.err = err
		}
		if pastSpan > 0 && request.err == nil {
			past, err := r.sources.Measurements(r.running, key.Namespace, request.plan, r.clock.Now(), pastSpan, pastStep)
			if request.err = err; err == nil {
				request.past = &past
			}
		}
		if request.err != nil && r.running.Err() == nil {
			r.log.Error(request.err, "Could not read the past; will retry", "queueModel", key.String())
		}
		request.done.Store(true)
		r.enqueue(key)
	})
}

// historyLoader runs jobs in order, a few at a time for each source. A waiting job costs no goroutine.
type historyLoader struct {
	mu    sync.Mutex
	lanes map[string]*lane
}

type lane struct {
	jobs    []func()
	workers int
}

func (l *historyLoader) add(source string, job func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.lanes[source] == nil {
		l.lanes[source] = &lane{}
	}
	lane := l.lanes[source]
	lane.jobs = append(lane.jobs, job)
	if lane.workers < historyWorkers {
		lane.workers++
		go func() {
			for job := l.take(source); job != nil; job = l.take(source) {
				job()
			}
		}()
	}
}

// take returns the next job. When there is none, it retires the calling worker.
func (l *historyLoader) take(source string) func() {
	l.mu.Lock()
	defer l.mu.Unlock()
	lane := l.lanes[source]
	if len(lane.jobs) == 0 {
		if lane.workers--; lane.workers == 0 {
			delete(l.lanes, source)
		}
		return nil
	}
	job := lane.jobs[0]
	lane.jobs[0], lane.jobs = nil, lane.jobs[1:]
	return job
}
