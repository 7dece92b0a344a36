package v1alpha1

// Mode says whether the operator writes to the target.
// +kubebuilder:validation:Enum=Apply;Recommend
type Mode string

// The modes.
const (
	ModeApply     Mode = "Apply"
	ModeRecommend Mode = "Recommend"
)

// Headroom says how the operator allows for traffic that moves while replicas start.
// +kubebuilder:validation:Enum=Adaptive;None
type Headroom string

// The kinds of headroom.
const (
	HeadroomAdaptive Headroom = "Adaptive"
	HeadroomNone     Headroom = "None"
)

// QueueModelSpec says what to scale, the objectives to hold, how requests queue and where their metrics are.
//
// +kubebuilder:validation:XValidation:rule="!has(self.minReplicas) || self.maxReplicas < 1 || self.minReplicas <= self.maxReplicas",message="must not be above maxReplicas",fieldPath=".minReplicas"
// +kubebuilder:validation:XValidation:rule="!has(self.fallbackReplicas) || self.maxReplicas < 1 || self.fallbackReplicas <= self.maxReplicas",message="must not be above maxReplicas",fieldPath=".fallbackReplicas"
// +kubebuilder:validation:XValidation:rule="!has(self.schedules) || self.maxReplicas < 1 || self.schedules.all(s, s.minReplicas <= self.maxReplicas)",message="must have no minReplicas above maxReplicas",messageExpression="'the minReplicas of %s must not be above maxReplicas'.format([self.schedules.filter(s, s.minReplicas > self.maxReplicas)[0].name])",fieldPath=".schedules"
// +kubebuilder:validation:XValidation:rule="!has(self.minReplicas) || self.minReplicas != 0 || (has(self.metrics) && (has(self.metrics.arrivalRate) || (has(self.metrics.preset) && self.metrics.preset.name in ['envoy', 'haproxy', 'sidekiq', 'celery', 'rabbitmq', 'kafka', 'sqs', 'nats'])))",message="0 needs arrivals that are counted while no replica runs: set metrics.arrivalRate, or use the preset envoy, haproxy, sidekiq, celery, rabbitmq, kafka, sqs or nats",fieldPath=".minReplicas"
// +kubebuilder:validation:XValidation:rule="(has(self.queue) && has(self.queue.clients)) || (has(self.metrics) && (has(self.metrics.preset) || has(self.metrics.arrivalRate) || has(self.metrics.completionRate)))",message="needs the traffic: set preset, arrivalRate or completionRate (or queue.clients)",fieldPath=".metrics"
// +kubebuilder:validation:XValidation:rule="(has(self.queue) && has(self.queue.throughputCurve)) || (has(self.metrics) && (has(self.metrics.preset) || has(self.metrics.serviceTime) || has(self.metrics.responseTime) || has(self.metrics.inSystem)))",message="needs the time a request takes: set preset, serviceTime, responseTime or inSystem (or queue.throughputCurve)",fieldPath=".metrics"
// +kubebuilder:validation:XValidation:rule="!has(self.metrics) || !has(self.metrics.preset) || self.metrics.preset.name != 'kafka' || has(self.metrics.serviceTime) || has(self.metrics.responseTime) || has(self.metrics.inSystem) || (has(self.queue) && has(self.queue.throughputCurve))",message="is needed, since kafka times nothing and does not show busy workers: give a constant, such as {value: 50ms}, or a query of the consumers' own timer",fieldPath=".metrics.serviceTime"
// +kubebuilder:validation:XValidation:rule="!has(self.queue) || !has(self.queue.limit) || has(self.slo.maxRejectProbability)",message="is required with queue.limit, or shedding everything would meet any other objective",fieldPath=".slo.maxRejectProbability"
// +kubebuilder:validation:XValidation:rule="!has(self.queue) || has(self.queue.limit) || !has(self.slo.maxRejectProbability) || has(self.slo.maxWaitProbability) || has(self.slo.maxMeanWait) || has(self.slo.maxMeanResponse) || has(self.slo.maxUtilization) || (has(self.slo.wait) && size(self.slo.wait) > 0) || (has(self.slo.response) && size(self.slo.response) > 0)",message="bounds nothing without queue.limit: set that, or add another objective",fieldPath=".slo.maxRejectProbability"
// +kubebuilder:validation:XValidation:rule="!has(self.queue) || !has(self.queue.discipline) || self.queue.discipline == 'FCFS' || !(has(self.slo.maxWaitProbability) || has(self.slo.maxMeanWait) || (has(self.slo.wait) && size(self.slo.wait) > 0))",message="maxWaitProbability, maxMeanWait and wait need queue.discipline FCFS: under ProcessorSharing, SRPT, LAS and TwoLevelPS there is no wait to bound, so use maxMeanResponse or maxUtilization",fieldPath=".slo"
// +kubebuilder:validation:XValidation:rule="!has(self.queue) || !has(self.queue.discipline) || self.queue.discipline in ['FCFS', 'ProcessorSharing'] || !has(self.slo.response) || size(self.slo.response) == 0",message="percentiles need a distribution, and SRPT, LAS and TwoLevelPS give only a mean: use maxMeanResponse",fieldPath=".slo.response"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.maxUtilization)",message="is a share of the slots that spec.queue declares: add that block, or bound latency with slo.response",fieldPath=".slo.maxUtilization"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.maxRejectProbability)",message="bounds the shedding at queue.limit, which is not learned: add spec.queue with a limit, or remove this objective",fieldPath=".slo.maxRejectProbability"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.cost)",message="prices counts that were never tried, which takes a declared model: add spec.queue, or remove cost",fieldPath=".cost"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.headroom) || self.headroom != 'None'",message="None is the textbook answer for a declared queue: add spec.queue, or use Adaptive, which learns it",fieldPath=".headroom"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.response) || size(self.slo.response) == 0 || (has(self.metrics) && (has(self.metrics.preset) || has(self.metrics.responseHistogram)))",message="must be measured, since spec.queue is absent: set metrics.responseHistogram, use a preset, or add spec.queue",fieldPath=".slo.response"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.wait) || size(self.slo.wait) == 0 || (has(self.metrics) && (has(self.metrics.preset) || has(self.metrics.waitHistogram)))",message="must be measured, since spec.queue is absent: set metrics.waitHistogram, use a preset, or add spec.queue",fieldPath=".slo.wait"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.maxMeanResponse) || (has(self.metrics) && (has(self.metrics.preset) || (has(self.metrics.responseTime) && has(self.metrics.responseTime.query))))",message="must be measured, since spec.queue is absent: set a query in metrics.responseTime, use a preset, or add spec.queue",fieldPath=".slo.maxMeanResponse"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.maxWaitProbability) || (has(self.metrics) && (has(self.metrics.preset) || has(self.metrics.waitHistogram) || (has(self.metrics.waitedShare) && has(self.metrics.waitedShare.query))))",message="must be measured, since spec.queue is absent: set a query in metrics.waitedShare or metrics.waitHistogram, use a preset, or add spec.queue",fieldPath=".slo.maxWaitProbability"
// +kubebuilder:validation:XValidation:rule="has(self.queue) || !has(self.slo.maxMeanWait) || (has(self.metrics) && (has(self.metrics.preset) || (has(self.metrics.serviceTime) && (has(self.metrics.responseTime) && has(self.metrics.responseTime.query)))))",message="must be measured, since spec.queue is absent: set metrics.serviceTime and a query in metrics.responseTime, use a preset, or add spec.queue",fieldPath=".slo.maxMeanWait"
type QueueModelSpec struct {
	// scaleTargetRef names the workload to scale, in this namespace. Only its scale subresource is written.
	// +required
	ScaleTargetRef ScaleTargetRef `json:"scaleTargetRef"`

	// mode is Apply, which scales the target, or Recommend, which only reports and may run beside an HPA.
	// +optional
	// +kubebuilder:default=Apply
	Mode Mode `json:"mode,omitempty"`

	// minReplicas is the lowest count that the operator sets. 0 stops an idle workload, and needs a signal that counts
	// arrivals while no replica runs.
	// +optional
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000000
	MinReplicas *int32 `json:"minReplicas,omitempty"`

	// maxReplicas is the highest count that the operator sets.
	// +required
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	MaxReplicas int32 `json:"maxReplicas"`

	// fallbackReplicas is a floor that applies while metrics are unavailable. It is never a reason to shrink.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000000
	FallbackReplicas int32 `json:"fallbackReplicas,omitempty"`

	// schedules are floors for peaks that are known ahead. Where windows overlap, the highest floor applies.
	// +optional
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=20
	Schedules []Schedule `json:"schedules,omitempty"`

	// interval is the time between decisions, from 1s to 1h.
	// +optional
	// +kubebuilder:default="15s"
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s') && duration(self) <= duration('1h')",message="must be from 1s to 1h"
	Interval Duration `json:"interval,omitempty"`

	// headroom is Adaptive, which sizes for the traffic that may have arrived by the time a new replica serves, or None,
	// the textbook answer for the current rate.
	// +optional
	// +kubebuilder:default=Adaptive
	Headroom Headroom `json:"headroom,omitempty"`

	// startupTime is how long a new replica takes to serve, at most 1h. When absent it is learned from the target's
	// ready count.
	// +optional
	// +kubebuilder:validation:XValidation:rule="duration(self) <= duration('1h')",message="must be at most 1h"
	StartupTime Duration `json:"startupTime,omitempty"`

	// drainTime is how long extra replicas may take to clear a backlog, from 1s to 24h. It needs the backlog or the
	// inSystem signal.
	// +optional
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="must be from 1s to 24h"
	DrainTime Duration `json:"drainTime,omitempty"`

	// behavior limits how fast the count moves. The block of that name from an autoscaling/v2 HPA can be pasted here.
	// +optional
	Behavior *Behavior `json:"behavior,omitempty"`

	// slo holds one or more objectives. The operator takes the fewest replicas that meet all of them.
	// +required
	SLO SLO `json:"slo"`

	// queue describes where requests wait and how they reach a replica. When absent, what a replica can do is learned
	// from measurement, which takes a signal for each objective.
	// +optional
	Queue Queue `json:"queue,omitzero"`

	// cost makes the operator take the cheapest count that meets the SLO, rather than the fewest.
	// +optional
	Cost *Cost `json:"cost,omitempty"`

	// metrics says how to measure the workload: a preset for a known exporter, single signals, or both.
	// +optional
	Metrics Metrics `json:"metrics,omitzero"`
}

// ScaleTargetRef names a workload with a scale subresource.
type ScaleTargetRef struct {
	// apiVersion is the target's group and version.
	// +optional
	// +kubebuilder:default="apps/v1"
	// +kubebuilder:validation:MaxLength=317
	// +kubebuilder:validation:XValidation:rule="self.matches('^([a-z0-9.-]+/)?[a-z0-9]+$')",message="must be a group and version such as apps/v1"
	APIVersion string `json:"apiVersion,omitempty"`

	// kind is any kind with a scale subresource, such as Deployment or StatefulSet.
	// +optional
	// +kubebuilder:default=Deployment
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:XValidation:rule="self.matches('^[A-Za-z][A-Za-z0-9-]*$')",message="must be a kind such as Deployment or StatefulSet"
	Kind string `json:"kind,omitempty"`

	// name is the target's name.
	// +required
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')",message="must be an object name such as checkout: lower-case letters, digits, '-' and '.'"
	Name string `json:"name"`
}
