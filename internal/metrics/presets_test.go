package metrics

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	testWindow = "4s"
	spread     = observation.ServiceSCV
	responses  = observation.ResponseHistogram
	busiestOne = observation.BusiestRate
)

// values lists the signals that must be known, or NaN. Any other but sampleAge must be absent without holding a decision.
type values map[observation.Signal]float64

type (
	labels   = map[string]string
	excluded = map[string]v1alpha1.LabelValues
)

// withinBucket is the squared coefficient of variation of times that are spread evenly, on a log scale, over a bucket
// with this ratio of bounds.
func withinBucket(ratio float64) float64 { return math.Log(ratio)*(ratio+1)/(2*(ratio-1)) - 1 }

var (
	idle = math.NaN()
	// untimed is the mean of a workload that has no success to time.
	untimed = math.Inf(-1)

	randomRouting    = v1alpha1.Queue{Routing: v1alpha1.RoutingRandom}
	sharedQueue      = v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue}
	processorSharing = v1alpha1.Queue{Routing: v1alpha1.RoutingRandom, Discipline: v1alpha1.DisciplineProcessorSharing}
)

var presetCases = []struct {
	preset, label, workload string
	queue                   v1alpha1.Queue
	want                    values
}{
	{Generic, "app", "shop", randomRouting, values{completions: 500, failures: 100, service: 0.1, spread: 1}},
	{Generic, "app", "shop", v1alpha1.Queue{}, values{completions: 500, failures: 100, response: 0.1}},
	{Generic, "app", "idle", randomRouting, values{completions: 0, failures: 0, service: idle}},
	{Generic, "app", "probed", randomRouting, values{completions: 20, failures: 0, service: 0.25}},
	{"opentelemetry", "service_name", "shop", randomRouting, values{completions: 500, failures: 100, service: 0.09, inSystem: 36, spread: withinBucket(4.0 / 3)}},
	{"opentelemetry", "service_name", "shop", processorSharing, values{completions: 500, failures: 100, response: 0.09, inSystem: 36}},
	{"opentelemetry", "service_name", "shop", v1alpha1.Queue{}, values{completions: 500, failures: 100, response: 0.09, inSystem: 36}},
	{"opentelemetry", "service_name", "unitless", randomRouting, values{completions: 30, failures: 0, service: 0.2}},
	{"opentelemetry", "service_name", "legacy", randomRouting, values{completions: 25, failures: 5, service: 0.25}},
	{"opentelemetry", "service_name", "node", randomRouting, values{completions: 20, failures: 0, service: 0.2}},
	{"opentelemetry", "service_name", "new", randomRouting, values{completions: 0, service: idle}},
	{"opentelemetry", "service_name", "failing", randomRouting, values{completions: 40, failures: 40, service: untimed}},
	{"spring-boot", "application", "shop", randomRouting, values{completions: 500, failures: 100, service: 0.1, inSystem: 40}},
	{"spring-boot", "application", "idle", randomRouting, values{completions: 0, failures: 0, service: idle, inSystem: 0}},
	{"spring-boot", "application", "pushed", randomRouting, values{completions: 20, failures: 0, service: 0.25}},
	{"grpc", "grpc_service", "shop", randomRouting, values{arrivals: 400, completions: 400, failures: 30, service: 0.09, inSystem: 40, spread: withinBucket(2)}},
	{"grpc", "app", "new", randomRouting, values{completions: 0, service: idle}},
	{"spanmetrics", "service_name", "shop", randomRouting, values{completions: 500, failures: 100, service: 0.09, spread: withinBucket(2)}},
	{"spanmetrics", "service_name", "gated", v1alpha1.Queue{}, values{completions: 25, failures: 5, response: 0.25}},
	{"spanmetrics", "service_name", "older", v1alpha1.Queue{}, values{completions: 20, failures: 0, response: 0.25}},
	{"spanmetrics", "service", "tempo", v1alpha1.Queue{}, values{completions: 20, failures: 0, response: 0.25}},
	{"istio", "destination_workload", "shop", randomRouting, values{completions: 500, failures: 100, response: 0.1}},
	{"linkerd", "deployment", "shop", randomRouting, values{arrivals: 520, completions: 500, failures: 130, response: 0.1}},
	{"envoy", "envoy_cluster_name", "shop", sharedQueue, values{arrivals: 530, completions: 400, failures: 30, rejections: 100, response: 0.1, backlog: 1_003_000}},
	{"envoy", "envoy_cluster_name", "stopped", sharedQueue, values{arrivals: 3, completions: 0, response: idle}},
	{"envoy", "envoy_cluster_name", "capped", sharedQueue, values{arrivals: 30, completions: 10, rejections: 20, response: 0.1}},
	{"ingress-nginx", "service", "shop", randomRouting, values{completions: 500, failures: 90, response: 0.1}},
	{"ingress-nginx", "service", "partial", randomRouting, values{completions: 20, failures: 0, response: 0.25}},
	{"traefik", "service", "shop", randomRouting, values{completions: 500, failures: 100, response: 0.1, inSystem: 40}},
	{"traefik", "service", "calls", randomRouting, values{completions: 100, failures: 80, response: 0.25}},
	{"haproxy", "proxy", "shop", sharedQueue, values{arrivals: 410, completions: 400, failures: 30, service: 0.1, inSystem: 49, backlog: 9}},
	{"haproxy", "proxy", "shop", randomRouting, values{arrivals: 410, completions: 400, failures: 30, response: 0.12, inSystem: 49}},
	{"haproxy", "proxy", "shop", v1alpha1.Queue{}, values{arrivals: 410, completions: 400, failures: 30, response: 0.12, inSystem: 49, backlog: 9}},
	{"haproxy", "proxy", "idle", sharedQueue, values{arrivals: 0, completions: 0, service: idle}},
	{"haproxy", "proxy", "reloaded", sharedQueue, values{arrivals: 0.001, completions: 0.001, service: 0.1}},
	{"sidekiq", "queue", "shop", sharedQueue, values{arrivals: 420, completions: 400, failures: 30, service: 0.09, backlog: 75, spread: withinBucket(2), busiestOne: 300}},
	{"celery", "queue_name", "shop", sharedQueue, values{arrivals: 520, completions: 500, failures: 100, service: 0.09, backlog: 75, spread: withinBucket(4.0 / 3)}},
	{"celery", "queue_name", "quiet", sharedQueue, values{completions: 20, failures: 0, service: 0.25}},
	{"vllm", "model_name", "shop", randomRouting, values{completions: 400, failures: 10, service: 4, response: 4.5, inSystem: 1800, backlog: 200, spread: withinBucket(2)}},
	{"rabbitmq", "queue", "shop", sharedQueue, values{arrivals: 420, completions: 400, service: 0.1, inSystem: 115, backlog: 75}},
	{"rabbitmq", "queue", "per-object", sharedQueue, values{arrivals: 21, completions: 20, service: 0.25, inSystem: 8, backlog: 3}},
	{"rabbitmq", "vhost", "eu", sharedQueue, values{arrivals: 52, completions: 50, service: 0.2, inSystem: 13, backlog: 3}},
	{"rabbitmq", "queue", "automatic", sharedQueue, values{arrivals: 10, completions: 10, inSystem: 0, backlog: 0}},
	{"rabbitmq", "queue", "long", sharedQueue, values{completions: 0.1, inSystem: 54, backlog: 0}},
	// Five seconds of a partition's commits are no backlog.
	{"kafka", "consumergroup", "shop", randomRouting, values{arrivals: 420, completions: 400, backlog: 8500, partitions: 3}},
	{"kafka", "consumergroup", "other", randomRouting, values{arrivals: 420, completions: 0, backlog: 8_995_001, partitions: 4}},
	{"kafka", "consumergroup", "idle", randomRouting, values{arrivals: 0, completions: 0, backlog: 0, partitions: 1}},
	{"sqs", "dimension_QueueName", "shop", sharedQueue, values{arrivals: 420, completions: 400, service: 0.1, inSystem: 115, backlog: 75}},
	{"nats", "consumer_name", "shop", sharedQueue, values{arrivals: 420, completions: 400, failures: 30, service: 0.1, inSystem: 1_002_000, backlog: 1_002_000}},
	{"nats", "consumer_name", "filtered", sharedQueue, values{arrivals: 50, completions: 50, failures: 0, service: 0.2, inSystem: 13, backlog: 3}},
	{"nats", "consumer_name", "hung", sharedQueue, values{arrivals: 3, completions: 0, failures: 0, inSystem: 100_300, backlog: 0}},
	{"nats", "consumer_name", "other", sharedQueue, values{arrivals: 0, completions: 0, failures: 0, inSystem: 0, backlog: 0}},
}

