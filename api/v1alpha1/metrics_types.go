package v1alpha1

// Metrics says how to measure the workload. A signal that is set here overrides the preset's.
type Metrics struct {
	// source names a Prometheus that the operator's administrator configured.
	// +optional
	// +kubebuilder:default=default
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=63
	Source string `json:"source,omitempty"`

	// window is the span that rates are averaged over, from 1s to 1h. Presets query with it; for your own queries it
	// declares their lag.
	// +optional
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s') && duration(self) <= duration('1h')",message="must be from 1s to 1h"
	Window Duration `json:"window,omitempty"`

	// preset fills the signals for a known exporter. status.signals shows the resulting queries.
	// +optional
	Preset *Preset `json:"preset,omitempty"`

	// arrivalRate is requests per second as they arrive, before any queue or limit.
	// +optional
	ArrivalRate *Signal `json:"arrivalRate,omitempty"`

	// completionRate is requests per second as they finish, failures included. In overload it shows only capacity, so
	// give backlog or rejectionRate too where you can.
	// +optional
	CompletionRate *Signal `json:"completionRate,omitempty"`

	// failureRate is the part of completionRate that fails. While most requests fail, the count does not shrink.
	// +optional
	FailureRate *Signal `json:"failureRate,omitempty"`

	// rejectionRate is requests per second that are shed without service.
	// +optional
	RejectionRate *Signal `json:"rejectionRate,omitempty"`

	// serviceTime is the mean time that a request holds a slot, waiting excluded.
	// +optional
	ServiceTime *TimeSignal `json:"serviceTime,omitempty"`

	// responseTime is the mean latency, waiting included. Without serviceTime, the model is solved backwards from it.
	// +optional
	ResponseTime *TimeSignal `json:"responseTime,omitempty"`

	// inSystem is the number of requests waiting or in service, over all replicas.
	// +optional
	InSystem *Signal `json:"inSystem,omitempty"`

	// backlog is the number of requests waiting, over all queues.
	// +optional
	Backlog *Signal `json:"backlog,omitempty"`

	// waitedShare is the share of requests that had to wait, from 0 to 1.
	// +optional
	WaitedShare *Signal `json:"waitedShare,omitempty"`

	// sampleAge is the age of the stalest series behind the other signals. A rate fades when scrapes stop, and only
	// this signal tells that from falling traffic.
	// +optional
	SampleAge *TimeSignal `json:"sampleAge,omitempty"`

	// serviceHistogram is the distribution of the service time, from which its variability is measured.
	// +optional
	ServiceHistogram *HistogramSignal `json:"serviceHistogram,omitempty"`

	// responseHistogram is the distribution of the latency over window, which measures slo.response. An objective between
	// two bounds is judged at the lower one.
	// +optional
	ResponseHistogram *HistogramSignal `json:"responseHistogram,omitempty"`

	// waitHistogram is the distribution of the time before service over window, which measures slo.wait.
	// +optional
	WaitHistogram *HistogramSignal `json:"waitHistogram,omitempty"`

	// cpuUsage is the cores that all replicas use together. With a preset it is found in cAdvisor's series, if those exist.
	// +optional
	CPUUsage *Signal `json:"cpuUsage,omitempty"`

	// cpuThrottling is the share of CPU quota periods that were throttled, from 0 to 1. With a preset it is found in
	// cAdvisor's series, if those exist.
	// +optional
	CPUThrottling *Signal `json:"cpuThrottling,omitempty"`
}

