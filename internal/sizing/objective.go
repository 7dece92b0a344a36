package sizing

import (
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/queueing"
)

// Kind names the figure that an objective bounds.
type Kind int

// The kinds of objective.
const (
	WaitProbability Kind = iota
	MeanWait
	MeanResponse
	WaitTail
	ResponseTail
	RejectProbability
	Utilization
)

// Objective is an upper bound on one figure.
type Objective struct {
	Kind Kind
	// Target is the bound: a share, or seconds for the means. For the tails it is 1 - Percentile/100.
	Target float64
	// Percentile and Within are set for the tails, whose value is the share of requests that take longer than Within.
	Percentile, Within float64
}

// rounding is the relative error that is put down to floating point: 7 busy slots of 10 meet a target of 0.7.
const rounding = 1e-12

// Met says whether a value meets the objective.
func (o Objective) Met(value float64) bool { return value <= o.Target*(1+rounding) }

// Meets says whether a solution is stable and meets every objective.
func Meets(objectives []Objective, s *queueing.Solution) bool { return meetsAllBut(0, objectives, s) }

func meetsAllBut(excused goals, objectives []Objective, s *queueing.Solution) bool {
	for i, o := range objectives {
		if !excused.has(i) && !o.Met(o.Of(s)) {
			return false
		}
	}
	return s.Stable
}

// ObjectivesOf lists the objectives of an SLO in the order of its fields.
func ObjectivesOf(slo *v1alpha1.SLO) []Objective {
	var all []Objective
	if slo.MaxWaitProbability != nil {
		all = append(all, Objective{Kind: WaitProbability, Target: float64(*slo.MaxWaitProbability)})
	}
	if slo.MaxMeanWait != "" {
		all = append(all, Objective{Kind: MeanWait, Target: slo.MaxMeanWait.Seconds()})
	}
	if slo.MaxMeanResponse != "" {
		all = append(all, Objective{Kind: MeanResponse, Target: slo.MaxMeanResponse.Seconds()})
	}
	for _, item := range slo.Wait {
		all = append(all, tailObjective(WaitTail, item))
	}
	for _, item := range slo.Response {
		all = append(all, tailObjective(ResponseTail, item))
	}
	if slo.MaxRejectProbability != nil {
		all = append(all, Objective{Kind: RejectProbability, Target: float64(*slo.MaxRejectProbability)})
	}
	if slo.MaxUtilization != nil {
		all = append(all, Objective{Kind: Utilization, Target: *slo.MaxUtilization})
	}
	return slices.Clip(all)
}

func tailObjective(kind Kind, item v1alpha1.PercentileObjective) Objective {
	return Objective{Kind: kind, Target: (100 - item.Percentile) / 100, Percentile: item.Percentile, Within: item.Within.Seconds()}
}

// Objectives returns the objectives in the order of the SLO's fields. The caller must not change them.
func (p *Problem) Objectives() []Objective { return p.objectives }

// Value returns the figure that o bounds. In an unstable queue probabilities are 1, means are +Inf, and the
// utilisation is the offered one, above 1.
func (p *Problem) Value(o Objective, l Load, replicas int) float64 {
	s := p.solve(l, replicas)
	return o.Of(&s)
}

// Best returns the value that o approaches as replicas are added without end.
func (p *Problem) Best(o Objective, l Load) float64 {
	s := p.unloaded(l)
	return o.Of(&s)
}

// Of returns the figure of a solution that o bounds, as Value does. The solution must have the tail that o names.
func (o Objective) Of(s *queueing.Solution) float64 {
	if !s.Stable {
		return o.unstableValue(s.Utilization)
	}
	switch o.Kind {
	case WaitProbability:
		return s.WaitProbability
	case MeanWait:
		return s.MeanWait
	case MeanResponse:
		return s.MeanResponse
	case WaitTail:
		p, _ := s.WaitTail(o.Within)
		return p
	case ResponseTail:
		p, _ := s.ResponseTail(o.Within)
		return p
	case RejectProbability:
		return s.RejectProbability
	default:
		return s.Utilization
	}
}

func (o Objective) unstableValue(utilization float64) float64 {
	switch o.Kind {
	case MeanWait, MeanResponse:
		return math.Inf(1)
	case Utilization:
		// A queue at exactly 100% must miss a target of 100%.
		return max(utilization, 1+2*rounding)
	default:
		return 1
	}
}
