package autoscale_test

import (
	"math"
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestOutsideDecreaseIsUndoneAtOnceThenWithBackoff(t *testing.T) {
	r := newRig(t, 13)
	r.decide(traffic(400))
	for _, seen := range []readings{traffic(400), readings{}.broken(observation.ArrivalRate, observation.SourceUnavailable)} {
		r.replicas = 1
		if _, due := r.policy.Watch(r.memory, autoscale.Target{Replicas: 1, Ready: 13}, r.now); !due {
			t.Fatal("the watch does not ask for a decision")
		}
		r.expect(seen, 13)
		r.verdict(r.last.Ready, metav1.ConditionTrue, autoscale.ReasonScaling)
	}
	r.replicas = 1
	r.expect(traffic(400), 1, 1, 13)
	r.verdict(r.last.Ready, metav1.ConditionFalse, autoscale.ReasonReplicasOverwritten)
	r.replicas = 1
	r.expect(traffic(400), 1, 1, 1, 1, 13)
	r.holds(6*time.Minute, traffic(400))
	r.verdict(r.last.Ready, metav1.ConditionTrue, autoscale.ReasonScaling)
}

func TestOutsideIncreaseIsKeptForAWindow(t *testing.T) {
	for _, r := range []*rig{newRig(t, 13), newRig(t, 13, adaptive)} {
		r.run(2*time.Hour, traffic(400))
		r.replicas = 40
		r.holds(5*time.Minute, traffic(400))
		r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonOutsideChange)
		r.expect(traffic(400), 13)
	}
}

func TestOutsideIncreaseCanBeTakenBack(t *testing.T) {
	r := newRig(t, 13)
	r.run(time.Hour, traffic(400))
	r.replicas = 40
	r.decide(traffic(400))
	r.replicas = 13
	r.holds(time.Minute, traffic(400))
}

func TestManualZeroStandsAcrossRestarts(t *testing.T) {
	for _, r := range []*rig{newRig(t, 13), newRig(t, 13, mayStop)} {
		r.decide(traffic(400))
		r.replicas = 0
		r.holds(time.Minute, traffic(400))
		r.restart()
		r.holds(time.Hour, traffic(400))
		r.verdict(r.last.Ready, metav1.ConditionFalse, autoscale.ReasonManuallyStopped)
		r.replicas = 1
		r.expect(traffic(400), 5, 10, 13)
	}
}

func TestWhoStoppedTheTargetOutlastsAnyReadyReason(t *testing.T) {
	stored := func(r *rig, decided bool) func(*v1alpha1.QueueModel) {
		return func(qm *v1alpha1.QueueModel) {
			qm.Status.ManuallyStopped = r.memory.ManuallyStopped()
			qm.Status.Conditions = []metav1.Condition{{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse, Reason: "Other"}}
			if !decided {
				qm.Status.DesiredReplicas = nil
			}
		}
	}
	for _, decided := range []bool{true, false} {
		r := newRig(t, 13, mayStop)
		r.decide(traffic(400))
		r.replicas = 0
		r.decide(traffic(400))
		r.restart(stored(r, decided))
		r.holds(time.Minute, traffic(400))
		r.verdict(r.last.Ready, metav1.ConditionFalse, autoscale.ReasonManuallyStopped)

		// The operator's own zero is woken even by a spec that no longer allows zero.
		r = newRig(t, 4, mayStop, shrinksAtOnce)
		r.decide(traffic(100))
		r.expect(traffic(0), 0)
		r.restart(stored(r, decided))
		r.edit()
		if d := r.decide(traffic(100)); d.Desired == 0 {
			t.Errorf("still at zero: %s", d.Explanation)
		}
	}
}

