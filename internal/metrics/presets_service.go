package metrics

// This file holds the presets whose clock runs in the service's own handler.

var genericPreset = preset{
	clock:      inHandler,
	perReplica: true,
	probes: []omission{
		{"handler", probeRoute}, {"path", probeRoute}, {"route", probeRoute}, {"uri", probeRoute}, {"endpoint", probeRoute},
		{"user_agent", probeAgent}, {"http.route", otelProbeRoute},
	},
}

// genericFailures tries the usual names of an outcome label.
var genericFailures = []omission{
	{"code", httpFailure}, {"status", httpFailure + `|error|failed|failure`}, {"status_code", httpFailure + `|` + spanFailure},
}

var (
	otelFailures       = []omission{{"http_response_status_code", httpFailure}, {"error_type", `.+`}}
	dottedOtelFailures = []omission{{"http.response.status_code", httpFailure}, {"error.type", `.+`}}
	oldOtelFailures    = []omission{{"http_status_code", httpFailure}}
)

// otelProbeRoute allows for Django, whose routes start without a slash.
const otelProbeRoute = `/?(` + probePath + `)`

var openTelemetryPreset = preset{
	// Some exporters add no unit to a name. Those in milliseconds are from before the conventions became stable.
	timers: []timer{
		{metric: "http_server_request_duration_seconds", failed: otelFailures},
		{metric: "http_server_request_duration", failed: otelFailures},
		{metric: "http.server.request.duration_seconds", failed: dottedOtelFailures},
		{metric: "http.server.request.duration", failed: dottedOtelFailures},
		{metric: "http_server_duration_milliseconds", unit: milliseconds, failed: oldOtelFailures},
		{metric: "http_server_duration", unit: milliseconds, failed: oldOtelFailures},
	},
	clock:      inHandler,
	perReplica: true,
	probes: []omission{
		{"http_route", otelProbeRoute}, {"user_agent_original", probeAgent},
		{"http.route", otelProbeRoute}, {"user_agent.original", probeAgent},
	},
	signals: templates{inSystem: firstOf(total(work("http_server_active_requests")), total(selector("http.server.active_requests")))},
}

var springBootPreset = preset{
	// Micrometer sends milliseconds over OTLP.
	timers: []timer{
		{metric: "http_server_requests_seconds", failed: []omission{{"status", httpFailure}}},
		{metric: "http_server_requests_milliseconds", unit: milliseconds, failed: []omission{{"status", httpFailure}}},
	},
	clock:      inHandler,
	perReplica: true,
	probes:     []omission{{"uri", probeRoute}},
	// The scrape is itself a request in flight, whose uri is not yet known. Counted, it would make idleness look like a hang.
	signals: templates{inSystem: total("clamp_min(sum by ($labels, job, instance) (" + firstOf(
		work("http_server_requests_active_seconds_count"),
		work("http_server_requests_active_seconds_gcount"),
		work("http_server_requests_active_seconds_active_count"),
	) + ") - 1, 0)")},
}

var grpcPreset = preset{
	timers:        []timer{{metric: "grpc_server_handling_seconds"}},
	timesFailures: true,
	clock:         inHandler,
	perReplica:    true,
	// A stream is timed for its whole life.
	filters: []filter{{"grpc_type", `="unary"`}},
	probes:  []omission{{"grpc_service", grpcHealth}},
	signals: templates{
		arrivals:    total(rateOf("grpc_server_started_total")),
		completions: total(rateOf("grpc_server_handled_total")),
		failures:    failureRate("grpc_server_handled_total", omission{"grpc_code", grpcFailure}),
		inSystem:    "clamp_min(" + total(work("grpc_server_started_total")) + " - " + total(work("grpc_server_handled_total")) + ", 0)",
	},
	alive: []string{"grpc_server_handled_total"},
}

const spanFailure = `STATUS_CODE_ERROR`

// A feature gate of the collector gives the second spelling.
var spanFailures = []omission{{"status_code", spanFailure}, {"otel_status_code", `ERROR`}}

// spanMetricsPreset reads what a collector or Tempo derives from traces. The series are not the replicas' own.
var spanMetricsPreset = preset{
	// Older collectors put no namespace before the name. The last is Tempo's.
	timers: []timer{
		{metric: "traces_span_metrics_duration_milliseconds", unit: milliseconds, failed: spanFailures},
		{metric: "traces_span_metrics_duration_seconds", unit: wholeSeconds, failed: spanFailures},
		{metric: "duration_milliseconds", unit: milliseconds, failed: spanFailures},
		{metric: "duration_seconds", unit: wholeSeconds, failed: spanFailures},
		{metric: "traces_spanmetrics_latency", unit: wholeSeconds, failed: spanFailures},
	},
	clock: inHandler,
	// The other kinds are parts of a request, or calls that it makes.
	filters: []filter{{"span_kind", `=~"SPAN_KIND_(SERVER|CONSUMER)"`}},
	// A server's span is named by its method and route.
	probes:   []omission{{"span_name", `(.* )?` + probeRoute + `|/?` + grpcHealth + `/.*`}, {"user_agent_original", probeAgent}},
	identity: Identity{Labels: []string{"service_name", "exported_service", "service"}},
}
