package metrics

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestMeasurements(t *testing.T) {
	t.Parallel()
	const step = 2 * time.Minute
	end := time.Now().Truncate(time.Second)
	start := end.Add(-20 * time.Minute)
	minute := func(m float64) time.Time { return start.Add(time.Duration(m * float64(time.Minute))) }
	server := startPrometheus(t, local.PrometheusOptions{})
	// Prometheus is down from minute 11 to 14.5.
	add := func(from float64, counters map[string]float64) {
		for text, perSecond := range counters {
			one := local.Series{}
			one.Name, one.Labels = parseSeries(text)
			value := func(at time.Time) float64 { return perSecond * (1000 + at.Sub(start).Seconds()) }
			one.Samples = append(local.Samples(minute(from), minute(10.75), 15*time.Second, value), local.Samples(minute(14.5), end, 15*time.Second, value)...)
			load(t, server, one)
		}
	}
	histogram := func(metric, labels, bound string, rate float64) map[string]float64 {
		return map[string]float64{
			metric + "_count{" + labels + "}": rate, metric + "_sum{" + labels + "}": rate / 10,
			metric + "_bucket{" + labels + `,le="` + bound + `"}`: 0.9 * rate, metric + "_bucket{" + labels + `,le="+Inf"}`: rate,
		}
	}
	// The second pod starts in the window that ends at minute 6.
	for suffix, from := range map[string]float64{"x2k4q": -5, "b6w9z": 5.5} {
		pod := "web-7d9fc6b5c8-" + suffix
		add(from, histogram("job_seconds", fmt.Sprintf(`app="web",pod=%q`, pod), "0.25", 10))
		add(from, map[string]float64{fmt.Sprintf(`%s{namespace="shop",pod=%q,container="app"}`, cpuSeconds, pod): 0.5})
	}
	add(-5, histogram("job_seconds", `app="merged"`, "0.25", 20))
	add(-5, histogram("job_seconds", `app="idle"`, "0.25", 0))
	add(-5, histogram("envoy_cluster_upstream_rq_time", `envoy_cluster_name="web"`, "250", 20))
	add(-5, map[string]float64{`envoy_cluster_upstream_rq_completed{envoy_cluster_name="web"}`: 20})

	proxy := startProxy(t, server.URL)
	sources := sourceAt(t, proxy.URL)
	planFor := func(target string, preset *v1alpha1.Preset) *Plan {
		return must(NewPlan(&v1alpha1.QueueModelSpec{
			ScaleTargetRef: v1alpha1.ScaleTargetRef{Name: target}, SLO: v1alpha1.SLO{Response: within("250ms")}, Metrics: v1alpha1.Metrics{Preset: preset},
		}))(t)
	}
	read := func(plan *Plan, want string) []observation.Past {
		t.Helper()
		past := must(sources.Measurements(t.Context(), "shop", plan, end, end.Sub(start), step))(t)
		var got []string
		for _, p := range past {
			got = append(got, fmt.Sprintf("%v:%d-%d", p.At.Sub(start).Minutes(), p.Fewest, p.Most))
		}
		if strings.Join(got, " ") != want {
			t.Fatalf("minutes and replicas are %v, want %s", got, want)
		}
		return past
	}
	app := func(name string) *v1alpha1.Preset { return jobs(map[string]string{"app": name}) }
	envoy := &v1alpha1.Preset{Name: "envoy", Labels: map[string]string{"envoy_cluster_name": "web"}}
	const growing = "0:1-1 2:1-1 4:1-1 6:1-2 8:2-2 10:2-2 16:2-2 18:2-2 20:2-2"

	own := planFor("web", app("web"))
	past := read(own, growing)
	last := past[len(past)-1].Observation
	check(t, wantValue(past[0].Readings[completions], 10), wantValue(last.Readings[completions], 20), wantValue(last.Readings[response], 0.1),
		wantValue(last.Readings[busiestOne], 10), wantValue(last.Readings[observation.CPUUsage], 1), wantAbove(last, responses, 20, 0.25, 0.1))
	if r := last.Readings; !r[responses].InProcess || r[observation.CPUUsage].Lag != 30 || !r[observation.CPUThrottling].Optional {
		t.Errorf("the readings lack the marks of live ones: %+v", r)
	}

	// A proxy knows no replicas, so cAdvisor's pods are counted, and without those nothing is known.
	check(t, wantAbove(read(planFor("web", envoy), growing)[0].Observation, responses, 20, 0.25, 0.1))
	read(planFor("unseen", envoy), "")
	// One series for two pods must not teach that one replica serves it all.
	read(planFor("web", app("merged")), "0:1-1 2:1-1 4:1-1 6:1-1 8:1-2 10:1-2 16:1-2 18:1-2 20:1-2")
	quiet := read(planFor("idle", app("idle")), "0:1-1 2:1-1 4:1-1 6:1-1 8:1-1 10:1-1 16:1-1 18:1-1 20:1-1")[0]
	check(t, wantProblem(quiet.Readings[response], observation.NotANumber, ""), wantProblem(quiet.Readings[responses], observation.NotANumber, ""))

	whole, requests, err := sources.Distribution(t.Context(), "shop", planFor("web", app("merged")), responses, minute(10), 10*time.Minute)
	if want := (observation.Histogram{{Bound: 0.25, Above: 0.1}}); err != nil || !cmp.Equal(whole, want, cmpopts.EquateApprox(1e-6, 0)) || !near(requests, 12_000, 1e-6) {
		t.Errorf("ten minutes have %v requests in %v: %v", requests, whole, err)
	}

	if _, err := sources.Measurements(t.Context(), "shop", own, end, 30*24*time.Hour, time.Second); err == nil || !strings.Contains(err.Error(), "longer step") {
		t.Errorf("got %v", err)
	}
	proxy.Set(local.Respond(503, "text/plain", ""))
	if _, err := sources.Measurements(t.Context(), "shop", own, end, time.Hour, step); err == nil || !strings.Contains(err.Error(), "HTTP 503") {
		t.Errorf("got %v", err)
	}
}
