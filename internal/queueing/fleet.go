package queueing

import (
	"errors"
	"fmt"
)

// Routing says how a request reaches a replica.
type Routing uint8

// The routings.
const (
	SharedQueue  Routing = iota // the replicas take work from one queue
	Random                      // each request goes to any replica with the same chance
	RoundRobin                  // each balancer deals its requests in turn
	LeastRequest                // each balancer draws two replicas and takes the one with fewer of its own requests
)

// Fleet is a number of equal replicas behind a router.
type Fleet struct {
	// Queue describes one replica, with the arrivals or the population of the whole fleet. Under SharedQueue the
	// servers add up, and the waiting places do not.
	Queue
	Replicas int
	Routing  Routing
	// Balancers is the number of routers that act independently, for RoundRobin and LeastRequest.
	Balancers int
	// Constants take the place of the fitted ones, for the program that fits them.
	Constants *Constants
}

// Check names what keeps a fleet from being solved.
func (f *Fleet) Check() error {
	switch {
	case f.Replicas < 1 || f.Replicas > MaxCount:
		return fmt.Errorf("replicas must be from 1 to %d", MaxCount)
	case f.Routing >= RoundRobin && f.Balancers < 1:
		return errors.New("RoundRobin and LeastRequest need the number of balancers")
	case f.Routing == SharedQueue && f.Replicas > 1 && (f.Discipline.bySize() || f.Discipline.insensitive()):
		return fmt.Errorf("no sound model: %s works within a replica, so it needs a routing other than SharedQueue", f.Discipline)
	}
	if err := f.checkModel(); err != nil {
		return err
	}
	return f.checkNumbers()
}

// String returns the model in Kendall notation: M/M/52 for a shared queue, 31 x M/M/4 for a queue in each replica.
func (f *Fleet) String() string {
	n := f.Notation
	if f.Routing == SharedQueue {
		n.Servers, n.Capacity = f.pooled()
		return n.String()
	}
	if f.Replicas > 1 {
		n.Arrivals, n.Population = f.arrivalsAtReplica(), Unlimited
	}
	return fmt.Sprintf("%d x %s", f.Replicas, n)
}

func (f *Fleet) pooled() (servers, capacity int) {
	servers = f.Replicas * f.Servers
	if f.Capacity == Unlimited || f.Servers == Unlimited {
		return servers, f.Capacity
	}
	return servers, servers + f.Capacity - f.Servers
}

func (f *Fleet) arrivalsAtReplica() Process {
	dealt := f.Routing == RoundRobin && f.Balancers == 1
	switch kind := f.Arrivals.Kind; {
	case f.Population != Unlimited:
	case kind == Markov && f.Routing == Random, kind == Deterministic && dealt:
		return f.Arrivals
	case (kind == Markov || kind == Erlang) && dealt:
		return Process{Kind: Erlang, Phases: f.Replicas * max(1, f.Arrivals.Phases)}
	}
	return Process{Kind: General}
}

// Solve returns the figures of all replicas together. The fleet must pass Check.
func (f *Fleet) Solve() (s Solution) {
	f.SolveInto(&s)
	return s
}

// SolveInto is Solve without the copy, for callers that solve millions of fleets. s must be a zero Solution.
func (f *Fleet) SolveInto(s *Solution) {
	switch {
	case f.Routing == SharedQueue || f.Replicas == 1:
		f.solveShared(s)
	case f.Population != Unlimited:
		f.solveClosed(s)
	default:
		f.solveRouted(s, f.ArrivalRate)
	}
}

// largestPool bounds the busy servers of a chain that is walked state by state, which takes about √n steps.
const largestPool = 1_000_000

func (f *Fleet) solveShared(s *Solution) {
	servers, capacity := f.pooled()
	s.prepare(f, f.ArrivalRate, servers, capacity)
	s.chain.spread(f.Replicas)
	s.chain.population = f.Population
	if f.Population != Unlimited {
		s.chain.rate, s.chain.top = 1/f.ThinkTime, min(s.chain.top, f.Population)
	}
	if servers > largestPool && f.halvable() && s.chain.load() > largestPool {
		f.solveHalves(s)
		return
	}
	s.solve(&traffic{process: f.Arrivals, scv: f.ArrivalSCV, replicas: 1, routing: Random}, f.Threshold)
	if len(f.Curve) > 0 && f.Replicas > 1 {
		s.Exact = false
	}
}

// halvable says whether a shared queue is open, has replicas to divide, and lacks a constant-time formula.
func (f *Fleet) halvable() bool {
	return f.Replicas > 1 && f.Population == Unlimited && (f.Arrivals.Kind != Markov || len(f.Curve) > 0)
}

// solveHalves treats a vast shared queue as two. That errs high, by a share of the replicas too small to matter.
func (f *Fleet) solveHalves(s *Solution) {
	half := *f
	half.Replicas, half.ArrivalRate = f.Replicas/2, f.ArrivalRate/2
	if f.Capacity != Unlimited {
		half.Capacity -= (f.Capacity - f.Servers) / 2
	}
	*s = half.Solve()
	s.times(2)
	s.Exact, s.ExactTails = false, false
}

func (f *Fleet) solveRouted(s *Solution, rate float64) {
	n := float64(f.Replicas)
	s.prepare(f, rate/n, f.Servers, f.Capacity)
	s.solve(&traffic{
		process: f.arrivalsAtReplica(), scv: f.ArrivalSCV, replicas: n, routing: f.Routing, balancers: float64(f.Balancers),
	}, f.Threshold)
	s.times(n)
}

// solveClosed uses the arrival theorem: a client finds the fleet as it would be with one client fewer. That fleet is
// taken for an open one at the rate where Little's law accounts for all those clients.
func (f *Fleet) solveClosed(s *Solution) {
	open := *f
	open.Population = Unlimited
	// Too few clients to take all servers or all places.
	if f.Population <= f.Capacity {
		open.Capacity = Unlimited
	}
	if f.Population <= f.Servers && len(f.Curve) == 0 {
		open.Servers = Unlimited
	}
	clients := float64(f.Population)
	cycle := func() float64 { return f.ThinkTime + (1-s.RejectProbability)*s.MeanResponse }
	excess := func(rate float64) float64 {
		*s = Solution{}
		open.solveRouted(s, rate)
		return rate - (clients-1)/cycle()
	}
	s.prepare(f, 0, f.Servers, f.Capacity)
	capacity := float64(f.Replicas) * s.chain.capacity()
	alone := excess(0)
	if most := (clients - 1) / f.ThinkTime; most > 0 {
		if open.Capacity == Unlimited {
			most = min(most, capacity*(1-1e-12))
		}
		excess(root(excess, 0, most, alone, excess(most), 1e-13*most))
	}
	service := s.MeanResponse - s.MeanWait
	s.Throughput = clients / cycle() * (1 - s.RejectProbability)
	if open.Capacity == Unlimited && s.Throughput > capacity {
		s.Throughput = capacity
		s.MeanWait = clients/capacity - f.ThinkTime - service
	}
	s.Utilization = min(1, s.Throughput/capacity)
	s.setTimes(s.MeanWait, service)
	s.Exact, s.ExactTails = false, false
}
