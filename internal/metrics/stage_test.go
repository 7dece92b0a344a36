package metrics

import (
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// stage plays pods whose samples reach a real Prometheus by remote write, with no staleness markers. Its time lies in the
// past, and is the server's present for every query that names none. Times are in seconds since its start.
type stage struct {
	*testing.T
	server  *local.Prometheus
	proxy   *local.FaultProxy
	sources *Sources
	start   time.Time
	now     atomic.Int64
	pods    []*pod
}

// pod is one sender. Its series are written as name{label="value"}, with their rise per second or a gauge's value.
type pod struct {
	labels           map[string]string
	counters, gauges map[string]float64
	interval         int64
	// next is the time of its next sample. It takes none after until, if that is set.
	next, until int64
	// arrives gives the time at which a sample reaches the store.
	arrives func(taken int64) int64
}

func lateBy(delay int64) func(int64) int64 { return func(taken int64) int64 { return taken + delay } }

var stages atomic.Int64

func newStage(t *testing.T, server *local.Prometheus, sourceKeys ...string) *stage {
	// Each has hours of its own, so that it sees no other's series.
	s := &stage{T: t, server: server, proxy: startProxy(t, server.URL), start: time.Now().Truncate(time.Hour).Add(-time.Duration(stages.Add(1)) * 30 * time.Hour)}
	s.inject(nil)
	s.restart(sourceKeys...)
	return s
}

func (s *stage) time() time.Time { return s.start.Add(time.Duration(s.now.Load()) * time.Second) }

// restart forgets all that was learned. The operator's clock is an hour off.
func (s *stage) restart(sourceKeys ...string) {
	s.sources = sourceAt(s, s.proxy.URL, sourceKeys...)
	s.sources.UseClock(func() time.Time { return s.time().Add(time.Hour) })
}

func (s *stage) inject(fault local.Fault) {
	s.proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		r.URL.RawQuery += "&time=" + strconv.FormatInt(s.time().Unix(), 10)
		if fault == nil {
			next.ServeHTTP(w, r)
		} else {
			fault(w, r, next)
		}
	})
}

func (s *stage) add(p pod) *pod {
	p.labels = maps.Clone(p.labels)
	if p.labels["instance"] == "" {
		p.labels["instance"] = fmt.Sprint("pod-", len(s.pods))
	}
	if p.next += s.now.Load(); p.arrives == nil {
		p.arrives = lateBy(0)
	}
	s.pods = append(s.pods, &p)
	return &p
}

// serve adds pods that share 400 requests a second of 100 ms, on two routes. Their samples are spread over the interval.
func (s *stage) serve(app string, count, interval int64, arrives func(int64) int64) (pods []*pod) {
	for i := range count {
		rate := 200 / float64(count)
		counters := map[string]float64{}
		for _, route := range []string{"a", "b"} {
			for series, share := range map[string]float64{`count{`: 1, `sum{`: 0.1, `bucket{le="0.25",`: 0.9, `bucket{le="+Inf",`: 1} {
				counters[fmt.Sprintf("job_seconds_%sroute=%q}", series, route)] = rate * share
			}
		}
		pods = append(pods, s.add(pod{
			labels: map[string]string{"app": app, "job": app}, counters: counters, interval: interval, next: i * interval / count, arrives: arrives,
		}))
	}
	return pods
}

// pass lets time pass, and stores the samples that arrive meanwhile.
func (s *stage) pass(seconds int64) {
	s.Helper()
	now := s.now.Add(seconds)
	var all []local.Series
	for _, p := range s.pods {
		from := p.next
		for p.arrives(p.next) <= now && (p.until == 0 || p.next <= p.until) {
			p.next += p.interval
		}
		write := func(text string, value func(at time.Time) float64) {
			name, labels := parseSeries(text)
			maps.Copy(labels, p.labels)
			first, last := s.start.Add(time.Duration(from)*time.Second), s.start.Add(time.Duration(p.next-1)*time.Second)
			all = append(all, local.Series{Name: name, Labels: labels, Samples: local.Samples(first, last, time.Duration(p.interval)*time.Second, value)})
		}
		for text, perSecond := range p.counters {
			write(text, func(at time.Time) float64 { return perSecond * (1000 + at.Sub(s.start).Seconds()) })
		}
		for text, value := range p.gauges {
			write(text, func(time.Time) float64 { return value })
		}
	}
	load(s, s.server, all...)
}

func (s *stage) read(plan *Plan) observation.Observation {
	return s.sources.Observe(s.Context(), "shop", plan, 7*time.Second)
}

// during reads a plan at every step for a span, and stops at the first error.
func (s *stage) during(span, step int64, plan *Plan, want func(observation.Observation) error) {
	s.Helper()
	for range span / step {
		s.pass(step)
		if o := s.read(plan); want(o) != nil {
			s.Fatalf("after %d s, with %+v: %v", s.now.Load(), o.Cadence, want(o))
		}
	}
}

func appPlan(t testing.TB, app string) *Plan {
	t.Helper()
	return planOf(t, v1alpha1.Metrics{Preset: jobs(map[string]string{"app": app})})
}

// labelsOf reads label="value" pairs.
func labelsOf(pairs ...string) map[string]string {
	_, labels := parseSeries(strings.Join(pairs, ","))
	return labels
}
