package simulate

import "math/rand/v2"

// network is the general engine: an event loop over replicas.
type network struct {
	config *Config
	rng    *rand.Rand
	// Requests come from arrivals, or from clients in a closed system.
	arrivals feed
	clients  *population
	// all is indexed by replica.id, and includes replicas that are stopping or have stopped.
	all, serving []*replica
	// events holds each replica's next event. For a shared queue, occupancy holds how many requests each has.
	events, occupancy tournament
	// shared is the shared queue. Under other routings it holds requests while no replica serves.
	shared line
	// turns holds the next replica of each round-robin balancer.
	turns []int
	// workPerRequest converts the throughput curve to work per second.
	workPerRequest float64
	now            float64
	counters       Counters
	// busy counts slots, and stopping the stopped replicas that still hold a request.
	busy, stopping int
}

type replica struct {
	processor
	id      int
	waiting line
	stopped bool
	next    float64
	// outstanding counts the requests of each LeastRequest balancer.
	outstanding []int32
}

func (r *replica) holds() int { return r.size + r.waiting.size() }

func newNetwork(config *Config) *network {
	n := &network{config: config, rng: newRand(config.Seed, routingStream), workPerRequest: config.Traffic.meanSize()}
	if closed, ok := config.Traffic.(Closed); ok {
		n.clients = newPopulation(closed, newRand(config.Seed, trafficStream))
	} else {
		n.arrivals = newFeed(config)
	}
	if config.Routing == RoundRobin {
		n.turns = make([]int, config.Balancers)
		for i := range n.turns {
			n.turns[i] = int(n.rng.Int32())
		}
	}
	return n
}

func (n *network) advance(until float64) bool {
	for n.counters.InSystem <= MaxInSystem {
		event, id := n.events.least()
		switch arrival := n.nextArrival(); {
		case event <= arrival && event <= until:
			n.pass(event)
			n.fire(n.all[id])
		case arrival <= until:
			n.pass(arrival)
			n.arrive(job{arrival: arrival, size: n.takeArrival()})
		default:
			n.pass(until)
			return true
		}
	}
	return false
}

func (n *network) nextArrival() float64 {
	if n.clients != nil {
		return n.clients.next()
	}
	return n.arrivals.peek().At
}

func (n *network) takeArrival() (size float64) {
	if n.clients != nil {
		return n.clients.send()
	}
	size = n.arrivals.peek().Size
	n.arrivals.skip()
	return size
}

// pass moves the clock and the integrals.
func (n *network) pass(now float64) {
	elapsed, c := now-n.now, &n.counters
	n.now = now
	c.BusySeconds += elapsed * float64(n.busy)
	c.BacklogSeconds += elapsed * float64(c.InSystem-n.busy)
	c.StoppingSeconds += elapsed * float64(n.stopping)
	if c.InSystem == 0 {
		c.EmptySeconds += elapsed
	}
}

func (n *network) arrive(j job) {
	n.counters.Arrived++
	r := n.route(&j)
	ahead := n.shared.size()
	if r != nil {
		ahead = r.holds() - n.config.Concurrency
	}
	if ahead >= 0 {
		if n.config.full(ahead) {
			n.counters.Rejected++
			n.answer()
			return
		}
		n.counters.Waited++
	}
	n.counters.InSystem++
	if r == nil {
		n.shared.push(j, n.config.Discipline)
		return
	}
	n.assign(j, r)
}

// route returns the replica for a request, or nil if it must wait in the shared queue.
func (n *network) route(j *job) *replica {
	count := len(n.serving)
	if count == 0 {
		return nil
	}
	switch n.config.Routing {
	case Random:
		return n.serving[n.rng.IntN(count)]
	case RoundRobin:
		turn := &n.turns[n.rng.IntN(len(n.turns))]
		*turn = (*turn + 1) % count
		return n.serving[*turn]
	case LeastRequest:
		j.balancer = n.rng.IntN(n.config.Balancers)
		first, second := n.serving[n.rng.IntN(count)], n.serving[n.rng.IntN(count)]
		if second.outstanding[j.balancer] < first.outstanding[j.balancer] {
			return second
		}
		return first
	default:
		if _, id := n.occupancy.least(); n.hasRoom(n.all[id]) {
			return n.all[id]
		}
		return nil
	}
}

