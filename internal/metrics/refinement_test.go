package metrics

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

var usualBounds = strings.Fields("0.005 0.01 0.025 0.05 0.1 0.25 0.5 1 2.5 5 10")

// service10 gives the series of 10 requests a second, which take exponential times with a mean of 100 ms.
func service10(app string, bounds []string) map[string]float64 {
	counters := map[string]float64{
		fmt.Sprintf("job_seconds_count{app=%q}", app): 10, fmt.Sprintf("job_seconds_sum{app=%q}", app): 1,
		fmt.Sprintf(`%s{namespace="shop",pod="%s-7d9fc6b5c8-x2k4q",container="app"}`, cpuSeconds, app): 0.5,
	}
	for _, le := range slices.Concat(bounds, []string{"+Inf"}) {
		bound, _ := strconv.ParseFloat(le, 64)
		counters[fmt.Sprintf("job_seconds_bucket{app=%q,le=%q}", app, le)] = 10 * exponential(0.1)(bound)
	}
	return counters
}

func learnedPlan(t testing.TB, app string, objective v1alpha1.Duration) *Plan {
	t.Helper()
	return must(NewPlan(&v1alpha1.QueueModelSpec{
		ScaleTargetRef: v1alpha1.ScaleTargetRef{Name: app}, SLO: v1alpha1.SLO{Response: within(objective)},
		Metrics: v1alpha1.Metrics{Preset: jobs(map[string]string{"app": app})},
	}))(t)
}

func wantBounds(o observation.Observation, bounds ...float64) error {
	var want observation.Histogram
	for _, bound := range bounds {
		want = append(want, observation.Bucket{Bound: bound, Above: math.Exp(-bound / 0.1)})
	}
	if !cmp.Equal(o.Response, want, cmpopts.EquateApprox(0, 1e-6)) {
		return fmt.Errorf("got %v and %+v, want %v", o.Response, o.Readings[responses], want)
	}
	return wantValue(o.Readings[responses], 10)
}

func TestAFleetAsksOnlyForTheBoundsNextToItsObjectives(t *testing.T) {
	t.Parallel()
	const size = 2 * mostListedValues
	server := startPrometheus(t, local.PrometheusOptions{})
	for i := range size {
		scraped(t, server, service10(fmt.Sprint("app", i), usualBounds))
	}
	proxy := startProxy(t, server.URL)
	sources := timeless(sourceAt(t, proxy.URL))
	expect := func(app string, objective v1alpha1.Duration, bounds ...float64) {
		t.Helper()
		local.Eventually(t, func() error {
			return wantBounds(sources.Observe(t.Context(), "shop", learnedPlan(t, app, objective), 0), bounds...)
		})
	}
	for i := range size {
		sources.Observe(t.Context(), "shop", learnedPlan(t, fmt.Sprint("app", i), "250ms"), time.Hour)
	}
	expect("app0", "250ms", 0.1, 0.25)

	// One round has the completions, the failures, the mean, the age, the busiest replica, the histogram, and the two of the CPU.
	before := proxy.Requests()
	expect("app1", "1200ms", 0.1, 0.25, 1, 2.5)
	for i := range size {
		o := sources.Observe(t.Context(), "shop", learnedPlan(t, fmt.Sprint("app", i), []v1alpha1.Duration{"250ms", "1200ms"}[i%2]), time.Hour)
		check(t, wantBounds(o, 0.1, 0.25, 1, 2.5), wantValue(o.Readings[observation.CPUUsage], 0.5))
	}
	check(t, wantRequests(proxy, before+8))

	// A newcomer with other bounds, and another spelling, gets its own neighbours of each time.
	scraped(t, server, service10("odd", strings.Fields("0.05 0.12 0.2 0.3 1.0 5.0 10")))
	expect("odd", "250ms", 0.05, 0.12, 0.2, 0.3, 1, 5, 10)
}

