package adopt

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// This file picks one copy of series that a source holds several times. Only a label that a scrape or a store has added
// can tell copies apart. Any other is a part of the traffic, such as a route, and selecting by it would lose the rest.

// storeLabels are taken as added even without an up series to show it, which pushed series lack.
var storeLabels = []string{
	"job", "cluster", "cluster_name", "cluster_id", "k8s_cluster", "k8s_cluster_name", "k8s.cluster.name", "kubernetes_cluster",
	"prometheus", "prometheus_replica", "replica",
}

var (
	clusterLabel = regexp.MustCompile(`(^|[_.])cluster([_.](name|id))?$`)
	// podScoped matches the labels that may differ between the pods of one workload, or between the ports of a pod.
	podScoped = regexp.MustCompile(`(^|[_.])(pod|instance|node|host|hostname|hash|revision|version|zone|ip|id|uid|endpoint|port|container)($|[_.])`)
)

// pods holds the names and addresses of the workload's pods. The pods of a StatefulSet have the same names in every cluster.
type pods struct{ names, addresses map[string]bool }

func (r *reader) readPods(ctx context.Context, w *workload) (pods, error) {
	var list corev1.PodList
	found, pattern := pods{map[string]bool{}, map[string]bool{}}, whole(w.podPattern())
	err := r.tolerate("Pods", r.cluster.List(ctx, &list, client.InNamespace(w.namespace)))
	for _, pod := range list.Items {
		if pattern.MatchString(pod.Name) {
			found.names[pod.Name] = true
			found.addresses[pod.Status.PodIP] = pod.Status.PodIP != ""
		}
	}
	return found, err
}

// evidence counts the signs that series come from these pods.
func (p pods) evidence(sets []labelSet) (signs int) {
	for _, set := range sets {
		if _, pod := firstPresent(set, podLabels); p.names[pod] {
			signs++
		}
		if host, _, err := net.SplitHostPort(set["instance"]); err == nil && p.addresses[host] {
			signs++
		}
	}
	return signs
}

// copyChoice is the labels that select one copy, with the series that are left.
type copyChoice struct {
	labels  labelSet
	remarks []string
	series  []labelSet
}

func (c *copyChoice) choose(name, value, format string, args ...any) {
	c.labels[name] = value
	c.series = matching(c.series, c.labels)
	c.remarks = append(c.remarks, fmt.Sprintf(format, args...))
}

// pickCopy takes the series, and the labels of theirs that were added.
func (w *workload) pickCopy(series []labelSet, added []string) copyChoice {
	c := copyChoice{labels: labelSet{}, series: series}
	lasting := slices.DeleteFunc(slices.Clone(added), func(name string) bool { return podScoped.MatchString(name) && !clusterLabel.MatchString(name) })
	for _, name := range lasting {
		w.pickCluster(&c, name)
	}
	for _, name := range lasting {
		w.pickScrape(&c, name, added)
	}
	if _, differing := repeats(c.series, added); differing != nil {
		c.remarks = append(c.remarks, fmt.Sprintf("Some pods or proxies appear more than once, with another %s, and no label selects each of them once. "+
			"If those are copies, the rates read too high: scrape each once.", strings.Join(differing, " or ")))
	}
	return c
}

// pickCluster selects by a label that names clusters, or that sets this cluster's pods apart from their namesakes.
func (w *workload) pickCluster(c *copyChoice, name string) {
	values := valuesOf(c.series, name)
	if len(values) < 2 {
		return
	}
	evidence := func(value string) int { return w.pods.evidence(matching(c.series, labelSet{name: value})) }
	slices.SortStableFunc(values, func(a, b string) int { return cmp.Compare(evidence(b), evidence(a)) })
	pattern := whole(w.podPattern())
	namesakesOnly := !slices.ContainsFunc(c.series, func(set labelSet) bool {
		_, pod := firstPresent(set, podLabels)
		return set[name] != values[0] && (!pattern.MatchString(pod) || w.pods.names[pod])
	})
	const cpu = "If cAdvisor's series are there for each too, set metrics.cpuUsage and metrics.cpuThrottling with this label."
	switch isCluster := clusterLabel.MatchString(name); {
	case evidence(values[0]) > evidence(values[1]) && (isCluster || namesakesOnly):
		c.choose(name, values[0], "The source has these series from several clusters, and %s %q has this cluster's pods. %s", name, values[0], cpu)
	case isCluster:
		c.choose(name, values[0], "The source has these series for each %s of %q. Nothing shows which is this cluster: correct that label if the first is not. %s", name, values, cpu)
	}
}

// pickScrape selects by a label in which the copies of a reporter differ, if one of its values has all reporters.
func (w *workload) pickScrape(c *copyChoice, name string, added []string) {
	reporters, differing := repeats(c.series, added)
	if !slices.Contains(differing, name) {
		return
	}
	values := slices.DeleteFunc(valuesOf(c.series, name), func(value string) bool {
		left, _ := repeats(matching(c.series, labelSet{name: value}), added)
		return left < reporters
	})
	if len(values) == 0 {
		return
	}
	// The workload's own name is the likeliest to last, and the lack of a label the least.
	value := values[0]
	if i := slices.IndexFunc(values, func(value string) bool { return strings.TrimPrefix(value, w.namespace+"/") == w.name }); i >= 0 {
		value = values[i]
	} else if value == "" {
		value = values[len(values)-1]
	}
	c.choose(name, value, "The same pods or proxies appear for each %s of %q, which would multiply the rates. This draft reads only %q, "+
		"and has no metrics while that scrape is down. It is better to scrape them once, or to have the store merge its replicas.", name, valuesOf(c.series, name), value)
}

// repeats returns the number of reporters, and the added labels in which the series of one reporter differ.
func repeats(series []labelSet, added []string) (reporters int, differing []string) {
	// One scrape of a pod may name it, and another only give its address.
	podAt := map[string]string{}
	for _, set := range series {
		if _, pod := firstPresent(set, podLabels); pod != "" {
			podAt[set["instance"]] = pod
		}
	}
	first, differs := map[string]labelSet{}, map[string]bool{}
	for _, set := range series {
		_, pod := firstPresent(set, podLabels)
		reporter := cmp.Or(set["exported_instance"], pod, podAt[set["instance"]], set["instance"])
		if first[reporter] == nil {
			first[reporter] = set
		}
		for _, name := range added {
			if set[name] != first[reporter][name] {
				differs[name] = true
			}
		}
	}
	return len(first), slices.Sorted(maps.Keys(differs))
}
