package autoscale_test

import (
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// peak asks for 40 replicas from 20 to 40 minutes after a rig starts.
func peak(s *v1alpha1.QueueModelSpec) {
	s.Schedules = append(s.Schedules, v1alpha1.Schedule{Name: "peak", Start: "20 1 * * *", End: "40 1 * * *", TimeZone: "Europe/Berlin", MinReplicas: 40})
}

func startsIn(startup v1alpha1.Duration) option {
	return func(s *v1alpha1.QueueModelSpec) { s.StartupTime = startup }
}

// holdsUntil checks that the count stays at every decision before that time of the rig's first hour.
func (r *rig) holdsUntil(sinceStart time.Duration, seen readings) {
	r.t.Helper()
	r.holds(r.now.Truncate(time.Hour).Add(sinceStart).Sub(r.now)-interval, seen)
}

func (r *rig) mentions(text, phrase string) {
	r.t.Helper()
	if !strings.Contains(text, phrase) {
		r.t.Fatalf("%q does not mention %q", text, phrase)
	}
}

func TestAFloorComesOneStartupEarlyAndInOneStep(t *testing.T) {
	r := newRig(t, 5, peak, startsIn("5m"))
	r.holdsUntil(15*time.Minute-interval, traffic(100))
	r.expect(traffic(100), 40)
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonSchedule)
	for _, text := range []string{r.last.ScalingLimited.Message, r.last.Explanation} {
		r.mentions(text, `schedule "peak" asks for 40 from Thu 2026-01-01 01:20 CET until Thu 2026-01-01 01:40 CET`)
	}
	if _, outside := r.policy.Watch(r.memory, autoscale.Target{Replicas: 40, Ready: 5}, r.now); outside || *r.last.Recommended != 5 {
		t.Errorf("taken for an outside change: %t; recommended %d", outside, *r.last.Recommended)
	}
	r.holdsUntil(40*time.Minute, traffic(100))
	r.expect(traffic(100), 5)
}

func TestTrafficMayNeedMoreThanAFloor(t *testing.T) {
	r := newRig(t, 5, peak)
	r.run(25*time.Minute, traffic(100))
	if d := r.decide(traffic(2000)); d.Desired <= 40 || d.Desired != *d.Recommended {
		t.Error(d.Explanation)
	}
}

func TestAfterAWindowTheCountFallsUnderBehavior(t *testing.T) {
	r := newRig(t, 5, peak, behavior(nil, &v1alpha1.ScalingRules{Policies: []v1alpha1.ScalingPolicy{pods(10, 15)}}))
	r.run(38*time.Minute, traffic(100))
	r.expect(traffic(400), 40)
	r.holdsUntil(40*time.Minute, traffic(100))
	r.expect(traffic(100), 30, 20, 13, 13)
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonStabilizationWindow)
}

func TestReplicasThatStartEarlyAreKeptForTheirWindow(t *testing.T) {
	r := newRig(t, 5, peak, shrinksAtOnce)
	r.holdsUntil(19*time.Minute-interval, traffic(100))
	r.expect(traffic(100), 40)
	r.holdsUntil(40*time.Minute, traffic(100))
	if learned := r.last.Observed.StartupTime; learned != "15s" {
		t.Errorf("the learned start-up time is %q, so the lead never shrank", learned)
	}
}

func TestAFloorNeedsNoMetrics(t *testing.T) {
	down := traffic(100).broken(observation.ArrivalRate, observation.SourceUnavailable)
	r := newRig(t, 5, peak, startsIn("0s"))
	r.holdsUntil(20*time.Minute-interval, down)
	r.expect(down, 40, 40)
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonSchedule)
	r.holdsUntil(45*time.Minute, down)
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonMetricsUnavailable)
}

func TestAFloorWakesOnlyTheOperatorsOwnZero(t *testing.T) {
	r := newRig(t, 5, peak, mayStop, shrinksAtOnce)
	for _, want := range []int32{0, 40, 0} {
		if d := r.run(15*time.Minute, traffic(0)); d.Desired != want || d.ScaledToZero != (want == 0) {
			t.Fatalf("at %s: %s, want %d", r.now, d.Explanation, want)
		}
	}

	r = newRig(t, 5, peak, mayStop)
	r.expect(traffic(100), 5)
	r.replicas = 0
	r.holdsUntil(30*time.Minute, traffic(100))
	r.verdict(r.last.Ready, metav1.ConditionFalse, autoscale.ReasonManuallyStopped)
	r.replicas = 1
	r.expect(traffic(100), 40)
}

func TestAFloorIsRecommended(t *testing.T) {
	r := newRig(t, 3, peak, recommend)
	for _, want := range []int32{5, 40, 5} {
		if d := r.run(15*time.Minute, traffic(100)); d.Desired != want {
			t.Fatalf("at %s: %s, want %d", r.now, d.Explanation, want)
		}
	}
}

func TestAFloorNeedsNoMemory(t *testing.T) {
	r := newRig(t, 5, peak)
	r.now = r.now.Add(30 * time.Minute)
	r.expect(traffic(100), 40)
	r.restart()
	r.expect(traffic(100), 40)
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonSchedule)
	r.replicas = 10
	r.expect(traffic(100), 40)
}

func TestMaxReplicasWinsOverAFloor(t *testing.T) {
	r := newRig(t, 5, peak, func(s *v1alpha1.QueueModelSpec) { s.MaxReplicas = 30 })
	r.run(25*time.Minute, traffic(100))
	r.expect(traffic(100), 30)
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonMaxReplicas)
	r.mentions(r.last.ScalingLimited.Message, `schedule "peak" asks for 40`)
}

func TestAnUnreadableScheduleStopsNothingElse(t *testing.T) {
	r := newRig(t, 5, peak, func(s *v1alpha1.QueueModelSpec) {
		s.Schedules = append(s.Schedules, v1alpha1.Schedule{Name: "mars", Start: "* * * * *", Duration: "1h", TimeZone: "Mars/Olympus", MinReplicas: 99})
	})
	r.expect(traffic(200), 8)
	r.verdict(r.last.Ready, metav1.ConditionFalse, autoscale.ReasonInvalidSchedule)
	r.mentions(r.last.Ready.Message, `schedule "mars": timeZone "Mars/Olympus"`)
	r.run(25*time.Minute, traffic(200))
	r.expect(traffic(200), 40)
}
