package adopt

import (
	"context"
	"maps"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
)

// search looks for a workload's series in one source.
type search struct {
	sources *metrics.Sources
	source  string
	catalog metrics.Catalog
	*workload
}

// results are the presets that match, the best first.
type results struct {
	findings []finding
	// shortfall says what could not be searched.
	shortfall string
}

// mostFindings bounds the queries, for each exporter, of a workload that has very many queues or duration metrics.
const mostFindings = 20

func findMetrics(ctx context.Context, sources *metrics.Sources, source string, w *workload) (found results, _ error) {
	catalog, err := sources.Catalog(w.namespace, source)
	if err != nil {
		return found, err
	}
	s := search{sources, source, catalog, w}
	for _, exporter := range metrics.Exporters() {
		some, err := s.known(ctx, exporter)
		if err != nil {
			return found, err
		}
		found.findings = append(found.findings, some...)
	}
	if !slices.ContainsFunc(found.findings, func(f finding) bool { return f.traffic().Known }) {
		generic, err := s.generic(ctx)
		if err != nil {
			return found, err
		}
		found.findings, found.shortfall = append(found.findings, generic.findings...), generic.shortfall
	}
	if len(found.findings) > 0 {
		found.findings = s.rank(ctx, found.findings)
		found.findings[0].jobTimes = s.readJobTimes(ctx, &found.findings[0])
	}
	return found, ctx.Err()
}

// rank puts the best first. Among equally sound views of the same traffic, one with a histogram saves declaring the queue.
func (s search) rank(ctx context.Context, found []finding) []finding {
	slices.SortFunc(found, compareFindings)
	for i, f := range found {
		if i > 0 && (found[0].sameKind(f) || !slices.Equal(f.faults(), found[0].faults())) {
			continue
		}
		if f.latencies = s.readLatencies(ctx, &f); f.latencies != nil {
			return slices.Insert(slices.Delete(found, i, i+1), 0, f)
		}
	}
	return found
}

func presetOf(exporter metrics.Exporter) *v1alpha1.Preset {
	return &v1alpha1.Preset{Name: exporter.Preset}
}

func (s search) known(ctx context.Context, exporter metrics.Exporter) ([]finding, error) {
	preset := presetOf(exporter)
	found, err := s.find(ctx, exporter, *preset)
	if err != nil || found != nil || exporter.NativeMetrics == nil {
		return found, err
	}
	exporter.Metrics, preset.NativeHistogram = exporter.NativeMetrics, true
	return s.find(ctx, exporter, *preset)
}

// find selects the workload's series among the exporter's, and reads them.
func (s search) find(ctx context.Context, exporter metrics.Exporter, preset v1alpha1.Preset) ([]finding, error) {
	sets, err := s.catalog.LabelSets(ctx, exporter.Metrics, slices.Concat(commonLabels, exporter.Labels, exporter.NamespaceLabels))
	if err != nil {
		return nil, err
	}
	var selections []selection
	if exporter.Labels != nil {
		selections, err = s.selectNamedOnce(ctx, exporter, preset, sets)
	} else {
		selections, err = s.selectOwnOnce(ctx, exporter, sets)
	}
	if err != nil {
		return nil, err
	}
	var found []finding
	for _, selected := range selections {
		f := finding{selection: selected, preset: preset, isQueue: exporter.IsQueue}
		f.preset.Labels = f.labels
		if err := s.excludeProbes(ctx, &f); err != nil {
			return nil, err
		}
		if err := s.read(ctx, &f); err != nil {
			return nil, err
		}
		found = append(found, f)
	}
	return found, nil
}

// addedLabels returns the labels of the series that may tell copies apart.
func (s search) addedLabels(ctx context.Context, sets []labelSet) ([]string, error) {
	names, err := s.catalog.TargetLabels(ctx, sets)
	names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(storeLabels, name) })
	return slices.Concat(storeLabels, names), err
}

// selectOwnOnce picks the copy first, since the labels in which copies differ may be the only ones that name the workload.
func (s search) selectOwnOnce(ctx context.Context, exporter metrics.Exporter, sets []labelSet) ([]selection, error) {
	own, _ := s.ownSeries(sets)
	if len(own) == 0 {
		return nil, nil
	}
	added, err := s.addedLabels(ctx, own)
	if err != nil {
		return nil, err
	}
	if sets, err = s.catalog.LabelSets(ctx, exporter.Metrics, slices.Concat(commonLabels, added)); err != nil {
		return nil, err
	}
	own, others := s.ownSeries(sets)
	if len(own) == 0 {
		return nil, nil
	}
	choice := s.pickCopy(own, added)
	selected := s.selectOwn(choice.series, matching(others, choice.labels))
	selected.take(choice)
	return []selection{selected}, nil
}

func (s search) selectNamedOnce(ctx context.Context, exporter metrics.Exporter, preset v1alpha1.Preset, sets []labelSet) ([]selection, error) {
	selections := s.selectNamed(exporter, sets)
	selections = selections[:min(len(selections), mostFindings)]
	for i := range selections {
		preset.Labels = selections[i].labels
		added, err := s.addedLabels(ctx, matching(sets, preset.Labels))
		if err != nil {
			return nil, err
		}
		series, err := s.catalog.PresetLabelSets(ctx, &preset, slices.Concat(podLabels, added, []string{"instance", "exported_instance"}))
		if err != nil {
			return nil, err
		}
		selections[i].take(s.pickCopy(series, added))
		if err := s.chooseTopic(ctx, preset, &selections[i]); err != nil {
			return nil, err
		}
	}
	return selections, nil
}

func (s *selection) take(choice copyChoice) {
	maps.Copy(s.labels, choice.labels)
	s.remarks = append(s.remarks, choice.remarks...)
}

// plan completes a spec with the finding's metrics.
func (s search) plan(f *finding, spec v1alpha1.QueueModelSpec) (*metrics.Plan, error) {
	spec.Metrics.Source = s.source
	if err := f.complete(&spec); err != nil {
		return nil, err
	}
	return metrics.NewPlan(&spec)
}

// read fills in what the finding shows now. The preset alone comes first: it shows which signals the exporter lacks, and
// the window that the queries of several routes need.
func (s search) read(ctx context.Context, f *finding) error {
	spec := v1alpha1.QueueModelSpec{
		Queue:   v1alpha1.Queue{Routing: f.routing()},
		SLO:     v1alpha1.SLO{Response: percentileWithin(exampleTime), Wait: percentileWithin(exampleTime)},
		Metrics: v1alpha1.Metrics{Source: s.source, Preset: &f.preset},
	}
	plan, err := metrics.NewPlan(&spec)
	if err != nil {
		return err
	}
	f.reads = s.sources.Observe(ctx, s.namespace, plan, 0)
	if f.routes == nil {
		return nil
	}
	for signal, reading := range f.reads.Readings {
		f.absent[signal] = isAbsent(reading)
	}
	cadence := f.reads.Cadence
	spec.Metrics.Window = f.window()
	if plan, err = s.plan(f, spec); err != nil {
		return err
	}
	f.reads = s.sources.Observe(ctx, s.namespace, plan, 0)
	f.reads.Cadence = cadence
	return nil
}
