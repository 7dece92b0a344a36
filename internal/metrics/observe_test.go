package metrics

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestOwnQueries(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	for pod, perSecond := range map[string]float64{"a": 100, "b": 200, "c": 100} {
		load(t, server, counter("jobs_total", map[string]string{"pod": pod}, perSecond), counter("jobs", map[string]string{"pod": pod}, perSecond))
	}
	sources := sourceAt(t, server.URL)

	for query, want := range map[string]float64{
		"sum(rate(jobs_total[1m]))":         400,
		"scalar(sum(rate(jobs_total[1m])))": 400,
		`rate(jobs_total{pod="b"}[1m])`:     200,
		"0":                                 0,
		"vector(-0)":                        0,
		"vector(1e300)":                     largestValue,
	} {
		t.Run(query, func(t *testing.T) { check(t, wantValue(readArrivals(t, sources, query), want)) })
	}

	for _, c := range []struct {
		query   string
		problem observation.Problem
		detail  string
	}{
		{"sum(rate(absent_total[1m]))", observation.NoSeries, "no series"},
		{"rate(jobs_total[1m])", observation.MultipleSeries, "3 series where one is expected; wrap it in sum()"},
		{"vector(0) / 0", observation.NotANumber, "NaN"},
		{"scalar(jobs_total)", observation.NotANumber, "NaN"},
		{"vector(1) / 0", observation.InvalidValue, "+Inf"},
		{"-1 / 0", observation.InvalidValue, "-Inf"},
		{"vector(-3)", observation.InvalidValue, "negative"},
		{`jobs_total{pod="a"}[1m]`, observation.InvalidValue, "rate()"},
		{`"400"`, observation.InvalidValue, "string"},
		{"sum(rate(jobs_total[1m])", observation.QueryRejected, "not valid PromQL (line 1, column 25)"},
		{"rate(jobs_total)", observation.QueryRejected, "lacks a range"},
		{"summ(jobs_total)", observation.QueryRejected, "unknown function"},
		{"jobs_total / on () jobs_total", observation.QueryRejected, "several series"},
	} {
		t.Run(c.query, func(t *testing.T) {
			got := readArrivals(t, sources, c.query)
			check(t, wantProblem(got, c.problem, c.detail))
			if strings.Contains(got.Detail, "pod") {
				t.Errorf("the detail quotes a series: %s", got.Detail)
			}
		})
	}

	t.Run("units, constants and opting in to zero", func(t *testing.T) {
		o := sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{
			ArrivalRate:   &v1alpha1.Signal{Value: new(7.5)},
			RejectionRate: &v1alpha1.Signal{Query: "sum(absent_total)", EmptyIsZero: true},
			Backlog:       &v1alpha1.Signal{Query: "sum(", EmptyIsZero: true},
			WaitedShare:   &v1alpha1.Signal{Query: "1.01"},
			ServiceTime:   &v1alpha1.TimeSignal{Query: "100", Unit: v1alpha1.UnitMilliseconds},
			ResponseTime:  &v1alpha1.TimeSignal{Value: "250ms", Unit: v1alpha1.UnitMilliseconds},
			SampleAge:     &v1alpha1.TimeSignal{Query: "3e6", Unit: v1alpha1.UnitMicroseconds},
		}), 0)
		r := o.Readings
		check(t, wantValue(r[arrivals], 7.5), wantValue(r[rejections], 0), wantProblem(r[backlog], observation.QueryRejected, ""),
			wantValue(r[observation.WaitedShare], 1), wantValue(r[service], 0.1), wantValue(r[response], 0.25), wantValue(r[observation.SampleAge], 3))
		if !r[arrivals].Constant || !r[response].Constant || r[service].Constant || r[inSystem] != (observation.Reading{}) {
			t.Errorf("got %+v", r)
		}
	})

	t.Run("a share in percent", func(t *testing.T) {
		o := sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{WaitedShare: &v1alpha1.Signal{Query: "30"}}), 0)
		check(t, wantProblem(o.Readings[observation.WaitedShare], observation.InvalidValue, "from 0 to 1"))
	})

	t.Run("a missing mean stays missing while idle", func(t *testing.T) {
		o := sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{
			ArrivalRate: &v1alpha1.Signal{Query: "0"}, ServiceTime: &v1alpha1.TimeSignal{Query: "absent_seconds"},
		}), 0)
		check(t, wantProblem(o.Readings[service], observation.NoSeries, ""))
	})

	t.Run("a lint note is not a partial answer", func(t *testing.T) {
		const query = "sum(rate(jobs[1m]))"
		if body := must(local.Get(t.Context(), http.DefaultClient, server.URL+"/api/v1/query?query="+query))(t); !strings.Contains(string(body), "PromQL info") {
			t.Fatalf("Prometheus has no remark on this query: %s", body)
		}
		if o := sources.Observe(t.Context(), "shop", arrivalsPlan(t, query), 0); o.Partial || !o.Readings[arrivals].Known {
			t.Errorf("got %+v", o)
		}
	})

	t.Run("the server goes and comes back", func(t *testing.T) {
		server.Stop()
		check(t, wantProblem(readArrivals(t, sources, "1"), observation.SourceUnavailable, `source "default" refused the connection`))
		check(t, server.Start(), wantValue(readArrivals(t, sources, "1"), 1))
	})
}

