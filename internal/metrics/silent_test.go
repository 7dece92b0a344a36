package metrics

import (
	"errors"
	"fmt"
	"testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestOnlyALiveExporterThatHasCountedNothingIsIdle(t *testing.T) {
	type series = map[string]float64
	const (
		sdk    = `target_info{service_name="shop"}`
		probes = `http_server_request_duration_seconds_count{http_route="/healthz"}`
		health = `grpc_server_handled_total{grpc_type="unary",grpc_service="grpc.health.v1.Health"}`
	)
	scenes := map[string]func(*stage){}
	for name, c := range map[string]struct {
		preset, labels string
		// vanished are series that ended an hour ago. With stopped, all others ended two minutes ago.
		exported, vanished series
		stopped, idle      bool
	}{
		"only its SDK":             {preset: "opentelemetry", labels: `job="shop"`, exported: series{sdk: 1, "go_gc_duration_seconds_count": 9}, idle: true},
		"only its scrapes":         {preset: "spring-boot", labels: `job="shop"`, exported: series{`http_server_requests_seconds_count{uri="/actuator/prometheus"}`: 9}, idle: true},
		"only its probes":          {preset: "opentelemetry", labels: `job="shop"`, exported: series{sdk: 1, probes: 9}, idle: true},
		"probes beside other work": {preset: "opentelemetry", labels: `job="shop"`, exported: series{probes: 9, "grpc_server_handled_total": 9}},
		"probes beside streams":    {preset: "grpc", labels: `job="shop"`, exported: series{health: 9, `grpc_server_started_total{grpc_type="bidi_stream"}`: 9}},
		"only its health checks":   {preset: "grpc", labels: `job="shop"`, exported: series{health: 9}, idle: true},
		"an empty queue":           {preset: "sidekiq", labels: `queue="q"`, exported: series{`sidekiq_jobs_waiting_count{queue="q"}`: 0}, idle: true},
		"no queue yet":             {preset: "sidekiq", labels: `job="shop"`, exported: series{"sidekiq_active_workers_count": 0}, idle: true},
		"an empty broker queue":    {preset: "rabbitmq", labels: `queue="q"`, exported: series{`rabbitmq_queue_messages_ready{queue="q"}`: 0, `rabbitmq_queue_messages{queue="q"}`: 0}, idle: true},
		"an empty Celery queue":    {preset: "celery", labels: `queue_name="q"`, exported: series{`celery_queue_length{queue_name="q"}`: 0}, idle: true},
		"a mistyped label":         {preset: "opentelemetry", labels: `job="shpo"`, exported: series{sdk: 1}},
		"a mistyped queue":         {preset: "sidekiq", labels: `queue="p"`, exported: series{`sidekiq_jobs_waiting_count{queue="q"}`: 0, "sidekiq_active_workers_count": 0}},
		"another exporter":         {preset: "spring-boot", labels: `job="shop"`, exported: series{sdk: 1}},
		"a timer of another name":  {preset: "opentelemetry", labels: `job="shop"`, exported: series{sdk: 1, "rpc_server_duration_count": 9}},
		"a label of the SDK only":  {preset: "opentelemetry", labels: `service_name="shop"`, exported: series{sdk: 1, "http_server_request_duration_seconds_count": 9}},
		"a request in flight":      {preset: "opentelemetry", labels: `job="shop"`, exported: series{sdk: 1, "http_server_active_requests": 3}},
		"a dropped timer":          {preset: "opentelemetry", labels: `job="shop"`, exported: series{sdk: 1}, vanished: series{"http_server_request_duration_seconds_count": 9}},
		"pushes that stopped":      {preset: "opentelemetry", labels: `job="shop"`, exported: series{sdk: 1}, stopped: true},
		"waiting jobs":             {preset: "sidekiq", labels: `queue="q"`, exported: series{`sidekiq_jobs_waiting_count{queue="q"}`: 5}},
		"unscraped workers":        {preset: "sidekiq", labels: `job="shop"`, exported: series{"sidekiq_active_workers_count": 4}},
		"unacknowledged messages":  {preset: "rabbitmq", labels: `queue="q"`, exported: series{`rabbitmq_queue_messages_ready{queue="q"}`: 0, `rabbitmq_queue_messages{queue="q"}`: 4}},
		"dropped counters": {
			preset: "rabbitmq", labels: `queue="q"`,
			exported: series{`rabbitmq_queue_messages_ready{queue="q"}`: 0}, vanished: series{`rabbitmq_queue_messages_acked_total{queue="q"}`: 9},
		},
	} {
		scenes[name] = func(s *stage) {
			const now = 4000
			s.add(pod{labels: labelsOf(`job="shop"`, `instance="a"`), interval: 60, gauges: c.vanished, until: now - 3600})
			live := s.add(pod{labels: labelsOf(`job="shop"`, `instance="a"`), interval: 15, gauges: c.exported})
			if live.gauges["up"] = 1; c.stopped {
				live.until = now - 120
			}
			s.pass(now)
			o := s.read(planOf(s, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: c.preset, Labels: labelsOf(c.labels)}}))
			if !c.idle {
				check(s, wantProblem(o.Readings[completions], observation.NoSeries, ""))
				return
			}
			if r := o.Readings[service]; r.Problem == observation.NoSeries && !r.Optional {
				check(s, fmt.Errorf("the time is %+v", r))
			}
			check(s, errors.Join(wantValue(o.Readings[completions], 0), wantValue(o.Readings[age], 10), wantCadence(o, observation.Cadence{Interval: 15})))
		}
	}
	scenes["new workers of a queue that is used but quiet"] = func(s *stage) {
		s.add(pod{labels: labelsOf(`queue="q"`), interval: 15, gauges: series{"sidekiq_jobs_enqueued_total": 50, "sidekiq_jobs_waiting_count": 0}})
		s.pass(600)
		o := s.read(planOf(s, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "sidekiq", Labels: labelsOf(`queue="q"`)}}))
		check(s, wantValue(o.Readings[arrivals], 0), wantProblem(o.Readings[service], observation.NotANumber, ""))
	}
	onStages(t, scenes)
}
