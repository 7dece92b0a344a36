package metrics

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func workload(i int) map[string]string {
	return map[string]string{"namespace": fmt.Sprint("team-", i%3), "app": fmt.Sprint("app-", i/3)}
}

// startFleet serves workloads whose number plus one is their rate, and whose requests take a tenth of a second.
func startFleet(t testing.TB, size int) (*local.Prometheus, *local.FaultProxy, []*Plan) {
	server := startPrometheus(t, local.PrometheusOptions{})
	var (
		series []local.Series
		plans  []*Plan
	)
	for i := range size {
		series = append(series, counter("job_seconds_count", workload(i), float64(i+1)), counter("job_seconds_sum", workload(i), float64(i+1)/10))
		plans = append(plans, planOf(t, v1alpha1.Metrics{Preset: jobs(workload(i))}))
	}
	load(t, server, series...)
	return server, startProxy(t, server.URL), plans
}

func wantWorkload(o observation.Observation, i int) error {
	if err := wantValue(o.Readings[response], 0.1); err != nil {
		return fmt.Errorf("workload %d: %w", i, err)
	}
	if got := o.Readings[completions].Value; !near(got, float64(i+1), 1e-9) {
		return fmt.Errorf("workload %d has the rate %v", i, got)
	}
	return nil
}

func TestAFleetSharesItsQueries(t *testing.T) {
	t.Parallel()
	const size, signals = 1000, 5
	server, proxy, plans := startFleet(t, size)
	broken := counter("job_seconds_sum", workload(size), math.NaN())
	load(t, server, broken, counter("job_seconds_count", workload(size), 5))
	sources := timeless(sourceAt(t, proxy.URL))

	var running sync.WaitGroup
	for i, plan := range plans {
		running.Go(func() { check(t, wantWorkload(sources.Observe(t.Context(), "shop", plan, time.Hour), i)) })
	}
	running.Wait()
	coldStart := proxy.Requests()
	if coldStart > size*signals/50 {
		t.Errorf("%d queries for %d QueueModels", coldStart, size)
	}

	for i, plan := range plans {
		check(t, wantWorkload(sources.Observe(t.Context(), "shop", plan, time.Hour), i))
	}
	check(t, wantRequests(proxy, coldStart))

	read := func(i int) [observation.SignalCount]observation.Reading {
		return sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{Preset: jobs(workload(i))}), time.Hour).Readings
	}
	check(t, wantProblem(read(size)[response], observation.NotANumber, ""), wantValue(read(size)[completions], 5),
		wantProblem(read(size + 1)[completions], observation.NoSeries, "labels"))

	check(t, wantWorkload(sources.Observe(t.Context(), "shop", plans[0], 0), 0), wantRequests(proxy, coldStart+signals))
}

func TestAFewModelsAskOnlyForTheirOwnSeries(t *testing.T) {
	t.Parallel()
	_, proxy, plans := startFleet(t, 30)
	var most atomic.Int64
	proxy.Set(local.Rewrite(func(body string) string {
		most.Store(max(most.Load(), int64(strings.Count(body, `"app"`))))
		return body
	}))
	sources := sourceAt(t, proxy.URL, "max_concurrent_queries: 1")
	for members, i := range []int{0, 3, 27} {
		check(t, wantWorkload(sources.Observe(t.Context(), "shop", plans[i], time.Hour), i))
		if got := most.Load(); got != int64(members+1) {
			t.Errorf("%d series for %d QueueModels", got, members+1)
		}
	}
}

func TestAGroupThatTheSourceRefusesFallsApart(t *testing.T) {
	t.Parallel()
	_, proxy, plans := startFleet(t, 6)
	proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.Form.Get("query"), "app-1") {
			local.Respond(422, "application/json", `{"status":"error","error":"query processing would load too many samples"}`)(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	sources := sourceAt(t, proxy.URL)
	check(t, wantWorkload(sources.Observe(t.Context(), "shop", plans[0], 0), 0),
		wantProblem(sources.Observe(t.Context(), "shop", plans[3], 0).Readings[completions], observation.QueryRejected, "too many samples"),
		wantWorkload(sources.Observe(t.Context(), "shop", plans[0], 0), 0))
}

func TestAWaiterThatLeavesDoesNotEndTheSharedQuery(t *testing.T) {
	t.Parallel()
	_, proxy, plans := startFleet(t, 1)
	release := make(chan struct{})
	proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		<-release
		next.ServeHTTP(w, r)
	})
	sources := timeless(sourceAt(t, proxy.URL))
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	check(t, wantProblem(sources.Observe(gone, "shop", plans[0], time.Hour).Readings[completions], observation.SourceUnavailable, ""))
	close(release)
	// The first round also asks for the copies of targets, and for the interval.
	check(t, wantWorkload(sources.Observe(t.Context(), "shop", plans[0], time.Hour), 0), wantRequests(proxy, 5+2))
}

func TestMembersAndGroupsThatAreNoLongerAskedForGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var gs groups
		ask := func(value string) selection {
			r, _ := gs.join(groupKey{}, []string{value}, 5*time.Second, time.Time{}, func(*round) {})
			<-r.done
			return r.selected
		}
		want := func(got, want selection) {
			t.Helper()
			if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
		}
		ask("a")
		want(ask("b"), selection{{"a", "b"}})
		for i := range mostListedValues {
			ask(fmt.Sprint(i))
		}
		want(ask("a"), selection{nil})
		for range 5 {
			time.Sleep(15 * time.Second)
			ask("a")
		}
		want(ask("a"), selection{{"a"}})
		want(ask(strings.Repeat("long", mostListedBytes)), selection{nil})

		time.Sleep(shortestMembership)
		synctest.Wait()
		if len(gs.byKey) != 0 {
			t.Error("the group is still there")
		}
	})
}

// BenchmarkObserve measures a decision's share of the work at 10,000 QueueModels: a read from a shared answer, and the
// decoding of one workload's series.
func BenchmarkObserve(b *testing.B) {
	const size = 10_000
	server, proxy, plans := startFleet(b, size)
	sources := sourceAt(b, proxy.URL)
	for _, plan := range plans {
		sources.Observe(b.Context(), "shop", plan, time.Hour)
	}
	b.Run("shared", func(b *testing.B) {
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			sources.Observe(b.Context(), "shop", plans[i%size], time.Hour)
		}
	})
	b.Run("decode", func(b *testing.B) {
		body := must(local.Get(b.Context(), http.DefaultClient, server.URL+"/api/v1/query?query=rate(job_seconds_count[1m])"))(b)
		labels := plans[0].shape.Value().labelNames()
		b.ReportAllocs()
		for b.Loop() {
			decode(bytes.NewReader(body), labels, func(*series) {})
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/series")
	})
}
