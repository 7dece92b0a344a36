package metrics

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/manifest"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestAnExplicitSignalOverridesThePresets(t *testing.T) {
	plan := planOf(t, v1alpha1.Metrics{
		Window:       "90s",
		Preset:       &v1alpha1.Preset{Name: "istio", Labels: map[string]string{"destination_workload": "shop"}},
		ResponseTime: &v1alpha1.TimeSignal{Query: "latency"},
		SampleAge:    &v1alpha1.TimeSignal{Value: "0"},
	})
	want := []PlannedSignal{
		{completions, `sum by (destination_workload) (rate(istio_requests_total{destination_workload="shop", reporter="destination"}[1m30s]))`},
		{response, "latency"},
		{observation.SampleAge, ""},
		{observation.BusiestRate, `max by (destination_workload) (sum by (destination_workload, instance, exported_instance, pod) ` +
			`(rate(istio_requests_total{destination_workload="shop", reporter="destination"}[1m30s])))`},
		{failures, `sum by (destination_workload) (0 * rate(istio_requests_total{response_code!~"5..|429|0", grpc_response_status!~"2|4|8|13|14|15", ` +
			`destination_workload="shop", reporter="destination"}[1m30s]) or rate(istio_requests_total{destination_workload="shop", reporter="destination"}[1m30s]))`},
		{observation.Reporters, plan.shape.Value().query(observation.Reporters, only(plan.values))},
	}
	if diff := cmp.Diff(want, plan.Signals()); diff != "" || plan.Source() != DefaultSource {
		t.Errorf("source %q: %s", plan.Source(), diff)
	}
}

func TestOnlyASignalWithAStandInIsOptional(t *testing.T) {
	for _, c := range []struct {
		name string
		spec v1alpha1.QueueModelSpec
		want signalSet
	}{
		{"alone", v1alpha1.QueueModelSpec{}, setOf(completions, response, observation.SampleAge)},
		{"arrivals", v1alpha1.QueueModelSpec{Metrics: v1alpha1.Metrics{ArrivalRate: &v1alpha1.Signal{Query: "a"}}}, setOf(response, observation.SampleAge)},
		{"service time", v1alpha1.QueueModelSpec{Metrics: v1alpha1.Metrics{ServiceTime: &v1alpha1.TimeSignal{Value: "1s"}}}, setOf(completions, observation.SampleAge)},
		{"curve", v1alpha1.QueueModelSpec{Queue: v1alpha1.Queue{ThroughputCurve: []float64{1}}}, setOf(completions, observation.SampleAge)},
	} {
		c.spec.Metrics.Preset = jobs(nil)
		plan := must(NewPlan(&c.spec))(t)
		if required := plan.shape.Value().signals &^ plan.optional; required != c.want {
			t.Errorf("%s: required signals %b, want %b", c.name, required, c.want)
		}
	}
}

