package autoscale

import (
	"fmt"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/units"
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
	case e.Outage.Reason != "":
		return e.Outage
	case e.Failing && (!r.known || e.Lately.Ready < max(r.replicas-r.breakdown.ForecastMargin, r.forUnseenLoad(e)-r.breakdown.ForecastMargin)):
		return verdict.No(measure.ReasonReplicasFailing, fmt.Sprintf(
			"%d of %d replicas have stopped serving within the last minutes, and %d are ready now. Look at why the pods crash or fail their probes",
			e.Lately.Of-e.Lately.Ready, e.Lately.Of, e.Target.Ready))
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
	if short, message := p.shortfall(e, r, desired); short && e.Ceiling > 0 && !e.Stuck {
		return verdict.Unknown(ReasonLoadUnknown, "The signals contradict each other (see ModelFits). If the higher is right: "+message)
	} else if short {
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

// shortfall reports whether the desired count misses an objective or leaves a backlog standing, or those of it that serve
// do while the others are long overdue.
func (p *Policy) shortfall(e *capacity.Estimate, r *recommendation, desired int32) (bool, string) {
	count, missing := desired, ""
	if asked := min(desired, e.Target.Replicas); e.Stuck && p.apply && e.Target.Ready < asked {
		count = e.Target.Ready
		missing = fmt.Sprintf(". The other %d have not become ready: look for a quota, pods that are pending, or a failing start", asked-count)
	}
	if int(count) < r.textbook.Replicas && r.textbook.Attainable {
		for _, o := range p.capacity.Objectives() {
			if value := r.present.value(e.Model, o, r.rate, int(count)); !o.Met(value) {
				return true, fmt.Sprintf("With %s, %s (target %s)%s", replicas(count), o.Phrase(value), o.PhraseTarget(), missing)
			}
		}
	}
	if count < r.draining {
		return true, fmt.Sprintf("With %s, a backlog of %s is not cleared within drainTime%s", replicas(count), units.FormatNumber(e.Backlog), missing)
	}
	return false, ""
}
