package adopt

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/internal/metrics"
)

// This file finds the series that the workload's own pods export.

func (w *workload) podPattern() string { return metrics.PodPattern(w.kind.Kind, w.name) }

// namePattern matches the values that an owner label may have.
func (w *workload) namePattern() string { return "(" + w.namespace + "/)?" + anyOf(w.names()) }

// collectorLabels describe the collector, not the workload, on a series that is scraped from one.
var collectorLabels = []string{"namespace", "kubernetes_namespace", "pod", "kubernetes_pod_name", "service", "container", "app", "app_kubernetes_io_name"}

// withoutCollector returns the labels of a series without those of a collector that passed it on.
func (w *workload) withoutCollector(set labelSet, pods *regexp.Regexp) labelSet {
	_, namespace := firstPresent(set, namespaceLabels)
	_, ownNamespace := firstPresent(set, resourceNamespaceLabels)
	// A scrape that honours the collector's labels keeps the job, which is the service's namespace and name.
	honoured := namespace != w.namespace && (ownNamespace == w.namespace || strings.HasPrefix(set["job"], w.namespace+"/"))
	if set["exported_job"] == "" && !honoured || pods.MatchString(set["pod"]) {
		return set
	}
	set = maps.Clone(set)
	for _, name := range collectorLabels {
		delete(set, name)
	}
	if set["exported_job"] != "" {
		delete(set, "job")
	}
	return set
}

// ownSeries splits the series of the workload's namespace into those from its pods and the others.
func (w *workload) ownSeries(sets []labelSet) (own, others []labelSet) {
	pods, names := whole(w.podPattern()), whole(w.namePattern())
	for _, set := range sets {
		described := w.withoutCollector(set, pods)
		if _, namespace := firstPresent(described, namespaceLabels); namespace != "" && namespace != w.namespace {
			continue
		}
		_, pod := firstPresent(described, podLabels)
		named := slices.ContainsFunc(ownerLabels, func(label string) bool { return label != "container" && names.MatchString(described[label]) })
		if pods.MatchString(pod) || named {
			own = append(own, set)
		} else {
			others = append(others, set)
		}
	}
	return own, others
}

// selectOwn finds labels that select the workload's series, of which there are some, and not the others.
func (w *workload) selectOwn(own, others []labelSet) selection {
	first, labels := w.withoutCollector(own[0], whole(w.podPattern())), labelSet{}
	shared := func(name string) bool { return first[name] != "" && len(valuesOf(own, name)) == 1 }
	if name, value := firstPresent(first, namespaceLabels); shared(name) {
		labels[name] = value
	}
	exact := slices.DeleteFunc(slices.Clone(ownerLabels), func(name string) bool {
		return !shared(name) || slices.ContainsFunc(others, func(set labelSet) bool { return set[name] == first[name] })
	})
	if len(exact) == 0 {
		return selection{labels: labels, doubt: "No lasting label marks all of the workload's series and no others. Add one in the scrape configuration, and select by it."}
	}
	names := whole(w.namePattern())
	i := slices.IndexFunc(exact, func(name string) bool { return names.MatchString(first[name]) })
	found, name := selection{labels: labels}, exact[max(i, 0)]
	if i < 0 {
		found.doubt = fmt.Sprintf("The label %s marks only this workload's series now. Check that no other workload can get the same value.", name)
	} else if len(labels) == 0 && !strings.Contains(first[name], "/") {
		found.remarks = []string{fmt.Sprintf("These series do not say which namespace they are from. Check that no other has a workload with the %s %q.", name, first[name])}
	}
	labels[name] = first[name]
	return found
}
