package envtest_test

import (
	"fmt"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func finds(replicas int32) expectation {
	return func(qm *v1alpha1.QueueModel) error {
		return hasCount("currentReplicas", qm.Status.CurrentReplicas, replicas)
	}
}

func wouldTakeOver(replicas int32, zero v1alpha1.ZeroOwner) expectation {
	return func(qm *v1alpha1.QueueModel) error {
		if h := qm.Status.Handover; h == nil || h.Replicas != replicas || h.ZeroOwner != zero {
			return fmt.Errorf("the handover is not at %d replicas with a zero of %q", replicas, zero)
		}
		return nil
	}
}

// handovers are the orders in which a QueueModel can take the place of a ScaledObject that leaves a count behind. Each
// starts with the ScaledObject in place and no operator.
var handovers = map[string]func(s *scene, left int32, spec ...string){
	"at once": func(s *scene, left int32, spec ...string) {
		s.standBy(spec...)
		s.removeScaledObject(left)
	},
	"after a decision on the count left, and a restart": func(s *scene, left int32, spec ...string) {
		s.standBy(spec...)
		s.beginDeletion()
		s.scale(left)
		s.await(app, finds(left))
		s.holds(left, time.Minute)
		s.restart()
		s.finishDeletion()
	},
	"while the operator is down": func(s *scene, left int32, spec ...string) {
		s.standBy(append(spec, "mode: Recommend")...)
		s.operator.stop()
		s.removeScaledObject(left)
		s.patch(app, `{"spec":{"mode":"Apply"}}`)
		s.resume()
	},
	"from Recommend": func(s *scene, left int32, spec ...string) {
		s.standBy(append(spec, "mode: Recommend")...)
		s.removeScaledObject(left)
		s.await(app, finds(left))
		s.holds(left, time.Minute)
		s.edit("mode: Apply")
	},
	"after KEDA's HPA has lingered": func(s *scene, left int32, spec ...string) {
		s.createHPA("keda-hpa-orders", app, metav1.OwnerReference{APIVersion: "keda.sh/v1alpha1", Kind: "ScaledObject", Name: "orders", UID: "1"})
		s.standBy(spec...)
		s.removeScaledObject(left)
		s.await(app, finds(left), isFalse(ready, "keda-hpa-orders"))
		s.kubectl("delete", "hpa", "keda-hpa-orders")
	},
	"by a QueueModel that is created afterwards": func(s *scene, left int32, spec ...string) {
		// The witness shows how far the operator has got.
		s.model("witness")
		s.start()
		s.beginDeletion()
		s.await("witness", isFalse(ready, "finalizer"))
		s.patch("witness", `{"spec":{"mode":"Recommend"}}`)
		s.await("witness", isTrue(ready))
		s.scale(left)
		s.finishDeletion()
		s.must(admin.Delete(s.Context(), s.stub("witness")))
		s.model(app, spec...)
	},
}

// standBy makes the QueueModel beside a rival, starts the operator and waits for its first decision.
func (s *scene) standBy(overrides ...string) {
	s.Helper()
	s.model(app, overrides...)
	s.start()
	s.await(app, current)
}

func TestTheCountBeforeAResetIsTakenOverAndKept(t *testing.T) {
	for name, handOver := range handovers {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.underKEDA(40)
			handOver(s, 1, "behavior: {scaleDown: {stabilizationWindowSeconds: 60}}")
			if status := s.await(app, runs(40), changed("1>40"), isTrue(ready)); status.Handover != nil {
				t.Errorf("the status still has the handover %+v", status.Handover)
			}
			s.holds(40, time.Minute-interval)
			s.reaches(13, time.Minute)
		})
	}
}

func TestTheCountBeforeAResetIsTakenOverWithoutMetrics(t *testing.T) {
	for _, original := range []int32{1, 0} {
		t.Run(fmt.Sprint("reset to ", original), func(t *testing.T) {
			s := newScene(t)
			s.proxy.Set(local.Drop)
			s.underKEDA(40)
			s.standBy()
			s.removeScaledObject(original)
			s.await(app, runs(40), changed(fmt.Sprint(original, ">40")), isFalse(metricsAvailable))
		})
	}
}

func TestAResetThatFollowsTheTakeoverIsUndoneInFull(t *testing.T) {
	s := newScene(t)
	s.createHPA("cpu", app)
	s.run(40, fiveMinuteWindow)
	s.kubectl("delete", "hpa", "cpu")
	s.await(app, runs(40), isTrue(ready))
	s.scale(1)
	s.await(app, runs(40), changed("1>40"))
}

