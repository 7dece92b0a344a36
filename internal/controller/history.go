package controller

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"k8s.io/utils/ptr"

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
	// weeksAttempts at the default interval outlast a restart of the source. After them, what it gave has to do.
	weeksAttempts = 5
)

// historyState follows the loading of one QueueModel's past. The hours and the measurements come first, in one turn of
// the source. The weeks follow when no other QueueModel waits for a turn.
type historyState struct {
	// traffic identifies the series whose history is loaded or wanted, as the policy's memory does.
	traffic       uint64
	recent, weeks historyRead
	hasHours      bool
	// unsaved is true from the arrival of past traffic until a status that holds it is staged.
	unsaved bool
}

// historyRead is one thing to read, through its attempts.
type historyRead struct {
	request  *historyRequest
	failures int
	retryAt  time.Time
}

type historyRequest struct {
	abandoned, done atomic.Bool
	// plan has the buckets that the past is read at.
	plan *metrics.Plan
	// The rest is set before done. hours and past are nil where they were not wanted, or not read.
	weeks observation.History
	hours *observation.History
	past  *[]observation.Past
	err   error
}

// follow starts afresh when the policy does, because the traffic is read from other series than before.
func (h *historyState) follow(policy *autoscale.Policy) {
	if traffic := policy.Traffic(); traffic != h.traffic {
		h.abandon()
		*h = historyState{traffic: traffic}
	}
}

func (h *historyState) abandon() {
	for _, request := range []*historyRequest{h.recent.request, h.weeks.request} {
		if request != nil {
			request.abandoned.Store(true)
		}
	}
}

func (h *historyRead) due(now time.Time) bool { return h.request == nil && !now.Before(h.retryAt) }

// collect returns the request if it has ended, and sets the time of the next attempt if it failed.
func (m *model) collect(h *historyRead) *historyRequest {
	request := h.request
	if request == nil || !request.done.Load() {
		return nil
	}
	h.request = nil
	if request.err != nil {
		h.retryAt = m.next.Add(m.interval<<min(h.failures, historyDoublings) - m.interval)
		h.failures++
		m.series.CountError(telemetry.StageMetrics)
	}
	return request
}

// absorbHistory hands what has arrived to the policy. It waits while a write is in doubt, since the memory may yet be
// replaced by the one that goes with that write.
func (r *reconciler) absorbHistory(m *model) {
	if m.doubt != nil || m.policy == nil {
		return
	}
	h := &m.history
	if got := m.collect(&h.recent); got != nil {
		if got.past != nil && got.plan == m.plan {
			m.memory = m.policy.WithMeasurements(m.memory, *got.past)
		}
		if got.hours != nil {
			m.memory = m.policy.WithPartOfHistory(m.memory, observation.History{}, *got.hours)
			h.hasHours, h.unsaved = true, m.memory.Learned() != nil
			r.requestWeeks(m)
		}
	}
	if got := m.collect(&h.weeks); got != nil {
		hours := ptr.Deref(got.hours, observation.History{})
		if got.err != nil && h.weeks.failures < weeksAttempts {
			m.memory = m.policy.WithPartOfHistory(m.memory, got.weeks, hours)
			return
		}
		m.memory = m.policy.WithHistory(m.memory, got.weeks, hours)
		h.unsaved = m.memory.Learned() != nil
	}
}

// requestHistory reads past traffic and past measurements in the background, if the policy wants them and lacks them.
func (r *reconciler) requestHistory(m *model) {
	r.requestRecent(m)
	r.requestWeeks(m)
}

