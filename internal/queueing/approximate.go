package queueing

import "math"

// The approximations in this file, in variability.go and in steering.go are exact in the cases that have a formula,
// and interpolate between them. What is fitted to simulation is in constants.go.

// steeringMargin is the share by which probabilities are raised to cover the error of the steering. It fades with the
// steering, and is less for few servers, where the same share costs more replicas.
func (c *chain) steeringMargin() float64 {
	k := c.constants
	strength := min(1, k.MarginOnset*math.Abs(c.steering.slope)*(1+c.load()))
	return strength * k.SteeringMargin * (1 - k.SingleServerRelief/float64(c.saturation()))
}

// approximate turns the figures for exponential service into those of the real queue.
func (s *Solution) approximate(t *traffic) {
	c := &s.chain
	if s.MeanWait > 0 && !s.service.exponential() && !s.discipline.insensitive() {
		s.varyService(t)
	}
	margin := c.steeringMargin()
	if margin > 0 && c.top != endless && c.utilization() < 1 {
		s.rejectMore(margin * (1 - c.utilization()) * s.RejectProbability)
	}
	if s.MeanWait == 0 {
		return
	}
	plain := c.top == endless && len(c.curve) == 0
	serviceTime, delay := s.timeInService(), s.meanDelay()
	if plain && s.service.scv < 1 && c.steering.shape == smooth {
		s.WaitProbability, delay = s.bothRegular(t)
		delay *= 1 + margin*(1-s.service.scv)
	}
	s.WaitProbability *= 1 + margin*(1-s.WaitProbability)
	if s.discipline.insensitive() {
		delay *= 1 + margin
	}
	wait := s.WaitProbability * delay
	if plain && t.replicas == 1 && c.servers == 1 && !s.discipline.insensitive() {
		// Kingman's formula, which for Poisson arrivals is that of Pollaczek and Khinchine.
		wait = (t.scv + s.service.scv) / 2 * s.Utilization / (1 - s.Utilization) * serviceTime
	}
	s.setTimes(wait, serviceTime)
}

// rejectMore rejects a share of the requests that were admitted.
func (s *Solution) rejectMore(share float64) {
	s.RejectProbability += share * (1 - s.RejectProbability)
	s.Throughput, s.Utilization = (1-share)*s.Throughput, (1-share)*s.Utilization
	s.setTimes(s.MeanWait, s.timeInService())
}

func (s *Solution) timeInService() float64 {
	if len(s.chain.curve) > 0 {
		return s.MeanResponse - s.MeanWait
	}
	return s.service.mean
}

// bothRegular returns the chance and the mean length of a delay when regular arrivals meet regular service, which
// waits far less than either alone. It interpolates between exponential and constant service. With the latter, round
// robin from one balancer waits exactly as a shared queue does; more balancers add the chance of their phases.
func (s *Solution) bothRegular(t *traffic) (waits, delay float64) {
	c, k := &s.chain, s.chain.constants
	servers, load, scv := float64(c.servers), c.load(), t.longRunSCV()
	// phases is the peakedness that the other streams add.
	phases := min(1, k.PhaseVariance*(t.streams()-1)/load)
	z := max(1e-9, scv+(1-scv)*phases)
	constant := max(vanishing, ErlangC(servers/z, load/z))
	if constant >= 1 || s.WaitProbability >= 1 {
		return s.WaitProbability, s.meanDelay()
	}
	// A stream gains from constant service only if its requests come less than a service time apart.
	share := (1 - math.Pow(s.service.scv, k.RegularExponent)) * (1 - math.Pow(phases, k.PhaseExponent))
	// The inverse of the logarithm of a tail behaves like a variance, so that is what is mixed.
	waits = math.Exp(1 / ((1-share)/math.Log(s.WaitProbability) + share/math.Log(constant)))
	if s.discipline.insensitive() {
		return waits, s.meanDelay() * (1 - share + z*share)
	}
	// Constant service halves a delay in heavy traffic.
	constantDelay := z * s.service.mean / (servers - load) * (0.5 + k.RareDelay*math.Sqrt(-math.Log(constant)))
	return waits, (1-share)*s.meanDelay() + share*constantDelay
}