func TestPartialAnswers(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	load(t, server, counter("job_seconds_count", nil, 400))
	proxy := startProxy(t, server.URL)
	sources := sourceAt(t, proxy.URL)
	plans := []*Plan{planOf(t, v1alpha1.Metrics{CompletionRate: &v1alpha1.Signal{Query: "400"}}), planOf(t, v1alpha1.Metrics{Preset: jobs(nil)})}
	for field, want := range map[string]bool{
		`"warnings":["receive series from Addr: 10.0.0.7:10901: rpc error"]`: true,
		`"warnings":["store is down","PromQL info: not a counter"]`:          true,
		`"isPartial":true`: true,
		`"isPartial":true,"warnings":["PromQL info: not a counter"]`: true,
		`"isPartial":false`: false,
		`"warnings":null`:   false,
		`"warnings":["PromQL info: not a counter","PromQL warning: no le label"]`: false,
	} {
		proxy.Set(local.Rewrite(func(body string) string { return "{" + field + "," + body[1:] }))
		for _, plan := range plans {
			o := sources.Observe(t.Context(), "shop", plan, 0)
			check(t, wantValue(o.Readings[completions], 400))
			if o.Partial != want {
				t.Errorf("with %s, Partial is %v", field, o.Partial)
			}
		}
	}
}

func TestBrokenSourcesAreNamedAndNothingLeaks(t *testing.T) {
	t.Parallel()
	const secret = "s3cr3t"
	var redirected atomic.Bool
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { redirected.Store(true) }))
	defer elsewhere.Close()
	server := startPrometheus(t, local.PrometheusOptions{})
	proxy := startProxy(t, server.URL)
	address := strings.TrimPrefix(proxy.URL, "http://")
	sources := must(NewSources(fmt.Sprintf("http://user:%s@%s/?key=%[1]s", secret, address), ""))(t)
	sources.byName[DefaultSource].timeout = 2 * time.Minute

	const notAResult = "something other than a Prometheus query result"
	json := func(status int, body string) local.Fault { return local.Respond(status, "application/json", body) }
	for _, c := range []struct {
		name   string
		fault  local.Fault
		detail string
	}{
		{"429", local.Respond(429, "text/plain", secret), "HTTP 429 Too Many Requests"},
		{"503", json(503, `{"status":"error","errorType":"unavailable","error":"`+secret+`"}`), "HTTP 503"},
		{"401", local.Respond(401, "text/plain", secret), "credentials"},
		{"404", local.Respond(404, "text/plain", secret), "path"},
		{"400 from a proxy", local.Respond(400, "text/html", secret), "HTTP 400"},
		{"a result under 500", json(500, `{"status":"success","data":{"resultType":"scalar","result":[1,"5"]}}`), "HTTP 500"},
		{"an error under 200", json(200, `{"status":"error","error":"`+secret+`"}`), "reported an error"},
		{"HTML", local.Respond(200, "text/html", "<html>"+secret), notAResult},
		{"no body", json(200, ""), notAResult},
		{"no data", json(200, `{"status":"success"}`), notAResult},
		{"no result", json(200, `{"status":"success","data":{"resultType":"vector"}}`), notAResult},
		{"no value", json(200, `{"status":"success","data":{"resultType":"vector","result":[{"metric":{}}]}}`), notAResult},
		{"a word for a value", json(200, `{"status":"success","data":{"resultType":"scalar","result":[1,"`+secret+`"]}}`), notAResult},
		{"cut short", local.Rewrite(func(body string) string { return body[:len(body)-3] }), notAResult},
		{"dropped", local.Drop, "broke the connection"},
		{"redirect", func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
			http.Redirect(w, r, elsewhere.URL+"/"+secret, http.StatusTemporaryRedirect)
		}, "redirects are not followed"},
		{"endless", func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			for chunk := []byte(strings.Repeat(secret, 1<<14)); ; {
				if _, err := w.Write(chunk); err != nil {
					return
				}
			}
		}, "more than the limit"},
	} {
		t.Run(c.name, func(t *testing.T) {
			proxy.Set(c.fault)
			o := sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{
				Preset: jobs(nil), SampleAge: &v1alpha1.TimeSignal{Value: "1s"}, ResponseTime: &v1alpha1.TimeSignal{Value: "1s"},
				ArrivalRate: &v1alpha1.Signal{Query: "vector(1)", EmptyIsZero: true},
			}), 0)
			check(t, wantProblem(o.Readings[arrivals], observation.SourceUnavailable, c.detail),
				wantProblem(o.Readings[completions], observation.SourceUnavailable, c.detail))
			_, err := sources.Range(t.Context(), "shop", arrivalsPlan(t, "vector(1)"), arrivals, time.Now(), time.Now(), time.Minute)
			if shown := fmt.Sprint(o, err); err == nil || strings.Contains(shown, secret) || strings.Contains(shown, "127.0.0.1") {
				t.Errorf("got %s", shown)
			}
		})
	}
	if redirected.Load() {
		t.Error("a redirect was followed")
	}
	proxy.Set(nil)
	check(t, wantValue(readArrivals(t, sources, "1"), 1))
}

