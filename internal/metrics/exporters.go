package metrics

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Exporter says how to recognise a preset's series in a source.
type Exporter struct {
	Preset string
	// Metrics are names of which every installation has one. NativeMetrics replace them where histograms are native.
	Metrics, NativeMetrics []string
	Identity
}

// Identity lists the labels by which a proxy or broker names a workload. Each list holds the spellings of one label: a
// scrape puts exported_ before a name that it uses itself. An exporter that runs in the workload has none.
type Identity struct {
	Labels, NamespaceLabels []string
	// IsQueue is true when the label names a queue that replicas take their work from.
	IsQueue bool
}

// Exporters lists every preset but the generic one, by name.
func Exporters() []Exporter {
	var exporters []Exporter
	for _, name := range slices.Sorted(maps.Keys(presets)) {
		if p := presets[name]; name != Generic {
			exporter := Exporter{Preset: name, Metrics: p.heartbeat(false), Identity: p.identity}
			if p.alive == nil {
				exporter.NativeMetrics = p.heartbeat(true)
			}
			exporters = append(exporters, exporter)
		}
	}
	return exporters
}

// LabelSets returns the distinct combinations of the given labels among the present series that a PromQL selector matches.
// A label that a series lacks is left out of its set.
func (s *Sources) LabelSets(ctx context.Context, namespace, sourceName, selector string, labels []string) ([]map[string]string, error) {
	source, failure := s.find(sourceName, namespace)
	if failure != nil {
		return nil, failure
	}
	ctx, cancel := context.WithTimeout(ctx, source.timeout)
	defer cancel()
	labels = slices.Compact(slices.Sorted(slices.Values(labels)))
	var sets []map[string]string
	query := fmt.Sprintf("count by (%s) (%s)", strings.Join(labels, ", "), selector)
	_, failure = source.instant(ctx, query, largeAnswer, labels, func(one *series) {
		set := map[string]string{}
		for i, value := range strings.SplitN(one.key, keySeparator, len(labels)) {
			if value != "" {
				set[labels[i]] = value
			}
		}
		sets = append(sets, set)
	})
	if failure != nil {
		return nil, failure
	}
	return sets, nil
}

// PodPattern matches the names of a workload's pods, and not those of another whose name starts the same.
func PodPattern(kind, name string) string { return podNamingOf(kind).podsOf(name) }
