package adopt

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/internal/metrics"
)

// labelSet holds labels of a series, or those that select series.
type labelSet = map[string]string

// The labels that scrapes and SDKs commonly add, each list with the preferred first.
var (
	namespaceLabels = []string{"namespace", "kubernetes_namespace", "k8s_namespace_name"}
	podLabels       = []string{"pod", "kubernetes_pod_name", "k8s_pod_name"}
	// ownerLabels outlive a pod, so a preset can select by them.
	ownerLabels = []string{"deployment", "k8s_deployment_name", "statefulset", "k8s_statefulset_name", "app_kubernetes_io_name", "app", "application", "service_name", "service", "job", "container"}
	// originLabels tell apart proxies and brokers that use the same name for different things.
	originLabels = []string{"namespace", "vhost"}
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

func (w *workload) podPattern() string { return metrics.PodPattern(w.kind.Kind, w.name) }

// namePattern matches the values that an owner label may have.
func (w *workload) namePattern() string {
	var names []string
	for _, name := range w.names() {
		names = append(names, regexp.QuoteMeta(name))
	}
	return fmt.Sprintf("(%s/)?(%s)", w.namespace, strings.Join(names, "|"))
}

// routePattern matches the names that ingress controllers and meshes give a Service of the workload, such as
// shop-checkout-80@kubernetes, shop_svc_checkout_http, shop/checkout/80/da39a3ee5e or
// outbound|80||checkout.shop.svc.cluster.local. After a hyphen only a common port may follow, since a longer name may too.
func (w *workload) routePattern() string {
	var routes []string
	for _, name := range w.names() {
		name = regexp.QuoteMeta(name)
		routes = append(routes,
			name+`(@\w+)?`,
			w.namespace+`-`+name+`-(\d+|https?|web|grpc)(@\w+)?`,
			w.namespace+`[_/](svc_)?`+name+`([_/].*)?`,
			`(.*\|)?`+name+`\.`+w.namespace+`\.svc\b.*`)
	}
	return strings.Join(routes, "|")
}

func whole(pattern string) *regexp.Regexp { return regexp.MustCompile("^(?:" + pattern + ")$") }

// ownSeries splits the series of the workload's namespace into those from its pods and the others.
func (w *workload) ownSeries(sets []labelSet) (own, others []labelSet) {
	pods, names := whole(w.podPattern()), whole(w.namePattern())
	for _, set := range sets {
		if _, namespace := firstPresent(set, namespaceLabels); namespace != "" && namespace != w.namespace {
			continue
		}
		_, pod := firstPresent(set, podLabels)
		named := slices.ContainsFunc(ownerLabels, func(label string) bool { return label != "container" && names.MatchString(set[label]) })
		if pods.MatchString(pod) || named {
			own = append(own, set)
		} else {
			others = append(others, set)
		}
	}
	return own, others
}

// selectOwn finds labels that select the series which the workload's pods export.
func (w *workload) selectOwn(sets []labelSet) (selections []selection) {
	own, others := w.ownSeries(sets)
	if len(own) == 0 {
		return nil
	}
	labels := labelSet{}
	if name, value := firstPresent(own[0], namespaceLabels); name != "" && allHave(own, name, value) {
		labels[name] = value
	}
	exact := slices.DeleteFunc(slices.Clone(ownerLabels), func(name string) bool {
		value := own[0][name]
		return value == "" || !allHave(own, name, value) || slices.ContainsFunc(others, func(set labelSet) bool { return set[name] == value })
	})
	if len(exact) == 0 {
		return []selection{{labels: labels, doubt: "No lasting label marks all of the workload's series and no others. Add one in the scrape configuration, and select by it."}}
	}
	names := whole(w.namePattern())
	if i := slices.IndexFunc(exact, func(name string) bool { return names.MatchString(own[0][name]) }); i >= 0 {
		labels[exact[i]] = own[0][exact[i]]
		return []selection{{labels: labels}}
	}
	labels[exact[0]] = own[0][exact[0]]
	return []selection{{labels: labels, doubt: fmt.Sprintf("The label %s marks only this workload's series now. Check that no other workload can get the same value.", exact[0])}}
}

func allHave(sets []labelSet, name, value string) bool {
	return !slices.ContainsFunc(sets, func(set labelSet) bool { return set[name] != value })
}

// selectNamed finds labels that select what a proxy or broker reports about the workload.
func (w *workload) selectNamed(identity metrics.Identity, sets []labelSet) (selections []selection) {
	routes := whole(w.routePattern())
	own, _ := w.ownSeries(sets)
	for _, set := range sets {
		name, value := firstPresent(set, identity.Labels)
		namespaceLabel, namespace := firstPresent(set, identity.NamespaceLabels)
		reportedByPods := identity.IsQueue && slices.ContainsFunc(own, func(o labelSet) bool { return maps.Equal(o, set) })
		if name == "" || namespace != "" && namespace != w.namespace ||
			!routes.MatchString(value) && !w.scalesOn(set, name) && !reportedByPods {
			continue
		}
		found := selection{labels: labelSet{name: value}}
		if namespace != "" {
			found.labels[namespaceLabel] = namespace
		} else if !w.scalesOn(set, name) && (identity.IsQueue || slices.Contains(w.names(), value)) {
			found.doubt = fmt.Sprintf("Check that %s %q is served by this workload and by no other.", name, value)
		}
		for _, origin := range originLabels {
			differs := func(other labelSet) bool { return other[name] == value && other[origin] != set[origin] }
			if found.doubt != "" && set[origin] != "" && slices.ContainsFunc(sets, differs) {
				found.labels[origin] = set[origin]
				found.foreign = found.foreign || origin == "namespace" && set[origin] != w.namespace
			}
		}
		if !slices.ContainsFunc(selections, func(s selection) bool { return maps.Equal(s.labels, found.labels) }) {
			selections = append(selections, found)
		}
	}
	return selections
}

// selection is labels for a preset, with what a person must check about them.
type selection struct {
	labels labelSet
	doubt  string
	// foreign is true when the series come from another namespace, while some of the same name come from others.
	foreign bool
}
