package adopt

import (
	"regexp"
	"slices"
	"strings"
)

// labelSet holds labels of a series, or those that select series.
type labelSet = map[string]string

// The labels that scrapes and SDKs commonly add, each list with the preferred first.
var (
	// resourceNamespaceLabels are those that a pod's own telemetry has, whoever passes it on.
	resourceNamespaceLabels = []string{"k8s_namespace_name", "k8s.namespace.name"}

	namespaceLabels = slices.Concat([]string{"namespace", "kubernetes_namespace"}, resourceNamespaceLabels, []string{"exported_namespace"})
	podLabels       = []string{"k8s_pod_name", "k8s.pod.name", "pod", "kubernetes_pod_name", "exported_pod"}
	// ownerLabels outlive a pod, so a preset can select by them.
	ownerLabels = []string{
		"deployment", "k8s_deployment_name", "k8s.deployment.name", "statefulset", "k8s_statefulset_name", "app_kubernetes_io_name", "app",
		"application", "service_name", "service.name", "exported_job", "service", "job", "container",
	}
	// originLabels tell apart proxies and brokers that use the same name for different things.
	originLabels = []string{"namespace", "k8s_namespace_name", "vhost", "account", "stream_name", "account_id", "region"}

	// commonLabels are read of every exporter.
	commonLabels = slices.Concat(namespaceLabels, podLabels, ownerLabels, originLabels, []string{"instance", "exported_instance", reporterLabel})
)

// firstPresent returns the first of the labels that the set has.
func firstPresent(set labelSet, names []string) (name, value string) {
	for _, name := range names {
		if set[name] != "" {
			return name, set[name]
		}
	}
	return "", ""
}

// valuesOf returns the distinct values that the sets have for a label, in order. Lacking it counts as the value "".
func valuesOf(sets []labelSet, name string) []string {
	values := make([]string, len(sets))
	for i, set := range sets {
		values[i] = set[name]
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// matching returns the sets that have all of the labels.
func matching(sets []labelSet, labels labelSet) []labelSet {
	return slices.DeleteFunc(slices.Clone(sets), func(set labelSet) bool {
		for name, value := range labels {
			if set[name] != value {
				return true
			}
		}
		return false
	})
}

func whole(pattern string) *regexp.Regexp { return regexp.MustCompile("^(?:" + pattern + ")$") }

// anyOf is a pattern that matches each of the texts.
func anyOf(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = regexp.QuoteMeta(text)
	}
	return "(" + strings.Join(quoted, "|") + ")"
}

// selection is labels for a preset, with what a person must check about them.
type selection struct {
	labels labelSet
	// doubt is a reason to think that the series are not all, or not only, the workload's. remarks are lesser ones.
	doubt   string
	remarks []string
	// foreign is true when the series come from another namespace, while some of the same name come from others.
	foreign bool
	// triggered is true when the workload's scaler names these series.
	triggered bool
	// routeLabel is the label by which a proxy names the workload, and routes are its values where there are several.
	// labels has the first.
	routeLabel string
	routes     []string
}
