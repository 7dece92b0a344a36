package simulate

import "slices"

// pool is the fast engine for one shared FCFS queue. A request's finish is known when it starts, so departures need no
// events: the next request takes the slot that is free first (the Kiefer-Wolfowitz recursion). A request is counted as
// completed when it starts, and read takes back those that are still in service.
type pool struct {
	config   *Config
	arrivals feed
	// slots holds the latest request of each slot, and free their finishes.
	slots []visit
	free  tournament
	// stopping holds the last requests of removed slots, and exits the times at which their replicas are done.
	stopping []visit
	exits    []float64
	waiting  ring[Request]
	// waitingSince is the sum of the arrival times in waiting.
	waitingSince float64
	lastFinish   float64
	counters     Counters
}

type visit struct{ wait, size, finish float64 }

// maxPoolConcurrency keeps the pool, which spends memory and time on idle slots too, from very wide replicas.
const maxPoolConcurrency = 64

func suitsPool(c *Config) bool {
	_, closed := c.Traffic.(Closed)
	return c.Routing == SharedQueue && c.Discipline == FCFS && len(c.ThroughputCurve) == 0 && !closed &&
		c.Concurrency <= maxPoolConcurrency
}

func newPool(config *Config) *pool {
	return &pool{config: config, arrivals: newFeed(config)}
}

func (p *pool) advance(until float64) bool {
	for {
		request := p.arrivals.peek()
		if p.waiting.size > 0 {
			p.startWaiting(min(request.At, until))
		}
		if request.At > until {
			return true
		}
		p.arrivals.skip()
		p.counters.Arrived++
		switch free, slot := p.free.least(); {
		case free <= request.At:
			if request.At > p.lastFinish {
				p.counters.EmptySeconds += request.At - p.lastFinish
			}
			p.start(request, request.At, slot)
		case p.config.full(p.waiting.size):
			p.counters.Rejected++
		case p.waiting.size >= MaxInSystem:
			return false
		default:
			p.enqueue(request)
		}
	}
}

func (p *pool) enqueue(request Request) {
	if p.waiting.size == 0 {
		p.waitingSince = 0
		p.counters.EmptySeconds += max(0, request.At-p.lastFinish)
		p.lastFinish = max(p.lastFinish, request.At)
	}
	p.counters.Waited++
	p.waitingSince += request.At
	p.waiting.push(request)
}

func (p *pool) startWaiting(until float64) {
	for p.waiting.size > 0 {
		free, slot := p.free.least()
		if free > until {
			return
		}
		request := p.waiting.pop()
		p.waitingSince -= request.At
		p.start(request, free, slot)
	}
}

func (p *pool) start(request Request, now float64, slot int) {
	v := visit{now - request.At, request.Size, now + request.Size}
	p.free.set(slot, v.finish)
	p.slots[slot] = v
	p.lastFinish = max(p.lastFinish, v.finish)
	p.counters.complete(p.config, v.wait, v.size, 1)
}

func (p *pool) resize(replicas int, now float64) {
	size := replicas * p.config.Concurrency
	if size < len(p.slots) {
		for replica := range slices.Chunk(p.slots[size:], p.config.Concurrency) {
			p.stop(replica, now)
		}
		p.slots = p.slots[:size]
	}
	p.exits = slices.DeleteFunc(p.exits, func(exit float64) bool { return exit <= now })
	p.stopping = slices.DeleteFunc(p.stopping, func(v visit) bool { return v.finish <= now })
	for len(p.slots) < size {
		p.slots = append(p.slots, visit{finish: now})
	}
	p.free.reset(size, func(slot int) float64 { return p.slots[slot].finish })
	p.startWaiting(now)
}

// stop counts a replica's time until its last finish at once, and read takes back what is still to come.
func (p *pool) stop(replica []visit, now float64) {
	exit := now
	for _, v := range replica {
		exit = max(exit, v.finish)
	}
	p.stopping, p.exits = append(p.stopping, replica...), append(p.exits, exit)
	p.counters.StoppingSeconds += exit - now
}

func (p *pool) read(now float64) Counters {
	c := p.counters
	c.Backlog = p.waiting.size
	c.InSystem = c.Backlog
	c.BusySeconds, c.BacklogSeconds = c.ServiceSeconds, c.WaitSeconds
	if c.Backlog > 0 {
		c.BacklogSeconds += float64(c.Backlog)*now - p.waitingSince
	} else {
		c.EmptySeconds += max(0, now-p.lastFinish)
	}
	for _, exit := range p.exits {
		c.StoppingSeconds -= max(0, exit-now)
	}
	for _, visits := range [][]visit{p.slots, p.stopping} {
		for _, v := range visits {
			if v.finish > now {
				c.InSystem++
				c.BusySeconds -= v.finish - now
				c.complete(p.config, v.wait, v.size, -1)
			}
		}
	}
	return c
}
