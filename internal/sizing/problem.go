// Package sizing finds the fewest or the cheapest replicas that meet an SLO, and says why.
package sizing

import (
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/queueing"
	"github.com/queuemodel/queuemodel/internal/queueing/dist"
)

// Load is the traffic to size for.
type Load struct {
	// ArrivalRate is in requests per second. It is ignored with queue.clients.
	ArrivalRate float64
	// ServiceTime is the mean in seconds. It is ignored with queue.throughputCurve.
	ServiceTime float64
	// ServiceSCV is the measured variability of the service time, if any. queue.serviceSCV takes precedence.
	ServiceSCV *float64
}

// maxSCV bounds a measured SCV as admission bounds a declared one.
const maxSCV = 1000

// Problem is a queue, an SLO and prices. It is immutable and safe for concurrent use.
type Problem struct {
	// fleet lacks the load and the number of replicas.
	fleet       queueing.Fleet
	declaredSCV bool
	shape       v1alpha1.ServiceDistribution
	objectives  []Objective
	cost        v1alpha1.Cost
}

var (
	routings = map[v1alpha1.Routing]queueing.Routing{
		v1alpha1.RoutingSharedQueue:  queueing.SharedQueue,
		v1alpha1.RoutingRandom:       queueing.Random,
		v1alpha1.RoutingRoundRobin:   queueing.RoundRobin,
		v1alpha1.RoutingLeastRequest: queueing.LeastRequest,
	}
	// FCFS is left out of Kendall notation.
	disciplines = map[v1alpha1.Discipline]queueing.Discipline{
		"":                                  "",
		v1alpha1.DisciplineFCFS:             "",
		v1alpha1.DisciplineProcessorSharing: queueing.PS,
		v1alpha1.DisciplineSRPT:             queueing.SRPT,
		v1alpha1.DisciplineLAS:              queueing.LAS,
		v1alpha1.DisciplineTwoLevelPS:       queueing.TwoLevelPS,
	}
)

// NewProblem reads the queue, slo and cost blocks of a spec, and keeps no pointer into it. It refuses the same
// combinations as admission does.
func NewProblem(spec *v1alpha1.QueueModelSpec) (Problem, error) {
	if err := checkSupported(spec); err != nil {
		return Problem{}, err
	}
	p := Problem{
		fleet: fleetOf(&spec.Queue), declaredSCV: spec.Queue.ServiceSCV != nil, shape: spec.Queue.ServiceDistribution,
		objectives: ObjectivesOf(&spec.SLO),
	}
	if spec.Cost != nil {
		p.cost = *spec.Cost
	}
	return p, nil
}

func fleetOf(q *v1alpha1.Queue) queueing.Fleet {
	f := queueing.Fleet{Routing: routings[q.Routing], Balancers: int(q.Balancers)}
	f.Discipline, f.Servers = disciplines[q.Discipline], max(1, int(q.Concurrency))
	if len(q.ThroughputCurve) > 0 {
		if f.Servers == 1 {
			f.Servers = len(q.ThroughputCurve)
		}
		f.Curve = slices.Clone(q.ThroughputCurve[:min(f.Servers, len(q.ThroughputCurve))])
		f.ServiceTime = 1 / f.Curve[0]
	}
	if q.Limit != nil {
		f.Capacity = f.Servers + int(*q.Limit)
	}
	if q.Clients != nil {
		f.Population, f.ThinkTime = int(q.Clients.Count), q.Clients.ThinkTime.Seconds()
	}
	f.ArrivalSCV, f.ServiceSCV = 1, 1
	if q.ArrivalSCV != nil {
		f.ArrivalSCV = *q.ArrivalSCV
	}
	if q.ServiceSCV != nil {
		f.ServiceSCV = *q.ServiceSCV
	}
	f.Arrivals.Kind = queueing.KindOf(f.ArrivalSCV)
	return f
}

// Slots returns the number of requests that one replica serves at a time.
func (p *Problem) Slots() int { return p.fleet.Servers }

// ServiceTime returns the time of a request that has a replica to itself, when a throughput curve fixes it.
func (p *Problem) ServiceTime() (seconds float64, ok bool) {
	return p.fleet.ServiceTime, len(p.fleet.Curve) > 0
}