// Preset selects the queries of a known exporter.
//
// +kubebuilder:validation:XValidation:rule="!(self.name in ['istio', 'linkerd', 'envoy', 'ingress-nginx', 'traefik', 'haproxy', 'rabbitmq', 'sqs', 'nats', 'spanmetrics']) || (has(self.labels) && size(self.labels) > 0)",message="must select the workload, since this exporter reports on many: destination_workload for istio, deployment for linkerd, envoy_cluster_name for envoy, service for ingress-nginx and traefik, proxy for haproxy, queue for rabbitmq, dimension_QueueName for sqs, consumer_name for nats, service_name for spanmetrics",fieldPath=".labels"
// +kubebuilder:validation:XValidation:rule="self.name != 'kafka' || (has(self.labels) && 'consumergroup' in self.labels)",message="must have consumergroup for kafka, since several groups can read one topic",fieldPath=".labels"
// +kubebuilder:validation:XValidation:rule="self.name != 'generic' || (has(self.metric) && has(self.measures))",message="generic needs metric, such as http_request_duration_seconds, and measures: ServiceTime or ResponseTime"
// +kubebuilder:validation:XValidation:rule="self.name == 'generic' || !(has(self.metric) || has(self.measures) || has(self.unit))",message="metric, measures and unit belong to the preset generic; to change one signal of another preset, set that signal"
// +kubebuilder:validation:XValidation:rule="!has(self.metric) || has(self.unit) || self.metric.matches('_(seconds|milliseconds|ms|microseconds)$')",message="is needed, as the metric's name does not end in one: s, ms or us",fieldPath=".unit"
// +kubebuilder:validation:XValidation:rule="!has(self.nativeHistogram) || !self.nativeHistogram || !(self.name in ['haproxy', 'rabbitmq', 'kafka', 'sqs', 'nats'])",message="haproxy, rabbitmq, kafka, sqs and nats have no histogram",fieldPath=".nativeHistogram"
// +kubebuilder:validation:XValidation:rule="!has(self.period) || self.name == 'sqs'",message="period belongs to the preset sqs; the span of other presets' rates is metrics.window"
// +kubebuilder:validation:XValidation:rule="!has(self.exclude) || !has(self.labels) || self.exclude.all(k, !(k in self.labels))",message="must not name a label that labels has, which selects one value already",fieldPath=".exclude"
type Preset struct {
	// name is the exporter, or generic for any duration histogram or summary.
	// +required
	// +kubebuilder:validation:Enum=generic;opentelemetry;istio;linkerd;envoy;ingress-nginx;traefik;haproxy;grpc;spring-boot;sidekiq;celery;rabbitmq;vllm;kafka;sqs;nats;spanmetrics
	Name string `json:"name"`

	// labels select this workload's series by equality, such as {namespace: shop, job: checkout}. Nothing is added to
	// them, not even the QueueModel's namespace: without labels, the preset sums all of the exporter's series in the source.
	// A name with dots needs Prometheus 3.
	// +optional
	// +kubebuilder:validation:MaxProperties=16
	// +kubebuilder:validation:XValidation:rule="self.all(k, size(k) <= 128 && k.matches('^[a-zA-Z_][a-zA-Z0-9_.]*$'))",message="names must be Prometheus label names of at most 128 letters, digits, '_' and '.': app_kubernetes_io_name, not app.kubernetes.io/name"
	// +kubebuilder:validation:XValidation:rule="self.all(k, !k.startsWith('__') && k != 'le' && k != 'quantile')",message="le, quantile and names that start with __ are reserved"
	// +kubebuilder:validation:XValidation:rule="self.all(k, size(self[k]) <= 512)",message="values must be at most 512 characters"
	Labels map[string]string `json:"labels,omitempty"`

	// exclude leaves out the series that have one of these values of a label, such as {http_route: [/status]}. The preset
	// leaves out the usual probes besides; an empty list turns that off for its label.
	// +optional
	// +kubebuilder:validation:MaxProperties=8
	// +kubebuilder:validation:XValidation:rule="self.all(k, size(k) <= 128 && k.matches('^[a-zA-Z_][a-zA-Z0-9_.]*$'))",message="names must be Prometheus label names of at most 128 letters, digits, '_' and '.'"
	// +kubebuilder:validation:XValidation:rule="self.all(k, !k.startsWith('__') && k != 'le' && k != 'quantile')",message="le, quantile and names that start with __ are reserved"
	Exclude map[string]LabelValues `json:"exclude,omitempty"`

	// metric is, for generic, the name of a duration histogram or summary, such as http_request_duration_seconds.
	// +optional
	// +kubebuilder:validation:MaxLength=200
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-zA-Z_:][a-zA-Z0-9_:.]*$') && !self.matches('_(sum|count|bucket)$')",message="must be a metric name without _sum, _count or _bucket, such as http_request_duration_seconds"
	Metric string `json:"metric,omitempty"`

	// measures says, for generic, what the metric times: ServiceTime if its clock starts when a worker takes the request,
	// ResponseTime if it includes waiting.
	// +optional
	Measures Measure `json:"measures,omitempty"`

	// unit is, for generic, that of the metric: s, ms or us. By default it is read from the end of the metric's name.
	// +optional
	Unit TimeUnit `json:"unit,omitempty"`

	// nativeHistogram says that the source stores the exporter's durations as a native histogram, with no _sum and
	// _count series.
	// +optional
	NativeHistogram bool `json:"nativeHistogram,omitempty"`

	// period is, for sqs, the period in the exporter's configuration, whose total each of its values is. The default is 1m.
	// +optional
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1m') && duration(self) <= duration('1h') && duration(self).getSeconds() % 60 == 0",message="must be whole minutes from 1m to 1h, as CloudWatch's periods are"
	Period Duration `json:"period,omitempty"`
}

