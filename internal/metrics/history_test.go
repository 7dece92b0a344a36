package metrics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestHistory(t *testing.T) {
	t.Parallel()
	const step, span = 15 * time.Second, 26 * time.Hour
	end := time.Now().Truncate(time.Second)
	start := end.Add(-span)
	index := func(at time.Time) float64 { return float64(at.Sub(start) / step) }
	samples := local.Samples(start, end, step, index)
	server := startPrometheus(t, local.PrometheusOptions{})
	load(t, server,
		local.Series{Name: "traffic", Labels: map[string]string{"pod": "old"}, Samples: samples[:3000]},
		local.Series{Name: "traffic", Labels: map[string]string{"pod": "new"}, Samples: samples[3100:]},
		local.Series{Name: "sidekiq_jobs_executed_total", Labels: map[string]string{"queue": "mail"}, Samples: samples[6000:]})
	proxy := startProxy(t, server.URL)
	sources := sourceAt(t, proxy.URL)

	t.Run("pages join up, and gaps and bad values are NaN", func(t *testing.T) {
		history := must(sources.History(t.Context(), "shop", arrivalsPlan(t, "last_over_time(traffic[1s]) - 2"), end, span+time.Second, step))(t)
		want := make([]float64, len(samples))
		for i := range want {
			if want[i] = float64(i - 2); i < 2 || (i >= 3000 && i < 3100) {
				want[i] = math.NaN()
			}
		}
		if diff := cmp.Diff(want, history.Rates, cmpopts.EquateNaNs()); diff != "" || !history.Start.Equal(start) || history.Step != step {
			t.Errorf("from %v by %v: %.1000s", history.Start, history.Step, diff)
		}
		check(t, wantRequests(proxy, 2))
	})

	t.Run("completions stand in for arrivals that are not counted", func(t *testing.T) {
		plan := planOf(t, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "sidekiq", Labels: map[string]string{"queue": "mail"}}})
		history := must(sources.History(t.Context(), "shop", plan, end, 2*step, step))(t)
		if diff := cmp.Diff([]float64{1.0 / 15, 1.0 / 15, 1.0 / 15}, history.Rates, cmpopts.EquateApprox(1e-6, 0)); diff != "" {
			t.Error(diff)
		}
	})

	t.Run("units and constants", func(t *testing.T) {
		plan := planOf(t, v1alpha1.Metrics{
			ServiceTime: &v1alpha1.TimeSignal{Query: "250", Unit: v1alpha1.UnitMilliseconds}, ResponseTime: &v1alpha1.TimeSignal{Value: "250ms"},
		})
		for signal := range setOf(service, response).all {
			if got := must(sources.Range(t.Context(), "shop", plan, signal, end.Add(-step), end, step))(t); !cmp.Equal(got, []float64{0.25, 0.25}) {
				t.Errorf("%s is %v", signal, got)
			}
		}
		if _, err := sources.History(t.Context(), "shop", plan, end, span, step); !errors.Is(err, ErrNoHistory) {
			t.Errorf("got %v", err)
		}
	})

	t.Run("refusals", func(t *testing.T) {
		refuses := func(query string, start time.Time, step time.Duration, want string) {
			t.Helper()
			if _, err := sources.Range(t.Context(), "shop", arrivalsPlan(t, query), arrivals, start, end, step); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		refuses("traffic or vector(1)", start, step, "2 series")
		refuses("traffic", start, 0, "step")
		refuses("traffic", end.Add(time.Hour), step, "before the start")
		refuses("traffic", start, time.Millisecond, "points")
		proxy.Set(local.Rewrite(func(body string) string { return `{"isPartial":true,` + body[1:] }))
		refuses("traffic", start, step, "partial")
	})
}