// hasRoom reports whether a replica can start a request at once.
func (n *network) hasRoom(r *replica) bool {
	return r.size < n.config.Concurrency || n.config.Discipline.preempts()
}

func (n *network) assign(j job, r *replica) {
	if r.outstanding != nil {
		r.outstanding[j.balancer]++
	}
	if !n.hasRoom(r) {
		r.waiting.push(j, n.config.Discipline)
		return
	}
	r.progress(n.now)
	n.start(j, r)
	n.schedule(r)
}

func (n *network) start(j job, r *replica) {
	if r.size < n.config.Concurrency {
		n.busy++
	}
	j.start = n.now
	r.add(j, n.config)
}

func (n *network) fire(r *replica) {
	r.progress(n.now)
	if j, done := r.fire(n.config); done {
		n.finish(j, r)
		switch {
		case r.waiting.size() > 0:
			n.start(r.waiting.pop(n.config.Discipline, n.rng), r)
		case n.shared.size() > 0 && !r.stopped:
			n.start(n.shared.pop(n.config.Discipline, n.rng), r)
		case r.stopped && r.size == 0:
			n.stopping--
		}
	}
	n.schedule(r)
}

func (n *network) finish(j job, r *replica) {
	if r.size < n.config.Concurrency {
		n.busy--
	}
	if r.outstanding != nil {
		r.outstanding[j.balancer]--
	}
	wait, service := j.start-j.arrival, j.size
	if len(n.config.ThroughputCurve) > 0 {
		service = n.now - j.start
	} else if lost := n.now - j.arrival - j.size; n.config.Discipline.preempts() && lost > clockError*n.now {
		wait = lost
	}
	n.counters.InSystem--
	n.counters.complete(n.config, wait, service, 1)
	n.answer()
}

// clockError bounds the relative rounding error of the clock, which must not count as waiting.
const clockError = 1e-13

func (n *network) answer() {
	if n.clients != nil {
		n.clients.think(n.now)
	}
}

func (n *network) schedule(r *replica) {
	processors, speed := n.config.Concurrency, 1.0
	if curve := n.config.ThroughputCurve; len(curve) > 0 && r.size > 0 {
		processors, speed = 1, curve[min(r.size, len(curve))-1]*n.workPerRequest
	}
	r.next = r.plan(processors, speed, n.config.Discipline)
	n.events.set(r.id, r.next)
	if n.config.Routing == SharedQueue {
		n.occupancy.set(r.id, r.occupancy())
	}
}

func (r *replica) occupancy() float64 {
	if r.stopped {
		return never
	}
	return float64(r.size)
}

func (n *network) resize(replicas int, _ float64) {
	for len(n.serving) > replicas {
		newest := n.serving[len(n.serving)-1]
		if newest.stopped = true; newest.holds() > 0 {
			n.stopping++
		}
		n.serving = n.serving[:len(n.serving)-1]
	}
	for id := 0; len(n.serving) < replicas; id++ {
		if id == len(n.all) {
			n.all = append(n.all, n.newReplica(id))
		}
		if r := n.all[id]; r.stopped && r.holds() == 0 {
			r.stopped = false
			n.serving = append(n.serving, r)
		}
	}
	n.events.reset(len(n.all), func(id int) float64 { return n.all[id].next })
	n.occupancy.reset(len(n.all), func(id int) float64 { return n.all[id].occupancy() })
	n.releaseShared()
}

func (n *network) newReplica(id int) *replica {
	r := &replica{id: id, stopped: true, next: never}
	if n.config.Routing == LeastRequest {
		r.outstanding = make([]int32, n.config.Balancers)
	}
	return r
}

// releaseShared hands waiting requests to new replicas.
func (n *network) releaseShared() {
	for n.shared.size() > 0 {
		var routed job
		r := n.route(&routed)
		if r == nil {
			return
		}
		j := n.shared.pop(n.config.Discipline, n.rng)
		j.balancer = routed.balancer
		n.assign(j, r)
	}
}

func (n *network) read(float64) Counters {
	c := n.counters
	c.Backlog = c.InSystem - n.busy
	return c
}
