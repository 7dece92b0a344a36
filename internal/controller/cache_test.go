package controller

import (
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
)

func TestTheCacheKeepsWhatWasLearnedUntilAWorkerHasIt(t *testing.T) {
	cached := &v1alpha1.QueueModel{Status: status{Learned: []byte("learned")}}
	cached.Finalizers = []string{"example.com/other"}
	for range 2 {
		Shard{Selector: labels.Everything()}.trimQueueModel(cached)
		if got := string(parkedLearned(cached)); got != "learned" {
			t.Fatalf("a standby has %q", got)
		}
	}
	workers := *cached
	releaseLearned(&workers)
	if len(parkedLearned(cached))+len(cached.Status.Learned) > 0 {
		t.Errorf("the leader's cache keeps %+v", cached)
	}
}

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
