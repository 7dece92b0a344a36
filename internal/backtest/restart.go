package backtest

import (
	"math"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// restarts keeps what outlives the operator, for as long as a restart is still to come: the stored object, and the
// traffic in Prometheus.
type restarts struct {
	due    []time.Duration
	stored v1alpha1.QueueModel
	// rates has one for each scrape interval.
	rates []float64
}

func (r *restarts) isDue(now time.Duration) bool { return len(r.due) > 0 && r.due[0] <= now }

// resume returns the memory of an operator that has just started.
func (r *restarts) resume(policy *autoscale.Policy, start time.Time, now time.Duration) autoscale.Memory {
	r.due = r.due[1:]
	memory := autoscale.Resume(&r.stored, start.Add(now))
	if weeks, hours := policy.HistoryWanted(&memory); hours.Span > 0 {
		return policy.WithHistory(memory, r.history(weeks, start, now), r.history(hours, start, now))
	}
	return memory
}

func (r *restarts) history(past autoscale.Past, start time.Time, now time.Duration) observation.History {
	from := max(0, now-past.Span)
	h := observation.History{Start: start.Add(from), Step: past.Step}
	for at := from; int(at/scrapeInterval) < len(r.rates); at += past.Step {
		h.Rates = append(h.Rates, r.rates[at/scrapeInterval])
	}
	return h
}

func (r *restarts) record(memory *autoscale.Memory, s *Step) {
	if len(r.due) == 0 {
		return
	}
	r.stored.Status = statusOf(s, r.stored.Status.Decisions)
	r.stored.Status.Learned = memory.Learned()
	rate := math.NaN()
	for _, signal := range []observation.Signal{observation.CompletionRate, observation.ArrivalRate} {
		if reading := s.Input.Observation.Readings[signal]; reading.Known {
			rate = reading.Value
		}
	}
	for time.Duration(len(r.rates))*scrapeInterval <= s.At {
		r.rates = append(r.rates, rate)
	}
}

// statusOf returns what the controller would store of a decision, as far as a restart reads it.
func statusOf(s *Step, changes []v1alpha1.Decision) v1alpha1.QueueModelStatus {
	d, current, now := &s.Decision, s.Input.Target.Replicas, metav1.NewTime(s.Input.Now)
	if d.Desired != current {
		changes = append(changes, v1alpha1.Decision{Time: now, From: current, To: d.Desired, Reason: d.Explanation})
	}
	status := v1alpha1.QueueModelStatus{
		ObservedAt: &now, CurrentReplicas: &current, DesiredReplicas: new(d.Desired), RecommendedReplicas: d.Recommended,
		Observed: d.Observed, Forecast: d.Forecast, Objectives: d.Objectives, Capacity: d.Capacity,
		ScaledToZero: d.ScaledToZero && (current == 0 || d.Desired == 0), Decisions: changes[max(0, len(changes)-v1alpha1.MaxDecisions):],
	}
	for kind, v := range map[string]autoscale.Verdict{
		v1alpha1.ConditionReady: d.Ready, v1alpha1.ConditionMetricsAvailable: d.MetricsAvailable, v1alpha1.ConditionSLOMet: d.SLOMet,
		v1alpha1.ConditionScalingLimited: d.ScalingLimited, v1alpha1.ConditionModelFits: d.ModelFits,
	} {
		status.Conditions = append(status.Conditions, metav1.Condition{Type: kind, Status: v.Status, Reason: v.Reason})
	}
	return status
}
