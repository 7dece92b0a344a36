package metrics

// This file holds the presets of proxies and meshes.

// The response code is 0 when the client gave up.
var istioFailures = []omission{{"response_code", httpFailure + `|0`}, {"grpc_response_status", grpcUnknownNumber + `|` + grpcFailureNumber}}

var istioPreset = preset{
	clock:      beforeQueues,
	perReplica: true,
	timers:     []timer{{metric: "istio_request_duration_milliseconds", unit: milliseconds, failed: istioFailures}},
	// Both ends of a call report it.
	filters: []filter{{"reporter", `="destination"`}},
	signals: templates{
		completions: total(rateOf("istio_requests_total")),
		failures:    failureRate("istio_requests_total", istioFailures...),
	},
	alive:    []string{"istio_requests_total"},
	identity: Identity{Labels: []string{"destination_workload"}, NamespaceLabels: []string{"destination_workload_namespace"}},
}

var linkerdPreset = preset{
	clock:      beforeQueues,
	perReplica: true,
	timers:     []timer{{metric: "response_latency_ms", unit: milliseconds, failed: []omission{{"status_code", httpFailure}}}},
	// A gRPC failure has the status 200, and only the counter is classified.
	timesFailures: true,
	filters:       []filter{{"direction", `="inbound"`}},
	// Port 4191 is the proxy's own, for its probes and scrapes.
	probes: []omission{{"target_addr", `.*:4191`}, {"route_name", `probe`}},
	signals: templates{
		arrivals:    total(rateOf("request_total")),
		completions: total(rateOf("response_total")),
		failures:    failureRate("response_total", omission{"classification", `failure`}, omission{"status_code", httpFailure}),
	},
	alive:    []string{"response_total"},
	identity: Identity{Labels: []string{"deployment", "statefulset"}, NamespaceLabels: []string{"namespace"}},
}

var (
	// envoyShed is the requests that a circuit breaker refused. Before Envoy 1.38 the first counter has them all.
	envoyShed = []string{rateOf("envoy_cluster_upstream_rq_pending_overflow"), rateOf("envoy_cluster_upstream_rq_active_overflow")}
	// envoyUnserved adds those that found no host. Envoy counts its own 503s for them as completed.
	envoyUnserved = total(append([]string{rateOf("envoy_cluster_upstream_cx_none_healthy")}, envoyShed...)...)
)

var envoyPreset = preset{
	clock:         beforeQueues,
	timers:        []timer{{metric: "envoy_cluster_upstream_rq_time", unit: milliseconds}},
	timesFailures: true,
	signals: templates{
		// A request is counted once it has a connection, so add those that got none or still wait.
		arrivals: "clamp_min(" + total(
			rateOf("envoy_cluster_upstream_rq_total"), envoyUnserved,
			"deriv("+selector("envoy_cluster_upstream_rq_pending_active")+"[$window])",
		) + ", 0)",
		completions: "clamp_min(" + total(rateOf("envoy_cluster_upstream_rq_completed"), "-"+envoyUnserved) + ", 0)",
		failures: "clamp_min(" + total(
			rateOf("envoy_cluster_upstream_rq_xx", `envoy_response_code_class="5"`)+" or 0 * "+rateOf("envoy_cluster_upstream_rq_xx"),
			rateOf("envoy_cluster_upstream_rq", `envoy_response_code="429"`), "-"+envoyUnserved,
		) + ", 0) and " + total(selector("envoy_cluster_upstream_rq_xx")),
		rejections: total(envoyShed...),
		backlog:    total(selector("envoy_cluster_upstream_rq_pending_active")),
	},
	alive:    []string{"envoy_cluster_upstream_rq_total", "envoy_cluster_upstream_rq_completed"},
	identity: Identity{Labels: []string{"envoy_cluster_name"}},
}

// nginxUntimed adds the status of a WebSocket to the failures.
var nginxUntimed = []omission{{"status", httpFailure + `|` + abandoned + `|101`}}

var ingressNginxPreset = preset{
	clock: beforeQueues,
	// The first leaves out the transfer to the client.
	timers: []timer{
		{metric: "nginx_ingress_controller_response_duration_seconds", failed: nginxUntimed},
		{metric: "nginx_ingress_controller_request_duration_seconds", failed: nginxUntimed},
	},
	probes: []omission{{"path", probeRoute}},
	signals: templates{
		completions: total(rateOf("nginx_ingress_controller_requests")),
		failures:    failureRate("nginx_ingress_controller_requests", omission{"status", httpFailure + `|` + abandoned}),
	},
	alive:    []string{"nginx_ingress_controller_requests"},
	identity: Identity{Labels: []string{"exported_service", "service"}, NamespaceLabels: []string{"exported_namespace", "namespace"}},
}

// traefikFailures takes in gRPC's codes, which Traefik 3 puts in the same label. It writes Unknown wherever the status is
// not among the headers, and a call that succeeds sends it after them, so that code is no failure here.
var traefikFailures = []omission{{"code", httpFailure + `|` + abandoned + `|` + grpcFailureNumber}}

var traefikPreset = preset{
	clock:   beforeQueues,
	timers:  []timer{{metric: "traefik_service_request_duration_seconds", failed: traefikFailures}},
	filters: []filter{{"protocol", `!~"websocket|sse"`}},
	signals: templates{
		completions: total(rateOf("traefik_service_requests_total")),
		failures:    failureRate("traefik_service_requests_total", traefikFailures...),
		inSystem:    total(selector("traefik_service_open_connections")),
	},
	alive:    []string{"traefik_service_requests_total"},
	identity: Identity{Labels: []string{"exported_service", "service"}},
}

var haproxyPreset = preset{
	clock:         afterProxyQueue,
	timesFailures: true,
	signals: templates{
		arrivals:    total(rateOf("haproxy_backend_sessions_total")),
		completions: total(rateOf("haproxy_backend_http_requests_total")),
		failures:    failureRate("haproxy_backend_http_responses_total", omission{"code", `5xx`}),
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
}

// haproxyMean averages one of HAProxy's moving averages over its instances, weighted by their traffic. The gauge freezes
// when idle, and this gives NaN then, like any other mean. The exporter divides by 512 even before that many requests
// have passed, which the second factor undoes.
func haproxyMean(gauge string) string {
	const requests = "haproxy_backend_http_requests_total"
	return total(gauge+" * 512 / clamp_max(clamp_min("+selector(requests)+", 1), 512) * "+rateOf(requests)) +
		" / " + total(rateOf(requests))
}
