package queueing

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/internal/queueing/dist"
	"github.com/queuemodel/queuemodel/internal/queueing/sizebased"
)

// Solution holds the figures of a queue or a fleet, and gives its tails.
type Solution struct {
	Figures
	// Exact says that the figures follow from the model with no approximation, and ExactTails that the tails do too.
	Exact, ExactTails bool

	discipline Discipline
	service    service
	chain      chain
	// waited is the flow of requests that wait, in the scale of the chain's walk. It is 0 where the model is solved
	// without a walk, and the wait of those who wait is then exponential.
	waited float64
	// stages is the mean number of completions that such a request waits for.
	stages float64
	// congestion is set where service that is not exponential changes the waits.
	congestion congestion
}

// service is what is known of the service time.
type service struct {
	kind      Kind
	mean, scv float64
	given     dist.Distribution
}

func (v *service) exponential() bool { return v.kind == Markov }

// known says whether the whole distribution is known, not only two moments.
func (v *service) known() bool { return v.given != nil || v.kind <= Erlang }

// worst returns the highest f over the shapes that the service time may have. With only an SCV above 1 to go by, these
// are two exponential phases and the lognormal.
func (v *service) worst(f func(dist.Distribution) float64) float64 {
	value := f(v.shape())
	if v.given == nil && v.scv > 1 && v.kind != Hyperexponential {
		return max(value, f(dist.Lognormal(v.mean, v.scv)))
	}
	return value
}

func (v *service) shape() dist.Distribution {
	if v.given != nil {
		return v.given
	}
	return dist.Fit(v.mean, v.scv)
}

func (s *Solution) prepare(f *Fleet, rate float64, servers, capacity int) {
	s.discipline = f.Discipline
	s.service = service{kind: f.Service.Kind, mean: f.ServiceTime, scv: f.ServiceSCV, given: f.Distribution}
	c := &s.chain
	c.rate, c.speed, c.replicas, c.stretch = rate, 1/f.ServiceTime, 1, 1
	c.constants = cmp.Or(f.Constants, &fitted)
	c.top = orMost(capacity)
	c.servers = min(orMost(servers), c.top)
	if len(f.Curve) > 0 {
		c.curve = f.Curve[:min(len(f.Curve), f.Servers)]
		c.uneven = !slices.IsSorted(c.curve)
	}
}

// solve picks the model for one queue.
func (s *Solution) solve(t *traffic, threshold float64) {
	c := &s.chain
	unbounded := c.top == endless && len(c.curve) == 0
	switch {
	case c.rate == 0 || c.servers == endless && c.top == endless:
		s.solveUncrowded(t)
	case c.top == endless && saturated(c.utilization()):
		s.Figures, s.Exact = Overloaded(c.utilization(), c.capacity()), s.isExact(t) || t.renewal() && s.service.exponential()
		s.ExactTails = s.Exact
	case t.process.Kind == Deterministic && s.service.kind == Deterministic && len(c.curve) == 0 && c.utilization() <= 1:
		s.solveClockwork(t)
	case s.discipline.bySize():
		s.solveBySize(t, threshold)
	case unbounded && t.poisson():
		s.solveErlangC(t)
	case unbounded && t.renewal() && s.service.exponential():
		s.solveRenewal(t)
	default:
		s.solveChain(t)
	}
}

// isExact says whether the chain, or the Pollaczek-Khinchine formula, describes the queue.
func (s *Solution) isExact(t *traffic) bool {
	c := &s.chain
	if t.process.Kind != Markov {
		return false
	}
	if s.discipline.bySize() {
		return s.service.known()
	}
	return s.service.exponential() || s.discipline.insensitive() || c.servers >= c.top ||
		c.servers == 1 && c.top == endless && len(c.curve) == 0
}

