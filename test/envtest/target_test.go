package envtest_test

import (
	"errors"
	"math"
	"net/http"
	"slices"
	"testing"
	"time"

	autoscalingv2 "k8s.io/api/autoscaling/v2"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const fiveMinuteWindow = "behavior: {scaleDown: {stabilizationWindowSeconds: 300}}"

func (s *scene) createHPA(name, target string, owners ...metav1.OwnerReference) {
	s.Helper()
	s.create(&autoscalingv2.HorizontalPodAutoscaler{
		ObjectMeta: metav1.ObjectMeta{Namespace: s.namespace, Name: name, OwnerReferences: owners},
		Spec: autoscalingv2.HorizontalPodAutoscalerSpec{
			MaxReplicas:    10,
			ScaleTargetRef: autoscalingv2.CrossVersionObjectReference{APIVersion: "apps/v1", Kind: "Deployment", Name: target},
		},
	})
}

func TestSurgingOrUnreadyPodsDoNotMoveTheCount(t *testing.T) {
	s := newScene(t)
	s.stuck = true
	s.run(13)
	for _, pods := range [][2]int32{{17, 13}, {17, 17}, {26, 20}, {13, 6}, {13, 0}, {13, 13}} {
		s.setReady(app, pods[0], pods[1])
		s.holds(13, time.Minute)
	}
	s.await(app, changed(), isTrue(ready))
}

func TestAnHPAOnTheTargetStopsWritesUntilItGoes(t *testing.T) {
	s := newScene(t)
	s.createHPA("unrelated", "other")
	s.run(13)
	s.await(app, isTrue(ready))

	s.createHPA("keda-hpa-app", app, metav1.OwnerReference{APIVersion: "keda.sh/v1alpha1", Kind: "ScaledObject", Name: "orders", UID: "1"})
	s.await(app, isFalse(ready, "RivalAutoscaler", "keda-hpa-app", "ScaledObject orders"), isTrue(stalled), recommends(13))
	s.expectHealth(app, kstatus.FailedStatus)
	for _, replicas := range []int32{12, 11, 10, 9} {
		s.scale(replicas)
		s.holds(replicas, interval)
	}

	s.kubectl("delete", "hpa", "keda-hpa-app")
	s.await(app, runs(13), isTrue(ready), isFalse(stalled))
	s.awaitEvents("RivalAutoscaler", "ScaledUp")
}

func TestTheOlderOfTwoQueueModelsIsInCharge(t *testing.T) {
	s := newScene(t)
	s.model("a-reviewer", "mode: Recommend")
	s.run(13)
	// Made within the same second, and first by name.
	s.model("a-newer", "minReplicas: 20")
	s.models = 3
	s.await("a-newer", isFalse(ready, "RivalAutoscaler", "QueueModel app"))
	s.holds(13, time.Minute)
	s.await(app, isTrue(ready))

	s.must(admin.Delete(t.Context(), s.stub(app)))
	s.await("a-newer", runs(20), isTrue(ready))
}

func TestACountThatGitOpsResetsIsRestoredAtOnce(t *testing.T) {
	s := newScene(t)
	s.run(13, "behavior: {scaleUp: {policies: [{type: Pods, value: 1, periodSeconds: 60}]}}")
	s.scale(2)
	s.awaitReplicas(13)
	s.await(app, changed("2>13"), isTrue(ready))
}

func TestACountThatIsDroppedFromTheManifestIsRestored(t *testing.T) {
	s := newScene(t)
	deployment := harness.Deployment(s.namespace, app, 13)
	deployment.APIVersion, deployment.Kind = "apps/v1", "Deployment"
	apply := func() {
		manifest, err := yaml.Marshal(deployment)
		s.must(err)
		s.apply(string(manifest))
	}
	apply()
	s.model(app)
	s.start()
	s.await(app, runs(13))
	deployment.Spec.Replicas = nil
	apply()
	s.await(app, runs(13), changed("1>13"))
}

func TestRepeatedResetsEndInABackOffThatNamesTheRemedy(t *testing.T) {
	s := newScene(t)
	s.run(13)
	s.eventually(func() error {
		if s.replicas() == 13 {
			s.scale(2)
		}
		qm := s.stub(app)
		s.must(admin.Get(t.Context(), s.key(app), qm))
		return isFalse(ready, "replicas")(qm)
	})
	if writes := s.api.scaleWrites.Load(); writes > 10 {
		t.Errorf("%d scale writes before backing off", writes)
	}
	s.reaches(13, 10*time.Minute)
}

func TestAnEmergencyIncreaseIsKeptForTheScaleDownWindow(t *testing.T) {
	s := newScene(t)
	s.run(13, fiveMinuteWindow)
	s.holds(13, 6*time.Minute)
	s.kubectl("scale", "deployment", app, "--replicas=40")
	s.await(app, runs(40))
	s.holds(40, 5*time.Minute-interval)
	s.reaches(13, 2*time.Minute)
}

func TestAPersonsZeroIsLeftAlone(t *testing.T) {
	s := newScene(t)
	s.run(13, "{minReplicas: 0, fallbackReplicas: 5}")
	s.scale(0)
	s.await(app, isFalse(ready), runs(0))
	s.holds(0, time.Minute)
	s.restart()
	s.holds(0, time.Minute)
	s.proxy.Set(local.Drop)
	s.holds(0, time.Minute)

	s.proxy.Set(nil)
	s.scale(10)
	s.await(app, isTrue(ready), runs(13))
}

func TestAPersonsZeroOutlastsARestartWhileTheTargetIsUnreadable(t *testing.T) {
	s := newScene(t)
	s.run(13, "minReplicas: 0")
	s.scale(0)
	s.await(app, isFalse(ready, "ManuallyStopped"))
	s.operator.stop()
	s.grant(slices.DeleteFunc(generatedRules(t), func(rule rbacv1.PolicyRule) bool { return rule.APIGroups[0] == "apps" || rule.APIGroups[0] == "*" }))
	s.resume()
	if status := s.await(app, isFalse(ready, "TargetForbidden")); !status.ManuallyStopped {
		t.Errorf("the status forgets who stopped the target\n%s", s.describe(app))
	}

	s.operator.stop()
	s.grant(generatedRules(t))
	s.resume()
	s.holds(0, time.Minute)
	s.scale(10)
	if status := s.await(app, runs(13)); status.ManuallyStopped {
		t.Error("the status still says that the target is stopped")
	}
}

func TestTheOperatorsOwnZeroEndsWhenThereIsWork(t *testing.T) {
	for name, wake := range map[string]func(*scene){
		"arrivals": func(s *scene) { s.set("arrivals", 5) },
		"backlog":  func(s *scene) { s.set("backlog", 3) },
		"fallback": func(s *scene) { s.proxy.Set(local.Drop) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.set("backlog", 0)
			s.run(13, "{minReplicas: 0, fallbackReplicas: 3, metrics: {backlog: {query: $backlog}}}")
			s.set("arrivals", 0)
			s.set("service", math.NaN())
			s.reaches(0, 10*time.Minute)
			s.restart()
			s.holds(0, time.Minute)
			s.await(app, isTrue(ready))

			wake(s)
			if s.tick() == 0 {
				t.Fatalf("still at zero\n%s", s.describe(app))
			}
			if s.await(app).ScaledToZero {
				t.Error("the status still claims the zero, so a person's would be undone")
			}
		})
	}
}

