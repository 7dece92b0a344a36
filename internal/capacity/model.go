// Package capacity says what one replica does at a given load: by the declared queue, or as measurement has shown.
package capacity

import (
	"github.com/queuemodel/queuemodel/internal/queueing"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Model is the workload's replicas as they are now. Rates are per second, over all replicas.
type Model interface {
	// Size returns the fewest replicas that meet the SLO. The search starts at hint, unless that is 0.
	Size(rate float64, hint int) sizing.Result
	// Explain says in one sentence why a result has its count.
	Explain(rate float64, r sizing.Result) string
	// Value returns the figure that an objective bounds, and Best that figure with replicas to spare.
	Value(o sizing.Objective, rate float64, replicas int) float64
	Best(o sizing.Objective) float64
	// Predict returns the stationary figures.
	Predict(rate float64, replicas int) queueing.Figures
	// Describe names the model, and says whether its figures are exact.
	Describe(rate float64, replicas int) (name string, exact bool)
	// SaturationRate returns the completions per second of one replica that is never idle.
	SaturationRate() float64
	// SustainableRate returns the highest rate at which the replicas meet the SLO, if there is one.
	SustainableRate(replicas int) (rate float64, ok bool)
}

// declared is the queue of the spec, with the measured service time.
type declared struct {
	problem *sizing.Problem
	load    sizing.Load
}

func (d declared) at(rate float64) sizing.Load {
	d.load.ArrivalRate = rate
	return d.load
}

func (d declared) Size(rate float64, hint int) sizing.Result { return d.problem.Size(d.at(rate), hint) }

func (d declared) Explain(rate float64, r sizing.Result) string {
	return d.problem.Explain(d.at(rate), r)
}

func (d declared) Value(o sizing.Objective, rate float64, replicas int) float64 {
	return d.problem.Value(o, d.at(rate), replicas)
}

func (d declared) Best(o sizing.Objective) float64 { return d.problem.Best(o, d.load) }

func (d declared) Predict(rate float64, replicas int) queueing.Figures {
	return d.problem.Predict(d.at(rate), replicas)
}

func (d declared) Describe(rate float64, replicas int) (string, bool) {
	return d.problem.Describe(d.at(rate), replicas)
}

func (d declared) SaturationRate() float64 { return d.problem.ReplicaCapacity(d.load) }

func (d declared) SustainableRate(replicas int) (float64, bool) {
	return d.problem.SustainableRate(d.load, replicas)
}
