package controller

import (
	"slices"
	"strings"
	"testing"
	"time"

	autoscalingv2 "k8s.io/api/autoscaling/v2"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

func queueModel(name string, age time.Duration, edits ...func(*v1alpha1.QueueModel)) v1alpha1.QueueModel {
	qm := v1alpha1.QueueModel{
		ObjectMeta: metav1.ObjectMeta{Name: name, CreationTimestamp: metav1.NewTime(epoch.Add(-age))},
		Spec:       v1alpha1.QueueModelSpec{ScaleTargetRef: v1alpha1.ScaleTargetRef{APIVersion: "apps/v1", Kind: "Deployment", Name: "app"}},
	}
	for _, edit := range edits {
		edit(&qm)
	}
	return qm
}

func TestAnHPAIsARivalHoweverItSpellsTheTarget(t *testing.T) {
	for ref, want := range map[autoscalingv2.CrossVersionObjectReference]bool{
		{APIVersion: "apps/v1", Kind: "Deployment", Name: "app"}:            true,
		{APIVersion: "apps/v1beta2", Kind: "deployment", Name: "app"}:       true,
		{APIVersion: "extensions/v1beta1", Kind: "Deployment", Name: "app"}: true,
		{Kind: "Deployment", Name: "app"}:                                   true,
		{APIVersion: "example.com/v1", Kind: "Deployment", Name: "app"}:     false,
		{APIVersion: "apps/v1", Kind: "StatefulSet", Name: "app"}:           false,
		{APIVersion: "apps/v1", Kind: "Deployment", Name: "other"}:          false,
	} {
		hpas := []autoscalingv2.HorizontalPodAutoscaler{{Spec: autoscalingv2.HorizontalPodAutoscalerSpec{ScaleTargetRef: ref}}}
		if got := pickHPA(targetOf(new(queueModel("own", 0))), hpas) != nil; got != want {
			t.Errorf("%+v: rival is %t, want %t", ref, got, want)
		}
	}
}

func TestExactlyOneQueueModelIsInCharge(t *testing.T) {
	ready := func(reason string) func(*v1alpha1.QueueModel) {
		return func(qm *v1alpha1.QueueModel) {
			qm.Status.Conditions = []metav1.Condition{{Type: v1alpha1.ConditionReady, Reason: reason}}
		}
	}
	for name, all := range map[string][]v1alpha1.QueueModel{
		"the oldest":                 {queueModel("z", time.Hour), queueModel("a", time.Minute, ready("Scaling")), queueModel("b", 0)},
		"the incumbent among equals": {queueModel("z", 0, ready("Scaling")), queueModel("a", 0), queueModel("b", 0, ready(ReasonRivalAutoscaler))},
		"the first by name":          {queueModel("a", 0, ready("Scaling")), queueModel("b", 0, ready("Scaling"))},
	} {
		reversed := slices.Clone(all)
		slices.Reverse(reversed)
		for _, peers := range [][]v1alpha1.QueueModel{all, reversed} {
			if rival := pickPeer(&all[0], peers); rival != nil {
				t.Errorf("%s has a rival: %s", name, rival.name)
			}
			for _, other := range all[1:] {
				if rival := pickPeer(&other, peers); rival == nil || !strings.HasSuffix(rival.name, "QueueModel "+all[0].Name) {
					t.Errorf("%s: the rival of %s is %+v", name, other.Name, rival)
				}
			}
		}
	}
}

func TestAQueueModelThatWritesNothingIsNoRival(t *testing.T) {
	peers := []v1alpha1.QueueModel{
		queueModel("reviewer", time.Hour, func(qm *v1alpha1.QueueModel) { qm.Spec.Mode = v1alpha1.ModeRecommend }),
		queueModel("leaving", time.Hour, func(qm *v1alpha1.QueueModel) { qm.DeletionTimestamp = &metav1.Time{Time: epoch} }),
	}
	if rival := pickPeer(new(queueModel("own", 0)), peers); rival != nil {
		t.Error(rival.name)
	}
}