// LabelValues lists values of one label. Each is matched as it is written, never as a pattern.
// +kubebuilder:validation:MaxItems=16
// +kubebuilder:validation:items:MaxLength=128
// +listType=atomic
type LabelValues []string

// Measure says what a duration metric times.
// +kubebuilder:validation:Enum=ServiceTime;ResponseTime
type Measure string

// The measures.
const (
	MeasureServiceTime  Measure = "ServiceTime"
	MeasureResponseTime Measure = "ResponseTime"
)

// Signal is a rate, count or share: a PromQL query or a constant.
//
// +kubebuilder:validation:XValidation:rule="has(self.query) != has(self.value)",message="needs exactly one of query and value"
type Signal struct {
	// query is PromQL that gives one number, such as sum(rate(jobs_enqueued_total[1m])).
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=8192
	Query string `json:"query,omitempty"`

	// value is a constant.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1e12
	Value *float64 `json:"value,omitempty"`

	// emptyIsZero reads a result with no series as 0, for a counter that exists only after its first event. Otherwise
	// such a result holds the count, since no data looks the same as no traffic.
	// +optional
	EmptyIsZero bool `json:"emptyIsZero,omitempty"`
}

// TimeUnit is the unit of a query's result.
// +kubebuilder:validation:Enum=s;ms;us
type TimeUnit string

// The units of time.
const (
	UnitSeconds      TimeUnit = "s"
	UnitMilliseconds TimeUnit = "ms"
	UnitMicroseconds TimeUnit = "us"
)

// TimeSignal is a time: a PromQL query or a constant.
//
// +kubebuilder:validation:XValidation:rule="has(self.query) != has(self.value)",message="needs exactly one of query and value"
type TimeSignal struct {
	// query is PromQL that gives one number, such as sum(rate(job_seconds_sum[5m])) / sum(rate(job_seconds_count[5m])).
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=8192
	Query string `json:"query,omitempty"`

	// value is a constant, such as 100ms.
	// +optional
	Value Duration `json:"value,omitempty"`

	// unit is that of the query's result: s (the default), ms or us.
	// +optional
	Unit TimeUnit `json:"unit,omitempty"`
}

// HistogramSignal is a distribution of times.
type HistogramSignal struct {
	// query gives the bucket rates of a classic histogram, such as sum by (le) (rate(job_seconds_bucket[10m])), or one
	// native histogram, such as sum(rate(job_seconds[10m])).
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=8192
	Query string `json:"query"`

	// unit is that of the bounds: s (the default), ms or us.
	// +optional
	Unit TimeUnit `json:"unit,omitempty"`
}
