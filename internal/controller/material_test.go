package controller

import (
	"fmt"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/schedule"
)

type status = v1alpha1.QueueModelStatus

var epoch = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

func steadyStatus() *status {
	return &status{
		ObservedGeneration: 1, ObservedAt: &metav1.Time{Time: epoch},
		CurrentReplicas: new(int32(13)), DesiredReplicas: new(int32(13)), RecommendedReplicas: new(int32(13)),
		Observed:   &v1alpha1.Observed{ArrivalRate: new(400.0), ServiceTime: "100ms", Backlog: new(0.0)},
		Forecast:   &v1alpha1.Forecast{History: "1m"},
		Objectives: []v1alpha1.ObjectiveStatus{{Name: "response p95 within 250ms", Target: 0.05, Measured: new(0.02)}},
		Capacity:   &v1alpha1.Capacity{Origin: v1alpha1.CapacityLearning, LimitedBy: v1alpha1.LimitedByEvidence, RatePerReplica: new(30.0)},
		Conditions: []metav1.Condition{
			{Type: v1alpha1.ConditionStalled, Status: metav1.ConditionFalse, Reason: ReasonNotStalled},
			{Type: v1alpha1.ConditionMetricsAvailable, Status: metav1.ConditionTrue, Reason: measure.ReasonSignalsRead},
			{Type: v1alpha1.ConditionScalingLimited, Status: metav1.ConditionFalse, Reason: autoscale.ReasonNotLimited},
		},
	}
}

