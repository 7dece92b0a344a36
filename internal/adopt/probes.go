package adopt

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/units"
)

// pathLabels are the usual names of the label that holds a request's route.
var pathLabels = []string{"http_route", "http.route", "http_target", "uri", "url", "path", "route", "handler", "endpoint", "span_name"}

// probeMargin is how many times the kubelets' own rate a route may have and still count as a probe. Load balancers and
// monitors call it too.
const probeMargin = 3

// longestExcluded is the longest value that admission accepts in exclude.
const longestExcluded = 128

// probeRates returns the paths that the kubelet calls, with the calls per second to one pod.
func probeRates(pod *corev1.PodSpec) map[string]float64 {
	rates := map[string]float64{}
	for _, container := range slices.Concat(pod.InitContainers, pod.Containers) {
		for _, probe := range []*corev1.Probe{container.StartupProbe, container.ReadinessProbe, container.LivenessProbe} {
			if probe != nil && probe.HTTPGet != nil {
				const defaultPeriod = 10
				rates[pathOf(probe.HTTPGet.Path)] += 1 / float64(cmp.Or(probe.PeriodSeconds, defaultPeriod))
			}
		}
	}
	return rates
}

// pathOf makes the spellings of a path comparable. A span's name starts with the method, and Django's routes have no
// first slash.
func pathOf(route string) string {
	route, _, _ = strings.Cut(route[strings.LastIndexByte(route, ' ')+1:], "?")
	return "/" + strings.Trim(route, "/")
}

// excludeProbes leaves out the routes of the pods' probes that the preset would count as work. A probe may call a route
// that users call too, such as /, which shows in its rate.
func (s search) excludeProbes(ctx context.Context, f *finding) error {
	probes := probeRates(&s.template.Spec)
	if len(probes) == 0 || f.isQueue {
		return nil
	}
	counted, err := s.catalog.CountedRates(ctx, &f.preset, 5*time.Minute, pathLabels)
	if err != nil {
		return err
	}
	// Users may be asleep now. Where a day is more than the source reads in time, the present must do.
	daily, _ := s.catalog.CountedRates(ctx, &f.preset, 24*time.Hour, pathLabels)
	for _, key := range slices.SortedFunc(maps.Keys(counted), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
		label, route, rate := key[0], key[1], max(counted[key], daily[key])
		switch each := probes[pathOf(route)]; {
		case each == 0 || len(route) > longestExcluded:
		case label == "endpoint" && route[0] != '/':
			// A ServiceMonitor puts the name of a port there.
		case rate > probeMargin*each*float64(max(s.replicas, s.ready, 1)):
			f.remarks = append(f.remarks, fmt.Sprintf("The pods' probes call %s, which has %s, more than they explain. So it counts as work, probes included. "+
				"If it is none, add it to exclude.%s; otherwise give the probes a route of their own.", route, units.FormatRate(rate), label))
		default:
			if f.preset.Exclude == nil {
				f.preset.Exclude = map[string]v1alpha1.LabelValues{}
			}
			f.preset.Exclude[label] = append(f.preset.Exclude[label], route)
		}
	}
	return nil
}
