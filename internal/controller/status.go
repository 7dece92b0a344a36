package controller

import (
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// longestMessage is the most that a condition may hold.
const longestMessage = 32768

// newStatus describes an outcome. As in the cache, its signals are only those that fail, without their queries.
func (m *model) newStatus(qm *v1alpha1.QueueModel, out *outcome, now time.Time) *v1alpha1.QueueModelStatus {
	shown := m.shown(qm)
	status := &v1alpha1.QueueModelStatus{
		ObservedGeneration: qm.Generation,
		ObservedAt:         &metav1.Time{Time: now},
		ManuallyStopped:    m.memory.ManuallyStopped() && out.target.Replicas == 0,
		Handover:           m.handoverStatus(),
		Signals:            failingSignals(out.observation),
	}
	if !m.retargeted {
		// A restart needs these, so they stay until a decision replaces them.
		status.ScaledToZero, status.Capacity = shown.ScaledToZero, shown.Capacity
	}
	d := out.decision
	if d == nil {
		unknown := autoscale.Verdict{Status: metav1.ConditionUnknown, Reason: ReasonNoDecision, Message: "see the Ready condition"}
		d = &autoscale.Decision{MetricsAvailable: unknown, SLOMet: unknown, ScalingLimited: unknown, ModelFits: unknown}
		status.Explanation = "no decision: " + out.problem.message
	} else {
		status.CurrentReplicas, status.DesiredReplicas = new(out.target.Replicas), new(d.Desired)
		status.RecommendedReplicas, status.Breakdown = d.Recommended, d.Breakdown
		status.Model, status.Accuracy, status.Explanation = d.Model, d.Accuracy, d.Explanation
		status.Observed, status.Forecast, status.Predicted = d.Observed, d.Forecast, d.Predicted
		status.SustainableRate, status.Objectives = d.SustainableRate, d.Objectives
		status.Capacity = d.Capacity
		status.ScaledToZero = d.ScaledToZero && (out.target.Replicas == 0 || d.Desired == 0)
	}

	ready, stalled := d.Ready, autoscale.Verdict{Status: metav1.ConditionFalse, Reason: ReasonNotStalled}
	if p := out.problem; p != nil {
		ready = autoscale.Verdict{Status: metav1.ConditionFalse, Reason: p.reason, Message: p.message}
		if p.stalled {
			stalled = autoscale.Verdict{Status: metav1.ConditionTrue, Reason: p.reason, Message: p.message}
		}
	}
	ready.Message += out.warning
	condition := func(kind string, verdict autoscale.Verdict) metav1.Condition {
		since := *status.ObservedAt
		if was := meta.FindStatusCondition(shown.Conditions, kind); was != nil && was.Status == verdict.Status {
			since = was.LastTransitionTime
		}
		return metav1.Condition{
			Type: kind, Status: verdict.Status, Reason: verdict.Reason, Message: truncate(verdict.Message, longestMessage),
			ObservedGeneration: qm.Generation, LastTransitionTime: since,
		}
	}
	status.Conditions = []metav1.Condition{
		condition(v1alpha1.ConditionReady, ready),
		condition(v1alpha1.ConditionStalled, stalled),
		condition(v1alpha1.ConditionMetricsAvailable, d.MetricsAvailable),
		condition(v1alpha1.ConditionSLOMet, d.SLOMet),
		condition(v1alpha1.ConditionScalingLimited, d.ScalingLimited),
		condition(v1alpha1.ConditionModelFits, d.ModelFits),
	}
	if d.ShrinkKillsWork.Status == metav1.ConditionTrue {
		status.Conditions = append(status.Conditions, condition(v1alpha1.ConditionShrinkKillsWork, d.ShrinkKillsWork))
	}
	return status
}

func failingSignals(o *observation.Observation) []v1alpha1.SignalStatus {
	if o == nil {
		return nil
	}
	var failing []v1alpha1.SignalStatus
	for signal := range observation.SignalCount {
		if reading := &o.Readings[signal]; reading.Problem != "" {
			problem := strings.TrimSuffix(string(reading.Problem)+": "+reading.Detail, ": ")
			failing = append(failing, v1alpha1.SignalStatus{Name: signal.String(), Problem: problem})
		}
	}
	return failing
}

// allSignals lists every signal of a plan with its query as it was run, and its problem if the status has one.
func allSignals(plan *metrics.Plan, namespace string, status *v1alpha1.QueueModelStatus) []v1alpha1.SignalStatus {
	if plan == nil {
		return nil
	}
	if status.Observed != nil {
		plan = plan.WithWindow(status.Observed.Window.Seconds())
	}
	failing := status.Signals
	var signals []v1alpha1.SignalStatus
	for _, planned := range plan.SignalsIn(namespace) {
		signal := v1alpha1.SignalStatus{Name: planned.Signal.String(), Query: planned.Query}
		if i := slices.IndexFunc(failing, func(s v1alpha1.SignalStatus) bool { return s.Name == signal.Name }); i >= 0 {
			signal.Problem = failing[i].Problem
		}
		signals = append(signals, signal)
	}
	return signals
}

func truncate(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len("...")], "") + "..."
}
