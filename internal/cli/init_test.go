package cli

import (
	"testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/manifest"
	"github.com/queuemodel/queuemodel/test/harness"
)

func TestInitPrintsAManifestThatOtherCommandsRead(t *testing.T) {
	cluster, err := harness.StartCluster(harness.Require(t))
	if err != nil {
		t.Fatal(err)
	}
	defer cluster.Stop()
	if err := cluster.Client.Create(t.Context(), harness.Deployment("default", "checkout", 3)); err != nil {
		t.Fatal(err)
	}
	kubeconfig := "--kubeconfig=" + cluster.Kubeconfig

	got := executeAs(t, "queuemodel", "", "init", "deployment.apps/checkout", kubeconfig)
	requireContains(t, got.stderr, "Marked REVIEW:", "spec.slo")
	requireContains(t, got.stdout, "mode: Recommend", "# REVIEW:")
	if model, err := manifest.Parse(got.stdout); err != nil || model.Spec.Queue.Declared() {
		t.Errorf("got %+v, %v", model, err)
	}

	if model := succeedJSON[v1alpha1.QueueModel](t, "", "init", "checkout", kubeconfig, "--source", "mimir"); model.Spec.Metrics.Source != "mimir" {
		t.Errorf("got %+v", model)
	}
	requireContains(t, fail(t, "", "init", "checkout", kubeconfig, "-n", "shop"), `namespace "shop" has no Deployment`)
	requireContains(t, fail(t, "", "init", "checkout", kubeconfig, "--prometheus-url", "localhost:9090"), "http(s)://")
	requireContains(t, fail(t, "", "init", "checkout", kubeconfig, "-o", "table"), "yaml or json")
}
