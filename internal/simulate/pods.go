package simulate

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sort"
)

// call is a request to a Replica.
type call struct {
	arrival float64
	// timed is when its timer started, and at when it left the thread or, later, when it completes.
	timed, at float64
	// cpu and io are its own times. They are the multiples of the mean until that work starts.
	cpu, io float64
	pod     *pod
	// hidden says that it waits for the thread before its timer starts.
	hidden bool
}

// gate is the way to a dependency.
type gate struct {
	// slots is zero for any number.
	slots   int
	waiting ring[call]
	// busy holds the times at which the calls inside end.
	busy jobHeap
}

type pod struct {
	thread
	waiting ring[call]
	// work is the CPU time that the first waiting call still needs, once it has started.
	work   float64
	warmAt float64
	pool   gate
	// place is its index in the fleet, holds the number of its calls, and lastEnd when the latest of them completed.
	place, holds int
	lastEnd      float64
}

// pods is the engine for Replica. Replicas do not affect each other, so each is a recursion in order of arrival that
// runs up to the end of the step, and there is no list of events.
type pods struct {
	*Config
	feed  feed
	times *[1 << quantileBits]float64
	// draws gives each request one number whatever the fleet does, and phases gives each new replica one.
	draws, phases *rand.Rand

	serving, stopping []*pod
	// shares holds the running sum of the serving replicas' weights, if they have any.
	shares []float64
	// held waits for the first replica, and open is at a dependency past the end of the step.
	held ring[float64]
	open []call
	// forDatabase collects a step's calls, which must reach the database in order of time.
	database    gate
	forDatabase []call

	until    float64
	counters Counters
	// inSystemSeconds and ioSeconds are integrals up to until, of the calls in the system and at a dependency.
	inSystemSeconds, ioSeconds float64
	buckets                    [len(TimerBounds) + 1]int64
}

func newPods(config *Config) *pods {
	return &pods{
		Config: config, feed: newFeed(config), times: unitTimes(), database: gate{slots: config.Events.DatabaseSlots},
		draws: newRand(config.Seed, routingStream), phases: newRand(config.Seed, phaseStream),
	}
}

func (p *pods) inSystem() int { return int(p.counters.Arrived - p.counters.Completed) }

func (p *pods) resize(replicas int, now float64) {
	if replicas < len(p.serving) {
		p.stopping, p.serving = append(p.stopping, p.serving[replicas:]...), p.serving[:replicas]
	}
	for len(p.serving) < replicas {
		added := &pod{thread: newThread(p.Replica.Limit, now, p.phases.Float64()), pool: gate{slots: p.Replica.Pool}, place: len(p.serving)}
		if now > 0 {
			added.warmAt = now + p.Events.ColdFor
		}
		p.serving = append(p.serving, added)
	}
	for c := &p.counters.Replica; len(c.CompletedBy) < replicas; {
		c.CompletedBy = append(c.CompletedBy, 0)
	}
	if weights := p.Events.Weights; len(weights) > 0 {
		p.shares = p.shares[:0]
		for i, sum := 0, 0.0; i < replicas; i++ {
			sum += weights[min(i, len(weights)-1)]
			p.shares = append(p.shares, sum)
		}
	}
	for replicas > 0 && p.held.size > 0 {
		p.route(p.held.pop())
	}
}

func (p *pods) advance(until float64) bool {
	p.inSystemSeconds += float64(p.inSystem()) * (until - p.until)
	p.ioSeconds += float64(len(p.open)) * (until - p.until)
	from := p.until
	p.until = until
	p.open = slices.DeleteFunc(p.open, func(c call) bool { return p.complete(&c) })
	for _, one := range p.serving {
		p.resume(one)
	}
	for _, one := range p.stopping {
		p.resume(one)
	}
	for ; p.feed.peek().At <= until; p.feed.skip() {
		at := p.feed.peek().At
		p.counters.Arrived++
		p.inSystemSeconds += until - at
		if len(p.serving) == 0 {
			p.held.push(at)
		} else {
			p.compute(p.route(at))
		}
		if p.inSystem() > MaxInSystem {
			return false
		}
	}
	slices.SortFunc(p.forDatabase, func(a, b call) int { return cmp.Compare(a.at, b.at) })
	for _, c := range p.forDatabase {
		p.database.waiting.push(c)
	}
	p.forDatabase = p.forDatabase[:0]
	p.admit(&p.database)
	p.retire(from)
	return true
}

// retire counts the time that stopping replicas held calls in the step that began at from, and drops those that are done.
func (p *pods) retire(from float64) {
	p.stopping = slices.DeleteFunc(p.stopping, func(one *pod) bool {
		end := p.until
		if one.holds == 0 {
			end = max(from, one.lastEnd)
		}
		p.counters.StoppingSeconds += end - from
		return one.holds == 0
	})
}

func (p *pods) resume(one *pod) {
	p.admit(&one.pool)
	p.compute(one)
}

