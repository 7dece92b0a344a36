package controller

import (
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
)

func TestTrimmingLosesNothingThatIsRead(t *testing.T) {
	text, err := os.ReadFile("../../test/envtest/testdata/stored_v1alpha1.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var qm v1alpha1.QueueModel
	if err := yaml.UnmarshalStrict(text, &qm); err != nil {
		t.Fatal(err)
	}
	cached := qm.DeepCopy()
	trimmed := &cached.Status
	trimStatus(trimmed)
	if now := qm.Status.ObservedAt.Time; autoscale.Resume(cached, now) != autoscale.Resume(&qm, now) {
		t.Error("a trimmed status resumes differently")
	}
	if diff := cmp.Diff(qm.Status.Capacity, trimmed.Capacity); diff != "" || trimmed.Capacity == nil {
		t.Errorf("the capacity is not kept whole:\n%s", diff)
	}
	// A new status lists only its failing signals too.
	qm.Status.Signals = []v1alpha1.SignalStatus{{Name: qm.Status.Signals[0].Name, Problem: qm.Status.Signals[0].Problem}}
	if got := compareStatus(trimmed, &qm.Status); got != same {
		t.Errorf("a status differs from its trimmed self by %d", got)
	}
}
