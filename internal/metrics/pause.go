package metrics

import (
	"net/http"
	"strconv"
	"time"
)

// longestPause bounds a Retry-After, since no count can grow while its source is not asked.
const longestPause = 5 * time.Minute

// pause is a span in which a source has asked for no queries.
type pause struct {
	until   time.Time
	failure *failure
}

// paused returns the failure that every query gets during a pause, or nil.
func (s *source) paused() *failure {
	if p := s.pause.Load(); p != nil && s.groups.clock().Before(p.until) {
		return p.failure
	}
	return nil
}

// notePause starts a pause if the response asks for one. It returns the failure, with that in its detail.
func (s *source) notePause(response *http.Response, cause *failure) *failure {
	span := retryAfter(response.Header)
	if span <= 0 || response.StatusCode != http.StatusTooManyRequests && response.StatusCode != http.StatusServiceUnavailable {
		return cause
	}
	p := &pause{until: s.groups.clock().Add(span), failure: failed(cause.problem, "%s, and is not asked until its Retry-After has passed", cause.detail)}
	s.pause.Store(p)
	return p.failure
}

// retryAfter reads a number of seconds, or a date by the server's clock.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, longestPause)
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(until.Sub(now), longestPause)
}
