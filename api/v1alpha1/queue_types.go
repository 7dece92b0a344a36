package v1alpha1

// Routing says how a request reaches a replica.
// +kubebuilder:validation:Enum=SharedQueue;Random;RoundRobin;LeastRequest
type Routing string

// The routings.
const (
	RoutingSharedQueue  Routing = "SharedQueue"
	RoutingRandom       Routing = "Random"
	RoutingRoundRobin   Routing = "RoundRobin"
	RoutingLeastRequest Routing = "LeastRequest"
)

// Discipline is the order in which a replica serves its requests.
// +kubebuilder:validation:Enum=FCFS;ProcessorSharing;SRPT;LAS;TwoLevelPS
type Discipline string

// The disciplines.
const (
	DisciplineFCFS             Discipline = "FCFS"
	DisciplineProcessorSharing Discipline = "ProcessorSharing"
	DisciplineSRPT             Discipline = "SRPT"
	DisciplineLAS              Discipline = "LAS"
	DisciplineTwoLevelPS       Discipline = "TwoLevelPS"
)

// ServiceDistribution is the shape of the service time, given its mean and SCV.
// +kubebuilder:validation:Enum=Phases;Lognormal
type ServiceDistribution string

// The shapes.
const (
	ServicePhases    ServiceDistribution = "Phases"
	ServiceLognormal ServiceDistribution = "Lognormal"
)

// Queue describes where requests wait and how they reach a replica.
//
// +kubebuilder:validation:XValidation:rule="!(self.routing in ['RoundRobin', 'LeastRequest']) || has(self.balancers)",message="is required with RoundRobin and LeastRequest: the number of proxies that route independently",fieldPath=".balancers"
// +kubebuilder:validation:XValidation:rule="!has(self.discipline) || self.discipline == 'FCFS' || self.routing != 'SharedQueue'",message="ProcessorSharing, SRPT, LAS and TwoLevelPS work within a replica, so they need routing Random, RoundRobin or LeastRequest, not SharedQueue",fieldPath=".discipline"
// +kubebuilder:validation:XValidation:rule="!has(self.discipline) || self.discipline in ['FCFS', 'ProcessorSharing'] || !((has(self.concurrency) && self.concurrency > 1) || has(self.limit) || has(self.clients) || has(self.throughputCurve) || (has(self.arrivalSCV) && self.arrivalSCV != 1.0))",message="SRPT, LAS and TwoLevelPS have a model only with concurrency 1 and without limit, clients, throughputCurve and arrivalSCV",fieldPath=".discipline"
// +kubebuilder:validation:XValidation:rule="!has(self.discipline) || self.discipline != 'TwoLevelPS' || !has(self.serviceDistribution) || self.serviceDistribution != 'Lognormal'",message="Lognormal has no formula under TwoLevelPS: use Phases",fieldPath=".serviceDistribution"
// +kubebuilder:validation:XValidation:rule="!has(self.clients) || !has(self.arrivalSCV) || self.arrivalSCV == 1.0",message="does not apply with clients, who make their own arrivals",fieldPath=".arrivalSCV"
type Queue struct {
	// routing is SharedQueue when replicas take work from one queue (a broker, or a proxy that holds requests until a
	// slot is free). Otherwise each replica has its own queue, filled by Random (a plain Service), RoundRobin or
	// LeastRequest (the shorter of two random choices). It has no default, because the same traffic can need 13
	// replicas with SharedQueue and 31 with Random.
	// +required
	Routing Routing `json:"routing"`

	// concurrency is the number of requests that one replica serves at a time: its threads, workers or batch size.
	// Under ProcessorSharing it is the number that run at full speed: its cores.
	// +optional
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	Concurrency int32 `json:"concurrency,omitempty"`

	// balancers is the number of proxies that route independently. RoundRobin and LeastRequest require it: the more
	// there are, the closer both come to Random.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	Balancers int32 `json:"balancers,omitempty"`

	// limit is the number of waiting places in each queue; a request that finds them taken is rejected. 0 means that
	// nothing waits (Erlang B), and absent means no limit. It requires slo.maxRejectProbability.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=10000000
	Limit *int32 `json:"limit,omitempty"`

	// discipline is the order of service: FCFS, ProcessorSharing (all requests run at once and share concurrency cores),
	// SRPT (shortest remaining work first), LAS (least attained service first) or TwoLevelPS (young requests first, at
	// the best threshold). Only FCFS has a wait to bound and works with SharedQueue; the others take response and
	// utilisation objectives. The last three need concurrency 1 and give no percentiles.
	// +optional
	// +kubebuilder:default=FCFS
	Discipline Discipline `json:"discipline,omitempty"`

	// clients describes a fixed population that waits for each answer, in place of an arrival rate.
	// +optional
	Clients *Clients `json:"clients,omitempty"`

	// throughputCurve lists one replica's completions per second with 1, 2, ... requests in service. It is flat after
	// its last item, and it takes the place of the service time. With concurrency 1, the default, a replica serves as
	// many requests at a time as the curve has items; with a higher concurrency, items beyond it are not used.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1024
	// +kubebuilder:validation:items:Minimum=0.000001
	// +kubebuilder:validation:items:Maximum=1e9
	ThroughputCurve []float64 `json:"throughputCurve,omitempty"`

	// arrivalSCV is the squared coefficient of variation of the time between arrivals: 1 (the default) for
	// independent users, 0 for a metronome, more for bursts.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000
	ArrivalSCV *float64 `json:"arrivalSCV,omitempty"`

	// serviceSCV is the squared coefficient of variation of the service time: 0 when all requests take equally long,
	// 1 for exponential times, more for a long tail. When absent it is measured from metrics.serviceHistogram, or is 1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000
	ServiceSCV *float64 `json:"serviceSCV,omitempty"`

	// serviceDistribution is the shape of the service time, which matters for percentiles, SRPT and LAS. Phases is a sum
	// of exponential steps below an SCV of 1, and a mix of quick and slow requests above it. Lognormal is one hump with
	// a long tail. When absent it is Phases, and above an SCV of 1 whichever of the two needs more replicas.
	// +optional
	ServiceDistribution ServiceDistribution `json:"serviceDistribution,omitempty"`
}

// Declared reports whether the spec has a queue block. Without one, the queue is learned.
func (q *Queue) Declared() bool { return q.Routing != "" }

// Clients is a closed population: each sends a request, waits for the answer, thinks, and sends the next.
type Clients struct {
	// count is the number of clients.
	// +required
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000000
	Count int32 `json:"count"`

	// thinkTime is the mean time from an answer to that client's next request.
	// +required
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be above zero"
	ThinkTime Duration `json:"thinkTime"`
}
