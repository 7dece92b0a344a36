package forecast

import "math"

// Work is a number of requests in the system, as far as it is known.
type Work struct {
	Mean, Variance float64
}

// Survival is the chance that a request in service still is, span seconds later. Service is taken to be exponential.
func Survival(span, serviceTime float64) float64 {
	// Beyond this many service times nothing is left, and short requests get the stationary answer exactly.
	const gone = 12
	if span >= gone*serviceTime {
		return 0
	}
	return math.Exp(-span / serviceTime)
}

// Ahead returns the work at a time to which the given share of it survives, if no request had to wait: the binomial
// rest of this work, and the Poisson number that arrives and stays. load is the arrival rate times the service time.
func (w Work) Ahead(survival, load float64) Work {
	mean := w.Mean*survival + load*(1-survival)
	return Work{mean, mean - (w.Mean-w.Variance)*survival*survival}
}

// Stationary returns the offered load of the stationary queue that fills the slots as often as this work does. The work
// of such a queue is about Poisson, so it is the a for which (slots-a)/sqrt(a) = (slots-Mean)/sqrt(Variance).
func (w Work) Stationary(slots float64) float64 {
	// Work comes in whole requests.
	const leastVariance = 0.25
	variance := max(w.Variance, leastVariance)
	if w.Variance == w.Mean || w.Mean < leastVariance {
		return w.Mean
	}
	z := (slots - w.Mean) / math.Sqrt(variance)
	root := (math.Sqrt(z*z+4*slots) - z) / 2
	return root * root
}

// Flow moves a fluid queue on. It returns the work at the end, the share of the span for which no slot was free, and the
// mean queue meanwhile.
func Flow(work, rate, slots, service, span float64) (after, full, waiting float64) {
	load, left := rate*service, span
	growth := (load - slots) / service
	if work < slots {
		after = load + (work-load)*math.Exp(-span/service)
		if after <= slots {
			return after, 0, 0
		}
		left -= service * math.Log((load-work)/(load-slots))
		work = slots
	}
	if after = work + growth*left; after >= slots {
		return after, left / span, (work+after)/2 - slots
	}
	drained := (slots - work) / growth
	return load + (slots-load)*math.Exp((drained-span)/service), drained / span, (work - slots) / 2
}
