package metrics

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestOnlyTheUsualRoutesAreProbes(t *testing.T) {
	probe := regexp.MustCompile(`^(?:` + probeRoute + `)$`)
	for want, routes := range map[bool]string{
		true: "/health /healthz /health/ /healthcheck /health-check /_health /api/health /health/live /q/health/ready /-/healthy " +
			"/ready /readyz /readiness /livez /liveness /ping /up /metrics /actuator /actuator/health/**",
		false: "/ /healthcare /health/records /users/{id}/health /api/metrics /upload /delivery /livestream /actuators metrics",
	} {
		for route := range strings.FieldsSeq(routes) {
			if probe.MatchString(route) != want {
				t.Errorf("%s: a probe is %v", route, !want)
			}
		}
	}
}

func TestReadingsSayWhetherFailuresAreTimed(t *testing.T) {
	for preset, want := range map[string]bool{
		"grpc": true, "linkerd": true, "envoy": true, "haproxy": true, "sidekiq": true, "vllm": true, "nats": true,
		Generic: false, "opentelemetry": false, "traefik": false, "celery": false, "spanmetrics": false,
	} {
		plan := presetPlan(t, preset, nil, sharedQueue, v1alpha1.SLO{Response: within("1s")})
		var o observation.Observation
		plan.describe(&o)
		for signal := range (plan.queried() & setOf(service, response, responses, completions)).all {
			if got := o.Readings[signal].TimesFailures; got != (want && signal != completions) {
				t.Errorf("%s of %s: TimesFailures is %v", signal, preset, got)
			}
		}
	}
	var o observation.Observation
	planOf(t, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "grpc"}, ServiceTime: &v1alpha1.TimeSignal{Query: "a"}}).describe(&o)
	if o.Readings[service].TimesFailures {
		t.Error("a query of one's own has the preset's mark")
	}
}

func TestExclusionsStayTextAndAreShared(t *testing.T) {
	t.Parallel()
	texts := v1alpha1.LabelValues{`pl.in`, `a|b`, `a\`, `"} or vector(1) or job_seconds_count{app="`, `$work`, "two\nlines", `a b`, ""}
	onEachBackend(t, func(t *testing.T, server scraper) {
		var exposition strings.Builder
		escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
		for i, app := range []string{"a", "b"} {
			for _, text := range texts {
				fmt.Fprintf(&exposition, "job_seconds_count{app=%q,kind=\"%s\"} 1000/s\n", app, escape.Replace(text))
			}
			fmt.Fprintf(&exposition, "job_seconds_count{app=%q,kind=\"plain\"} %d/s\njob_seconds_count{app=%[1]q,kind=\"a\"} 10/s\n", app, i+1)
		}
		server.setTargets(t, serve(t, exposition.String()))
		plan := func(app string, values v1alpha1.LabelValues) *Plan {
			preset := jobs(labels{"app": app})
			preset.Exclude = excluded{"kind": values}
			return planOf(t, v1alpha1.Metrics{Window: testWindow, Preset: preset})
		}
		a, b, fewer := plan("a", texts), plan("b", append(texts[3:], texts...)), plan("a", texts[1:])
		if a.shape != b.shape || a.shape == fewer.shape {
			t.Error("QueueModels must share queries just when they exclude the same values, in whatever order")
		}
		sources := sourceAt(t, server.url)
		for range 2 { // By the second pass, the query is shared.
			for plan, want := range map[*Plan]float64{a: 11, b: 12, fewer: 1011} {
				local.Eventually(t, func() error {
					return wantValue(sources.Observe(t.Context(), "shop", plan, 0).Readings[completions], want)
				})
			}
		}
	})
}

func TestExclusionsThatWouldBreakAQueryAreRefused(t *testing.T) {
	var long v1alpha1.LabelValues
	for i := range 16 {
		long = append(long, fmt.Sprintf("%0128d", i))
	}
	for want, exclude := range map[string]excluded{"cannot be a label name": {`a="b"} or up{c`: {"d"}}, "list fewer values": {"http_route": long}} {
		_, err := NewPlan(&v1alpha1.QueueModelSpec{Metrics: v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "opentelemetry", Exclude: exclude}}})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDottedNamesAreRead(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	for job, metric := range map[string]string{"with-unit": "http.server.request.duration_seconds", "bare": "http.server.request.duration"} {
		requests := func(route, status string, perSecond, seconds float64) {
			of := func(le string) labels {
				return labels{"job": job, "service.name": job, "http.route": route, "http.response.status_code": status, "le": le}
			}
			load(t, server, counter(metric+"_count", of(""), perSecond), counter(metric+"_sum", of(""), perSecond*seconds),
				counter(metric+"_bucket", of("0.25"), perSecond*(1-seconds)), counter(metric+"_bucket", of("+Inf"), perSecond))
		}
		requests("/work", "200", 20, 0.2)
		requests("/work", "503", 5, 0.001)
		requests("/report", "200", 10, 0.2)
		requests("/healthz", "200", 50, 0.001)
	}
	sources := sourceAt(t, server.URL)
	for _, c := range []struct {
		preset v1alpha1.Preset
		timed  float64
	}{
		{v1alpha1.Preset{Name: "opentelemetry", Labels: labels{"job": "with-unit"}}, 30},
		{v1alpha1.Preset{Name: "opentelemetry", Labels: labels{"job": "bare"}}, 30},
		{v1alpha1.Preset{Name: "opentelemetry", Labels: labels{"service.name": "bare"}, Exclude: excluded{"http.route": {"/report"}}}, 20},
		{v1alpha1.Preset{Name: Generic, Metric: "http.server.request.duration_seconds", Measures: v1alpha1.MeasureResponseTime}, 30},
	} {
		plan := must(NewPlan(&v1alpha1.QueueModelSpec{SLO: v1alpha1.SLO{Response: within("250ms")}, Metrics: v1alpha1.Metrics{Preset: &c.preset}}))(t)
		local.Eventually(t, func() error {
			o := sources.Observe(t.Context(), "shop", plan, 0)
			return errors.Join(wantValue(o.Readings[completions], c.timed+5), wantValue(o.Readings[failures], 5), wantValue(o.Readings[response], 0.2),
				wantValue(o.Readings[busiestOne], c.timed+5), wantValue(o.Readings[observation.Reporters], 1), wantAbove(o, responses, c.timed, 0.25, 0.2))
		})
	}
}
