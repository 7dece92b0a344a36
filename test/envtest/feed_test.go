package envtest_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	clocktesting "k8s.io/utils/clock/testing"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

// past is a scene that plays some hours ago, so that Prometheus accepts its samples however far the clock is stepped. Each
// query is evaluated at its time.
type past struct {
	*scene
	// now is in Unix seconds.
	now atomic.Int64
}

func (s *scene) inThePast() *past {
	p := &past{scene: s}
	p.now.Store(time.Now().Add(-3 * time.Hour).Unix())
	s.proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		r.URL.RawQuery += "&time=" + strconv.FormatInt(p.now.Load(), 10)
		next.ServeHTTP(w, r)
	})
	return p
}

// begin makes the QueueModel, and starts the operator at the scene's time.
func (p *past) begin(overrides ...string) {
	p.Helper()
	p.clock = &steppedClock{clocktesting.NewFakeClock(time.Unix(p.now.Load(), 0))}
	p.options.Clock = p.clock
	p.model(app, overrides...)
	p.start()
	p.await(app, current)
}

// check tries an expectation once.
func (p *past) check(expect expectation) error {
	qm := p.stub(app)
	p.must(p.cluster.Client.Get(p.Context(), p.key(app), qm))
	return expect(qm)
}

// feed scrapes an exporter that a test describes, once in each interval.
type feed struct {
	*past
	// export calls counter and gauge for each series.
	export func()
	// ready, if not negative, is the number of ready pods in place of all that are asked for.
	ready, asked int32
	// pushed series get no staleness marker when they end.
	pushed bool
	// values and scraped hold the series by their name and labels, which are separated by spaces.
	values, scraped map[string]float64
}

func (s *scene) newFeed(replicas int32) *feed {
	s.Helper()
	s.deploy(app, replicas)
	return &feed{past: s.inThePast(), ready: -1, values: map[string]float64{}}
}

// operate runs a preset with the default behaviour and headroom, on enough steady history for the forecast.
func (f *feed) operate(preset string, overrides ...string) {
	f.Helper()
	f.pass(time.Hour)
	f.begin(append([]string{
		"{minReplicas: 1, maxReplicas: 100, startupTime: 15s, headroom: Adaptive, behavior: null}",
		fmt.Sprintf("metrics: {arrivalRate: null, serviceTime: null, preset: {name: %s, labels: {scene: %s}}}", preset, f.namespace),
	}, overrides...)...)
	f.run(time.Minute)
}

func (f *feed) counter(series string, perSecond float64) {
	f.scraped[series] = f.values[series] + perSecond*interval.Seconds()
}

func (f *feed) gauge(series string, value float64) { f.scraped[series] = value }

// timer exports the sum and the count of requests that take so many seconds.
func (f *feed) timer(metric, labels string, perSecond, seconds float64) {
	f.counter(metric+"_count "+labels, perSecond)
	f.counter(metric+"_sum "+labels, perSecond*seconds)
}

// pods returns the labels of those that are ready.
func (f *feed) pods() (labels []string) {
	count := f.asked
	if f.ready >= 0 {
		count = min(count, f.ready)
	}
	for i := range count {
		labels = append(labels, fmt.Sprintf("instance=pod-%d", i))
	}
	return labels
}

// pass lets time pass, but not for the operator.
func (f *feed) pass(span time.Duration) {
	f.Helper()
	const scrapedAgo = 5
	f.asked = f.replicas()
	samples := map[string][]local.Sample{}
	for range span / interval {
		at := time.Unix(f.now.Add(int64(interval.Seconds()))-scrapedAgo, 0)
		f.scraped = map[string]float64{}
		f.export()
		for series := range f.values {
			if _, stays := f.scraped[series]; !stays && !f.pushed {
				samples[series] = append(samples[series], local.Sample{Time: at, Value: staleMarker})
			}
		}
		for series, value := range f.scraped {
			samples[series] = append(samples[series], local.Sample{Time: at, Value: value})
		}
		f.values = f.scraped
	}
	var all []local.Series
	for series := range samples {
		fields := strings.Fields(series)
		one := local.Series{Name: fields[0], Labels: map[string]string{"scene": f.namespace, "job": f.namespace}, Samples: samples[series]}
		for _, label := range fields[1:] {
			name, text, _ := strings.Cut(label, "=")
			one.Labels[name] = text
		}
		all = append(all, one)
	}
	f.must(f.prometheus.Load(f.Context(), all...))
}

// run decides for a span, and returns the lowest and the highest count.
func (f *feed) run(span time.Duration) (lowest, highest int32) {
	f.Helper()
	lowest, highest = f.replicas(), f.replicas()
	for range span / interval {
		f.awaitTimers()
		f.pass(interval)
		if ready := int32(len(f.pods())); ready != f.deployment(app).Status.ReadyReplicas {
			f.setReady(app, f.asked, ready)
		}
		f.step()
		replicas := f.replicas()
		lowest, highest = min(lowest, replicas), max(highest, replicas)
	}
	return lowest, highest
}

// stays requires the count to keep within bounds for a span, and then the status to meet the expectations.
func (f *feed) stays(low, high int32, span time.Duration, expectations ...expectation) {
	f.Helper()
	if lowest, highest := f.run(span); lowest < low || highest > high {
		f.Fatalf("%d to %d replicas within %s, want %d to %d\n%s", lowest, highest, span, low, high, f.describe(app))
	}
	for _, expect := range expectations {
		if err := f.check(expect); err != nil {
			f.Fatalf("%v\n%s", err, f.describe(app))
		}
	}
}

// settles requires the count to be within bounds at the end of a span.
func (f *feed) settles(low, high int32, span time.Duration) {
	f.Helper()
	f.run(span)
	f.stays(low, high, interval)
}