func TestNoZeroIsWrittenBeforeTheStatusClaimsIt(t *testing.T) {
	s := newScene(t)
	s.run(13, "minReplicas: 0")
	s.api.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if isStatusWrite(r) {
			return nil, errors.New("injected")
		}
		return next.RoundTrip(r)
	})
	s.set("arrivals", 0)
	for range 40 {
		if s.tick() == 0 {
			t.Fatal("scaled to zero while the status could not be written")
		}
	}
	s.api.set(nil)
	s.reaches(0, interval)
}

func TestScalingToZeroNeedsAnArrivalSignal(t *testing.T) {
	s := newScene(t)
	s.model(app, completionsOnly)
	_, err := s.cluster.Kubectl("--namespace", s.namespace, "patch", "qm", app, "--type=merge", "-p", `{"spec":{"minReplicas":0}}`)
	if err == nil {
		t.Fatal("admitted minReplicas 0 with completions only")
	}
	s.must(contains(err.Error(), "arrivalRate"))
}

func TestAMissingTargetIsTakenUpWhenItComes(t *testing.T) {
	s := newScene(t)
	s.model(app)
	s.start()
	s.await(app, isFalse(ready, "TargetNotFound", "Deployment app"), isFalse(stalled))
	s.expectHealth(app, kstatus.InProgressStatus)
	s.create(harness.Deployment(s.namespace, app, 10))
	s.await(app, runs(13), isTrue(ready))

	s.must(admin.Delete(t.Context(), s.deployment(app)))
	if status := s.await(app, isFalse(ready, "TargetNotFound")); status.CurrentReplicas != nil {
		t.Errorf("a missing target has %d replicas", *status.CurrentReplicas)
	}
	s.create(harness.Deployment(s.namespace, app, 9))
	s.await(app, runs(13), isTrue(ready), changed("10>13", "9>13"))
}

func TestATargetThatCannotBeScaledIsNamed(t *testing.T) {
	for _, c := range []struct{ ref, reason string }{
		{"{kind: Deploymnet}", "UnknownKind"},
		{"{apiVersion: apps/v2}", "UnknownKind"},
		{"{kind: DaemonSet}", "NotScalable"},
		{"{apiVersion: v1, kind: Node}", "NotScalable"},
		{"{kind: ReplicaSet}", "TargetNotFound"},
	} {
		t.Run(c.ref, func(t *testing.T) {
			s := newScene(t)
			s.run(10, "scaleTargetRef: "+c.ref)
			s.await(app, isFalse(ready, c.reason))
			s.edit("scaleTargetRef: {apiVersion: apps/v1, kind: Deployment}")
			s.await(app, runs(13), isTrue(ready), isFalse(stalled))
		})
	}
}

func TestAForbiddenTargetIsTakenUpOnceItIsAllowed(t *testing.T) {
	for name, withheld := range map[string][]string{"writing": {"*/scale"}, "reading too": {"*/scale", "deployments"}} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.grant(slices.DeleteFunc(generatedRules(t), func(rule rbacv1.PolicyRule) bool { return slices.Contains(withheld, rule.Resources[0]) }))
			s.run(10)
			s.await(app, isFalse(ready, "TargetForbidden", "deployments/scale"), isTrue(stalled), changed())
			s.holds(10, time.Minute)

			s.grant(generatedRules(t))
			s.reaches(13, interval)
			s.await(app, isTrue(ready), isFalse(stalled), changed("10>13"))
		})
	}
}
