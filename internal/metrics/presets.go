package metrics

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

const (
	arrivals    = observation.ArrivalRate
	completions = observation.CompletionRate
	rejections  = observation.RejectionRate
	service     = observation.ServiceTime
	response    = observation.ResponseTime
	inSystem    = observation.InSystem
	backlog     = observation.Backlog

	milliseconds = v1alpha1.UnitMilliseconds

	// httpFailure matches server errors and shed requests. Other client errors are part of the normal load.
	httpFailure = `5..|429`
	// genericSuccesses tries the usual names of an outcome label. A series without the label passes.
	genericSuccesses = `code!~"` + httpFailure + `", status!~"` + httpFailure + `|error|failed|failure", status_code!~"` + httpFailure + `"`
	otelSuccesses    = `http_response_status_code!~"` + httpFailure + `", error_type=""`
	// 101 is a WebSocket, and 499 a client that gave up.
	nginxSuccesses = `status!~"` + httpFailure + `|101|499"`

	// sidekiqOldestJob is an age, not a count of jobs. It appears when a process starts its first job of a kind.
	sidekiqOldestJob = "sidekiq_running_job_runtime_seconds"
)

var presets = map[string]preset{
	Generic: {clock: inHandler, perReplica: true},

	"opentelemetry": {
		// Some exporters add no unit to a name. The last is the name before the conventions became stable.
		timers: []timer{
			{metric: "http_server_request_duration_seconds", successes: otelSuccesses},
			{metric: "http_server_request_duration", successes: otelSuccesses},
			{metric: "http_server_duration_milliseconds", unit: milliseconds, successes: `http_status_code!~"` + httpFailure + `"`},
		},
		clock:      inHandler,
		perReplica: true,
		signals:    templates{inSystem: total(selector("http_server_active_requests"))},
	},

	"spring-boot": {
		timers:     []timer{{metric: "http_server_requests_seconds", successes: `status!~"` + httpFailure + `"`}},
		clock:      inHandler,
		perReplica: true,
		filters:    []filter{{"uri", `!~"/actuator.*"`}},
		// The scrape is itself a request in flight, whose uri is not yet known. Counted, it would make idleness look like a hang.
		signals: templates{inSystem: total("clamp_min(sum by ($labels, job, instance) (" + firstOf(
			selector("http_server_requests_active_seconds_count"),
			selector("http_server_requests_active_seconds_gcount"),
			selector("http_server_requests_active_seconds_active_count"),
		) + ") - 1, 0)")},
	},

	"grpc": {
		timers:     []timer{{metric: "grpc_server_handling_seconds"}},
		clock:      inHandler,
		perReplica: true,
		// A stream is timed for its whole life.
		filters: []filter{{"grpc_type", `="unary"`}, {"grpc_service", `!="grpc.health.v1.Health"`}},
		signals: templates{
			arrivals:    total(rateOf("grpc_server_started_total")),
			completions: total(rateOf("grpc_server_handled_total")),
			inSystem: "clamp_min(" + total(selector("grpc_server_started_total")) + " - " +
				total(selector("grpc_server_handled_total")) + ", 0)",
		},
		alive: []string{"grpc_server_handled_total"},
	},

	"istio": {
		clock:      beforeQueues,
		perReplica: true,
		timers: []timer{{
			metric: "istio_request_duration_milliseconds", unit: milliseconds,
			// The gRPC codes are Unknown, DeadlineExceeded, ResourceExhausted, Internal, Unavailable and DataLoss.
			successes: `response_code!~"` + httpFailure + `|0", grpc_response_status!~"2|4|8|13|14|15"`,
		}},
		// Both ends of a call report it.
		filters:  []filter{{"reporter", `="destination"`}},
		signals:  templates{completions: total(rateOf("istio_requests_total"))},
		alive:    []string{"istio_requests_total"},
		identity: Identity{Labels: []string{"destination_workload"}, NamespaceLabels: []string{"destination_workload_namespace"}},
	},

	"linkerd": {
		clock:      beforeQueues,
		perReplica: true,
		timers:     []timer{{metric: "response_latency_ms", unit: milliseconds, successes: `status_code!~"` + httpFailure + `"`}},
		// Port 4191 is the proxy's own, for probes and scrapes.
		filters: []filter{{"direction", `="inbound"`}, {"target_addr", `!~".*:4191"`}},
		signals: templates{
			arrivals:    total(rateOf("request_total")),
			completions: total(rateOf("response_total")),
		},
		alive:    []string{"response_total"},
		identity: Identity{Labels: []string{"deployment"}, NamespaceLabels: []string{"namespace"}},
	},

	"envoy": {
		clock:  beforeQueues,
		timers: []timer{{metric: "envoy_cluster_upstream_rq_time", unit: milliseconds}},
		signals: templates{
			// A request is counted once it has a connection, so add those that were shed, found no host or still wait.
			arrivals: "clamp_min(" + total(
				rateOf("envoy_cluster_upstream_rq_total"),
				rateOf("envoy_cluster_upstream_rq_pending_overflow"),
				rateOf("envoy_cluster_upstream_cx_none_healthy"),
				"deriv("+selector("envoy_cluster_upstream_rq_pending_active")+"[$window])",
			) + ", 0)",
			// Envoy's own 503s count as completed.
			completions: "clamp_min(" + total(
				rateOf("envoy_cluster_upstream_rq_completed"),
				"-"+rateOf("envoy_cluster_upstream_rq_pending_overflow"),
				"-"+rateOf("envoy_cluster_upstream_cx_none_healthy"),
			) + ", 0)",
			rejections: total(rateOf("envoy_cluster_upstream_rq_pending_overflow")),
			backlog:    total(selector("envoy_cluster_upstream_rq_pending_active")),
		},
		alive:    []string{"envoy_cluster_upstream_rq_total", "envoy_cluster_upstream_rq_completed"},
		identity: Identity{Labels: []string{"envoy_cluster_name"}},
	},

	"ingress-nginx": {
		clock: beforeQueues,
		// The first leaves out the transfer to the client.
		timers: []timer{
			{metric: "nginx_ingress_controller_response_duration_seconds", successes: nginxSuccesses},
			{metric: "nginx_ingress_controller_request_duration_seconds", successes: nginxSuccesses},
		},
		signals:  templates{completions: total(rateOf("nginx_ingress_controller_requests"))},
		alive:    []string{"nginx_ingress_controller_requests"},
		identity: Identity{Labels: []string{"exported_service", "service"}, NamespaceLabels: []string{"exported_namespace", "namespace"}},
	},

	"traefik": {
		clock:   beforeQueues,
		timers:  []timer{{metric: "traefik_service_request_duration_seconds", successes: `code!~"` + httpFailure + `|499"`}},
		filters: []filter{{"protocol", `!~"websocket|sse"`}},
		signals: templates{
			completions: total(rateOf("traefik_service_requests_total")),
			inSystem:    total(selector("traefik_service_open_connections")),
		},
		alive:    []string{"traefik_service_requests_total"},
		identity: Identity{Labels: []string{"exported_service", "service"}},
	},

	"haproxy": {
		clock: afterProxyQueue,
		signals: templates{
			arrivals:    total(rateOf("haproxy_backend_sessions_total")),
			completions: total(rateOf("haproxy_backend_http_requests_total")),
			inSystem:    total(selector("haproxy_backend_current_sessions")),
		},
		whenService: templates{
			service: haproxyMean(selector("haproxy_backend_response_time_average_seconds")),
		},
		// HAProxy does not see queues in the replicas, so where those are declared its own is not the backlog.
		whenOneQueue: templates{
			backlog: total(selector("haproxy_backend_current_queue"), selector("haproxy_server_current_queue")),
		},
		// Its total time is not used, because that includes the client's.
		whenResponse: templates{
			response: haproxyMean("(" + firstOf(
				selector("haproxy_backend_response_time_average_seconds")+" + "+selector("haproxy_backend_queue_time_average_seconds"),
				selector("haproxy_backend_response_time_average_seconds"),
			) + ")"),
		},
		alive:    []string{"haproxy_backend_sessions_total"},
		identity: Identity{Labels: []string{"proxy"}},
	},

	"sidekiq": {
		timers:     []timer{{metric: "sidekiq_job_runtime_seconds", forerunner: sidekiqOldestJob}},
		waits:      []timer{{metric: "sidekiq_job_latency_seconds"}},
		perReplica: true,
		clock:      inWorker,
		signals: templates{
			arrivals:    total(rateOf("sidekiq_jobs_enqueued_total")),
			completions: total(rateFromZero("sidekiq_jobs_executed_total", sidekiqOldestJob)),
			backlog:     repeated("sidekiq_jobs_waiting_count", "queue"),
		},
		running:  sidekiqRunning(),
		alive:    []string{"sidekiq_jobs_executed_total"},
		upstream: []string{"sidekiq_jobs_enqueued_total"},
		identity: Identity{Labels: []string{"queue"}, IsQueue: true},
	},

	"celery": {
		timers: []timer{{metric: "celery_task_runtime", forerunner: "celery_task_succeeded_total"}},
		waits:  []timer{{metric: "celery_task_queue_wait_time"}},
		clock:  inWorker,
		signals: templates{
			// Some versions export this counter at 0 when clients send no events.
			arrivals: total(rateOf("celery_task_sent_total")) + " and " + total(selector("celery_task_sent_total")) + " > 0",
			completions: total(rateOf("celery_task_succeeded_total"), rateOf("celery_task_failed_total"),
				rateOf("celery_task_retried_total")),
			backlog: repeated("celery_queue_length", "queue_name"),
		},
		running:  celeryRunning(),
		alive:    []string{"celery_task_succeeded_total", "celery_queue_length"},
		identity: Identity{Labels: []string{"queue_name"}, IsQueue: true},
	},

	"rabbitmq": {
		clock: inWorker,
		signals: templates{
			arrivals:    rabbitTotal(rateOf, "queue_exchange_messages_published_total", "queue_messages_published_total"),
			completions: rabbitTotal(rateOf, "queue_messages_acked_total", "channel_messages_acked_total"),
			// There is no timer. These two differ by the unacknowledged messages, which give it by Little's law.
			inSystem: rabbitTotal(selector, "queue_messages"),
			backlog:  rabbitTotal(selector, "queue_messages_ready"),
		},
		alive:    []string{"rabbitmq_detailed_queue_messages_ready", "rabbitmq_queue_messages_ready"},
		identity: Identity{Labels: []string{"queue"}, IsQueue: true},
	},

	"vllm": {
		timers:     []timer{{metric: "vllm:request_inference_time_seconds"}},
		responses:  []timer{{metric: "vllm:e2e_request_latency_seconds"}},
		waits:      []timer{{metric: "vllm:request_queue_time_seconds"}},
		perReplica: true,
		clock:      inWorker,
		signals: templates{
			completions: total(rateOf("vllm:request_success_total")),
			response:    timer{metric: "vllm:e2e_request_latency_seconds"}.mean(false),
			inSystem:    total(selector("vllm:num_requests_running"), selector("vllm:num_requests_waiting")),
			backlog:     total(selector("vllm:num_requests_waiting")),
		},
		alive: []string{"vllm:request_success_total"},
	},
}

// haproxyMean averages one of HAProxy's moving averages over its instances, weighted by their traffic. The gauge freezes
// when idle, and this gives NaN then, like any other mean. The exporter divides by 512 even before that many requests
// have passed, which the second factor undoes.
func haproxyMean(gauge string) string {
	const requests = "haproxy_backend_http_requests_total"
	return total(gauge+" * 512 / clamp_max(clamp_min("+selector(requests)+", 1), 512) * "+rateOf(requests)) +
		" / " + total(rateOf(requests))
}

// rabbitTotal totals the first of the metrics that exists, as /metrics/detailed or as /metrics/per-object names it.
func rabbitTotal(term func(string, ...string) string, metrics ...string) string {
	var choices []string
	for _, metric := range metrics {
		choices = append(choices, total(term("rabbitmq_detailed_"+metric)), total(term("rabbitmq_"+metric)))
	}
	return firstOf(choices...)
}