// route draws a request and queues it at a replica.
func (p *pods) route(arrival float64) *pod {
	const mask = 1<<quantileBits - 1
	draw := p.draws.Uint64()
	place := int(draw >> 32 * uint64(len(p.serving)) >> 32)
	if len(p.shares) > 0 {
		point := float64(draw>>32) / (1 << 32) * p.shares[len(p.shares)-1]
		place = sort.Search(len(p.shares), func(i int) bool { return p.shares[i] > point })
	}
	// A real runtime interleaves: it starts some handlers early, which then wait with their timers running. A Go server
	// under a quota showed about half of its slow requests at every load, so every other request waits unseen.
	hidden := p.Replica.HandlerTimer && draw>>(2*quantileBits)&1 == 0
	one := p.serving[place]
	one.holds++
	one.waiting.push(call{
		arrival: arrival, timed: arrival, cpu: p.times[draw&mask], io: p.times[draw>>quantileBits&mask], pod: one, hidden: hidden,
	})
	return one
}

// compute plays a replica's thread to the end of the step.
func (p *pods) compute(one *pod) {
	for one.waiting.size > 0 {
		c := one.waiting.at(0)
		if c.arrival > one.clock {
			one.clock = c.arrival
		}
		if !one.wake(p.until, &p.counters.Replica) {
			return
		}
		if one.work == 0 {
			p.begin(one, c)
		}
		if one.work = one.run(one.work, p.until, &p.counters.Replica); one.work > 0 {
			return
		}
		c.at = one.clock
		switch {
		case p.database.slots > 0:
			p.forDatabase = append(p.forDatabase, *c)
		case p.Replica.Pool > 0 || p.Replica.BatchSlowdown > 0:
			one.pool.waiting.push(*c)
			p.admit(&one.pool)
		default:
			p.depend(c)
		}
		one.waiting.pop()
	}
}

// begin gives a call the thread for the first time.
func (p *pods) begin(one *pod, c *call) {
	c.cpu *= p.Replica.CPU
	if factor := p.Events.CPUFactor; factor != nil {
		c.cpu *= factor(one.clock)
	}
	if one.clock < one.warmAt {
		c.cpu, c.io = c.cpu*p.Events.ColdFactor, c.io*p.Events.ColdFactor
	}
	if c.hidden {
		c.timed = one.clock
	}
	one.work = c.cpu
}

// admit lets calls through a gate, up to the end of the step.
func (p *pods) admit(g *gate) {
	for ; g.waiting.size > 0; g.waiting.pop() {
		c := g.waiting.at(0)
		for len(g.busy) > 0 && g.busy[0].tag <= c.at {
			g.busy.pop()
		}
		if g.slots > 0 && len(g.busy) == g.slots {
			if g.busy[0].tag > p.until {
				return
			}
			c.at = g.busy.pop().tag
		}
		c.io *= 1 + p.Replica.BatchSlowdown*float64(len(g.busy))
		p.depend(c)
		g.busy.push(job{tag: c.at})
	}
}

// depend starts a call's time at the dependency.
func (p *pods) depend(c *call) {
	c.io *= p.Replica.IO
	if factor := p.Events.IOFactor; factor != nil {
		c.io *= factor(c.at)
	}
	p.ioSeconds += p.until - c.at
	if c.at += c.io; !p.complete(c) {
		p.open = append(p.open, *c)
	}
}

// complete counts a call if it ends within the step.
func (p *pods) complete(c *call) bool {
	// A shorter wait is the rounding of late times.
	const shortestWait = 1e-7
	if c.at > p.until {
		return false
	}
	p.inSystemSeconds -= p.until - c.at
	p.ioSeconds -= p.until - c.at
	wait := c.at - c.arrival - c.cpu - c.io
	if wait < shortestWait {
		wait = 0
	} else {
		p.counters.Waited++
	}
	p.counters.complete(p.Config, wait, c.cpu+c.io, 1)

	seen, timer, bucket := &p.counters.Replica, c.at-c.timed, 0
	for bucket < len(TimerBounds) && timer > TimerBounds[bucket] {
		bucket++
	}
	p.buckets[bucket]++
	seen.TimerSeconds += timer
	seen.TimerSquares += timer * timer
	seen.CompletedBy[c.pod.place]++
	c.pod.holds--
	c.pod.lastEnd = max(c.pod.lastEnd, c.at)
	return true
}

func (p *pods) read(float64) Counters {
	c := p.counters
	c.Replica.CompletedBy = slices.Clone(c.Replica.CompletedBy)
	over := c.Completed
	for i := range TimerBounds {
		over -= p.buckets[i]
		c.Replica.TimerOver[i] = over
	}
	c.InSystem = p.inSystem()
	c.Backlog = c.InSystem - len(p.open)
	for _, group := range [][]*pod{p.serving, p.stopping} {
		for _, one := range group {
			if one.work > 0 {
				c.Backlog--
			}
		}
	}
	c.BusySeconds = c.Replica.CPUSeconds + p.ioSeconds
	c.BacklogSeconds = max(0, p.inSystemSeconds-c.BusySeconds)
	return c
}
