package adopt

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
)

var (
	durationCount = regexp.MustCompile(`^[a-zA-Z_:][a-zA-Z0-9_:.]*_(seconds|milliseconds|ms|microseconds)_count$`)
	// unlikelyDuration matches metrics that time something other than the requests that a workload serves.
	unlikelyDuration = regexp.MustCompile(`^(go|jvm|nodejs|python|dotnet|process|promhttp|prometheus|scrape|istio|apiserver|etcd|kubelet)[_.]|client|` +
		`[_.](gc|db|sql|query|wait|queue|connect|connection|connections)[_.]`)
)

// mostDurations bounds the queries where the source cannot say which metrics are the workload's.
const mostDurations = 100

// generic looks for any histogram or summary of durations that the workload's pods export.
func (s search) generic(ctx context.Context) (found results, _ error) {
	names, shortfall := s.durationMetrics(ctx)
	found.shortfall = shortfall
	for _, name := range names {
		some, err := s.find(ctx, metrics.Exporter{Preset: metrics.Generic, Metrics: []string{name}}, v1alpha1.Preset{
			Name: metrics.Generic, Metric: strings.TrimSuffix(name, "_count"), Measures: v1alpha1.MeasureServiceTime,
		})
		if err != nil {
			return found, err
		}
		if found.findings = append(found.findings, some...); len(found.findings) >= mostFindings {
			break
		}
	}
	return found, nil
}

// durationMetrics returns the names of counts that may be the workload's, those of requests first.
func (s search) durationMetrics(ctx context.Context) (names []string, shortfall string) {
	patterns := map[string]string{}
	for _, label := range podLabels {
		patterns[label] = s.podPattern()
	}
	for _, label := range ownerLabels {
		patterns[label] = s.namePattern()
	}
	names, err := s.catalog.MetricNames(ctx, patterns)
	if err != nil {
		// A source that matches only within one metric can still list them all.
		names, err = s.catalog.MetricNames(ctx, nil)
	}
	const remedy = "If the workload has a latency histogram, name it under the preset generic."
	if err != nil {
		return nil, fmt.Sprintf("Only the known exporters were looked for: %v. %s", err, remedy)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !durationCount.MatchString(name) || unlikelyDuration.MatchString(name) })
	slices.SortFunc(names, func(a, b string) int {
		return cmp.Or(strings.Count(b, "request")-strings.Count(a, "request"), cmp.Compare(a, b))
	})
	if len(names) > mostDurations {
		return names[:mostDurations], fmt.Sprintf("Only %d of the source's %d duration metrics were looked at. %s", mostDurations, len(names), remedy)
	}
	return names, ""
}