func TestWithoutAQueueAPresetMustMeasureEachObjective(t *testing.T) {
	var (
		percentiles = v1alpha1.SLO{Response: within("250ms")}
		waits       = v1alpha1.SLO{Wait: within("1s")}
		waited      = v1alpha1.SLO{MaxWaitProbability: new(v1alpha1.Probability(0.05))}
	)
	for _, c := range []struct {
		preset  string
		slo     v1alpha1.SLO
		own     v1alpha1.Metrics
		missing string
	}{
		{preset: "opentelemetry", slo: percentiles},
		{preset: "opentelemetry", slo: v1alpha1.SLO{MaxMeanResponse: "1s"}},
		{preset: "opentelemetry", slo: waits, missing: "metrics.waitHistogram"},
		{preset: "istio", slo: waited, missing: "metrics.waitedShare or metrics.waitHistogram"},
		{preset: "istio", slo: waited, own: v1alpha1.Metrics{WaitedShare: &v1alpha1.Signal{Query: "a"}}},
		{preset: "haproxy", slo: percentiles, missing: "metrics.responseHistogram"},
		{preset: "haproxy", slo: percentiles, own: v1alpha1.Metrics{ResponseHistogram: &v1alpha1.HistogramSignal{Query: "a"}}},
		{preset: "sidekiq", slo: waited},
		{preset: "sidekiq", slo: percentiles, missing: "metrics.responseHistogram"},
		{preset: "rabbitmq", slo: v1alpha1.SLO{MaxMeanResponse: "1s"}, missing: "metrics.responseTime"},
		{preset: "rabbitmq", slo: v1alpha1.SLO{MaxMeanWait: "1s"}, missing: "metrics.serviceTime and metrics.responseTime"},
		{preset: "vllm", slo: v1alpha1.SLO{Response: within("5s"), Wait: within("1s"), MaxMeanWait: "1s"}},
	} {
		spec := v1alpha1.QueueModelSpec{SLO: c.slo, Metrics: c.own}
		spec.Metrics.Preset = &v1alpha1.Preset{Name: c.preset}
		if _, err := NewPlan(&spec); (err == nil) != (c.missing == "") || !strings.Contains(fmt.Sprint(err), c.missing) {
			t.Errorf("%s with %+v: got %v, want %q", c.preset, c.slo, err, c.missing)
		}
		spec.Queue = sharedQueue
		must(NewPlan(&spec))(t)
	}
}

func TestReadingsSayWhereTheirTimerIs(t *testing.T) {
	for _, c := range []struct {
		preset                               string
		queue                                v1alpha1.Queue
		inProcess, excludesWaiting, oneQueue bool
	}{
		{preset: "opentelemetry", inProcess: true},
		{preset: "opentelemetry", queue: processorSharing, inProcess: true},
		{preset: "opentelemetry", queue: randomRouting, inProcess: true, excludesWaiting: true},
		{preset: Generic, inProcess: true},
		{preset: Generic, queue: sharedQueue, inProcess: true, excludesWaiting: true},
		{preset: "istio", queue: randomRouting},
		{preset: "vllm", queue: randomRouting, inProcess: true},
		{preset: "sidekiq", queue: sharedQueue, inProcess: true, excludesWaiting: true, oneQueue: true},
		{preset: "rabbitmq", queue: sharedQueue, oneQueue: true},
		{preset: "haproxy", queue: sharedQueue, oneQueue: true},
		{preset: "haproxy", queue: randomRouting},
	} {
		var o observation.Observation
		presetPlan(t, c.preset, nil, c.queue, v1alpha1.SLO{Response: within("1s")}).describe(&o)
		if r := o.Readings[responses]; r.InProcess != c.inProcess || r.ExcludesWaiting != c.excludesWaiting || o.OneQueue != c.oneQueue {
			t.Errorf("%+v: got %+v, one queue %v", c, r, o.OneQueue)
		}
	}
}

func TestNamesThatWouldChangeAQueryAreRefused(t *testing.T) {
	for _, preset := range []*v1alpha1.Preset{
		{Name: "nginx"},
		{Name: Generic},
		{Name: Generic, Metric: "up) or (job_seconds", Measures: v1alpha1.MeasureServiceTime},
		jobs(map[string]string{`a="b"} or up{c`: "d"}),
		jobs(map[string]string{"__name__": "up"}),
	} {
		if _, err := NewPlan(&v1alpha1.QueueModelSpec{Metrics: v1alpha1.Metrics{Preset: preset}}); err == nil {
			t.Errorf("%+v was accepted", preset)
		}
	}
}

