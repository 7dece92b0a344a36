package adopt

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// finding is a preset whose series seem to be the workload's, with what it reads now.
type finding struct {
	selection
	preset  v1alpha1.Preset
	isQueue bool
	reads   observation.Observation
	// latencies is set on the best finding, if its queue can be learned.
	latencies *latencies
	// jobTimes is set on the best finding.
	jobTimes autoscale.JobTimes
}

// routing is the one that the exporter implies, or else the one that needs the most replicas.
func (f *finding) routing() v1alpha1.Routing {
	if f.isQueue {
		return v1alpha1.RoutingSharedQueue
	}
	return v1alpha1.RoutingRandom
}

// sameKind reports whether the other is more of the workload's traffic, rather than another view of the same.
func (f *finding) sameKind(other finding) bool {
	return other.preset.Name == f.preset.Name && other.preset.Metric == f.preset.Metric && !other.foreign
}

// missing lists the signals that would hold a decision now. An idle workload's means are not among them.
func (f *finding) missing() (problems []string) {
	for signal, reading := range f.reads.Readings {
		absent := reading.Optional && reading.Problem == observation.NoSeries
		if reading.Problem != "" && reading.Problem != observation.NotANumber && !absent && !observation.Signal(signal).Refines() {
			problems = append(problems, fmt.Sprintf("%s: %s", observation.Signal(signal), reading.Detail))
		}
	}
	return problems
}

// traffic returns the arrival rate, or else the completion rate.
func (f *finding) traffic() observation.Reading {
	return f.firstKnown(observation.ArrivalRate, observation.CompletionRate)
}

// time returns the service time, or else the response time.
func (f *finding) time() observation.Reading {
	return f.firstKnown(observation.ServiceTime, observation.ResponseTime)
}

func (f *finding) firstKnown(preferred, other observation.Signal) observation.Reading {
	if f.reads.Readings[preferred].Known {
		return f.reads.Readings[preferred]
	}
	return f.reads.Readings[other]
}

// unlikelyDuration matches metrics that time something other than the requests that a workload serves.
var unlikelyDuration = regexp.MustCompile(`^(go|jvm|nodejs|python|dotnet|process|promhttp|prometheus|scrape)_|client|_(gc|db|sql|query|wait|queue|connect|connection|connections)_`)

// faults are the signs that a finding is not the workload's traffic, the gravest first.
func (f *finding) faults() []bool {
	return []bool{
		f.foreign,
		len(f.missing()) > 0,
		f.preset.Name == metrics.Generic,
		f.traffic().Value == 0,
		f.doubt != "",
		!f.isQueue,
		f.preset.Name == metrics.Generic && !strings.Contains(f.preset.Metric, "request"),
	}
}

// drawbacks ranks findings, the gravest first.
func (f *finding) drawbacks() []bool {
	return append(f.faults(), !f.reads.Readings[observation.ServiceTime].Known)
}

func compareFindings(a, b finding) int {
	theirs := b.drawbacks()
	for i, drawback := range a.drawbacks() {
		if drawback && !theirs[i] {
			return 1
		} else if !drawback && theirs[i] {
			return -1
		}
	}
	return cmp.Or(cmp.Compare(b.traffic().Value, a.traffic().Value), cmp.Compare(describe(&a.preset), describe(&b.preset)))
}

// search looks for a workload's series in one source.
type search struct {
	sources *metrics.Sources
	source  string
	*workload
}

// mostFindings bounds the queries of a workload that has very many queues or duration metrics.
const mostFindings = 20

