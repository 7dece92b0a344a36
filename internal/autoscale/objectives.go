package autoscale

import (
	"fmt"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// objectives sets what was measured of each objective beside what is predicted for the desired count.
func (p *Policy) objectives(e *capacity.Estimate, r *recommendation, record *measure.Record, desired int32) []v1alpha1.ObjectiveStatus {
	all := p.capacity.NamedObjectives()
	for i, o := range p.capacity.Objectives() {
		if e.Model != nil && desired > 0 {
			all[i].Predicted = figure(r.present.value(e.Model, o, r.rate, int(desired)))
		}
		if value, known := record.Value(i, o); known {
			all[i].Measured = figure(value)
		}
		if e.Trust != measure.TrustNone {
			all[i].Note = e.Note(o, e.Measure(o))
		}
	}
	return all
}

// judgeSLO follows the measurement where there is one, and the model otherwise. Too few replicas always fail.
func (p *Policy) judgeSLO(e *capacity.Estimate, r *recommendation, record *measure.Record, desired int32) Verdict {
	var tightest sizing.Objective
	var value, used float64
	measured := 0
	for i, o := range p.capacity.Objectives() {
		if v, known := record.Value(i, o); known {
			if measured++; v/o.Target >= used {
				tightest, value, used = o, v, v/o.Target
			}
		}
	}
	state := func() string {
		text := fmt.Sprintf("%s is measured at %s (target %s)", tightest.Name(), tightest.PhraseValue(value), tightest.PhraseTarget())
		if m := e.Measure(tightest); tightest.Met(m.Least) && m.Least < m.Value {
			text += ", and may well be met: " + e.Note(tightest, m)
		}
		return text
	}
	// A model that finds no count is refuted by a count that holds.
	holds := measured == len(p.capacity.Objectives()) && !record.Missed()
	switch {
	case !r.known:
		return verdict.Unknown(ReasonLoadUnknown, "The load is unknown")
	case e.Bounds.NotLoad:
		return verdict.No(ReasonLoadIsNotTheCause, "Load is not the cause, since more replicas did not help: "+state())
	case !r.textbook.Attainable && e.Learned() && record.Missed():
		return verdict.No(ReasonUnattainable, "No count meets the SLO, and load is not the cause: "+state())
	case !r.textbook.Attainable && !holds:
		o := r.textbook.Binding
		return verdict.No(ReasonUnattainable, fmt.Sprintf("No count meets the SLO: at best %s (target %s)", o.Phrase(e.Model.Best(o)), o.PhraseTarget()))
	case e.Saturated > 0 && desired < r.replicas:
		return verdict.No(ReasonTooFewReplicas, "Every slot is busy")
	}
	if short, message := p.shortfall(e, r, desired); short {
		return verdict.No(ReasonTooFewReplicas, message)
	}
	switch {
	case record.Missed():
		return verdict.No(ReasonMeasuredMiss, state())
	case e.Model == nil && p.measure.NoQueue && e.Wanted():
		return verdict.Unknown(ReasonLoadUnknown, "No request has been measured yet")
	case holds:
		return verdict.Yes(ReasonObjectivesMet, "Every objective is met as measured, or missed by no more than chance explains")
	default:
		return verdict.Yes(ReasonObjectivesMet, "The desired count is predicted to meet every objective")
	}
}

// shortfall reports whether the model misses an objective with the desired count, or with those of it that serve when the
// others are long overdue.
func (p *Policy) shortfall(e *capacity.Estimate, r *recommendation, desired int32) (bool, string) {
	count, which := desired, ""
	if e.Stuck && p.apply && e.Target.Ready < desired {
		count, which = e.Target.Ready, " ready"
	}
	if int(count) >= r.textbook.Replicas || !r.textbook.Attainable {
		return false, ""
	}
	for _, o := range p.capacity.Objectives() {
		if value := r.present.value(e.Model, o, r.rate, int(count)); !o.Met(value) {
			return true, fmt.Sprintf("With %s%s, %s (target %s)", replicas(count), which, o.Phrase(value), o.PhraseTarget())
		}
	}
	return false, ""
}
