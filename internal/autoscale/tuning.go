package autoscale

// Tuning holds the numbers of adaptive headroom that no formula gives.
type Tuning struct {
	// Price is what one whole allowance is worth at a caution of 1, as a share of a margin: the replicas for chance, and
	// those for Deviations standard deviations of the forecast.
	Price, Deviations float64
	// Aim is the share of the SLO's allowance that is spent on purpose, and BadAim the share of periods that may be bad.
	Aim, BadAim float64
	// Repayment is the time in which overspending by one allowance multiplies the caution by e, as a share of the time seen.
	Repayment float64
	// Hurry is the weight of the requests that wait behind a backlog, against those that wait by chance.
	Hurry float64
	// StartPatience and StopPatience are how often a margin of spare replicas may waste what a start, and a stop, would cost.
	StartPatience, StopPatience float64
	// Proof is the share of the rises that a pattern announced which must have come, before it is believed.
	Proof float64
}

// DefaultTuning is the choice of `make bench-traces PARTS=tune`.
func DefaultTuning() Tuning {
	return Tuning{Price: 0.36, Deviations: 1.6, Aim: 0.76, BadAim: 0.081, Repayment: 0.1, Hurry: 1.5, StartPatience: 0.31, StopPatience: 1.2, Proof: 0.47}
}

// Tuned returns the policy with other numbers.
func (p Policy) Tuned(t Tuning) *Policy {
	p.tuning = t
	return &p
}