// run returns the presets that match, the best first.
func (s search) run(ctx context.Context) ([]finding, error) {
	var found []finding
	for _, exporter := range metrics.Exporters() {
		some, err := s.known(ctx, exporter)
		if err != nil {
			return nil, err
		}
		found = append(found, some...)
	}
	if len(found) == 0 {
		var err error
		if found, err = s.generic(ctx); err != nil {
			return nil, err
		}
	}
	found = found[:min(len(found), mostFindings)]
	for i := range found {
		f := &found[i]
		f.preset.Labels = f.labels
		plan, err := metrics.NewPlan(&v1alpha1.QueueModelSpec{
			Queue: v1alpha1.Queue{Routing: f.routing()}, Metrics: v1alpha1.Metrics{Source: s.source, Preset: &f.preset},
			SLO: v1alpha1.SLO{Response: percentileWithin(exampleTime), Wait: percentileWithin(exampleTime)},
		})
		if err != nil {
			return nil, err
		}
		f.reads = s.sources.Observe(ctx, s.namespace, plan, 0)
	}
	slices.SortFunc(found, compareFindings)
	// Among equally sound views of the same traffic, one with a histogram saves declaring the queue.
	for i := range found {
		f := found[i]
		if i > 0 && (found[0].sameKind(f) || !slices.Equal(f.faults(), found[0].faults())) {
			continue
		}
		if f.latencies = s.readLatencies(ctx, &f); f.latencies != nil {
			found = slices.Insert(slices.Delete(found, i, i+1), 0, f)
			break
		}
	}
	if len(found) > 0 {
		found[0].jobTimes = s.readJobTimes(ctx, &found[0])
	}
	return found, ctx.Err()
}

func (s search) labelSets(ctx context.Context, selector string, more ...string) ([]labelSet, error) {
	return s.sources.LabelSets(ctx, s.namespace, s.source, selector, slices.Concat(namespaceLabels, podLabels, ownerLabels, originLabels, more))
}

func (s search) known(ctx context.Context, exporter metrics.Exporter) ([]finding, error) {
	for _, native := range []bool{false, true} {
		names := exporter.Metrics
		if native {
			names = exporter.NativeMetrics
		}
		if len(names) == 0 {
			break
		}
		selector := fmt.Sprintf("{__name__=~%q}", strings.Join(names, "|"))
		sets, err := s.labelSets(ctx, selector, slices.Concat(exporter.Labels, exporter.NamespaceLabels)...)
		if err != nil {
			return nil, err
		}
		selections := s.selectOwn(sets)
		if exporter.Labels != nil {
			selections = s.selectNamed(exporter.Identity, sets)
		}
		var found []finding
		for _, selected := range selections {
			found = append(found, finding{selection: selected, isQueue: exporter.IsQueue, preset: v1alpha1.Preset{Name: exporter.Preset, NativeHistogram: native}})
		}
		if found != nil {
			return found, nil
		}
	}
	return nil, nil
}

// generic looks for any histogram or summary of durations that the workload's pods export.
func (s search) generic(ctx context.Context) ([]finding, error) {
	const durations = `__name__=~"[a-zA-Z_:][a-zA-Z0-9_:]*_(seconds|milliseconds|ms|microseconds)_count"`
	patterns := map[string][]string{s.podPattern(): podLabels, s.namePattern(): ownerLabels}
	names := map[string]bool{}
	for pattern, labels := range patterns {
		for _, label := range labels {
			sets, err := s.sources.LabelSets(ctx, s.namespace, s.source, fmt.Sprintf("{%s, %s=~%q}", durations, label, pattern), []string{"__name__"})
			if err != nil {
				return nil, err
			}
			for _, set := range sets {
				if name := set["__name__"]; !unlikelyDuration.MatchString(name) {
					names[name] = true
				}
			}
		}
	}
	var found []finding
	for _, name := range slices.Sorted(maps.Keys(names)) {
		sets, err := s.labelSets(ctx, fmt.Sprintf("{__name__=%q}", name))
		if err != nil {
			return nil, err
		}
		for _, selected := range s.selectOwn(sets) {
			found = append(found, finding{selection: selected, preset: v1alpha1.Preset{
				Name: metrics.Generic, Metric: strings.TrimSuffix(name, "_count"), Measures: v1alpha1.MeasureServiceTime,
			}})
		}
	}
	return found, nil
}
