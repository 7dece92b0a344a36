package queueing

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/queueing/dist"
)

// WaitTail returns the share of admitted requests that wait longer than t >= 0. Only FCFS has one.
func (s *Solution) WaitTail(t float64) (p float64, ok bool) {
	switch {
	case !s.discipline.inOrder():
		return 0, false
	case !s.Stable:
		return 1, true
	case s.MeanWait == 0:
		return 0, true
	case s.service.exponential():
		return s.WaitProbability * s.delayTail(t, &delayLaw{mean: s.meanDelay()}), true
	}
	return s.WaitProbability * s.service.worst(func(d dist.Distribution) float64 {
		law := s.delayLaw(d)
		return s.delayTail(t, &law)
	}), true
}

// ResponseTail returns the share of admitted requests that take longer than t >= 0 to wait and be served. Only FCFS
// and PS have one.
func (s *Solution) ResponseTail(t float64) (p float64, ok bool) {
	switch {
	case !s.discipline.inOrder() && s.discipline != PS:
		return 0, false
	case !s.Stable:
		return 1, true
	case s.service.exponential() && s.discipline != PS && len(s.chain.curve) == 0:
		p = (1-s.WaitProbability)*math.Exp(-t/s.service.mean) + s.WaitProbability*s.delayedExponentialTail(t, s.service.mean)
	default:
		p = s.service.worst(func(d dist.Distribution) float64 { return s.responseTail(t, d) })
	}
	return min(p, 1), true
}

// A delay is the wait of a request that waits.
func (s *Solution) meanDelay() float64 { return s.MeanWait / s.WaitProbability }

// memoryless says whether a delay is exponential, or as good as that.
func (s *Solution) memoryless() bool {
	return s.waited == 0 || s.chain.top == endless && s.meanDelay()*s.chain.capacity() > 200
}

// delayTail returns the chance that a delay is longer than t.
func (s *Solution) delayTail(t float64, law *delayLaw) (p float64) {
	if s.memoryless() {
		p = math.Exp(-t / law.mean)
	} else {
		p, _ = s.chain.stagesTail(t/law.mean*s.stages, s.waited, 0)
	}
	if law.share == 0 {
		return p
	}
	v := &s.service
	rest := law.service.Cut(t/law.mean*v.mean*(1+v.scv)/2).Excess() / v.mean
	return (1-law.share)*p + law.share*rest
}

// delayedExponentialTail returns the chance that a delay and an exponential time together exceed t.
func (s *Solution) delayedExponentialTail(t, mean float64) float64 {
	if s.MeanWait == 0 {
		return math.Exp(-t / mean)
	}
	delay := s.meanDelay()
	if s.memoryless() {
		slow, gap := min(1/delay, 1/mean), math.Abs(1/delay-1/mean)
		between := t
		if gap > 0 {
			between = -math.Expm1(-gap*t) / gap
		}
		return math.Exp(-slow*t) * (1 + slow*between)
	}
	stage := delay / s.stages
	waiting, inService := s.chain.stagesTail(t/stage, s.waited, min(1, stage/mean))
	return waiting + inService
}

// responseTail lets a request keep the speed that it has on arrival. Under FCFS without a curve that is so. Otherwise
// the mean is right, and the far tail errs high, because speeds average out over a request's life. Without a curve,
// part of that is allowed for.
func (s *Solution) responseTail(t float64, d dist.Distribution) float64 {
	c := &s.chain
	queues := s.discipline != PS
	if c.rate == 0 || c.servers == endless || s.MeanWait == 0 && len(c.curve) == 0 {
		return d.Survival(t)
	}
	atOnce := d.Survival(t)
	if !queues || len(c.curve) > 0 {
		atOnce = s.slowedTail(t, d, queues)
	}
	if !queues || s.MeanWait == 0 {
		return atOnce
	}
	slowdown := float64(c.servers) * c.speed / c.capacity()
	return (1-s.WaitProbability)*atOnce + s.WaitProbability*s.delayedTail(t, d, slowdown)
}

// slowedTail returns the tail of the requests that start at once.
func (s *Solution) slowedTail(t float64, d dist.Distribution, queues bool) float64 {
	c, k := &s.chain, s.chain.constants
	var late, all float64
	usual := s.MeanWait / s.service.mean
	c.walk(fineBlocks, func(b block) bool {
		if b.first == c.top || queues && b.first >= c.servers {
			return false
		}
		slowdown := (b.mean + 1) * c.speed / c.completions(b.first+1)
		if len(c.curve) == 0 {
			found := max(0, (b.mean+1)/float64(c.servers)-1)
			slowdown = 1 + (found+k.SharingAverage*(usual-found))*k.SharingMargin
		}
		flow := b.weight * b.arrivals
		late, all = late+flow*d.Survival(t/slowdown), all+flow
		return flow > 1e-12*late
	})
	if all == 0 {
		return 1
	}
	return late / all
}

// delayedTail returns the chance that a delay and a slowed service time together exceed t. The delay is taken as
// uniform within each of a few bins, which are narrow near 0 and near t; the service time is integrated exactly.
func (s *Solution) delayedTail(t float64, d dist.Distribution, slowdown float64) float64 {
	law := s.delayLaw(d)
	if s.service.scv == 0 || t == 0 {
		return s.delayTail(max(0, t-slowdown*s.service.mean), &law)
	}
	const bins = 8
	excess := func(delay float64) float64 { return slowdown * d.Cut(max(0, t-delay)/slowdown).Excess() }
	var p, from float64
	longer, work := 1.0, excess(0)
	add := func(to float64) {
		nextLonger, nextWork := s.delayTail(to, &law), excess(to)
		if to > from {
			p += (longer - nextLonger) * min(1, max(0, nextWork-work)/(to-from))
		}
		from, longer, work = to, nextLonger, nextWork
	}
	// Each half's edges are scale·((1 + t/2scale)^(i/bins) - 1) from its end.
	scale := s.meanDelay() / 2
	for i, step := 1.0, math.Log1p(t/2/scale)/bins; i <= bins; i++ {
		add(scale * math.Expm1(i*step))
	}
	scale = slowdown * s.service.mean
	for i, step := bins-1.0, math.Log1p(t/2/scale)/bins; i >= 0; i-- {
		add(t - scale*math.Expm1(i*step))
	}
	return p + longer
}
