package main

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

// mostSlots keeps a fleet small enough to settle within a simulation.
const mostSlots = 5000

// drawCase returns the case of a seed, not yet simulated. No replica count here is on the grid of hack/accuracy.
func drawCase(seed int) fitCase {
	rng := rand.New(rand.NewPCG(uint64(seed), 0x5eed))
	for {
		c := fitCase{
			seed: seed, limit: noLimit, arrivalSCV: 1,
			routing: pick(rng, queueing.SharedQueue, queueing.Random,
				queueing.RoundRobin, queueing.RoundRobin, queueing.RoundRobin, queueing.LeastRequest, queueing.LeastRequest),
			replicas:    pick(rng, 2, 4, 7, 15, 24, 40, 60, 100, 150, 250),
			concurrency: pick(rng, 1, 1, 1, 2, 3, 5, 8, 12, 24, 48),
			balancers:   pick(rng, 1, 1, 2, 4, 7, 14),
		}
		c.serviceSCV = pick(rng, 0, pick(rng, 0.1, 0.25, 0.4, 0.7), 1, between(rng, 1.5, 14), between(rng, 1.5, 14))
		if c.lognormal = rng.IntN(3) == 0; c.lognormal {
			c.serviceSCV = between(rng, 0.4, 14)
		}
		if c.routing == queueing.SharedQueue || rng.IntN(12) == 0 {
			c.arrivalSCV = pick(rng, 1, pick(rng, 0.1, 0.2, 0.5), between(rng, 1.5, 6))
		}
		bounded, target := c.drawObjective(rng)
		if c.replicas*c.concurrency > mostSlots {
			continue
		}
		c.loadUntil(bounded, target)
		f := c.fleet()
		if s := f.Solve(); !s.Exact || !s.ExactTails && (bounded == waitTail || bounded == responseTail) {
			return c
		}
	}
}

// drawObjective sets the discipline, the limit and the times of the tails, and returns a bound that a user might set.
func (c *fitCase) drawObjective(rng *rand.Rand) (bounded figure, target float64) {
	late := between(rng, 0.01, 0.1)
	c.waitWithin, c.responseWithin = between(rng, 0.3, 3), rounded(between(rng, 1.2, 2)*c.service().Quantile(1-late), 3)
	bounded = pick(rng, waitProbability, meanWait, waitTail, responseTail)
	if c.sharing = c.routing != queueing.SharedQueue && rng.IntN(4) == 0; c.sharing {
		bounded = pick(rng, meanWait, responseTail)
	}
	if rng.IntN(4) == 0 {
		c.limit, bounded = pick(rng, 0, 0, 1, 3, 6, 14), rejectProbability
	}
	return bounded, [...]float64{
		waitProbability: between(rng, 0.01, 0.2), meanWait: between(rng, 0.03, 0.5), waitTail: between(rng, 0.003, 0.05),
		responseTail: late, rejectProbability: between(rng, 0.002, 0.05),
	}[bounded]
}

// loadUntil sets the rate at which the present formulas put a figure at its target, short of saturation.
func (c *fitCase) loadUntil(bounded figure, target float64) {
	low, high := 0.0, 0.98*float64(c.replicas*c.concurrency)
	for range 20 {
		c.rate = (low + high) / 2
		f := c.fleet()
		if s := f.Solve(); c.predicted(bounded, &s) < target {
			low = c.rate
		} else {
			high = c.rate
		}
	}
	c.rate = rounded(c.rate, 4)
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// between draws evenly on a logarithmic scale.
func between(rng *rand.Rand, low, high float64) float64 {
	return rounded(low*math.Pow(high/low, rng.Float64()), 2)
}

func rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return x
}