// settingCases are presets with more than one label, or with other settings.
var settingCases = map[string]struct {
	preset v1alpha1.Preset
	want   values
}{
	"a summary in microseconds without labels": {
		v1alpha1.Preset{Name: Generic, Metric: "call_time", Unit: v1alpha1.UnitMicroseconds, Measures: v1alpha1.MeasureResponseTime},
		values{completions: 20, failures: 0, response: 0.25},
	},
	"a label replaces the preset's filter": {
		v1alpha1.Preset{Name: "istio", Labels: labels{"destination_workload": "shop", "reporter": "source"}},
		values{completions: 300, failures: 0, response: 0.2},
	},
	"a label selects a probe's route": {
		v1alpha1.Preset{Name: "opentelemetry", Labels: labels{"service_name": "failing", "http_route": "/healthz"}},
		values{completions: 5, failures: 0, service: 0.001},
	},
	"an empty list counts the probes": {
		v1alpha1.Preset{Name: "opentelemetry", Labels: labels{"service_name": "failing"}, Exclude: excluded{"http_route": {}}},
		values{completions: 45, failures: 40, service: 0.001},
	},
	"exclusions add to the probes, and are no patterns": {
		v1alpha1.Preset{Name: "spring-boot", Labels: labels{"application": "shop"}, Exclude: excluded{"uri": {"/.*", `"`}, "exception": {"SQLException"}, "method": {"POST"}}},
		values{completions: 400, failures: 0, service: 0.1, inSystem: 35},
	},
	"exclusions add to the preset's filter": {
		v1alpha1.Preset{Name: "traefik", Labels: labels{"service": "shop"}, Exclude: excluded{"protocol": {"grpc"}, "code": {"504"}}},
		values{completions: 400, failures: 0, response: 0.1, inSystem: 40},
	},
	"an excluded label under its other name": {
		v1alpha1.Preset{Name: "rabbitmq", Labels: labels{"queue": "old"}, Exclude: excluded{"vhost": {"us"}}},
		values{arrivals: 52, completions: 50, service: 0.2, inSystem: 13, backlog: 3},
	},
	"one topic of a consumer group": {
		v1alpha1.Preset{Name: "kafka", Labels: labels{"consumergroup": "other", "topic": "refunds", "job": "pods"}},
		values{arrivals: 0, completions: 0, backlog: 1, partitions: 1},
	},
	"sums over a longer period": {
		v1alpha1.Preset{Name: "sqs", Labels: labels{"dimension_QueueName": "summed"}, Period: "5m"},
		values{arrivals: 52, completions: 50, service: 0.2, inSystem: 13, backlog: 3},
	},
}

