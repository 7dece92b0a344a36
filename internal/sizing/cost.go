package sizing

import "math"

// HourlyCost returns the price of an hour at a count: replicas, requests in the system and rejections. It is +Inf
// for an unstable queue, and ok is false when the spec has no cost block.
func (p *Problem) HourlyCost(l Load, replicas int) (cost float64, ok bool) {
	if p.cost.ReplicaHour <= 0 {
		return 0, false
	}
	return p.hourlyCost(l, replicas), true
}

func (p *Problem) hourlyCost(l Load, replicas int) float64 {
	s := p.solve(l, replicas)
	if !s.Stable {
		return math.Inf(1)
	}
	rejected := l.ArrivalRate * s.RejectProbability
	if p.closed() {
		rejected = s.Throughput * s.RejectProbability / (1 - s.RejectProbability)
	}
	return float64(replicas)*p.cost.ReplicaHour + s.MeanInSystem*p.cost.InSystemHour + 3600*rejected*p.cost.RejectedRequest
}

// cheapest returns the cheapest count from least on. The cost is convex once the replicas can carry the load. Below
// that, where a limit or a closed population keeps the queue stable, it can have a second minimum.
func (p *Problem) cheapest(l Load, least int) int {
	if p.cost.InSystemHour <= 0 && p.cost.RejectedRequest <= 0 {
		return least
	}
	rises := func(n int) bool { return p.hourlyCost(l, n+1) >= p.hourlyCost(l, n) }
	best := First(least, least, rises)
	if enough := count(p.demand(l)); enough > least {
		if other := First(least, enough, rises); p.hourlyCost(l, other) < p.hourlyCost(l, best) {
			return other
		}
	}
	return best
}