func TestAHungSourceTimesOutAndDelaysNoOther(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	proxy := startProxy(t, server.URL)
	proxy.Set(local.Hang)
	sources := configured(t, fmt.Sprintf(`sources:
- {name: default, url: %q, timeout: 2m}
- {name: hung, url: %[2]q, timeout: 5m, max_concurrent_queries: 3}
- {name: impatient, url: %[2]q, timeout: 50ms}`, server.URL, proxy.URL))
	plan := func(source string) *Plan {
		return planOf(t, v1alpha1.Metrics{Source: source, ArrivalRate: &v1alpha1.Signal{Query: "1"}})
	}

	ctx, cancel := context.WithCancel(t.Context())
	var waiting sync.WaitGroup
	for range 20 {
		waiting.Go(func() {
			check(t, wantProblem(sources.Observe(ctx, "shop", plan("hung"), 0).Readings[arrivals], observation.SourceUnavailable, "hung"))
		})
	}
	local.Eventually(t, func() error { return wantRequests(proxy, 3) })
	check(t, wantValue(readArrivals(t, sources, "1"), 1), wantRequests(proxy, 3))
	cancel()
	waiting.Wait()

	o := sources.Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{Source: "impatient", Preset: jobs(nil), Backlog: &v1alpha1.Signal{Query: "1"}}), 0)
	check(t, wantProblem(o.Readings[backlog], observation.SourceUnavailable, "timeout of 50ms"),
		wantProblem(o.Readings[completions], observation.SourceUnavailable, "timeout of 50ms"))
}

func wantRequests(proxy *local.FaultProxy, want int64) error {
	if got := proxy.Requests(); got != want {
		return fmt.Errorf("%d requests, want %d", got, want)
	}
	return nil
}

func TestAHistogramNeverHoldsADecision(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	proxy := startProxy(t, server.URL)
	proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Form.Get("query") == "hangs" {
			local.Hang(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	sources := sourceAt(t, proxy.URL)
	for query, detail := range map[string]string{
		"hangs": "not been read yet", "sum(": "not valid PromQL", "absent_bucket": "no histogram", "vector(1)": "too few requests",
	} {
		plan := planOf(t, v1alpha1.Metrics{ArrivalRate: &v1alpha1.Signal{Query: "1"}, ServiceHistogram: &v1alpha1.HistogramSignal{Query: query}})
		local.Eventually(t, func() error {
			o := sources.Observe(t.Context(), "shop", plan, 0)
			check(t, wantValue(o.Readings[arrivals], 1), wantProblem(o.Readings[spread], observation.NoSeries, ""))
			if !o.Readings[spread].Optional {
				t.Errorf("%s: the signal is not optional", query)
			}
			return wantProblem(o.Readings[spread], observation.NoSeries, detail)
		})
	}
}

func TestSourcesServeOnlyTheirNamespaces(t *testing.T) {
	t.Parallel()
	proxy := startProxy(t, startPrometheus(t, local.PrometheusOptions{}).URL)
	sources := sourceAt(t, proxy.URL, `namespaces: [shop, "team-*"]`)
	plan := planOf(t, v1alpha1.Metrics{Preset: jobs(nil), ArrivalRate: &v1alpha1.Signal{Query: "1"}, ServiceTime: &v1alpha1.TimeSignal{Value: "1s"}})
	none := must(NewSources("", ""))(t)
	for _, namespace := range []string{"shop-2", "my-team-a", ""} {
		refused := sources.Observe(t.Context(), namespace, plan, time.Hour)
		check(t, wantProblem(refused.Readings[arrivals], observation.UnknownSource, `"default"`),
			wantProblem(refused.Readings[completions], observation.UnknownSource, namespace), wantValue(refused.Readings[service], 1))
		if unknown := none.Observe(t.Context(), namespace, plan, time.Hour); !reflect.DeepEqual(unknown, refused) {
			t.Errorf("a forbidden source can be told from a missing one:\n%+v\n%+v", refused, unknown)
		}
		if _, err := sources.History(t.Context(), namespace, plan, time.Now(), time.Hour, time.Minute); err == nil {
			t.Errorf("%q may read history", namespace)
		}
	}
	check(t, wantRequests(proxy, 0))
	for _, namespace := range []string{"shop", "team-a"} {
		check(t, wantValue(sources.Observe(t.Context(), namespace, plan, time.Hour).Readings[arrivals], 1))
	}
	// Nor does a shared answer that is at hand reach them.
	check(t, wantProblem(sources.Observe(t.Context(), "shop-2", plan, time.Hour).Readings[completions], observation.UnknownSource, ""))
}