// histogramCases give the requests per second that a histogram counts, and their share above one of its bounds.
var histogramCases = []struct {
	preset, label, workload string
	signal                  observation.Signal
	within                  v1alpha1.Duration
	rate, above             float64
}{
	{Generic, "app", "shop", responses, "250ms", 400, math.Exp(-2.5)},
	{"opentelemetry", "service_name", "shop", responses, "100ms", 400, 0},
	{"opentelemetry", "service_name", "legacy", responses, "250ms", 20, 0.25},
	{"grpc", "grpc_service", "shop", responses, "50ms", 400, 1},
	{"spanmetrics", "service_name", "shop", responses, "50ms", 400, 1},
	{"spanmetrics", "service_name", "gated", responses, "200ms", 20, 0.25},
	{"istio", "destination_workload", "shop", responses, "250ms", 400, 0.1},
	{"linkerd", "deployment", "shop", responses, "300ms", 400, 0.1},
	{"envoy", "envoy_cluster_name", "shop", responses, "250ms", 400, 0.1},
	{"ingress-nginx", "service", "shop", responses, "250ms", 400, 0.1},
	{"traefik", "service", "shop", responses, "300ms", 400, 0.1},
	{"sidekiq", "queue", "shop", observation.WaitHistogram, "1s", 400, 0.1},
	{"celery", "queue_name", "shop", observation.WaitHistogram, "1s", 400, 0.1},
	{"vllm", "model_name", "shop", responses, "5s", 400, 0.1},
	{"vllm", "model_name", "shop", observation.WaitHistogram, "1s", 400, 0.2},
}

