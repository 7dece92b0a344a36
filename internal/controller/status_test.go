package controller

import (
	"testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/telemetry"
)

func TestCapacityStaysUntilADecisionOrAnotherTargetReplacesIt(t *testing.T) {
	stored, learned := steadyStatus().Capacity, &v1alpha1.Capacity{Origin: v1alpha1.CapacityLearned}
	stored.Points = []v1alpha1.CapacityPoint{{Rate: 30}}
	objectives := steadyStatus().Objectives
	missing := &outcome{problem: waiting(ReasonTargetNotFound, "not found")}
	for _, c := range []struct {
		name, target string
		out          *outcome
		want         *v1alpha1.Capacity
	}{
		{"no decision", "web", missing, stored},
		{"a decision", "web", &outcome{decision: &autoscale.Decision{Recommended: new(int32(3)), Objectives: objectives, Capacity: learned}}, learned},
		{"another target", "search", missing, nil},
	} {
		qm := &v1alpha1.QueueModel{Status: status{Objectives: objectives, Capacity: stored}}
		qm.Spec.ScaleTargetRef.Name = "web"
		m := newModel(qm, epoch)
		m.series = telemetry.New().Add("shop", "web")
		qm.Spec.ScaleTargetRef.Name = c.target
		_ = m.configure(qm, nil) // The rest of the spec does not matter.
		for _, out := range []*outcome{c.out, missing} {
			if m.stage(qm, out, epoch); m.status.Capacity != c.want {
				t.Errorf("%s: capacity %+v, want %+v", c.name, m.status.Capacity, c.want)
			}
		}
	}
}
