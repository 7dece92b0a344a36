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
	// rates has one for each step of the wanted history, from the epoch on.
	rates []float64
}

func (r *restarts) isDue(now time.Duration) bool { return len(r.due) > 0 && r.due[0] <= now }

// resume returns the memory of an operator that has just started.
func (r *restarts) resume(policy *autoscale.Policy, now time.Duration) autoscale.Memory {
	r.due = r.due[1:]
	memory := autoscale.Resume(&r.stored, epoch.Add(now))
	span, step := policy.HistoryWanted()
	if span == 0 {
		return memory
	}
	first := max(0, len(r.rates)-int(span/step))
	return policy.WithHistory(memory, observation.History{Start: epoch.Add(time.Duration(first) * step), Step: step, Rates: r.rates[first:]})
}

func (r *restarts) record(policy *autoscale.Policy, s *Step) {
	if len(r.due) == 0 {
		return
	}
	r.stored.Status = statusOf(s, r.stored.Status.Decisions)
	rate := math.NaN()
	for _, signal := range []observation.Signal{observation.CompletionRate, observation.ArrivalRate} {
		if reading := s.Input.Observation.Readings[signal]; reading.Known {
			rate = reading.Value
		}
	}
	for span, step := policy.HistoryWanted(); span > 0 && time.Duration(len(r.rates))*step <= s.At; {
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