func wantAbove(o observation.Observation, signal observation.Signal, rate, bound, above float64) error {
	buckets := o.Response
	if signal == observation.WaitHistogram {
		buckets = o.Wait
	}
	if !near(o.Readings[signal].Value, rate, 0.01) ||
		!slices.ContainsFunc(buckets, func(b observation.Bucket) bool { return b.Bound == bound && math.Abs(b.Above-above) < 0.002 }) {
		return fmt.Errorf("%s is %+v with %v, want %v/s with %v above %v", signal, o.Readings[signal], buckets, rate, above, bound)
	}
	return nil
}

func presetPlan(t testing.TB, name string, labels map[string]string, queue v1alpha1.Queue, slo v1alpha1.SLO) *Plan {
	t.Helper()
	preset := &v1alpha1.Preset{Name: name, Labels: labels}
	if name == Generic {
		preset.Metric, preset.Measures = "job_duration_seconds", v1alpha1.MeasureServiceTime
	}
	return must(NewPlan(&v1alpha1.QueueModelSpec{Queue: queue, SLO: slo, Metrics: v1alpha1.Metrics{Window: testWindow, Preset: preset}}))(t)
}

func (want values) match(o observation.Observation) error {
	var errs []error
	for signal := range observation.SignalCount {
		reading := o.Readings[signal]
		value, listed := want[signal]
		var ok bool
		switch {
		case signal == observation.SampleAge:
			ok = reading.Known && reading.Value < 2
		case !listed && signal == observation.Reporters:
			ok = reading.Known && reading.Value >= 1
		case !listed && signal == busiestOne && reading.Known:
			// Unless a case says otherwise, one replica has all the traffic.
			ok = near(reading.Value, want[completions], 0.01)
		case !listed:
			ok = !reading.Known && reading.Problem == "" || reading.Optional && reading.Problem == observation.NoSeries
		case math.IsNaN(value):
			ok = reading.Problem == observation.NotANumber
		case value == untimed:
			ok = !reading.Known && reading.Problem != ""
		case signal == spread || reading.ByLittlesLaw:
			ok = reading.Known && near(reading.Value, value, 0.05)
		default:
			ok = reading.Known && near(reading.Value, value, 0.01)
		}
		if !ok {
			errs = append(errs, fmt.Errorf("%s is %+v, want %v", signal, reading, value))
		}
	}
	if o.Partial {
		errs = append(errs, errors.New("the answer is marked partial"))
	}
	return errors.Join(errs...)
}

