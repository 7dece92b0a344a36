package envtest_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestWhatWasLearnedOutlastsAMissingTargetAndARestart(t *testing.T) {
	s := newScene(t)
	// 400 requests/s of 100 ms, of which 1% take longer than 250 ms.
	const histogram = "http_server_request_duration_seconds"
	s.count(histogram+"_count", 400)
	s.count(histogram+"_sum", 40)
	for bound, rate := range map[string]float64{"0.1": 250, "0.25": 396, "0.5": 400, "+Inf": 400} {
		s.count(histogram+"_bucket", rate, "le="+bound)
	}
	s.set("cores", 2)
	deployment := harness.Deployment(s.namespace, app, 13)
	deployment.Spec.Template.Spec.Containers[0].Resources.Limits = corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("500m")}
	s.create(deployment)
	s.setReady(app, 13, 13)
	s.model(app, "{mode: Recommend, headroom: Adaptive, queue: null, slo: {maxWaitProbability: null, response: [{percentile: 95, within: 250ms}]}}",
		fmt.Sprintf("metrics: {arrivalRate: null, serviceTime: null, cpuUsage: {query: $cores}, preset: {name: opentelemetry, labels: {scene: %s}}}", s.namespace))
	s.start()
	hasLearned := func(qm *v1alpha1.QueueModel) error {
		c, objectives := qm.Status.Capacity, qm.Status.Objectives
		if c == nil || len(c.Points) == 0 || c.Curve.CPULimit == nil || *c.Curve.CPULimit != 0.5 || len(objectives) != 1 {
			return errors.New("the status lacks the objective, the points or the template's CPU limit")
		}
		return nil
	}
	for range 40 {
		s.tick()
	}
	s.edit("maxReplicas: 61")
	learned := s.await(app, hasLearned, isTrue(sloMet))
	if learned.Objectives[0].Measured == nil {
		t.Errorf("the objective is not measured\n%s", s.describe(app))
	}

	s.must(admin.Delete(t.Context(), deployment))
	s.await(app, isFalse(ready, "TargetNotFound"))
	// Without a source, the next operator's points can only come from the status.
	s.proxy.Set(local.Drop)
	s.restart()
	s.edit("maxReplicas: 62")
	if diff := cmp.Diff(learned.Capacity, s.await(app).Capacity); diff != "" {
		t.Errorf("the capacity (-before +after):\n%s", diff)
	}

	s.deploy(app, 13)
	if diff := cmp.Diff(learned.Capacity.Points, s.await(app, isFalse(metricsAvailable)).Capacity.Points); diff != "" {
		t.Errorf("the points (-before +after):\n%s", diff)
	}
}