func TestCompareStatus(t *testing.T) {
	type edit = func(*status)
	rate := func(value float64) edit { return func(s *status) { s.Observed.ArrivalRate = &value } }
	recommended := func(value int32) edit { return func(s *status) { s.RecommendedReplicas = &value } }
	condition := func(kind string, value metav1.ConditionStatus, reason, message string) edit {
		return func(s *status) {
			meta.SetStatusCondition(&s.Conditions, metav1.Condition{Type: kind, Status: value, Reason: reason, Message: message})
		}
	}
	limited := func(reason, message string) edit {
		return condition(v1alpha1.ConditionScalingLimited, metav1.ConditionTrue, reason, message)
	}
	scheduled := func(name string, later time.Duration) edit {
		return limited(autoscale.ReasonSchedule, "13 replicas: "+schedule.Window{Name: name, Replicas: 13, Opens: epoch.Add(later)}.String())
	}
	rival := func(name string) edit {
		return condition(v1alpha1.ConditionStalled, metav1.ConditionTrue, ReasonRivalAutoscaler, name)
	}
	failing := func(name string) edit {
		return func(s *status) { s.Signals = []v1alpha1.SignalStatus{{Name: name, Problem: "NoSeries"}} }
	}
	unavailable := func(name string) edit {
		return func(s *status) {
			failing(name)(s)
			condition(v1alpha1.ConditionMetricsAvailable, metav1.ConditionFalse, "NoSeries", name)(s)
		}
	}
	measured := func(value float64) edit { return func(s *status) { s.Objectives[0].Measured = &value } }
	perReplica := func(value float64) edit { return func(s *status) { s.Capacity.RatePerReplica = &value } }
	unchanged := func(*status) {}

	for _, c := range []struct {
		name        string
		shown, next edit
		want        difference
	}{
		{"wording", unchanged, func(s *status) { s.Explanation = "other" }, same},
		{"rate by 1%", unchanged, rate(404), same},
		{"rate by 4%", unchanged, rate(416), slight},
		{"rate by 6%", unchanged, rate(376), material},
		{"sampling noise of a low rate", rate(1), rate(1.3), slight},
		{"a low rate doubles", rate(0.1), rate(0.2), material},
		{"traffic starts", rate(0), rate(0.01), material},
		{"traffic stops", rate(0.01), rate(0), material},
		{"zero becomes unknown", rate(0), func(s *status) { s.Observed.ArrivalRate = nil }, material},
		{"service time", unchanged, func(s *status) { s.Observed.ServiceTime = "110ms" }, material},
		{"a few requests wait", unchanged, func(s *status) { s.Observed.Backlog = new(7.0) }, same},
		{"a backlog builds", unchanged, func(s *status) { s.Observed.Backlog = new(1000.0) }, material},
		{"generation", unchanged, func(s *status) { s.ObservedGeneration++ }, material},
		{"current count", unchanged, func(s *status) { *s.CurrentReplicas++ }, material},
		{"desired count", unchanged, func(s *status) { *s.DesiredReplicas++ }, material},
		{"own zero", unchanged, func(s *status) { s.ScaledToZero = true }, material},
		{"a person's zero", unchanged, func(s *status) { s.ManuallyStopped = true }, material},
		{"a measurement under its target", unchanged, measured(0.049), same},
		{"a measurement over its target", measured(0.06), measured(0.5), same},
		{"an objective is missed", unchanged, measured(0.051), material},
		{"an objective is met again", measured(0.051), unchanged, material},
		{"rate per replica by 4%", unchanged, perReplica(31.2), same},
		{"rate per replica by 6%", unchanged, perReplica(28.2), material},
		{"rate per replica in the noise of a low rate", rate(1), func(s *status) { rate(1)(s); perReplica(36)(s) }, same},
		{"origin", unchanged, func(s *status) { s.Capacity.Origin = v1alpha1.CapacityLearned }, material},
		{"limit", unchanged, func(s *status) { s.Capacity.LimitedBy = v1alpha1.LimitedByCPU }, material},
		{"a new point", unchanged, func(s *status) { s.Capacity.Points = []v1alpha1.CapacityPoint{{Rate: 30}} }, same},
		{"recommendation by one", unchanged, recommended(12), slight},
		{"recommendation by two", unchanged, recommended(11), material},
		{"a large recommendation by 2%", recommended(1000), recommended(980), slight},
		{"the window starts to hold", unchanged, limited(autoscale.ReasonStabilizationWindow, ""), slight},
		{"the bound starts to hold", unchanged, limited(autoscale.ReasonMaxReplicas, ""), material},
		{"a figure in a message", limited(autoscale.ReasonMaxReplicas, "4%"), limited(autoscale.ReasonMaxReplicas, "5%"), same},
		{"another schedule takes over", scheduled("day", 0), scheduled("evening", 0), material},
		{"a schedule opens again", scheduled("day", 0), scheduled("day", time.Minute), same},
		{"another rival", rival("a"), rival("b"), material},
		{"a spare signal fails", unchanged, failing("rejectionRate"), slight},
		{"another needed signal fails", unavailable("arrivalRate"), unavailable("serviceTime"), material},
		{"history is loaded", unchanged, func(s *status) { s.Forecast.History = "8h" }, same},
		{"first status", func(s *status) { *s = status{ObservedGeneration: -1} }, unchanged, material},
	} {
		shown, next := steadyStatus(), steadyStatus()
		c.shown(shown)
		c.next(next)
		trimStatus(shown)
		if got := compareStatus(shown, next); got != c.want {
			t.Errorf("%s: difference %d, want %d", c.name, got, c.want)
		}
	}
}

func TestHeartbeatsAreSpread(t *testing.T) {
	const objects = 1000
	for passed, want := range map[time.Duration][2]int{heartbeat - time.Second: {0, 0}, heartbeat * 3 / 2: {400, 600}, 2 * heartbeat: {objects, objects}} {
		due, next := 0, &status{ObservedAt: &metav1.Time{Time: epoch.Add(passed)}}
		for i := range objects {
			if heartbeatDue(types.UID(fmt.Sprint("uid-", i)), steadyStatus(), next) {
				due++
			}
		}
		if due < want[0] || due > want[1] {
			t.Errorf("%d of %d are due after %s, want %d to %d", due, objects, passed, want[0], want[1])
		}
	}
}
