package metrics

import (
	"context"
	"net/url"
	"strconv"
	"time"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// view is a source at one instant. Instants come from the source's own answers, so the operator's clock may be wrong.
type view struct {
	*source
	// seconds is the instant by the source's clock, or zero for whenever a query arrives.
	seconds float64
	// back is the part of its distance from the present that a survey found. Only views that agree in it share answers.
	back float64
	// since is the real time at which the instant was chosen. A shared answer from before then describes an earlier one.
	since time.Time
}

func (s *source) at(seconds float64) view { return view{source: s, seconds: seconds} }

// unbound is the view for a group that does not follow one survey: it spans several shapes, or is read less often.
func (v view) unbound() view {
	v.since = time.Time{}
	return v
}

// instant runs a query at the server's present time, and calls visit for each series, keyed by the given labels.
func (s *source) instant(ctx context.Context, query string, limit int64, labels []string, visit func(*series)) (partial bool, _ *failure) {
	return s.at(0).instant(ctx, query, limit, labels, visit)
}

func (v view) instant(ctx context.Context, query string, limit int64, labels []string, visit func(*series)) (partial bool, _ *failure) {
	form := url.Values{"query": {query}}
	if v.seconds != 0 {
		form.Set("time", strconv.FormatFloat(v.seconds, 'f', 3, 64))
	}
	answer, failure := v.ask(ctx, "/api/v1/query", form, limit, labels, visit)
	if failure == nil && answer.resultType != "vector" && answer.resultType != "scalar" {
		failure = failed(observation.InvalidValue, "the query returned a range or a string, not a number; a range needs a function such as rate()")
	}
	return answer.partial, failure
}

// present returns the source as it is now, or as far back as its declared delay. All callers share the query for its clock.
func (s *source) present(ctx context.Context, deadline time.Time, maxAge time.Duration) (view, *failure) {
	if s.delay == 0 {
		return s.at(0), nil
	}
	const anything = "vector(1)"
	r := s.await(ctx, deadline, groupKey{own: ownSignal{query: anything}, apart: keySeparator}, nil, maxAge, time.Time{}, func(ctx context.Context, r *round) {
		r.clock.failure = s.unavailable("gave no series for %s; check any proxy before it", anything)
		if _, failure := s.instant(ctx, anything, smallAnswer, nil, func(one *series) { r.clock = sourceClock{seconds: one.seconds, read: time.Now()} }); failure != nil {
			r.clock.failure = failure
		}
	})
	if r == nil {
		return view{}, s.timedOut()
	}
	return s.at(r.clock.seconds + (time.Since(r.clock.read) - s.delay).Seconds()), r.clock.failure
}

// sourceClock is the source's time, with the real time at which it was read.
type sourceClock struct {
	seconds float64
	read    time.Time
	failure *failure
}
