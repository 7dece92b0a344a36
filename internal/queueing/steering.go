package queueing

import "math"

type shape uint8

const (
	unsteered shape = iota
	smooth          // regular arrivals: a queue that is fuller than usual has had its turn
	bursty          // a queue that is fuller than usual is in a burst
	balanced        // a queue that is fuller than usual loses the comparison of two
)

// steering stands in for arrivals that are not Poisson, by a rate that depends on how full the queue is.
type steering struct {
	shape shape
	// The factor is 1 at centre and falls with slope, to floor at flatFrom. In a full queue the floor is atTop times that.
	centre, slope, floor, atTop float64
	flatFrom                    int
	// blind is the share of requests that LeastRequest sends without a choice.
	blind float64
}

// factor returns the arrival rate at a queue with k requests, over the mean rate.
func (g *steering) factor(k int, full bool) float64 {
	floor := g.floor
	if full {
		floor *= g.atTop
	} else if k >= g.flatFrom {
		return floor
	}
	above := g.slope * (float64(k) - g.centre)
	switch {
	case g.shape == balanced:
		return max(floor, g.blind+(1-g.blind)*math.Erfc(above))
	case g.shape == smooth:
		return max(floor, 1-above)
	case full:
		return floor
	}
	return 1 - above
}

// place sets the centre, and with it the state from which the factor is at its floor.
func (g *steering) place(centre float64) {
	reach := 1 - g.floor
	if g.shape == balanced {
		reach = math.Erfcinv(min(1, max(g.floor-g.blind, 1e-4*g.blind)/(1-g.blind)))
	}
	g.centre, g.flatFrom = centre, int(max(0, min(centre+reach/g.slope+1, endless/2)))
}

// steer fits the steering to the peakedness of the traffic, and returns the totals of the steered chain. Peakedness is
// the variance over the mean of the number in service, were there no limit on servers. It is 1 for Poisson arrivals.
func (c *chain) steer(t *traffic, v *service) totals {
	if t.poisson() {
		return c.totals()
	}
	if t.routing == LeastRequest {
		c.steerLeastRequest(t, v)
	} else {
		c.steerStreams(t, v)
	}
	if c.steering.shape == smooth || c.steering.shape == balanced {
		return c.conserve()
	}
	return c.totals()
}

// steerBursts makes the number in service negative binomial with peakedness z, if that is above 1.
func (c *chain) steerBursts(z float64) {
	if z <= 1 {
		return
	}
	load, saturation := c.load(), c.saturation()
	slope := (1 - z) / (z * load)
	c.steering = steering{
		shape: bursty, centre: load, slope: slope, flatFrom: saturation,
		floor: (1 + (z-1)*float64(saturation)/load) / z, atTop: z,
	}
}

// steerStreams makes the number in service binomial, with the peakedness of the streams. Far above the load the queue
// falls off as that of one stream does, however many there are.
func (c *chain) steerStreams(t *traffic, v *service) {
	load, bursts, scv := c.load(), t.burstiness(c.load(), v), max(v.scv, 1)
	calm := *t
	calm.scv = min(t.scv, 1)
	z := smoothPeakedness(gaps{scv: calm.longRunSCV(), load: load / t.streams()}, scv) + bursts
	if z > 1-1e-9 {
		c.steerBursts(z)
		return
	}
	floor := 1.0
	if rho := c.utilization(); rho < 1 {
		// The root of D/M/1 over ρ is the floor at a long-run peakedness of 1/2.
		metronome, longRun := gaps{load: rho}, 1+(calm.longRunSCV()-1)*overlap(scv)+bursts
		floor = math.Exp(-(metronome.exponent(metronome.decay(1)) + math.Log(rho)) * (1 - longRun) / longRun)
	}
	c.steering = steering{shape: smooth, slope: (1 - z) / (z * load), floor: min(1, max(floor, negligible)), atTop: z}
}

// steerLeastRequest follows the mean field of two random choices, in which a replica's arrival rate is twice the share
// of replicas that it would beat, and takes that share from a normal curve. What all replicas hold in common decides
// no comparison: it flattens the curve, and near saturation the queues grow together, by ρⁿ a place.
func (c *chain) steerLeastRequest(t *traffic, v *service) {
	own, drop, balancers := c.comparison(t, v)
	imbalance := 1 / (1 + own*drop)
	z := imbalance + (1-imbalance)/t.replicas + t.burstiness(c.load(), v)
	if z > 1-1e-9 {
		c.steerBursts(z)
		return
	}
	common := max(1/t.replicas, (z-imbalance)/(1-imbalance))
	drop /= (1 + own*drop*common) * balancers
	c.steering = steering{
		shape: balanced, slope: math.Erfinv(min(drop, 1-1e-9)), blind: common, atTop: common,
		floor: max(common, math.Pow(min(c.utilization(), 1), c.constants.FloorExponent*(1/common-1))),
	}
}

// comparison returns the number of its own requests that a balancer has at a replica, and by how much one more lowers
// that replica's chance with it: by all of it when there are few. Balancers count for fewer when long requests show
// them all the same busy replicas.
func (c *chain) comparison(t *traffic, v *service) (own, drop, balancers float64) {
	k, rho, servers := c.constants, min(c.utilization(), 0.99), float64(c.saturation())
	balancers = 1 + (t.balancers-1)/(1+k.Agreement*math.Log(max(1, v.scv))*math.Sqrt(rho)/servers)
	queued := (-math.Log1p(-rho) - rho) / (servers * servers)
	own = (c.load() + queued) / balancers
	least := k.LeastDrop + k.LoneDrop/balancers
	return own, least + (1-least)/(1+own*(1+k.LoneFade/balancers)), balancers
}

// conserve moves the centre until the steered arrivals average to the true rate.
func (c *chain) conserve() (sums totals) {
	g := &c.steering
	excess := func(centre float64) float64 {
		g.place(centre)
		sums = c.totals()
		if off := (sums.admitted+sums.rejected)/(sums.time*c.rate) - 1; math.Abs(off) > 1e-13 {
			return off
		}
		return 0
	}
	a := min(c.load(), float64(c.top))
	if c.utilization() > 1 {
		a = float64(c.top)
	}
	fa := excess(a)
	step := -math.Copysign(min(1/g.slope, 1+math.Sqrt(a))/2, fa)
	b, fb := a+step, excess(a+step)
	for i := 0; i < 40 && fa*fb > 0; i++ {
		step *= 3
		a, fa, b, fb = b, fb, b+step, excess(b+step)
	}
	if centre := root(excess, a, b, fa, fb, 1e-6*math.Abs(step)); centre != g.centre {
		excess(centre)
	}
	return sums
}