func TestPresetsReadTheirExporters(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, server scraper) {
		var exporters []*local.Exporter
		for name := range presets {
			exporters = append(exporters, serve(t, string(must(os.ReadFile("testdata/"+name+".prom"))(t))))
		}
		server.setTargets(t, exporters...)
		for _, c := range presetCases {
			t.Run(c.preset+"/"+c.workload, func(t *testing.T) {
				plan := presetPlan(t, c.preset, map[string]string{c.label: c.workload}, c.queue, v1alpha1.SLO{})
				other := presetPlan(t, c.preset, map[string]string{c.label: "other"}, c.queue, v1alpha1.SLO{})
				// Each attempt has new sources, which remember no histogram.
				local.Eventually(t, func() error { return c.want.match(sourceAt(t, server.url).Observe(t.Context(), "shop", plan, 0)) })
				local.Eventually(t, func() error {
					together := sourceAt(t, server.url)
					together.Observe(t.Context(), "shop", other, 0)
					return c.want.match(together.Observe(t.Context(), "shop", plan, 0))
				})
			})
		}
		for _, c := range histogramCases {
			t.Run(c.preset+"/"+c.workload+"/"+c.signal.String(), func(t *testing.T) {
				slo := v1alpha1.SLO{Response: within(c.within), Wait: within(c.within)}
				plan := presetPlan(t, c.preset, map[string]string{c.label: c.workload}, sharedQueue, slo)
				other := presetPlan(t, c.preset, map[string]string{c.label: "other"}, sharedQueue, slo)
				local.Eventually(t, func() error {
					sources := sourceAt(t, server.url)
					alone := sources.Observe(t.Context(), "shop", plan, 0)
					sources.Observe(t.Context(), "shop", other, 0)
					return errors.Join(wantAbove(alone, c.signal, c.rate, c.within.Seconds(), c.above),
						wantAbove(sources.Observe(t.Context(), "shop", plan, 0), c.signal, c.rate, c.within.Seconds(), c.above))
				})
			})
		}
		for name, c := range settingCases {
			t.Run(name, func(t *testing.T) {
				plan, sources := planOf(t, v1alpha1.Metrics{Window: testWindow, Preset: &c.preset}), sourceAt(t, server.url)
				local.Eventually(t, func() error { return c.want.match(sources.Observe(t.Context(), "shop", plan, 0)) })
			})
		}
		t.Run("every query is accepted with no labels and with the longest list", func(t *testing.T) {
			checkQueriesAreAccepted(t, sourceAt(t, server.url).byName[DefaultSource])
		})
	})
}

func checkQueriesAreAccepted(t *testing.T, source *source) {
	longest := selection{{strings.Repeat("a", mostListedBytes/2), strings.Repeat("b", mostListedBytes/2)}}
	for name := range presets {
		for _, queue := range []v1alpha1.Queue{sharedQueue, processorSharing} {
			slo := v1alpha1.SLO{Response: within("1s"), Wait: within("1s")}
			bare, labelled := presetPlan(t, name, nil, queue, slo), presetPlan(t, name, map[string]string{"job": ""}, queue, slo).shape.Value()
			for _, planned := range bare.Signals() {
				queries := []string{planned.Query, labelled.query(planned.Signal, longest)}
				if gauges.has(planned.Signal) {
					queries = append(queries, labelled.expand(withoutLingering(labelled.template(planned.Signal), "1m"), longest))
				}
				if planned.Signal == observation.SampleAge {
					queries = append(queries, labelled.surveyQuery(heartbeats, longest, senderLabels), labelled.pastWork([]string{"a"}))
				}
				if histograms.has(planned.Signal) {
					timers := labelled.timers(planned.Signal)
					queries = append(queries, labelled.expand(countBounds(timers), longest),
						labelled.expand(classicBuckets(timers, "le=~"+quote(strings.Repeat("1", mostBoundBytes))), longest))
				}
				for _, query := range queries {
					if _, failure := source.instant(t.Context(), query, smallAnswer, nil, func(*series) {}); failure != nil {
						t.Errorf("%v: %.500s", failure, query)
					}
				}
			}
		}
	}
}

func TestEveryPresetHasACase(t *testing.T) {
	untested := maps.Clone(presets)
	for _, c := range presetCases {
		delete(untested, c.preset)
	}
	if len(untested) > 0 {
		t.Errorf("no case for %v", slices.Sorted(maps.Keys(untested)))
	}
}

