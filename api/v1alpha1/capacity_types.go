package v1alpha1

// ObjectiveStatus is one objective with its values: shares of requests from 0 to 1, or seconds for the means.
type ObjectiveStatus struct {
	// name is the objective's field under spec.slo, with its percentile and time if it has them, such as
	// "response p95 within 250ms".
	Name string `json:"name"`
	// target is the highest value that meets it: 0.05 for the 95th percentile.
	Target float64 `json:"target"`
	// predicted is the model's value for the observed load at desiredReplicas.
	// +optional
	Predicted *float64 `json:"predicted,omitempty"`
	// measured is the value over the last few minutes, as a client sees it; absent when no signal shows it.
	// +optional
	Measured *float64 `json:"measured,omitempty"`
	// note says where measured is not simply the signal's value, or which signal would measure the objective.
	// +optional
	Note string `json:"note,omitempty"`
}

// CapacityOrigin says how a replica's capacity is known.
type CapacityOrigin string

// The origins.
const (
	CapacityDeclared CapacityOrigin = "Declared"
	CapacityLearning CapacityOrigin = "Learning"
	CapacityLearned  CapacityOrigin = "Learned"
)

// CapacityLimit names what limits a replica.
type CapacityLimit string

// The limits.
const (
	LimitedByConcurrency CapacityLimit = "Concurrency"
	LimitedByCPU         CapacityLimit = "CPU"
	LimitedByQueueing    CapacityLimit = "Queueing"
	LimitedByEvidence    CapacityLimit = "Evidence"
)

// Capacity is what one replica can do, and how that is known.
type Capacity struct {
	// origin is Declared (from spec.queue), Learning (the limit has not been seen yet, so the rate is a careful guess) or
	// Learned (from measurement).
	Origin CapacityOrigin `json:"origin"`
	// ratePerReplica is the highest arrival rate, per second, that the operator gives one replica.
	// +optional
	RatePerReplica *float64 `json:"ratePerReplica,omitempty"`
	// limitedBy is Concurrency (that of spec.queue), CPU (the limit of the pod), Queueing (latency that rises with load,
	// as behind a pool or a lock) or Evidence (no higher load has been tried).
	// +optional
	LimitedBy CapacityLimit `json:"limitedBy,omitempty"`
	// explanation says in one sentence what limits a replica.
	// +optional
	Explanation string `json:"explanation,omitempty"`
	// points are the measurements behind the curve, by rising load. They outlive a restart of the operator.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	Points []CapacityPoint `json:"points,omitempty"`
	// curve holds what else was learned.
	// +optional
	Curve *CapacityCurve `json:"curve,omitempty"`
	// miss is present while a miss of the SLO is looked into.
	// +optional
	Miss *CapacityMiss `json:"miss,omitempty"`
	// basis is a hash of the objectives and series that the points were measured under, and one of spec.queue.
	// +optional
	Basis string `json:"basis,omitempty"`
}

// CapacityMiss is where a miss of the SLO began. Growth that has not yet been shown to help is bounded from there.
type CapacityMiss struct {
	// replicas served then.
	Replicas int32 `json:"replicas"`
	// rate is the requests per second that they had.
	Rate float64 `json:"rate"`
}

// CapacityPoint is what was measured at one load.
type CapacityPoint struct {
	// rate is requests per second on one replica.
	Rate float64 `json:"rate"`
	// used is the measured value of the tightest objective over its target, so above 1 the SLO was missed.
	Used float64 `json:"used"`
	// weight is the evidence behind the point. Near 1, the standard error of used is one over its square root.
	Weight float64 `json:"weight"`
	// latency is the mean at the timer, where that includes waiting.
	// +optional
	Latency Span `json:"latency,omitempty"`
	// replicas is how many served, where they share one queue.
	// +optional
	Replicas float64 `json:"replicas,omitempty"`
}

// CapacityCurve is a replica as a fixed delay and a queue.
type CapacityCurve struct {
	// delay is the mean latency without queueing.
	Delay Span `json:"delay"`
	// saturationRate is the requests per second at which one replica's queue would grow without bound; absent until
	// latency has been seen to rise with load.
	// +optional
	SaturationRate *float64 `json:"saturationRate,omitempty"`
	// plateauRate is the requests per second that a replica did not get beyond although its latency stayed flat, as when
	// requests queue before the timer starts.
	// +optional
	PlateauRate *float64 `json:"plateauRate,omitempty"`
	// cpuPerRequest is the CPU time that a request takes.
	// +optional
	CPUPerRequest Span `json:"cpuPerRequest,omitempty"`
	// cpuLimit is the cores that a replica may use.
	// +optional
	CPULimit *float64 `json:"cpuLimit,omitempty"`
}