// solveUncrowded solves a queue in which requests never meet: one with no arrivals, or with unlimited servers.
func (s *Solution) solveUncrowded(t *traffic) {
	rate := s.chain.rate
	s.Figures = Figures{Stable: true, Throughput: rate, EmptyProbability: math.Exp(-rate * s.service.mean)}
	s.setTimes(0, s.service.mean)
	s.Exact = t.process.Kind == Markov
	s.ExactTails = s.Exact && s.service.known()
}

// solveClockwork solves D/D/m, in which a server is always free in time.
func (s *Solution) solveClockwork(t *traffic) {
	s.solveUncrowded(t)
	s.Utilization, s.EmptyProbability = s.chain.utilization(), max(0, 1-s.MeanInSystem)
	s.Exact, s.ExactTails = true, true
}

// solveErlangC solves M/M/m, and corrects it for other service times.
func (s *Solution) solveErlangC(t *traffic) {
	c := &s.chain
	m, load := float64(c.servers), c.rate*s.service.mean
	blocked := erlangB(m, load)
	below := m - load + load*blocked
	s.Figures = Figures{
		Stable: true, Utilization: load / m, Throughput: c.rate, WaitProbability: m * blocked / below,
		EmptyProbability: emptyShare(m, load, blocked) * (m - load) / below,
	}
	s.setTimes(s.WaitProbability*s.service.mean/(m-load), s.service.mean)
	s.Exact = s.isExact(t)
	s.ExactTails = s.Exact && s.service.exponential() && s.discipline.inOrder()
	if !s.service.exponential() && !s.discipline.insensitive() {
		s.approximate(t)
	}
}

func (s *Solution) solveChain(t *traffic) {
	c := &s.chain
	s.setFigures(c.steer(t, &s.service))
	s.Exact = s.isExact(t)
	s.ExactTails = s.Exact && len(c.curve) == 0 &&
		(s.service.exponential() && s.discipline.inOrder() || c.servers >= c.top && s.service.known())
	if !s.Exact {
		s.approximate(t)
	}
}

func (s *Solution) setFigures(sums totals) {
	c := &s.chain
	s.Figures = Figures{
		Stable: true, EmptyProbability: sums.empty / sums.time, WaitProbability: sums.waited / sums.admitted,
		RejectProbability: sums.rejected / (sums.admitted + sums.rejected), Throughput: sums.admitted / sums.time,
	}
	if c.steering.shape != unsteered {
		// The steered rates need not average to the true one, but what is admitted must.
		s.Throughput = c.rate * sums.admitted / (sums.admitted + sums.rejected)
		if !c.uneven && s.Throughput > c.capacity() {
			s.Throughput, s.RejectProbability = c.capacity(), 1-1/c.utilization()
		}
	}
	if c.servers != endless {
		s.Utilization = min(1, s.Throughput/c.capacity())
	}
	s.waited = sums.waited
	if sums.waited > 0 {
		s.stages = sums.stages / sums.waited
	}
	service := s.service.mean
	if len(c.curve) > 0 {
		service = sums.inService / sums.admitted
	}
	s.setTimes(sums.inQueue/sums.admitted, service)
}

// solveBySize solves M/G/1 under a discipline that looks at sizes. Arrivals are taken as Poisson under any routing,
// which errs high.
func (s *Solution) solveBySize(t *traffic, threshold float64) {
	rate := s.chain.rate
	var response float64
	switch {
	case threshold > 0:
		response = sizebased.TwoLevelMeanResponse(rate, s.service.shape(), threshold)
	case s.discipline == TwoLevelPS:
		response = sizebased.MeanResponse(sizebased.TwoLevelPS, rate, s.service.shape())
	default:
		discipline := sizebased.Discipline(s.discipline)
		response = s.service.worst(func(d dist.Distribution) float64 { return sizebased.MeanResponse(discipline, rate, d) })
	}
	load := rate * s.service.mean
	s.Figures = Figures{Stable: true, Utilization: load, Throughput: rate, EmptyProbability: 1 - load, WaitProbability: load}
	s.setTimes(max(0, response-s.service.mean), s.service.mean)
	s.Exact = s.isExact(t)
}