func TestOwnHistogramsAndCPU(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	scraped(t, server, map[string]float64{
		`ms{pod="a",le="100"}`: 6, `ms{pod="a",le="1000"}`: 9, `ms{pod="a",le="+Inf"}`: 10,
		`ms{pod="b",le="100.0"}`: 8, `ms{pod="b",le="250.0"}`: 9, `ms{pod="b",le="1000.0"}`: 10, `ms{pod="b",le="+Inf"}`: 10,
	})
	sources := sourceAt(t, server.URL)
	read := func(query string) observation.Observation {
		histogram := &v1alpha1.HistogramSignal{Query: query, Unit: v1alpha1.UnitMilliseconds}
		return sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{
			ResponseHistogram: histogram, WaitHistogram: histogram,
			CPUUsage: &v1alpha1.Signal{Query: "1.5"}, CPUThrottling: &v1alpha1.Signal{Query: "40"},
		}), 0)
	}
	local.Eventually(t, func() error {
		o := read("sum by (le) (rate(ms[1m]))")
		// Only one pod has a bound at 250 ms, so no more is known there than at 100 ms.
		want := observation.Histogram{{Bound: 0.1, Above: 0.3}, {Bound: 0.25, Above: 0.3}, {Bound: 1, Above: 0.05}}
		roughly := cmpopts.EquateApprox(1e-6, 0)
		if !cmp.Equal(o.Response, want, roughly) || !cmp.Equal(o.Wait, want, roughly) || !o.Readings[responses].InProcess {
			return fmt.Errorf("got %+v", o)
		}
		return errors.Join(wantValue(o.Readings[responses], 20), wantValue(o.Readings[observation.CPUUsage], 1.5),
			wantProblem(o.Readings[observation.CPUThrottling], observation.InvalidValue, "from 0 to 1"))
	})
	for query, problem := range map[string]observation.Problem{
		"absent_bucket": observation.NoSeries, "sum(rate(ms[1m]))": observation.InvalidValue, `rate(ms{le!="+Inf"}[1m])`: observation.InvalidValue,
		`rate(ms{le="+Inf"}[1m])`: observation.InvalidValue, "0 * rate(ms[1m])": observation.NotANumber, "sum(": observation.QueryRejected,
	} {
		local.Eventually(t, func() error { return wantProblem(read(query).Readings[responses], problem, "") })
	}
}

func isRefinement(r *http.Request) bool {
	query := r.Form.Get("query")
	return strings.Contains(query, "_bucket") || strings.Contains(query, "container_") || strings.Contains(query, "exported_instance, pod) (rate")
}

func TestARefinementNeverHoldsADecision(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	scraped(t, server, service10("web", []string{"0.25"}))
	for name, fault := range map[string]local.Fault{
		"not been answered": local.Hang,
		"HTTP 503":          local.Respond(503, "text/plain", ""),
		"partial":           local.Rewrite(func(body string) string { return `{"isPartial":true,` + body[1:] }),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			proxy := startProxy(t, server.URL)
			proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if isRefinement(r) {
					fault(w, r, next)
				} else {
					next.ServeHTTP(w, r)
				}
			})
			sources, plan := sourceAt(t, proxy.URL, "max_concurrent_queries: 2"), learnedPlan(t, "web", "250ms")
			for range 2 {
				local.Eventually(t, func() error {
					o := sources.Observe(t.Context(), "shop", plan, 0)
					check(t, wantValue(o.Readings[completions], 10), wantValue(o.Readings[response], 0.1))
					for signal := range setOf(responses, busiestOne, observation.CPUUsage).all {
						if r := o.Readings[signal]; r.Known || !r.Optional || !strings.Contains(r.Detail, name) || o.Partial {
							return fmt.Errorf("%s is %+v, partial %v", signal, r, o.Partial)
						}
					}
					return nil
				})
			}
		})
	}
}

func TestAnEarlierHistogramStandsInForALateOne(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	scraped(t, server, service10("web", []string{"0.25"}))
	proxy := startProxy(t, server.URL)
	sources, plan := sourceAt(t, proxy.URL), learnedPlan(t, "web", "250ms")
	read := func() error { return wantBounds(sources.Observe(t.Context(), "shop", plan, 0), 0.25) }
	local.Eventually(t, read)
	proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isRefinement(r) {
			local.Hang(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	check(t, read())
}

func TestOneHeavyHistogramTakesNoOtherAway(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	scraped(t, server, service10("web", []string{"0.25"}))
	proxy := startProxy(t, server.URL)
	proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isRefinement(r) && strings.Contains(r.Form.Get("query"), "heavy") {
			local.Respond(422, "application/json", `{"status":"error","error":"query processing would load too many samples"}`)(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	sources := sourceAt(t, proxy.URL)
	local.Eventually(t, func() error {
		heavy := sources.Observe(t.Context(), "shop", learnedPlan(t, "heavy", "250ms"), 0)
		return errors.Join(wantProblem(heavy.Readings[responses], observation.QueryRejected, "too many samples"),
			wantBounds(sources.Observe(t.Context(), "shop", learnedPlan(t, "web", "250ms"), 0), 0.25))
	})
}