func (r *reconciler) requestRecent(m *model) {
	h := &m.history
	_, hours := m.policy.HistoryWanted(&m.memory)
	wantsHours := hours.Span > 0 && !h.hasHours
	pastSpan, pastStep := m.policy.MeasurementsWanted(&m.memory)
	if !wantsHours && pastSpan == 0 || !h.recent.due(r.clock.Now()) {
		return
	}
	namespace := m.key.Namespace
	r.histories.add(m.plan.Source(), urgent, r.historyJob(m, &h.recent, func(request *historyRequest) error {
		release, err := r.sources.AwaitTurn(r.running, namespace, request.plan)
		if err != nil {
			return err
		}
		defer release()
		if wantsHours {
			history, err := r.sources.History(r.running, namespace, request.plan, r.clock.Now(), hours.Span, hours.Step)
			if err != nil && !errors.Is(err, metrics.ErrNoHistory) {
				return err
			}
			request.hours = &history
		}
		if pastSpan > 0 {
			past, err := r.sources.Measurements(r.running, namespace, request.plan, r.clock.Now(), pastSpan, pastStep)
			if err != nil {
				return err
			}
			request.past = &past
		}
		return nil
	}))
}

func (r *reconciler) requestWeeks(m *model) {
	h := &m.history
	weeks, hours := m.policy.HistoryWanted(&m.memory)
	if weeks.Span == 0 || !h.hasHours || !h.weeks.due(r.clock.Now()) {
		return
	}
	namespace := m.key.Namespace
	r.histories.add(m.plan.Source(), spare, r.historyJob(m, &h.weeks, func(request *historyRequest) (err error) {
		now := r.clock.Now()
		request.weeks, err = r.sources.LongHistory(r.running, namespace, request.plan, now, weeks.Span, weeks.Step)
		if errors.Is(err, metrics.ErrNoHistory) {
			return nil
		}
		if len(request.weeks.Rates) == 0 || now.Sub(request.weeks.Start) <= hours.Span {
			// The hours had all of it, and finer.
			request.weeks = observation.History{}
			return err
		}
		// The forecast learns in the order of time, so the hours come again. Those of a fleet are too large to keep.
		again, againErr := r.sources.LongHistory(r.running, namespace, request.plan, r.clock.Now(), hours.Span, hours.Step)
		if againErr != nil {
			request.weeks = observation.History{}
		}
		request.hours = &again
		return errors.Join(err, againErr)
	}))
}

// historyJob starts an attempt, and returns the job that makes it.
func (r *reconciler) historyJob(m *model, h *historyRead, read func(*historyRequest) error) func() {
	key, request := m.key, &historyRequest{plan: m.plan}
	h.request = request
	return func() {
		if request.abandoned.Load() || r.running.Err() != nil {
			return
		}
		if request.err = read(request); request.err != nil && r.running.Err() == nil {
			r.log.Error(request.err, "Could not read the past", "queueModel", key.String())
		}
		request.done.Store(true)
		r.enqueue(key)
	}
}

type urgency int

const (
	urgent urgency = iota
	// spare jobs run one at a time, and start only while no urgent one waits.
	spare
)

// historyLoader runs jobs in order, a few at a time for each source. A waiting job costs no goroutine.
type historyLoader struct {
	mu    sync.Mutex
	lanes map[string]*lane
}

type lane struct {
	jobs    [spare + 1][]func()
	workers int
	// sparing is true while a spare job runs.
	sparing bool
}

func (l *historyLoader) add(source string, kind urgency, job func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.lanes[source] == nil {
		l.lanes[source] = &lane{}
	}
	lane := l.lanes[source]
	lane.jobs[kind] = append(lane.jobs[kind], job)
	if lane.workers < historyWorkers {
		lane.workers++
		go func() {
			for job, kind := l.take(source, urgent); job != nil; job, kind = l.take(source, kind) {
				job()
			}
		}()
	}
}

// take returns the job that follows one of the given kind. When there is none, it retires the calling worker.
func (l *historyLoader) take(source string, finished urgency) (func(), urgency) {
	l.mu.Lock()
	defer l.mu.Unlock()
	lane, kind := l.lanes[source], urgent
	if finished == spare {
		lane.sparing = false
	}
	if len(lane.jobs[urgent]) == 0 && len(lane.jobs[spare]) > 0 && !lane.sparing {
		kind, lane.sparing = spare, true
	}
	jobs := lane.jobs[kind]
	if len(jobs) == 0 {
		if lane.workers--; lane.workers == 0 {
			delete(l.lanes, source)
		}
		return nil, kind
	}
	job := jobs[0]
	jobs[0], lane.jobs[kind] = nil, jobs[1:]
	return job, kind
}