func TestLongHistory(t *testing.T) {
	t.Parallel()
	const step, span = 5 * time.Minute, 15 * day
	end := time.Now().Truncate(time.Second)
	age := func(at time.Time) float64 { return float64(end.Sub(at) / step) }
	between := func(from, to time.Duration) []local.Sample {
		return local.Samples(end.Add(-from), end.Add(-to), step, age)
	}
	server := startPrometheus(t, local.PrometheusOptions{})
	load(t, server,
		local.Series{Name: "old", Samples: between(20*day, 0)},
		local.Series{Name: "young", Samples: between(36*time.Hour, 0)},
		local.Series{Name: "weekdays", Samples: append(between(4*day, 3*day+time.Hour), between(time.Hour, 0)...)})
	refuseOld := func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if start, _ := strconv.ParseFloat(r.Form.Get("start"), 64); start < float64(end.Add(-50*time.Hour).Unix()) {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		next.ServeHTTP(w, r)
	}
	for _, c := range []struct {
		name, metric string
		fault        local.Fault
		want         time.Duration
		requests     int64
	}{
		{"the whole span", "old", nil, span, 15},
		{"it stops where the data ends", "young", nil, 36 * time.Hour, 2 + emptyDays},
		{"a weekend without series is not the end", "weekdays", nil, 4 * day, 4 + emptyDays},
		{"a refusal keeps the newer days", "old", refuseOld, 2 * day, 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			proxy := startProxy(t, server.URL)
			proxy.Set(c.fault)
			history, err := sourceAt(t, proxy.URL).LongHistory(t.Context(), "shop", arrivalsPlan(t, "last_over_time("+c.metric+"[1s])"), end, span, step)
			if (err != nil) != (c.fault != nil) || end.Sub(history.Start) != c.want || len(history.Rates) != int(c.want/step)+1 {
				t.Fatalf("%d rates from %v ago, with the error %v", len(history.Rates), end.Sub(history.Start), err)
			}
			for i, rate := range history.Rates {
				if want := float64(len(history.Rates) - 1 - i); rate != want && (c.metric != "weekdays" || isNumber(rate)) {
					t.Fatalf("rate %d is %v, want %v", i, rate, want)
				}
			}
			check(t, wantRequests(proxy, c.requests))
		})
	}
}

func TestHistoryLeavesSlotsForLiveQueries(t *testing.T) {
	t.Parallel()
	proxy := startProxy(t, startPrometheus(t, local.PrometheusOptions{}).URL)
	proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "query_range") {
			local.Hang(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	sources, plan := sourceAt(t, proxy.URL, "max_concurrent_queries: 8"), arrivalsPlan(t, "1")
	ctx, cancel := context.WithCancel(t.Context())
	var waiting sync.WaitGroup
	for range 50 {
		waiting.Go(func() {
			release, err := sources.AwaitTurn(ctx, "shop", plan)
			if err != nil {
				return
			}
			defer release()
			if _, err := sources.History(ctx, "shop", plan, time.Now(), time.Hour, time.Minute); err == nil {
				t.Error("a hung query gave a history")
			}
		})
	}
	local.Eventually(t, func() error { return wantRequests(proxy, 2) })
	check(t, wantValue(readArrivals(t, sources, "1"), 1), wantRequests(proxy, 3))
	cancel()
	waiting.Wait()
}

func TestHistoryIsPaced(t *testing.T) {
	for _, c := range []struct {
		models      int
		least, most time.Duration
	}{{10, 0, 0}, {100, 10 * time.Second, 45 * time.Second}, {10_000, 30 * time.Minute, time.Hour}} {
		t.Run(fmt.Sprint(c.models), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				sources, start := must(NewSources("http://127.0.0.1:9090", ""))(t), time.Now()
				plan := arrivalsPlan(t, "1")
				for range c.models {
					must(sources.AwaitTurn(t.Context(), "shop", plan))(t)()
				}
				if took := time.Since(start); took < c.least || took > c.most {
					t.Errorf("the last turn came after %v", took)
				}
			})
		})
	}
}