func TestTakingOverLowersNothingEvenWithoutAWindow(t *testing.T) {
	s := newScene(t)
	s.run(40, "mode: Recommend")
	s.edit("mode: Apply")
	s.await(app, runs(40), changed(), recommends(13))
	s.reaches(13, interval)
}

func TestACountOfLongAgoIsNotTakenOver(t *testing.T) {
	s := newScene(t)
	s.createHPA("cpu", app)
	s.run(40)
	s.scale(15)
	s.await(app, finds(15), wouldTakeOver(40, v1alpha1.ZeroOfPerson))
	s.holds(15, 5*time.Minute)
	s.await(app, wouldTakeOver(15, v1alpha1.ZeroOfPerson))
	s.kubectl("delete", "hpa", "cpu")
	s.await(app, runs(15), isTrue(ready), changed())
}

func TestAnotherTargetInheritsNoCount(t *testing.T) {
	s := newScene(t)
	s.deploy("other", 13)
	s.run(40, "mode: Recommend")
	s.operator.stop()
	s.patch(app, `{"spec":{"mode":"Apply","scaleTargetRef":{"name":"other"}}}`)
	s.resume()
	s.await(app, current, runs(13), changed())
}

func TestATakeoverAboveMaxReplicasIsAnnounced(t *testing.T) {
	s := newScene(t)
	s.createHPA("cpu", app)
	s.run(40, "{mode: Recommend, maxReplicas: 30}")
	s.await(app, isTrue(ready, "would lower the count to maxReplicas, 30"))
	s.edit("mode: Apply")
	s.await(app, isFalse(ready, "RivalAutoscaler", "would lower the count to maxReplicas, 30"))
	s.kubectl("delete", "hpa", "cpu")
	s.await(app, runs(30), isTrue(scalingLimited, "MaxReplicas"))
	s.awaitEvents("RivalAutoscaler", "ScaledDown", "MaxReplicas")
}

func TestAZeroThatKEDALeftIsWoken(t *testing.T) {
	for name, handOver := range handovers {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.underKEDA(0)
			handOver(s, 0, "minReplicas: 1")
			s.await(app, isTrue(ready, "Scaling"))
			s.reaches(13, time.Minute)
		})
	}
}

func TestAPersonsZeroOutlastsAHandover(t *testing.T) {
	for name, handOver := range map[string]func(*scene){
		"set before a ScaledObject came": func(s *scene) {
			s.installKEDA()
			s.run(13)
			s.scale(0)
			s.await(app, isFalse(ready, "ManuallyStopped"))
			s.createScaledObject("orders", "{name: app}")
			s.await(app, isFalse(ready, "RivalAutoscaler"))
			s.restart()
			s.removeScaledObject(0)
		},
		"set after a ScaledObject went": func(s *scene) {
			s.underKEDA(13)
			s.standBy("mode: Recommend")
			s.removeScaledObject(13)
			s.eventually(func() error {
				s.step()
				return wouldTakeOver(13, "")(&v1alpha1.QueueModel{Status: *s.await(app)})
			})
			s.scale(0)
			s.await(app, finds(0))
			s.edit("mode: Apply")
		},
		"set under an HPA, which sets none": func(s *scene) {
			s.createHPA("cpu", app)
			s.run(13, "minReplicas: 0")
			s.scale(0)
			s.await(app, isFalse(ready, "RivalAutoscaler", "does not start a target from 0"))
			s.kubectl("delete", "hpa", "cpu")
		},
		"set under a QueueModel that is replaced": func(s *scene) {
			s.deploy(app, 13)
			s.model("old")
			s.start()
			s.await("old", runs(13))
			s.scale(0)
			s.await("old", isFalse(ready, "ManuallyStopped"))
			s.model(app, "minReplicas: 0")
			s.await(app, isFalse(ready, "RivalAutoscaler"))
			s.must(admin.Delete(s.Context(), s.stub("old")))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			handOver(s)
			s.await(app, isFalse(ready, "ManuallyStopped"))
			s.holds(0, time.Minute)
		})
	}
}

func TestAQueueModelWakesTheZeroOfTheOneThatItReplaces(t *testing.T) {
	s := newScene(t)
	s.run(13, "minReplicas: 0")
	s.set("arrivals", 0)
	s.reaches(0, 10*time.Minute)
	s.model("new")
	s.await("new", isFalse(ready, "RivalAutoscaler"))
	s.must(admin.Delete(t.Context(), s.stub(app)))
	s.await("new", isTrue(ready), runs(2))
}