func TestWhatAdmissionAcceptsHasAPlan(t *testing.T) {
	cases := map[string]string{
		`{name: vllm}`: "",
		`{name: generic, metric: a_ms, measures: ServiceTime}`:             "",
		`{name: generic, metric: "a:b", measures: ResponseTime, unit: us}`: "",
		`{name: generic, metric: a_microseconds, measures: ResponseTime}`:  "",
		`{name: generic}`:                                                   "generic needs metric",
		`{name: generic, metric: a_seconds}`:                                "measures",
		`{name: generic, metric: a, measures: ServiceTime}`:                 "preset.unit",
		`{name: generic, metric: a_bucket, measures: ServiceTime, unit: s}`: "without _sum",
		`{name: grpc, metric: a_seconds}`:                                   "belong to the preset generic",
		`{name: haproxy}`:                                                   "proxy for haproxy",
		`{name: istio, labels: {}}`:                                         "must select the workload",
		`{name: haproxy, labels: {proxy: a}, nativeHistogram: true}`:        "no histogram",
		`{name: grpc, labels: {app.kubernetes.io/name: a}}`:                 "app_kubernetes_io_name",
		`{name: grpc, labels: {__name__: a}}`:                               "reserved",
		`{name: grpc, labels: {le: a}}`:                                     "reserved",
		`{name: grpc, labels: {a: ` + strings.Repeat("x", 513) + `}}`:       "512",
	}
	maps.Copy(cases, map[string]string{
		`{name: opentelemetry, labels: {service.name: a}, exclude: {http.route: [/a], b: []}}`: "",
		`{name: generic, metric: a.b_seconds, measures: ServiceTime}`:                          "",

		`{name: grpc, exclude: {a: ['.*', '"}', '']}}`:                                           "",
		`{name: grpc, exclude: {'a!~"b", c': [d]}}`:                                              "names must be Prometheus label names",
		`{name: grpc, exclude: {le: ["1"]}}`:                                                     "reserved",
		`{name: grpc, exclude: {a: b}}`:                                                          "exclude.a",
		`{name: grpc, labels: {a: b}, exclude: {a: [c]}}`:                                        "must not name a label that labels has",
		`{name: grpc, exclude: {a: [` + strings.Repeat("x", 129) + `]}}`:                         "128",
		`{name: grpc, exclude: {a: [` + strings.Repeat("x,", 17) + `]}}`:                         "16",
		`{name: grpc, exclude: {a: [], b: [], c: [], d: [], e: [], f: [], g: [], h: [], i: []}}`: "8",

		`{name: kafka, labels: {consumergroup: a}}, serviceTime: {value: 50ms}`: "",
		`{name: kafka, labels: {consumergroup: a}}, serviceTime: {query: a}`:    "",
		`{name: kafka, labels: {consumergroup: a}}`:                             "metrics.serviceTime: Invalid value: is needed, since kafka times nothing",
		`{name: kafka, labels: {topic: a}}, serviceTime: {value: 50ms}`:         "must have consumergroup",
		`{name: sqs}`:         "dimension_QueueName for sqs",
		`{name: nats}`:        "consumer_name for nats",
		`{name: spanmetrics}`: "service_name for spanmetrics",
		`{name: nats, labels: {a: b}, nativeHistogram: true}`: "no histogram",
		`{name: sqs, labels: {a: b}, period: 5m}`:             "",
		`{name: sqs, labels: {a: b}, period: 90s}`:            "whole minutes",
		`{name: nats, labels: {a: b}, period: 5m}`:            "belongs to the preset sqs",
	})
	for name := range presets {
		if name != Generic && name != "kafka" {
			cases[fmt.Sprintf(`{name: %s, labels: {job: 'a"{}\'}}`, name)] = ""
		}
	}
	for preset, refusal := range cases {
		model, err := manifest.Parse(`apiVersion: capacity.queuemodel.io/v1alpha1
kind: QueueModel
metadata: {name: shop}
spec:
  scaleTargetRef: {name: shop}
  maxReplicas: 9
  slo: {maxWaitProbability: 0.05}
  queue: {routing: Random}
  metrics: {preset: ` + preset + "}")
		if refusal == "" && err == nil {
			_, err = NewPlan(&model.Spec)
		}
		if (err == nil) != (refusal == "") || !strings.Contains(fmt.Sprint(err), refusal) {
			t.Errorf("%.100s: got %v, want %q", preset, err, refusal)
		}
	}
}
