package queueing

// Constants are all the numbers in the approximations that are fitted to simulation. Each is positive and has no
// unit. They bear on no exact result.
type Constants struct {
	// Service that is not exponential.

	// Damping is how fast spare servers weaken the effect of the service time's variance on the delay.
	Damping float64
	// WaitGain is how much a long-tailed service time raises the chance of waiting for one of many servers.
	WaitGain float64
	// ShapeSlack is the slack at which half of the effect of the distribution's shape on the mean delay is reached.
	ShapeSlack float64
	// ShapeExponent is how fast the delay's law departs from that for two phases as the shape does.
	ShapeExponent float64
	// TailMargin is the share by which an idle queue's delays are lengthened for percentiles. It doubles with the load.
	TailMargin float64

	// Arrivals that are not Poisson.

	// SteeringMargin is the share by which probabilities are raised, for many servers, to cover the steering's error.
	SteeringMargin float64
	// SingleServerRelief is the part of that margin that one server is spared.
	SingleServerRelief float64
	// MarginOnset is how fast the margin sets in as arrivals depart from Poisson.
	MarginOnset float64

	// Regular arrivals, as from RoundRobin, with long-tailed service.

	// RegularSlackLoss is the share of the slack that does not count when arrivals are constant.
	RegularSlackLoss float64
	// Selection is how much longer a delay is for being behind a request that has already proved long.
	Selection float64
	// SelectionExponent is how regular the arrivals must be for that.
	SelectionExponent float64

	// Regular arrivals with regular service.

	// PhaseVariance is what the phase of one more stream adds to the variance of the number in service.
	PhaseVariance float64
	// PhaseExponent is how late the gain from constant service fades as those phases make the arrivals Poisson.
	PhaseExponent float64
	// RegularExponent is the power of the service SCV that gives the weight of exponential against constant service.
	RegularExponent float64
	// RareDelay is how fast the gain of constant service on the delay shrinks as waiting becomes rare.
	RareDelay float64

	// LeastRequest.

	// LeastDrop is by how much one more request lowers a busy replica's chance, with countless balancers.
	LeastDrop float64
	// LoneDrop is what a single balancer adds to that.
	LoneDrop float64
	// LoneFade is how much sooner the drop falls to its least with a single balancer.
	LoneFade float64
	// Agreement is how far long requests show all balancers the same busy replicas.
	Agreement float64
	// FloorExponent scales the power of the utilisation by which the queues grow together.
	FloorExponent float64
	// ChoiceSlack is how much the choice of a replica adds to the slack.
	ChoiceSlack float64

	// Percentiles under processor sharing.

	// SharingAverage is the share of a request's slowdown that follows the mean, not what it finds on arrival.
	SharingAverage float64
	// SharingMargin multiplies the slowdown, to cover the requests that only later arrivals slow.
	SharingMargin float64
}

// Fitted returns the constants in use.
func Fitted() Constants { return fitted }

// make fit-models writes the rest of this file, from the cases in hack/fitmodels.
var fitted = Constants{
	Damping:            0.348,
	WaitGain:           0.73,
	ShapeSlack:         0.616,
	ShapeExponent:      10.4,
	TailMargin:         0.0302,
	SteeringMargin:     0.114,
	SingleServerRelief: 0.657,
	MarginOnset:        5.25,
	RegularSlackLoss:   0.247,
	Selection:          0.342,
	SelectionExponent:  4.83,
	PhaseVariance:      0.144,
	PhaseExponent:      7.26,
	RegularExponent:    0.341,
	RareDelay:          0.0796,
	LeastDrop:          0.319,
	LoneDrop:           0.152,
	LoneFade:           0.586,
	Agreement:          0.497,
	FloorExponent:      0.69,
	ChoiceSlack:        3.05,
	SharingAverage:     0.31,
	SharingMargin:      1.19,
}
