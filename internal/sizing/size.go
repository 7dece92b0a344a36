package sizing

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

// MaxReplicas is the highest count that Size returns. The bounds of a spec are not applied here.
const MaxReplicas = queueing.MaxCount

// When an objective is out of reach, replicas are added until the mean response is within nearBest of the least
// possible, but not to bring the utilisation below leastUsefulUtilization.
const (
	nearBest               = 1.05
	leastUsefulUtilization = 0.5
)

// Result is a replica count and what decided it.
type Result struct {
	Replicas int
	// Attainable is false when no count meets the whole SLO.
	Attainable bool
	// Binding is the objective that fails with one replica fewer than the SLO needs, or the one that cannot be met.
	Binding Objective
	// ByCost is true when prices chose more replicas than the SLO needs.
	ByCost bool
}

// goals is a set of the problem's objectives, one bit for each.
type goals uint64

func (g goals) has(i int) bool { return g&(1<<i) != 0 }

// Size returns the fewest replicas that meet every objective, or with prices the cheapest such count. No load needs
// no replica. The search starts at hint, unless that is 0. When an objective cannot be met, because requests take too
// long even without waiting, the count meets the others and leaves little waiting.
func (p *Problem) Size(l Load, hint int) Result {
	if p.idle(l) {
		return Result{Attainable: true, Binding: p.objectives[0]}
	}
	if hint <= 0 {
		hint = count(p.demand(l))
	}
	reachable, beyond := p.reachable(l)
	r := Result{Attainable: beyond < 0}
	r.Replicas = First(1, hint, func(n int) bool { return p.meets(reachable, l, n) })
	switch {
	case !r.Attainable:
		r.Binding, r.Replicas = p.objectives[beyond], max(r.Replicas, p.modest(l))
	case r.Replicas == MaxReplicas && !p.meets(reachable, l, MaxReplicas):
		r.Binding, r.Attainable = p.tightest(l, MaxReplicas), false
	default:
		r.Binding = p.binding(l, r.Replicas)
	}
	if cheapest := p.cheapest(l, r.Replicas); cheapest > r.Replicas {
		r.Replicas, r.ByCost = cheapest, true
	}
	return r
}

// reachable returns the objectives that enough replicas meet, and the index of the first other one, or -1.
func (p *Problem) reachable(l Load) (set goals, beyond int) {
	beyond = -1
	for i, o := range p.objectives {
		switch {
		case p.canMeet(o, l):
			set |= 1 << i
		case beyond < 0:
			beyond = i
		}
	}
	return set, beyond
}

func (p *Problem) canMeet(o Objective, l Load) bool {
	if o.Kind != MeanResponse && o.Kind != ResponseTail {
		return true
	}
	if p.neverWaits() {
		return o.Met(p.Best(o, l))
	}
	return p.Best(o, l) < o.Target*(1-rounding)
}

// Meets says whether a count meets the whole SLO.
func (p *Problem) Meets(l Load, replicas int) bool { return p.meets(^goals(0), l, replicas) }

func (p *Problem) meets(set goals, l Load, replicas int) bool {
	s := p.solve(l, replicas)
	return meetsAllBut(^set, p.objectives, &s)
}

func (p *Problem) modest(l Load) int {
	near := Objective{Kind: MeanResponse}
	near.Target = nearBest * p.Best(near, l)
	most := count(p.demand(l) / leastUsefulUtilization)
	return First(1, most, func(n int) bool { return n >= most || near.Met(p.Value(near, l, n)) })
}

// binding returns the objective that one replica fewer misses by most. If that count is unstable it misses them all,
// and the one with the least room at this count is named.
func (p *Problem) binding(l Load, replicas int) Objective {
	if len(p.objectives) == 1 {
		return p.objectives[0]
	}
	if fewer := p.solve(l, replicas-1); fewer.Stable {
		return p.tightestOf(&fewer)
	}
	return p.tightest(l, replicas)
}

func (p *Problem) tightest(l Load, replicas int) Objective {
	s := p.solve(l, replicas)
	return p.tightestOf(&s)
}

func (p *Problem) tightestOf(s *queueing.Solution) Objective {
	tightest, most := p.objectives[0], 0.0
	for _, o := range p.objectives {
		if used := o.Of(s) / o.Target; used > most {
			tightest, most = o, used
		}
	}
	return tightest
}

// SustainableRate returns the highest arrival rate at which the replicas meet the SLO. There is none for a closed
// population, or when an objective cannot be met at any rate.
func (p *Problem) SustainableRate(l Load, replicas int) (rate float64, ok bool) {
	all, beyond := p.reachable(l)
	if p.closed() || beyond >= 0 {
		return 0, false
	}
	if replicas <= 0 {
		return 0, true
	}
	meets := func(rate float64) bool {
		l.ArrivalRate = rate
		return p.meets(all, l, replicas)
	}
	low, high := 0.0, float64(replicas)*p.ReplicaCapacity(l)
	// A queue that sheds can meet its SLO above its capacity.
	for !math.IsInf(high, 1) && meets(high) {
		low, high = high, 2*high
	}
	if math.IsInf(high, 1) {
		return 0, false
	}
	for i := 0; i < 100 && high-low > 1e-10*high; i++ {
		if middle := (low + high) / 2; meets(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low, true
}

// count rounds up to a number of replicas from 1 to MaxReplicas.
func count(x float64) int {
	if !(x < MaxReplicas) {
		return MaxReplicas
	}
	return max(1, int(math.Ceil(x)))
}

// First returns the lowest count from least on at which ok holds, or MaxReplicas. It strides away from start in
// doubling steps and then bisects, so ok must go on holding once it does.
func First(least, start int, ok func(int) bool) int {
	start = min(max(start, least), MaxReplicas)
	fails, holds := least-1, MaxReplicas
	if ok(start) {
		holds = start
		for step := 1; holds-step > fails; step *= 2 {
			if !ok(holds - step) {
				fails = holds - step
				break
			}
			holds -= step
		}
	} else {
		fails = start
		for step := 1; fails+step < holds; step *= 2 {
			if ok(fails + step) {
				holds = fails + step
				break
			}
			fails += step
		}
	}
	for holds-fails > 1 {
		if middle := (fails + holds) / 2; ok(middle) {
			holds = middle
		} else {
			fails = middle
		}
	}
	return holds
}
