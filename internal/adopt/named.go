package adopt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/queuemodel/queuemodel/internal/metrics"
)

// This file finds what a proxy or a broker reports about the workload.

// workloadLabels hold the name of a workload, and never that of a Service or a route.
var workloadLabels = []string{"destination_workload", "deployment", "statefulset"}

// selectNamed finds labels for each queue or route that seems to be the workload's.
func (w *workload) selectNamed(exporter metrics.Exporter, sets []labelSet) (selections []selection) {
	routes := w.routes()
	own, _ := w.ownSeries(sets)
	for _, set := range sets {
		name, value := firstPresent(set, exporter.Labels)
		namespaceLabel, namespace := firstPresent(set, exporter.NamespaceLabels)
		if name == "" || namespace != "" && namespace != w.namespace || slices.Contains(workloadLabels, name) && value != w.name {
			continue
		}
		found := selection{labels: labelSet{name: value}, triggered: w.scalesOn(exporter, set)}
		route := slices.IndexFunc(routes, func(r route) bool { return r.pattern.MatchString(value) })
		reportedByPods := exporter.IsQueue && slices.ContainsFunc(own, func(o labelSet) bool { return maps.Equal(o, set) })
		switch {
		case route < 0 && !found.triggered && !reportedByPods:
			continue
		case namespace != "":
			found.labels[namespaceLabel] = namespace
		case !found.triggered && (exporter.IsQueue || routes[route].uncertain):
			found.doubt = fmt.Sprintf("Check that %s %q is served by this workload and by no other.", name, value)
		}
		if exporter.IsQueue || found.doubt != "" {
			w.tellFromNamesakes(&found, set, matching(sets, found.labels))
		}
		if !slices.ContainsFunc(selections, func(s selection) bool { return maps.Equal(s.labels, found.labels) }) {
			selections = append(selections, found)
		}
	}
	for i := range selections {
		selections[i].chooseReporter(sets)
	}
	if metrics.TimedByProxy(presetOf(exporter)) {
		return joinRoutes(exporter, selections)
	}
	return selections
}

// tellFromNamesakes adds the labels in which a series differs from those of another broker, account or namespace.
func (w *workload) tellFromNamesakes(found *selection, set labelSet, namesakes []labelSet) {
	for _, origin := range originLabels {
		if set[origin] == "" || len(valuesOf(namesakes, origin)) == 1 {
			continue
		}
		found.labels[origin] = set[origin]
		namesakes = matching(namesakes, found.labels)
		if slices.Contains(namespaceLabels, origin) && set[origin] != w.namespace {
			found.foreign = true
			found.doubt = fmt.Sprintf("Several namespaces report this name. Check that %s %q is the right one.", origin, set[origin])
		}
	}
}

// reporterLabel says which of Istio's proxies counted a request.
const reporterLabel = "reporter"

// chooseReporter finds another proxy where the pods have no sidecar, as in ambient mode.
func (s *selection) chooseReporter(sets []labelSet) {
	switch reporters := valuesOf(matching(sets, s.labels), reporterLabel); {
	case slices.Contains(reporters, "destination"):
	case slices.Contains(reporters, "waypoint"):
		s.labels[reporterLabel] = "waypoint"
	case slices.Contains(reporters, "source"):
		s.labels[reporterLabel] = "source"
		s.doubt = "Neither a sidecar nor a waypoint reports on these pods, so only the calls from gateways and from pods with a sidecar are counted."
	}
}

// joinRoutes makes one selection of those that differ only in the route, and are equally certain.
func joinRoutes(exporter metrics.Exporter, selections []selection) (joined []selection) {
	routeOf := func(s selection) (label, route string) { return firstPresent(s.labels, exporter.Labels) }
	slices.SortFunc(selections, func(a, b selection) int {
		_, ours := routeOf(a)
		_, theirs := routeOf(b)
		return cmp.Compare(ours, theirs)
	})
	for _, s := range selections {
		label, route := routeOf(s)
		i := slices.IndexFunc(joined, func(j selection) bool {
			labels := maps.Clone(j.labels)
			labels[label] = route
			return maps.Equal(labels, s.labels) && (j.doubt == "") == (s.doubt == "")
		})
		if i < 0 {
			joined = append(joined, s)
			continue
		}
		j := &joined[i]
		if j.routes == nil {
			j.routeLabel, j.routes = label, []string{j.labels[label]}
		}
		j.routes, j.triggered = append(j.routes, route), j.triggered || s.triggered
		if j.doubt != "" {
			j.doubt = "Check that each of these routes is served by this workload and by no other."
		}
	}
	return joined
}
