package main

import (
	"github.com/queuemodel/queuemodel/internal/queueing"
	"github.com/queuemodel/queuemodel/internal/queueing/dist"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

// figure names something that an objective can bound. The mean response is the mean wait plus one.
type figure int

const (
	waitProbability figure = iota
	meanWait
	waitTail
	responseTail
	rejectProbability
	figureCount
)

const noLimit = -1

// fitCase is a fleet under a load, and what simulation says of it. The mean service time is one second.
type fitCase struct {
	seed                                    int
	routing                                 queueing.Routing
	replicas, concurrency, balancers, limit int
	sharing, lognormal                      bool
	arrivalSCV, serviceSCV, rate            float64
	// The tails are the shares that take longer than these times.
	waitWithin, responseWithin float64
	simulated                  [figureCount]simulate.Estimate
}

func (c *fitCase) service() dist.Distribution {
	if c.lognormal {
		return dist.Lognormal(1, c.serviceSCV)
	}
	return dist.Fit(1, c.serviceSCV)
}

func (c *fitCase) fleet() queueing.Fleet {
	f := queueing.Fleet{Replicas: c.replicas, Routing: c.routing, Balancers: c.balancers}
	f.Servers, f.ArrivalRate, f.ServiceTime, f.ArrivalSCV, f.ServiceSCV = c.concurrency, c.rate, 1, c.arrivalSCV, c.serviceSCV
	f.Arrivals.Kind, f.Service.Kind = queueing.KindOf(c.arrivalSCV), queueing.KindOf(c.serviceSCV)
	if c.lognormal || f.Service.Kind == queueing.General {
		f.Service.Kind, f.Distribution = queueing.General, c.service()
	}
	if c.limit != noLimit {
		f.Capacity = c.concurrency + c.limit
	}
	if c.sharing {
		f.Discipline = queueing.PS
	}
	return f
}

// predicted returns what the formulas say of a figure.
func (c *fitCase) predicted(f figure, s *queueing.Solution) (value float64) {
	switch f {
	case waitProbability:
		value = s.WaitProbability
	case meanWait:
		value = s.MeanWait
	case waitTail:
		value, _ = s.WaitTail(c.waitWithin)
	case responseTail:
		value, _ = s.ResponseTail(c.responseWithin)
	default:
		value = s.RejectProbability
	}
	return value
}

// simulate fills in the simulated figures. A large fleet gets more requests, so that it fills during the warm-up.
func (c *fitCase) simulate() error {
	service := simulate.Fit(1, c.serviceSCV)
	if c.lognormal {
		service = simulate.Lognormal(1, c.serviceSCV)
	}
	config := simulate.Config{
		Traffic:  simulate.Open{Gaps: simulate.Fit(1/c.rate, c.arrivalSCV), Service: service},
		Replicas: c.replicas, Concurrency: c.concurrency, Balancers: c.balancers, Seed: uint64(c.seed),
		Routing: [...]simulate.Routing{
			queueing.SharedQueue: simulate.SharedQueue, queueing.Random: simulate.Random,
			queueing.RoundRobin: simulate.RoundRobin, queueing.LeastRequest: simulate.LeastRequest,
		}[c.routing],
		WaitWithin: []float64{c.waitWithin}, ResponseWithin: []float64{c.responseWithin},
	}
	if c.limit != noLimit {
		config.Limit = &c.limit
	}
	if c.sharing {
		config.Discipline = simulate.ProcessorSharing
	}
	requests := min(6e6, (2+c.serviceSCV)*max(400_000, 100*c.rate))
	f, err := simulate.Stationary(config, int(requests))
	if err != nil {
		return err
	}
	c.simulated = [...]simulate.Estimate{f.WaitProbability, f.MeanWait, f.WaitTail[0], f.ResponseTail[0], f.RejectProbability}
	return nil
}