func TestOwnZeroWakes(t *testing.T) {
	stopped := func(rate float64) readings {
		return traffic(rate).broken(observation.ServiceTime, observation.NoSeries)
	}
	fallback := func(s *v1alpha1.QueueModelSpec) { s.FallbackReplicas = 3 }
	for name, c := range map[string]struct {
		seen readings
		want int32
	}{
		"on arrivals":            {stopped(100), 4},
		"on refusals by a proxy": {stopped(100).with(observation.CompletionRate, 100), 4},
		"on a backlog":           {stopped(0).with(observation.Backlog, 1), 1},
		"on an outage":           {readings{}.broken(observation.ArrivalRate, observation.SourceUnavailable), 3},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 4, mayStop, shrinksAtOnce, fallback)
			r.decide(traffic(100))
			r.expect(traffic(0), 0)
			r.restart()
			r.holds(time.Hour, stopped(0))
			r.verdict(r.last.Ready, metav1.ConditionTrue, autoscale.ReasonScaling)
			r.expect(c.seen, c.want)
		})
	}
	t.Run("before any service time is known", func(t *testing.T) { newRig(t, 0, mayStop).expect(stopped(100), 1) })
}

func TestRestartNeverShrinksEarlierOrDeeper(t *testing.T) {
	slowly := &v1alpha1.ScalingRules{StabilizationWindowSeconds: new(int32(30)), Policies: []v1alpha1.ScalingPolicy{pods(9, 900)}}
	for name, options := range map[string][]option{
		"window": nil, "adaptive": {adaptive}, "rate policy": {behavior(nil, slowly)}, "outage": {shrinksAtOnce},
	} {
		t.Run(name, func(t *testing.T) {
			seen := func(step int) readings {
				if name == "outage" && step/4%3 == 1 {
					return readings{}.broken(observation.ArrivalRate, observation.SourceUnavailable)
				}
				return traffic(1400 - 35*float64(min(step, 38)))
			}
			warm := newRig(t, 39, options...)
			warm.run(time.Hour, seen(0))
			warm.decisions = slices.Clip(warm.decisions)
			for restartAt := 1; restartAt < 50; restartAt += 3 {
				steady, restarted := *warm, *warm
				steps := 70
				if name == "adaptive" {
					// Beyond the window, the two forecasts rightly differ.
					steps = restartAt + 20
				}
				found := int32(math.MaxInt32)
				for step := range steps {
					if step == restartAt && name == "adaptive" {
						// What the forecasts add after the restart may differ too.
						found = restarted.replicas
					}
					if step == restartAt {
						restarted.restart()
					}
					before := restarted.replicas
					if want, got := steady.decide(seen(step)).Desired, restarted.decide(seen(step)).Desired; got < min(want, before, found) {
						t.Fatalf("restart at step %d: %d replicas at step %d, against %d without", restartAt, got, step, want)
					}
				}
			}
		})
	}
}

func TestTakingOverATargetAtZeroWakesIt(t *testing.T) {
	r := newRig(t, 0, mayStop, recommend)
	r.decide(traffic(0))
	r.edit(mayStop)
	r.expect(traffic(400), 4)

	// A person's zero outlasts a spell in Recommend.
	r.replicas = 0
	r.decide(traffic(400))
	r.edit(mayStop, recommend)
	r.decide(traffic(400))
	r.edit(mayStop)
	r.expect(traffic(400), 0)
}

func TestResetAfterARestartIsUndoneInFull(t *testing.T) {
	r := newRig(t, 13)
	r.run(time.Hour, traffic(400))
	r.decide(traffic(100))
	r.restart()
	r.replicas = 1
	r.expect(traffic(100), 13, 13)
}

func TestOutdatedStatusRestoresNothing(t *testing.T) {
	for _, meanwhile := range []func(*v1alpha1.QueueModel){
		func(qm *v1alpha1.QueueModel) { qm.Generation++ },
		func(qm *v1alpha1.QueueModel) { qm.Status.ObservedAt.Time = qm.Status.ObservedAt.AddDate(0, 0, -7) },
	} {
		r := newRig(t, 13)
		r.run(time.Minute, traffic(400))
		r.restart(meanwhile)
		r.replicas = 5
		r.holds(time.Minute, traffic(100))
	}
}
