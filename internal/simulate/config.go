// Package simulate plays queues request by request, from a seed. It shares no formula with the queueing package, so
// each checks the other. Stationary measures a queue in its steady state; a System is stepped through time while
// replicas come and go. Times are in seconds.
package simulate

import (
	"errors"
	"fmt"
)

// Routing says how a request reaches a replica.
type Routing uint8

// The routings. Under RoundRobin and LeastRequest each request passes a balancer chosen at random.
const (
	// SharedQueue holds requests in one queue until a slot is free.
	SharedQueue Routing = iota
	Random
	// RoundRobin lets every balancer cycle through the replicas from a start of its own.
	RoundRobin
	// LeastRequest draws two replicas with replacement, as Envoy does, and takes the one that holds fewer of this
	// balancer's requests.
	LeastRequest
)

// Discipline is the order of service.
type Discipline uint8

// The disciplines. From ProcessorSharing on they preempt: a replica is Concurrency processors, of which a request can
// use at most one.
const (
	FCFS Discipline = iota
	LCFS
	RandomOrder
	// SJF starts the shortest waiting request.
	SJF
	ProcessorSharing
	// SRPT serves the requests with the least work left.
	SRPT
	// LAS serves the requests that have had the least service.
	LAS
	// TwoLevelPS shares the processors among requests that have had less than Threshold; the others get what is left.
	TwoLevelPS
	PreemptiveLCFS
)

func (d Discipline) preempts() bool { return d >= ProcessorSharing }

const (
	// MaxTails is the most times in each of WaitWithin and ResponseWithin.
	MaxTails = 16
	// MaxBalancers is the most balancers.
	MaxBalancers = 10_000
	// MaxInSystem is the most requests that a queue may hold before Advance gives up. It bounds memory.
	MaxInSystem = 4_000_000
)

// ErrOverloaded means that more than MaxInSystem requests piled up.
var ErrOverloaded = fmt.Errorf("more than %d requests piled up", MaxInSystem)

// Config describes a system. The zero value of each field but Traffic and Replicas is the plain case.
type Config struct {
	Traffic Traffic
	// Replicas is the number that serve at time zero.
	Replicas int
	// Concurrency is the number of slots in a replica; zero means one.
	Concurrency int
	Routing     Routing
	// Balancers is the number of proxies that route independently; zero means one.
	Balancers int
	// Limit is the number of waiting places in each queue; nil means no limit.
	Limit      *int
	Discipline Discipline
	// Threshold is the service after which TwoLevelPS demotes a request.
	Threshold float64
	// ThroughputCurve is a replica's completions per second with 1, 2, ... requests in service, flat after its end.
	// Only the shape of the service distribution then counts. A shared queue feeds the emptiest replica.
	ThroughputCurve []float64
	// Replica, if set, takes the place of all from Concurrency on, and of the sizes of the traffic, which must be open.
	// Events apply to it alone.
	Replica *Replica
	Events  Events
	// WaitWithin and ResponseWithin list the times for which longer waits and responses are counted.
	WaitWithin, ResponseWithin []float64
	Seed                       uint64
}

func (c *Config) validate() error {
	switch {
	case c.Traffic == nil:
		return errors.New("there is no traffic")
	case c.Replicas < 0 || c.Concurrency < 0 || c.Balancers < 0 || (c.Limit != nil && *c.Limit < 0):
		return errors.New("replicas, concurrency, balancers and limit must not be negative")
	case c.Balancers > MaxBalancers:
		return fmt.Errorf("at most %d balancers can be simulated", MaxBalancers)
	case len(c.WaitWithin) > MaxTails || len(c.ResponseWithin) > MaxTails:
		return fmt.Errorf("at most %d tails of each kind can be counted", MaxTails)
	case c.Discipline == TwoLevelPS && !(c.Threshold > 0):
		return errors.New("two-level processor sharing needs a threshold above zero")
	case len(c.ThroughputCurve) > 0 && c.Discipline > ProcessorSharing:
		return errors.New("a throughput curve cannot be combined with a discipline that ranks requests in service")
	}
	for _, throughput := range c.ThroughputCurve {
		if !positive(throughput) {
			return errors.New("a throughput curve must be above zero")
		}
	}
	if c.Replica != nil {
		if _, open := c.Traffic.(openTraffic); !open {
			return errors.New("a replica with a thread and a dependency takes only open traffic")
		}
		if err := c.Replica.validate(&c.Events); err != nil {
			return err
		}
	}
	return c.Traffic.validate()
}

// full reports whether a queue with so many requests beyond its slots rejects the next.
func (c *Config) full(waiting int) bool { return c.Limit != nil && waiting >= *c.Limit }
