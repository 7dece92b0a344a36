package queueing

import "slices"

// chain is a birth-and-death process over the number of requests at one queue. It is walked from the first state that
// matters to the last, and stretches with constant rates are summed in closed form, so it stores no state.
type chain struct {
	// rate is the arrival rate, or with a population that of one thinking client.
	rate       float64
	population int
	steering   steering
	// speed is the rate of one server. With a curve, the requests in service are spread evenly over replicas.
	speed    float64
	curve    []float64
	replicas int
	// uneven says that the curve falls somewhere, so that the distribution may have several peaks.
	uneven bool
	// top is the most requests that fit; it and servers may be endless.
	servers, top int
	// stretch scales the length of the queue for service times that are not exponential. While all servers are busy
	// both rates gain the same amount, which changes the variance of the walk and keeps its drift.
	stretch float64
	// constants are those of the approximations.
	constants *Constants
}

// Weights this far below the largest are left out: negligible for a sum, vanishing for a probability of its own.
const (
	negligible = 1e-17
	vanishing  = 1e-290
)

// spread lets the curve describe each of several replicas. A curve that falls is then replaced by the highest one
// below it that does not, which errs high.
func (c *chain) spread(replicas int) {
	c.replicas = replicas
	if replicas > 1 && c.uneven {
		c.curve, c.uneven = slices.Clone(c.curve), false
		for i := len(c.curve) - 2; i >= 0; i-- {
			c.curve[i] = min(c.curve[i], c.curve[i+1])
		}
	}
}

// saturation is the number of requests from which completions come no faster.
func (c *chain) saturation() int {
	if len(c.curve) == 0 {
		return c.servers
	}
	return min(c.servers, len(c.curve)*c.replicas)
}

func (c *chain) capacity() float64 { return c.completions(c.servers) }

func (c *chain) utilization() float64 { return c.rate / c.capacity() }

// load is the offered load in servers.
func (c *chain) load() float64 { return c.utilization() * float64(c.saturation()) }

func (c *chain) completions(k int) float64 {
	if len(c.curve) == 0 {
		return float64(min(k, c.servers)) * c.speed
	}
	k = min(k, c.saturation())
	each, extra := k/c.replicas, k%c.replicas
	total := 0.0
	if each > 0 {
		total = float64(c.replicas-extra) * c.curve[each-1]
	}
	if extra > 0 {
		total += float64(extra) * c.curve[each]
	}
	return total
}

// rates returns the arrival rate in state k, and the rates at which the chain leaves it.
func (c *chain) rates(k int) (arrivals, up, down float64) {
	arrivals, down = c.rate, c.completions(k)
	if c.population != Unlimited {
		arrivals *= float64(c.population - k)
	} else if c.steering.shape != unsteered {
		arrivals *= c.steering.factor(k, k == c.top)
	}
	if k == c.top {
		return arrivals, 0, down
	}
	if k >= c.servers && c.stretch != 1 {
		extra := (c.stretch - 1) * min(arrivals, down)
		return arrivals, arrivals + extra, down + extra
	}
	return arrivals, arrivals, down
}

// ratio returns the weight of state k+1 over that of k.
func (c *chain) ratio(k int) float64 {
	_, up, _ := c.rates(k)
	_, _, down := c.rates(k + 1)
	return up / down
}

// flat returns the range of states around k that have its rates.
func (c *chain) flat(k int) (first, last int) {
	from := max(c.saturation(), c.steering.flatFrom)
	switch {
	case k < from || k == c.top || c.population != Unlimited:
		return k, k
	case k < c.servers:
		return from, min(c.servers, c.top) - 1
	}
	return max(from, c.servers), c.top - 1
}

// poisson says whether the states below the servers follow a Poisson distribution, which Erlang B sums at once.
func (c *chain) poisson() bool {
	return c.population == Unlimited && c.steering.shape == unsteered && len(c.curve) == 0
}
