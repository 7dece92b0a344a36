//go:build e2e

package e2e

import (
	"fmt"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// Both keep about 40 slots busy: one queue's jobs, or the requests of two pods. They take long, so that the delays of a
// busy machine are small beside them. The probes are so many that counting them would show in the rate and the time.
var (
	jobs     = load{rate: 27, serviceTime: 1500 * time.Millisecond}
	requests = load{rate: 25, probes: 10, serviceTime: 800 * time.Millisecond}
)

// stage is the cluster, Prometheus and operator that all cases share, as one of them sees it.
type stage struct {
	*site
	prometheus *local.Prometheus
	operator   *harness.Operator
}

type cases map[string]func(*stage)

// run runs cases side by side. They mostly wait, so they are not held to the limit of -parallel.
func (s *stage) run(all cases) {
	var running sync.WaitGroup
	for name, run := range all {
		running.Go(func() {
			s.t.Run(name, func(t *testing.T) { run(&stage{&site{s.Cluster, t, s.tools}, s.prometheus, s.operator}) })
		})
	}
	running.Wait()
}

// This test is not parallel: the start of RabbitMQ would disturb those that count waiting requests.
func TestRealExporters(t *testing.T) {
	harness.Require(t, "sample-app", "prometheus-nats-exporter")
	s := newSite(t)
	prometheus, err := local.StartPrometheus(s.tools, local.PrometheusOptions{Args: []string{"--web.enable-otlp-receiver"}})
	must(t, err)
	t.Cleanup(prometheus.Close)
	(&stage{s, prometheus, s.startOperator(prometheus.URL)}).run(cases{
		"otelhttp": testOtelHTTP,
		"OTLP":     testOTLP,
		"gRPC":     testGRPC,
		"RabbitMQ": testRabbitMQ,
		"NATS":     testNATS,
	})
}

func (s *stage) scrape(job local.Job) {
	s.t.Helper()
	if job.Interval == 0 {
		job.Interval = scrapeInterval
	}
	must(s.t, s.prometheus.AddJob(s.t.Context(), job))
}

// scraped runs a service whose pods are a scrape job.
func (s *stage) scraped(name, kind, preset string, l load, flags ...string) *app {
	s.t.Helper()
	a, job := app{name: name, preset: preset, labels: labels{"job": name}}, local.Job{Name: name}
	for range neededReplicas {
		p := s.startPod(name, kind, l, flags...)
		a.pods, job.Targets = append(a.pods, p), append(job.Targets, p.address)
	}
	s.scrape(job)
	return s.observe(a)
}

func testOtelHTTP(s *stage) {
	start := func(s *stage, name string, l load, flags ...string) *app {
		return s.scraped(name, "otelhttp", "opentelemetry", l, flags...)
	}
	s.run(cases{
		"requests fail beside probes": func(s *stage) { start(s, "http-failing", requests).survivesFailures() },
		"requests hang beside probes": func(s *stage) {
			a := start(s, "http-hanging", requests)
			a.awaitReading()
			// A scale-down window in the spec would replace the hold.
			a.keepsItsCount("", func() { a.inject("hang") })
			a.awaitReason(v1alpha1.ConditionScalingLimited, measure.ReasonTrafficCollapsed)
		},
		"dotted names": func(s *stage) {
			start(s, "http-dotted", requests, "-names=NoUTF8EscapingWithSuffixes").awaitReading()
		},
		"dotted names without units": func(s *stage) { start(s, "http-bare", requests, "-names=NoTranslation").awaitReading() },
		"only probes":                func(s *stage) { start(s, "http-probed", load{probes: 10}).awaitIdle() },
		"no first request":           func(s *stage) { start(s, "http-idle", load{}).awaitIdle() },
	})
}

func testGRPC(s *stage) {
	start := func(s *stage, name string, l load, flags ...string) *app {
		return s.scraped(name, "grpc", "grpc", l, flags...)
	}
	s.run(cases{
		"calls fail beside health checks": func(s *stage) { start(s, "grpc-failing", requests).survivesFailures() },
		"only health checks":              func(s *stage) { start(s, "grpc-probed", load{probes: 10}).awaitIdle() },
		// Without that flag it has no series at all, like a target that the preset does not fit.
		"no first call": func(s *stage) { start(s, "grpc-idle", load{}, "-initialize").awaitIdle() },
	})
}

// survivesFailures checks the reading of a healthy service, and that failures which take no time do not shrink it.
func (a *app) survivesFailures() {
	a.awaitReading()
	a.keepsItsCount(shrinksSoon, func() { a.inject("fail") })
	a.awaitReason(v1alpha1.ConditionSLOMet, measure.ReasonRequestsFailing)
	a.awaitFigure("failureRate", func(f figures) float64 { return f.failures })
}

func testOTLP(s *stage) {
	startPod := func(s *stage, name string, every time.Duration) *pod {
		return s.startPod(name, "otelhttp", requests, "-push-url="+s.prometheus.URL+"/api/v1/otlp/v1/metrics", fmt.Sprint("-push-interval=", every))
	}
	start := func(s *stage, name string, every, window time.Duration) *app {
		pods := []*pod{startPod(s, name, every), startPod(s, name, every)}
		return s.observe(app{name: name, pods: pods, preset: "opentelemetry", labels: labels{"job": name}, window: window})
	}
	s.run(cases{
		// Nothing marks the end of the old pod's series.
		"a pod is replaced": func(s *stage) {
			a := start(s, "pushed", scrapeInterval, usualWindow)
			a.awaitReading()
			a.keepsItsCount(shrinksSoon+fmt.Sprint("fallbackReplicas: ", mostReplicas), func() {
				a.pods = append(a.pods, startPod(s, a.name, scrapeInterval))
				a.pods[0].Kill()
			})
			a.awaitReading()
		},
		// By default, both are a minute.
		"one push in a window": func(s *stage) { start(s, "pushed-rarely", 10*time.Second, 10*time.Second).awaitReading() },
	})
}

func testRabbitMQ(s *stage) {
	rabbit := startRabbitMQ(s.t, "shop", "depot", "quiet")
	consume := func(s *stage, vhost, queue string, l load, flags ...string) []*pod {
		return []*pod{s.startPod(queue, "rabbitmq", l, append(flags, "-broker="+rabbit.url+"/"+vhost, "-queue="+queue)...)}
	}
	detailed := func(name, vhost string, interval time.Duration) local.Job {
		return local.Job{
			Name: name, Targets: []string{rabbit.metricsAddress}, Interval: interval, Path: "/metrics/detailed",
			Params: url.Values{"vhost": {vhost}, "family": {"queue_coarse_metrics", "channel_queue_metrics", "channel_queue_exchange_metrics"}},
		}
	}
	s.scrape(detailed("detailed", "shop", scrapeInterval))
	s.scrape(local.Job{Name: "per-object", Targets: []string{rabbit.metricsAddress}, Path: "/metrics/per-object"})
	// Another virtual host has a queue of the same name.
	consume(s, "depot", "orders", load{rate: 11, serviceTime: 100 * time.Millisecond})

	s.run(cases{
		"both endpoints": func(s *stage) {
			pods, apps := consume(s, "shop", "orders", jobs), []*app{}
			for _, job := range []string{"detailed", "per-object"} {
				apps = append(apps, s.observe(app{
					name: "rabbit-" + job, pods: pods, preset: "rabbitmq", labels: labels{"job": job, "vhost": "shop", "queue": "orders"},
				}))
			}
			for _, a := range apps {
				a.awaitReading()
			}
		},
		// The broker cannot know how long these take.
		"automatic acknowledgement": func(s *stage) {
			s.observe(app{
				name: "rabbit-auto", pods: consume(s, "shop", "events", jobs, "-auto-ack"),
				preset: "rabbitmq", labels: labels{"job": "detailed", "queue": "events"},
				signals: fmt.Sprintf("serviceTime: {value: %v}", jobs.serviceTime),
			}).awaitReading()
		},
		// Any one sample of the gauge is 0 or 1, so only the mean of many, out of step with the jobs, gives the time.
		// Half a minute of them was up to 16% off, and a single one is 30% off or more.
		"about one job a second": func(s *stage) {
			s.scrape(detailed("quiet", "quiet", 230*time.Millisecond))
			s.observe(app{
				name: "rabbit-quiet", pods: consume(s, "quiet", "reports", load{rate: 1.1, serviceTime: 700 * time.Millisecond}),
				preset: "rabbitmq", labels: labels{"job": "quiet", "queue": "reports"}, window: 20 * time.Second, tolerance: 0.2,
			}).awaitReading()
		},
		"no first job": func(s *stage) {
			consume(s, "shop", "unused", load{})
			s.observe(app{name: "rabbit-idle", preset: "rabbitmq", labels: labels{"job": "per-object", "queue": "unused"}}).awaitIdle()
		},
	})
}

func testNATS(s *stage) {
	nats := s.startNATS()
	s.scrape(local.Job{Name: "nats", Targets: []string{nats.metricsAddress}})
	start := func(s *stage, name string, l load) *app {
		pods := []*pod{s.startPod(name, "nats", l, "-broker="+nats.url, "-queue="+name)}
		return s.observe(app{name: name, pods: pods, preset: "nats", labels: labels{"stream_name": name, "consumer_name": name}})
	}
	s.run(cases{
		"a filtered consumer": func(s *stage) { start(s, "nats-orders", jobs).awaitReading() },
		"no first job":        func(s *stage) { start(s, "nats-idle", load{}).awaitIdle() },
	})
}
