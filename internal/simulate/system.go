package simulate

import (
	"math"
	"math/rand/v2"
)

// Counters is what an exporter would show at one time. All but the gauges count up from time zero.
type Counters struct {
	Now float64
	// Replicas, InSystem and Backlog are gauges. Replicas leaves out those that are stopping. Backlog is the number of
	// requests beyond the slots.
	Replicas, InSystem, Backlog int

	// Arrived includes Rejected. Waited counts admitted requests that found no free slot. All count on arrival.
	Arrived, Rejected, Waited int64

	// Completed and the rest of this group count on completion. The wait is the response less the service, so under a
	// discipline that preempts it is the time lost to other requests.
	Completed                                   int64
	WaitSeconds, ServiceSeconds, ServiceSquares float64
	// WaitOver and ResponseOver count the requests that took longer than each of WaitWithin and ResponseWithin.
	WaitOver, ResponseOver [MaxTails]int64

	// These are integrals over time: of busy slots, the backlog, serving slots, and of the system being empty.
	BusySeconds, BacklogSeconds, SlotSeconds, EmptySeconds float64
	// StoppingSeconds is the integral of the replicas that were told to stop and still hold a request.
	StoppingSeconds float64

	// Replica is counted only with Config.Replica. Waited then counts on completion, a replica is one slot, BusySeconds
	// is the time on threads and at dependencies, and EmptySeconds is not counted.
	Replica ReplicaCounters
}

// Since returns the counts from an earlier reading to c, with c's gauges. Its Now is the time between the two.
func (c Counters) Since(earlier *Counters) Counters {
	c.Now -= earlier.Now
	c.Arrived -= earlier.Arrived
	c.Rejected -= earlier.Rejected
	c.Waited -= earlier.Waited
	c.Completed -= earlier.Completed
	for i := range MaxTails {
		c.WaitOver[i] -= earlier.WaitOver[i]
		c.ResponseOver[i] -= earlier.ResponseOver[i]
	}
	// Rounding must not make a sum run backwards.
	c.WaitSeconds = max(0, c.WaitSeconds-earlier.WaitSeconds)
	c.ServiceSeconds = max(0, c.ServiceSeconds-earlier.ServiceSeconds)
	c.ServiceSquares = max(0, c.ServiceSquares-earlier.ServiceSquares)
	c.BusySeconds = max(0, c.BusySeconds-earlier.BusySeconds)
	c.BacklogSeconds = max(0, c.BacklogSeconds-earlier.BacklogSeconds)
	c.SlotSeconds -= earlier.SlotSeconds
	c.EmptySeconds = max(0, c.EmptySeconds-earlier.EmptySeconds)
	c.StoppingSeconds = max(0, c.StoppingSeconds-earlier.StoppingSeconds)
	c.Replica = c.Replica.since(&earlier.Replica)
	return c
}

// complete adds a completion, or with a count of -1 takes one back.
func (c *Counters) complete(config *Config, wait, service float64, count int64) {
	weight := float64(count)
	c.Completed += count
	c.WaitSeconds += weight * wait
	c.ServiceSeconds += weight * service
	c.ServiceSquares += weight * service * service
	for i, within := range config.WaitWithin {
		if wait > within {
			c.WaitOver[i] += count
		}
	}
	for i, within := range config.ResponseWithin {
		if wait+service > within {
			c.ResponseOver[i] += count
		}
	}
}

// engine moves requests through replicas.
type engine interface {
	// advance plays all events up to a time. It returns false if it gave up at MaxInSystem.
	advance(until float64) bool
	resize(replicas int, now float64)
	// read fills all but Now, Replicas and SlotSeconds.
	read(now float64) Counters
}

// System is a queue in motion. It is not safe for concurrent use.
type System struct {
	config      Config
	engine      engine
	now         float64
	slotSeconds float64
}

// The streams of a seed are apart, so that the same requests arrive whatever is done with them.
const (
	trafficStream = iota + 1
	routingStream
	phaseStream
)

// newRand scrambles the seed, since small ones would start PCG from states that share half of their bits.
func newRand(seed, stream uint64) *rand.Rand {
	scrambler := rand.NewPCG(seed, stream)
	return rand.New(rand.NewPCG(scrambler.Uint64(), scrambler.Uint64()))
}

// New returns an empty system at time zero.
func New(config Config) (*System, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	config.Concurrency = max(1, config.Concurrency)
	config.Balancers = max(1, config.Balancers)
	s := &System{config: config}
	switch {
	case config.Replica != nil:
		s.config.Concurrency = 1
		s.engine = newPods(&s.config)
	case suitsPool(&config):
		s.engine = newPool(&s.config)
	default:
		s.engine = newNetwork(&s.config)
	}
	s.engine.resize(config.Replicas, 0)
	return s, nil
}

// Advance plays all events up to and including a time. After ErrOverloaded the system is of no further use.
func (s *System) Advance(until float64) error {
	if !(until > s.now) {
		return nil
	}
	if !s.engine.advance(until) {
		return ErrOverloaded
	}
	s.slotSeconds += (until - s.now) * float64(s.config.Replicas) * float64(s.config.Concurrency)
	s.now = until
	return nil
}

// SetReplicas sets how many replicas serve from now on. The newest stop first, and finish the requests that they hold.
// While none serves, requests wait in one queue.
func (s *System) SetReplicas(replicas int) {
	if replicas = max(0, replicas); replicas != s.config.Replicas {
		s.config.Replicas = replicas
		s.engine.resize(replicas, s.now)
	}
}

// Counters reads the system at its present time.
func (s *System) Counters() Counters {
	c := s.engine.read(s.now)
	c.Now, c.Replicas, c.SlotSeconds = s.now, s.config.Replicas, s.slotSeconds
	return c
}

var never = math.Inf(1)

func positive(x float64) bool { return x > 0 && x < never }