func TestLabelValuesStayText(t *testing.T) {
	t.Parallel()
	texts := []string{
		`plain`, `pl.in`, `plain|a"b`, `a"b`, `a\b`, `a\`, `"} or vector(1) or job_seconds_count{app="`, `{$match}`, `$window`,
		"two\nlines", `.*`, `(`, `ünï 日本`, "\ufffd", "'`", "", " ",
	}
	onEachBackend(t, func(t *testing.T, server scraper) {
		var exposition strings.Builder
		escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
		for i, text := range texts {
			fmt.Fprintf(&exposition, "job_seconds_count{app=\"%s\"} %d/s\n", escape.Replace(text), i+1)
		}
		server.setTargets(t, serve(t, exposition.String()))
		together := sourceAt(t, server.url)
		for range 2 { // By the second pass, every query lists all the values.
			for i, text := range texts {
				plan := planOf(t, v1alpha1.Metrics{Window: testWindow, Preset: jobs(map[string]string{"app": text})})
				for _, sources := range []*Sources{sourceAt(t, server.url), together} {
					local.Eventually(t, func() error {
						if err := wantValue(sources.Observe(t.Context(), "shop", plan, 0).Readings[completions], float64(i+1)); err != nil {
							return fmt.Errorf("%q: %w", text, err)
						}
						return nil
					})
				}
			}
		}
	})
}

func TestSampleAgeTellsFailedScrapesFromDeletedPods(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, server scraper) {
		pod := func(app string) *local.Exporter {
			exporter := local.NewExporter()
			t.Cleanup(exporter.Close)
			exporter.Set("all", fmt.Sprintf("job_seconds_count{namespace=\"shop\",app=%q} 1", app))
			return exporter
		}
		stays, fails, deleted, neighbour := pod("shop"), pod("shop"), pod("shop"), pod("other")
		sources := sourceAt(t, server.url)
		age := func(app string) observation.Reading {
			plan := planOf(t, v1alpha1.Metrics{Window: testWindow, Preset: jobs(map[string]string{"app": app, "job": "pods", "namespace": "shop"})})
			return sources.Observe(t.Context(), "shop", plan, 0).Readings[observation.SampleAge]
		}
		fresh := func(app string, pods float64) func() error {
			return func() error {
				if reading := age(app); !reading.Known || reading.Value > 2 {
					return fmt.Errorf("the age of %s is %+v", app, reading)
				}
				return wantValue(readArrivals(t, sources, fmt.Sprintf("count(job_seconds_count{app=%q})", app)), pods)
			}
		}
		server.setTargets(t, stays, fails, deleted, neighbour)
		local.Eventually(t, fresh("shop", 3))

		deleted.Close()
		server.setTargets(t, stays, fails, neighbour)
		local.Eventually(t, fresh("shop", 2))

		fails.Close()
		local.Eventually(t, func() error { return wantProblem(age("shop"), observation.StaleSamples, "scrapes") })
		// The failure is still reported when the target's samples have left the window.
		local.Eventually(t, func() error {
			return errors.Join(
				wantValue(readArrivals(t, sources, `count(rate(job_seconds_count{app="shop"}[`+testWindow+`]))`), 1),
				wantProblem(age("shop"), observation.StaleSamples, "scrapes"))
		})
		local.Eventually(t, fresh("other", 1))
		// This is the form that docs/metrics.md offers for queries of one's own.
		check(t, wantValue(readArrivals(t, sources, `max(time() - timestamp(up{job="pods"}) + 3600 * (1 - up{job="pods"}))`), 3600))

		server.setTargets(t, stays, neighbour)
		local.Eventually(t, fresh("shop", 1))
	})
}