// ReplicaCapacity returns the completions per second of one saturated replica.
func (p *Problem) ReplicaCapacity(l Load) float64 {
	if curve := p.fleet.Curve; len(curve) > 0 {
		return curve[len(curve)-1]
	}
	return float64(p.fleet.Servers) / inRange(l.ServiceTime)
}

// Describe returns the model in Kendall notation, and whether it gives the figures that the SLO bounds exactly.
func (p *Problem) Describe(l Load, replicas int) (kendall string, exact bool) {
	f := p.fleet
	p.load(&f, l, max(1, replicas))
	s := f.Solve()
	hasTail := slices.ContainsFunc(p.objectives, func(o Objective) bool { return o.Kind == WaitTail || o.Kind == ResponseTail })
	exact = s.Exact && (s.ExactTails || !hasTail)
	if replicas <= 0 {
		return "0 x " + f.Notation.String(), exact
	}
	return f.String(), exact
}

// Predict returns the figures of all replicas together.
func (p *Problem) Predict(l Load, replicas int) queueing.Figures {
	return p.solve(l, replicas).Figures
}

func (p *Problem) closed() bool { return p.fleet.Population != queueing.Unlimited }

// neverWaits says whether some count removes all waiting, so that the best response time is reached, not only neared.
func (p *Problem) neverWaits() bool {
	return p.fleet.Capacity == p.fleet.Servers || p.closed() && p.fleet.Routing == queueing.SharedQueue
}

func (p *Problem) idle(l Load) bool { return !p.closed() && !(l.ArrivalRate > 0) }

// demand returns the number of replicas that the load would keep saturated.
func (p *Problem) demand(l Load) float64 {
	rate := l.ArrivalRate
	if p.closed() {
		rate = float64(p.fleet.Population) / (p.fleet.ThinkTime + p.serviceTime(l))
	}
	return rate / p.ReplicaCapacity(l)
}

func (p *Problem) serviceTime(l Load) float64 {
	if seconds, ok := p.ServiceTime(); ok {
		return seconds
	}
	return inRange(l.ServiceTime)
}

// inRange brings a rate or a time into the range that the formulas take.
func inRange(x float64) float64 {
	if !(x > queueing.MinMagnitude) {
		return queueing.MinMagnitude
	}
	return min(x, queueing.MaxMagnitude)
}

// load completes f, a copy of the problem's fleet.
func (p *Problem) load(f *queueing.Fleet, l Load, replicas int) {
	f.Replicas, f.ServiceTime = min(replicas, MaxReplicas), p.serviceTime(l)
	if !p.closed() && l.ArrivalRate > 0 {
		f.ArrivalRate = inRange(l.ArrivalRate)
	}
	if !p.declaredSCV && l.ServiceSCV != nil && *l.ServiceSCV >= 0 {
		f.ServiceSCV = min(*l.ServiceSCV, maxSCV)
	}
	f.Service.Kind = queueing.KindOf(f.ServiceSCV)
	switch {
	case p.shape == v1alpha1.ServiceLognormal && f.ServiceSCV > 0:
		f.Service.Kind, f.Distribution = queueing.General, dist.Lognormal(f.ServiceTime, f.ServiceSCV)
	case p.shape == v1alpha1.ServicePhases && f.Service.Kind == queueing.General:
		f.Distribution = dist.Fit(f.ServiceTime, f.ServiceSCV)
	}
}

func (p *Problem) solve(l Load, replicas int) (s queueing.Solution) {
	if replicas <= 0 && !p.idle(l) {
		s.Figures = queueing.Overloaded(math.Inf(1), 0)
		return s
	}
	f := p.fleet
	p.load(&f, l, max(1, replicas))
	f.SolveInto(&s)
	return s
}

// unloaded solves a replica whose requests never meet.
func (p *Problem) unloaded(l Load) queueing.Solution {
	f := p.fleet
	p.load(&f, l, 1)
	f.ArrivalRate, f.Population = 0, queueing.Unlimited
	return f.Solve()
}
