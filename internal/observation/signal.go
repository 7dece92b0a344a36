package observation

// Signal names one input of a decision.
type Signal uint8

// The signals. Rates are per second and times are in seconds.
const (
	ArrivalRate Signal = iota
	CompletionRate
	RejectionRate
	ServiceTime
	ResponseTime
	InSystem
	Backlog
	WaitedShare
	SampleAge
	// ServiceSCV is the squared coefficient of variation computed from the service histogram.
	ServiceSCV
	// ResponseHistogram and WaitHistogram have the requests per second that they count as their value. Their buckets are
	// in the Observation.
	ResponseHistogram
	WaitHistogram
	// CPUUsage is the cores that all replicas use together.
	CPUUsage
	// CPUThrottling is the share of quota periods that were throttled.
	CPUThrottling
	// BusiestRate is the completion rate of the busiest replica. Only a preset supplies it.
	BusiestRate
	// FailureRate is the part of the completion rate that ended in a server error, or was shed.
	FailureRate
	// Reporters is the number of scrape targets or senders whose series of the workload are fresh. A second copy of one,
	// as from two Services or an HA pair, counts again. Only a preset supplies it.
	Reporters
	// Partitions is the most replicas that can take work from the queue. Only a preset supplies it.
	Partitions
	// SignalCount is the number of signals.
	SignalCount
)

// Quantity says what kind of number a signal is.
type Quantity uint8

// The quantities.
const (
	Rate Quantity = iota
	Time
	Count
	Share
	Cores
	// Distribution is read from a histogram.
	Distribution
)

var signals = [SignalCount]struct {
	name     string
	quantity Quantity
	// mean is true for an average over requests, which has no value while none completes.
	mean bool
	// refines is true for a signal without which the load is still known, so that its loss holds no decision.
	refines bool
}{
	ArrivalRate:       {name: "arrivalRate", quantity: Rate},
	CompletionRate:    {name: "completionRate", quantity: Rate},
	RejectionRate:     {name: "rejectionRate", quantity: Rate},
	ServiceTime:       {name: "serviceTime", quantity: Time, mean: true},
	ResponseTime:      {name: "responseTime", quantity: Time, mean: true},
	InSystem:          {name: "inSystem", quantity: Count},
	Backlog:           {name: "backlog", quantity: Count},
	WaitedShare:       {name: "waitedShare", quantity: Share, mean: true},
	SampleAge:         {name: "sampleAge", quantity: Time},
	ServiceSCV:        {name: "serviceHistogram", quantity: Distribution, refines: true},
	ResponseHistogram: {name: "responseHistogram", quantity: Distribution, mean: true, refines: true},
	WaitHistogram:     {name: "waitHistogram", quantity: Distribution, mean: true, refines: true},
	CPUUsage:          {name: "cpuUsage", quantity: Cores, refines: true},
	CPUThrottling:     {name: "cpuThrottling", quantity: Share, refines: true},
	BusiestRate:       {name: "busiestReplicaRate", quantity: Rate, refines: true},
	FailureRate:       {name: "failureRate", quantity: Rate, refines: true},
	Reporters:         {name: "reporters", quantity: Count, refines: true},
	Partitions:        {name: "partitions", quantity: Count, refines: true},
}

// String returns the signal's name in status.signals, which is its field under spec.metrics if it has one.
func (s Signal) String() string { return signals[s].name }

// Quantity returns the kind of the signal's values.
func (s Signal) Quantity() Quantity { return signals[s].quantity }

// IsMean reports whether the signal averages over requests, and so has no value while none completes.
func (s Signal) IsMean() bool { return signals[s].mean }

// Refines reports whether the load is known without the signal.
func (s Signal) Refines() bool { return signals[s].refines }