func TestSampleAgeShowsOneStalledAgent(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	stalled := counter("job_seconds_count", map[string]string{"instance": "b"}, 5)
	stalled.Samples = stalled.Samples[:2]
	load(t, server, counter("job_seconds_count", map[string]string{"instance": "a"}, 5), stalled)
	least := time.Since(stalled.Samples[1].Time).Seconds() - 1
	got := sourceAt(t, server.URL).Observe(t.Context(), "shop", planOf(t, v1alpha1.Metrics{Preset: jobs(nil)}), 0).Readings[observation.SampleAge]
	if !got.Known || got.Value < least {
		t.Errorf("got %+v, want at least %v", got, least)
	}
}

func TestNativeHistograms(t *testing.T) {
	t.Parallel()
	registry := prometheus.NewRegistry()
	durations := prometheus.NewHistogram(prometheus.HistogramOpts{Name: "job_seconds", NativeHistogramBucketFactor: 1.1})
	// Every scrape sees a thousand more requests, half of 50 ms and half of 150 ms.
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		for range 500 {
			durations.Observe(0.05)
			durations.Observe(0.15)
		}
		durations.Collect(out)
	}))
	exporter := httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	t.Cleanup(exporter.Close)
	server := startPrometheus(t, local.PrometheusOptions{Targets: []string{exporter.Listener.Addr().String()}, NativeHistograms: true})

	preset := jobs(nil)
	preset.Measures, preset.NativeHistogram = v1alpha1.MeasureServiceTime, true
	plan := planOf(t, v1alpha1.Metrics{Window: testWindow, Preset: preset})
	local.Eventually(t, func() error {
		o := sourceAt(t, server.URL).Observe(t.Context(), "shop", plan, 0)
		if scv := o.Readings[spread]; !near(scv.Value, 0.25, 0.2) || !near(o.Readings[completions].Value, 2000, 0.2) {
			return fmt.Errorf("got %+v", o)
		}
		return wantValue(o.Readings[service], 0.1)
	})

	sources := sourceAt(t, server.URL)
	own := planOf(t, v1alpha1.Metrics{Window: "1s", ServiceHistogram: &v1alpha1.HistogramSignal{Query: "sum(rate(job_seconds[1m]))"}})
	local.Eventually(t, func() error {
		if scv := sources.Observe(t.Context(), "shop", own, 0).Readings[spread]; !near(scv.Value, 0.25, 0.2) {
			return fmt.Errorf("got %+v", scv)
		}
		return nil
	})
	learned := func(m v1alpha1.Metrics) *Plan {
		return must(NewPlan(&v1alpha1.QueueModelSpec{SLO: v1alpha1.SLO{Response: within("200ms")}, Metrics: m}))(t)
	}
	raw := learned(v1alpha1.Metrics{Window: testWindow, ResponseHistogram: &v1alpha1.HistogramSignal{Query: "sum(rate(job_seconds[4s]))"}})
	fromPreset := learned(v1alpha1.Metrics{Window: testWindow, Preset: preset})
	for plan, want := range map[*Plan]observation.Histogram{
		fromPreset: {{Bound: 0.1, Above: 0.5}, {Bound: 0.15, Above: 0.45}, {Bound: 0.2, Above: 0}},
		raw:        {{Bound: 0.0482, Above: 1}, {Bound: 0.0526, Above: 0.5}, {Bound: 0.1487, Above: 0.5}, {Bound: 0.1621, Above: 0}},
	} {
		local.Eventually(t, func() error {
			o := sources.Observe(t.Context(), "shop", plan, 0)
			past, _, err := sources.Distribution(t.Context(), "shop", plan, responses, time.Now(), 8*time.Second)
			roughly := cmpopts.EquateApprox(0.1, 1e-9)
			if !cmp.Equal(o.Response, want, roughly) || !cmp.Equal(past, want, roughly) || !near(o.Readings[responses].Value, 2000, 0.2) ||
				plan == fromPreset && !near(o.Readings[busiestOne].Value, 2000, 0.2) {
				return fmt.Errorf("got %+v and in the past %v, want %v", o, past, want)
			}
			return err
		})
	}
	check(t, wantProblem(readArrivals(t, sources, "sum(rate(job_seconds[1m]))"), observation.InvalidValue, "histogram_count()"))
}
