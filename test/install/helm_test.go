package install_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/test/harness"
)

const chart = "charts/queuemodel"

func TestHelmInstallScalesUpgradesAndLeavesCounts(t *testing.T) {
	s := newSite(t, harness.Require(t, "helm"))
	s.installMonitoringCRDs()
	s.createRestrictedNamespace(systemNamespace)
	install := []string{
		"upgrade", "--install", "queuemodel", chart, "-n", systemNamespace, "--set", "prometheus.url=" + s.prometheus.URL,
		"--set", "serviceMonitor.enabled=true,prometheusRule.enabled=true,metrics.readers[0].namespace=monitoring,metrics.readers[0].name=prometheus",
	}
	s.helm(install...)
	deployment := s.operatorDeployment(systemNamespace)
	s.createWorkload("shop")
	operator := s.startPod(deployment)
	s.awaitReplicas("shop", 13)
	s.requireLeastAccess(deployment, "shop")
	s.requireAggregatedRoles()
	s.requireGuardedMetrics(operator, s.serviceMonitorTrust(systemNamespace))
	s.stop(operator)
	if alerts := s.kubectl("get", "prometheusrules", "-A", "-o", "jsonpath={..alert}"); !strings.Contains(alerts, "QueueModelNotReady") {
		t.Errorf("the alerts are %q", alerts)
	}

	key := s.secret(systemNamespace, "queuemodel-metrics-cert")["tls.key"]
	s.helm(install...)
	if !bytes.Equal(key, s.secret(systemNamespace, "queuemodel-metrics-cert")["tls.key"]) {
		t.Error("an upgrade replaced the certificate")
	}

	s.helm("uninstall", "queuemodel", "-n", systemNamespace)
	s.kubectl("get", "qm", "checkout", "-n", "shop")
	s.awaitReplicas("shop", 13)
}

func TestHelmNamespaceOnlyInstallNeedsNothingClusterWide(t *testing.T) {
	s := newSite(t, harness.Require(t, "helm"))
	check(t, s.make("install"))
	s.createRestrictedNamespace("ops")
	s.createWorkload("shop")
	s.createWorkload("search")
	s.createWorkload("other")
	s.helm("install", "team", chart, "-n", "ops", "--set", "watch.namespaces={shop,search}",
		"--set", "crds.install=false,rbac.aggregate=false,metrics.secure=false",
		"--set", "sources[0].name=default,sources[0].timeout=1m,sources[0].url="+s.prometheus.URL)
	if shared := s.kubectl("get", "clusterroles,clusterrolebindings", "-o", "name"); strings.Contains(shared, "queuemodel") {
		t.Errorf("the release made some of:\n%s", shared)
	}
	deployment := s.operatorDeployment("ops")
	operator := s.startPod(deployment)
	s.awaitReplicas("shop", 13)
	s.awaitReplicas("search", 13)
	s.requireLeastAccess(deployment, "search")
	s.stop(operator)
	s.awaitReplicas("other", 1)
}

func TestHelmRefusesBadValues(t *testing.T) {
	helm := harness.Require(t, "helm").Path("helm")
	_, err := run(nil, helm, "lint", "--strict", chart)
	check(t, err)
	for values, want := range map[string]string{
		"replicas=3":                     "replicas",
		"prometheus.url=prometheus:9090": "/prometheus/url",
		"prometheus.url=":                "set prometheus.url or sources",
		"watch.namespaces=shop":          "/watch/namespaces",
		"rbac.scalable={Deployment}":     "/rbac/scalable",
		"serviceMonitor.authorization.credentials.name=token": "key",
		"sources[0].name=thanos":                              "url",
		"serviceMonitor.enabled=true,metrics.enabled=false":   "needs metrics.enabled",

		"serviceMonitor.enabled=true,metrics.secure=false,serviceMonitor.authorization.credentials.name=a,serviceMonitor.authorization.credentials.key=b": "plain HTTP",
	} {
		if _, err := run(nil, helm, "template", chart, "--set", values); err == nil || !strings.Contains(strings.SplitN(err.Error(), "Error:", 2)[1], want) {
			t.Errorf("%s: got %v, want %q", values, err, want)
		}
	}
}

func renderedPod(t *testing.T, program string, args ...string) corev1.PodSpec {
	t.Helper()
	manifests, err := run(nil, program, args...)
	check(t, err)
	for document := range strings.SplitSeq(manifests, "\n---\n") {
		if strings.Contains(document, "\nkind: Deployment\n") {
			var deployment appsv1.Deployment
			check(t, yaml.UnmarshalStrict([]byte(document), &deployment))
			return deployment.Spec.Template.Spec
		}
	}
	t.Fatalf("no Deployment in:\n%s", manifests)
	return corev1.PodSpec{}
}

func TestChartAndKustomizeRunTheSamePod(t *testing.T) {
	tools := harness.Require(t, "helm", "kustomize")
	fromChart := renderedPod(t, tools.Path("helm"), "template", chart)
	fromConfig := renderedPod(t, tools.Path("kustomize"), "build", "config/default")
	if diff := cmp.Diff(fromConfig, fromChart,
		cmpopts.IgnoreFields(corev1.PodSpec{}, "ServiceAccountName"),
		cmpopts.IgnoreFields(corev1.TopologySpreadConstraint{}, "LabelSelector"),
		cmpopts.IgnoreFields(corev1.Container{}, "Args", "Env", "ImagePullPolicy"),
	); diff != "" {
		t.Errorf("(-kustomize +chart):\n%s", diff)
	}
}

func TestChartPassesPodSettingsThrough(t *testing.T) {
	digest := "sha256:" + strings.Repeat("a", 64)
	spec := renderedPod(t, harness.Require(t, "helm").Path("helm"), "template", chart, "--set", strings.Join([]string{
		"image.digest=" + digest, "imagePullSecrets[0].name=pull", "priorityClassName=high", "nodeSelector.pool=system",
		"tolerations[0].operator=Exists", "extraArgs={--log-level=debug}", `watch.selector=tier in (a\,b)`, "extraEnv[0].name=GOMEMLIMIT",
		"extraVolumes[0].name=token", "extraVolumeMounts[0].name=token", "extraVolumeMounts[0].mountPath=/token",
	}, ","))
	container := spec.Containers[0]
	got := []string{
		container.Image, spec.ImagePullSecrets[0].Name, spec.PriorityClassName, spec.NodeSelector["pool"], string(spec.Tolerations[0].Operator),
		strings.Join(container.Args[len(container.Args)-2:], " "), container.Env[0].Name, spec.Volumes[0].Name, container.VolumeMounts[0].MountPath,
	}
	want := []string{"queuemodel@" + digest, "pull", "high", "system", "Exists", "--watch-selector=tier in (a,b) --log-level=debug", "GOMEMLIMIT", "token", "/token"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
