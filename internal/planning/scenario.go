package planning

import (
	"fmt"
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/queueing"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Scenario is a spec with a declared queue, under one steady load.
type Scenario struct {
	Spec *v1alpha1.QueueModelSpec
	Load sizing.Load
	// Within, when set, asks for the share of requests that wait no longer.
	Within *float64

	problem sizing.Problem
}

// NewScenario takes the service time from the spec where a throughput curve fixes it.
func NewScenario(spec *v1alpha1.QueueModelSpec, load sizing.Load) (*Scenario, error) {
	problem, err := sizing.NewProblem(spec)
	if err != nil {
		return nil, err
	}
	if seconds, fixed := problem.ServiceTime(); fixed {
		load.ServiceTime = seconds
	}
	return &Scenario{Spec: spec, Load: load, problem: problem}, nil
}

// Slots returns the number of requests that one replica serves at a time.
func (s *Scenario) Slots() int { return s.problem.Slots() }

// Value returns the figure that an objective bounds, at a count.
func (s *Scenario) Value(o sizing.Objective, replicas int) float64 {
	return s.problem.Value(o, s.Load, replicas)
}

// Outcome is what a number of replicas would give.
type Outcome struct {
	Replicas int
	MeetsSLO bool
	queueing.Figures
	// These are NaN where the scenario has none.
	WaitWithin, HourlyCost, SustainableRate float64
}

// Outcome solves the queue at a count.
func (s *Scenario) Outcome(replicas int) Outcome {
	o := Outcome{
		Replicas: replicas, MeetsSLO: s.problem.Meets(s.Load, replicas), Figures: s.problem.Predict(s.Load, replicas),
		WaitWithin: math.NaN(), HourlyCost: math.NaN(), SustainableRate: math.NaN(),
	}
	if s.Within != nil {
		o.WaitWithin = 1 - s.Value(sizing.Objective{Kind: sizing.WaitTail, Within: *s.Within}, replicas)
	}
	if cost, priced := s.problem.HourlyCost(s.Load, replicas); priced {
		o.HourlyCost = cost
	}
	if rate, ok := s.problem.SustainableRate(s.Load, replicas); ok {
		o.SustainableRate = rate
	}
	return o
}

// NearbyCounts lists three counts on each side of the need, and one other. Waiting falls over a span that grows as the
// square root of the fleet, and so does the step.
func (s *Scenario) NearbyCounts(other int) []int {
	needed := s.problem.Size(s.Load, 0).Replicas
	step := max(1, int(math.Sqrt(float64(needed))/4))
	counts := []int{other}
	for i := -3; i <= 3; i++ {
		counts = append(counts, needed+i*step)
	}
	slices.Sort(counts)
	return slices.DeleteFunc(slices.Compact(counts), func(count int) bool { return count < 1 })
}

// Need is the count that the SLO needs, with its figures.
type Need struct {
	Outcome
	// Attainable is false when no count meets the SLO.
	Attainable bool
	// Desired is Replicas within the spec's bounds, and LimitedBy names the bound that moved it.
	Desired     int
	LimitedBy   string
	Explanation string
	Notes       []string
	Model       string // in Kendall notation
	Exact       bool

	ArrivalRate, ServiceTime, OfferedLoad float64
}

// Need sizes the scenario.
func (s *Scenario) Need() Need {
	result := s.problem.Size(s.Load, 0)
	n := Need{
		Outcome:     s.Outcome(result.Replicas),
		Attainable:  result.Attainable,
		Desired:     min(max(result.Replicas, int(*s.Spec.MinReplicas)), int(s.Spec.MaxReplicas)),
		Explanation: s.problem.Explain(s.Load, result),
		ArrivalRate: s.Load.ArrivalRate,
		ServiceTime: s.Load.ServiceTime,
	}
	n.Model, n.Exact = s.problem.Describe(s.Load, result.Replicas)
	if s.Spec.Queue.Clients != nil {
		// Clients send as fast as they are answered.
		n.ArrivalRate = n.Throughput / max(1-n.RejectProbability, math.SmallestNonzeroFloat64)
	}
	n.OfferedLoad = n.ArrivalRate * n.ServiceTime
	if !result.Attainable {
		n.Notes = append(n.Notes, "the SLO cannot be met under this load")
	}
	if n.Desired != n.Replicas {
		n.LimitedBy = "maxReplicas"
		if n.Desired > n.Replicas {
			n.LimitedBy = "minReplicas"
		}
		n.Notes = append(n.Notes, fmt.Sprintf("%s holds the count at %d, where %s", n.LimitedBy, n.Desired, s.phrase(result.Binding, n.Desired)))
	}
	return n
}

func (s *Scenario) phrase(objective sizing.Objective, replicas int) string {
	if !s.problem.Predict(s.Load, replicas).Stable {
		return "the queue would grow without bound"
	}
	return objective.Phrase(s.Value(objective, replicas))
}

// mostClients is the schema's bound on queue.clients.count.
const mostClients = 10_000_000

// Grown multiplies the arrival rate, or the population of a closed queue, by a factor.
func (s *Scenario) Grown(factor float64) (*Scenario, error) {
	spec, load := s.Spec.DeepCopy(), s.Load
	if load.ArrivalRate *= factor; math.IsInf(load.ArrivalRate, 0) {
		return nil, fmt.Errorf("growth of %gx gives a rate too large to compute with", factor)
	}
	if clients := spec.Queue.Clients; clients != nil {
		count := max(1, math.Round(float64(clients.Count)*factor))
		if count > mostClients {
			return nil, fmt.Errorf("growth of %gx gives more than %d clients", factor, mostClients)
		}
		clients.Count = int32(count)
	}
	grown, err := NewScenario(spec, load)
	if err != nil {
		return nil, err
	}
	grown.Within = s.Within
	return grown, nil
}
