package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

var traces = []string{"worldcup98", "servegen-m-large", "nasa-http", "aws-elb"}

type service struct {
	name    string
	replica simulate.Replica
	spec    *v1alpha1.QueueModelSpec
	// sustains is the rate at which one replica just meets the SLO.
	sustains float64
}

// referenceServices have their rates from an independent simulator, for 95% within 250 ms.
func referenceServices(spec *v1alpha1.QueueModelSpec) []service {
	return []service{
		{"cpu-limit", simulate.Replica{CPU: 0.01, Limit: 0.25}, spec, 18.9},
		{"async", simulate.Replica{CPU: 0.002, Limit: 0.5, IO: 0.08}, spec, 240},
		{"hidden-pool", simulate.Replica{CPU: 0.001, Limit: 1, IO: 0.08, Pool: 4}, spec, 39.8},
		{"heavy", simulate.Replica{CPU: 0.06, Limit: 1, IO: 0.02}, spec, 8.2},
	}
}

// drawService draws until it has a service that meets its objective at a load worth scaling for.
func drawService(rng *rand.Rand, name string, base *v1alpha1.QueueModelSpec) (service, error) {
	// Below this share of its saturation a replica barely meets the objective when idle.
	const leastLoad = 0.1
	// Times are spread evenly over their orders of magnitude, in steps of 0.1 ms.
	time := func(least, most float64) float64 {
		return math.Round(least*math.Pow(most/least, rng.Float64())*1e4) / 1e4
	}
	for {
		s := service{name: name, spec: base.DeepCopy(), replica: simulate.Replica{
			CPU: time(0.0005, 0.08), Limit: oneOf(rng, 0.1, 0.2, 0.25, 0.5, 1, 2), IO: time(0.005, 0.3), Pool: oneOf(rng, 0, 0, 0, 0, 2, 4, 8, 16),
		}}
		s.spec.SLO.Response = []v1alpha1.PercentileObjective{{
			Percentile: oneOf(rng, 90.0, 95, 99), Within: oneOf[v1alpha1.Duration](rng, "100ms", "250ms", "300ms", "500ms", "1s"),
		}}
		sustained, err := backtest.Sustain(&s.replica, &s.spec.SLO)
		if s.sustains = sustained.Rate; err != nil || s.sustains >= leastLoad*s.replica.Saturation() {
			return s, err
		}
	}
}

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// trials pairs each reference service with every trace, or each drawn service with the next one.
func (o *options) trials(spec *v1alpha1.QueueModelSpec) (trials []*trial, err error) {
	if o.random == 0 {
		for _, s := range referenceServices(spec) {
			for _, name := range traces {
				trials = append(trials, &trial{service: s, trace: name})
			}
		}
	}
	rng := rand.New(rand.NewPCG(o.seed, 0))
	for i := range o.random {
		s, err := drawService(rng, fmt.Sprintf("random-%d", i+1), spec)
		if err != nil {
			return nil, err
		}
		trials = append(trials, &trial{service: s, trace: traces[i%len(traces)]})
	}
	return trials, nil
}
