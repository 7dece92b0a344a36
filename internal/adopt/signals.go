package adopt

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

// This file writes the draft's metrics block.

const presetPath = "spec.metrics.preset"

func describe(preset *v1alpha1.Preset) string {
	text, _ := json.Marshal(preset) // A preset holds only text.
	return string(text)
}

func (d *Draft) takeMetrics(best *finding, others []finding) {
	d.spec.Metrics.Preset = &best.preset
	switch traffic, took := best.traffic(), best.time(); {
	case traffic.Known && took.Known:
		d.note(presetPath, "Found in Prometheus. It now shows %s, taking %s each.", units.FormatRate(traffic.Value), units.FormatSeconds(took.Value))
	case traffic.Known:
		d.note(presetPath, "Found in Prometheus. It now shows %s.", units.FormatRate(traffic.Value))
	default:
		d.review(presetPath, "Its series exist, but show no rate. Run init again after a few more scrapes.")
	}
	for _, other := range others {
		d.note(presetPath, "Also found: %s", describe(&other.preset))
	}
	if slices.ContainsFunc(others, best.sameKind) {
		d.review(presetPath, "The workload seems to serve several queues or routes, and these labels select one, so the count would be too low for all of them. "+
			"Use a label that they share, or queries of your own.")
	}
	for _, problem := range best.missing() {
		d.review(presetPath, "A signal cannot be read now. %s.", problem)
	}
	if best.doubt != "" {
		d.review(presetPath, "%s", best.doubt)
	}
	for _, remark := range best.remarks {
		d.review(presetPath, "%s", remark)
	}
	if best.preset.Exclude != nil {
		d.review(presetPath+".exclude", "The pods' probes call these, and counted as work they would hide an outage. Remove any that users call too.")
	}
	d.takeCadence(best)
	d.explainPreset(best)
}

func (d *Draft) takeCadence(best *finding) {
	const path = "spec.metrics.window"
	cadence := best.reads.Cadence
	if cadence.Interval == 0 {
		d.review(path, "The samples' interval could not be measured, which takes a few minutes of them. Run init again then, to see it and whether the default window holds enough.")
		return
	}
	delay := "with no delay"
	if cadence.Delay > 0 {
		delay = "and are read with a delay of " + units.FormatSeconds(float64(cadence.Delay)) + ", because they arrive late"
	}
	d.note(path, "Samples come every %s, %s.", units.FormatSeconds(float64(cadence.Interval)), delay)
	if d.spec.Metrics.Window = best.window(); d.spec.Metrics.Window != "" {
		d.note(path, "The default window would hold too few of them. Scrape more often to react sooner.")
	}
}

// explainPreset asks for what the series of an exporter cannot show.
func (d *Draft) explainPreset(best *finding) {
	switch best.preset.Name {
	case metrics.Generic:
		d.review(presetPath+".metric", "Chosen by its name. It should time each request that the workload serves, once.")
		if best.latencies != nil {
			best.preset.Measures = v1alpha1.MeasureResponseTime
			d.review(presetPath+".measures", "If requests wait for a worker before this metric's clock starts, change it to ServiceTime and add spec.queue.")
		} else {
			d.review(presetPath+".measures", "Not known. Change it to ResponseTime if the metric includes the wait for a worker.")
		}
	case "sqs":
		d.review(presetPath+".period", "The rates assume that the exporter's period is 60 seconds. If it is not, set preset.period to it.")
		d.review("spec.startupTime", "CloudWatch's values are minutes old even when their samples are fresh, and the operator cannot measure that. "+
			"Set spec.startupTime to a pod's start-up time plus that delay, and do not expect an objective of seconds to hold through a burst.")
	case "spanmetrics":
		d.review(presetPath, "These metrics are made from traces. If traces are sampled before that, the rate reads too low.")
	}
	if partitions := best.reads.Readings[observation.Partitions]; partitions.Known {
		d.note("spec.maxReplicas", "There are %s partitions, and replicas beyond that get no work.", units.FormatNumber(partitions.Value))
	}
}

// guessMetrics returns a finding that reads nothing: the queue of a trigger, or else a service with a histogram.
func (d *Draft) guessMetrics(w *workload, searched bool) *finding {
	reason := "No Prometheus was given to look at (--prometheus-url)"
	if searched {
		reason = "Prometheus has no known exporter or duration metric for this " + w.kind.Kind
	}
	if broker := w.triggeredBroker(); broker != nil {
		d.spec.Metrics.Preset = &broker.preset
		d.review("spec.metrics", "%s, so this block only names the queue of the %s's trigger. It needs that broker's exporter to be scraped.", reason, w.scaler.title)
		for _, h := range w.scaler.hints {
			if h.preset == broker.preset.Name && !maps.Equal(h.labels, broker.preset.Labels) {
				d.review(presetPath, "A trigger also names %s, which is not counted. Keep only the labels that both share, or give queries of your own.",
					describe(&v1alpha1.Preset{Name: h.preset, Labels: h.labels}))
			}
		}
		d.explainPreset(broker)
		return broker
	}
	d.spec.Metrics.Preset = &v1alpha1.Preset{
		Name: metrics.Generic, Metric: "http_request_duration_seconds", Measures: v1alpha1.MeasureResponseTime,
		Labels: labelSet{"namespace": w.namespace, "job": w.name},
	}
	d.review("spec.metrics", "%s, so this block is only an example. Name your own latency histogram and labels, or give queries of your own.", reason)
	return &finding{latencies: &latencies{signal: observation.ResponseHistogram}}
}

// triggeredBroker returns the first queue that a trigger names in a broker which has a preset, or nil.
func (w *workload) triggeredBroker() *finding {
	if w.scaler == nil {
		return nil
	}
	for _, h := range w.scaler.hints {
		for _, exporter := range metrics.Exporters() {
			if exporter.Preset == h.preset && metrics.TimeSourceOf(h.preset) != metrics.Timed && !h.patterns && h.labels[exporter.Labels[0]] != "" {
				return &finding{preset: v1alpha1.Preset{Name: h.preset, Labels: h.labels}, isQueue: true}
			}
		}
	}
	return nil
}

// busyShare is how busy the replicas are taken to be where nothing shows it. As an objective too, it keeps today's count.
const busyShare = 0.5

// takeServiceTime says where the time comes from when the exporter times nothing, and declares one where nothing shows it.
func (d *Draft) takeServiceTime(w *workload, best *finding) {
	const path = "spec.metrics.serviceTime"
	source, reads := metrics.TimeSourceOf(best.preset.Name), &best.reads.Readings
	completions, inSystem := reads[observation.CompletionRate].Value, reads[observation.InSystem]
	// Consumers that acknowledge before they work never hold a message.
	holdsNone := completions > 0 && !reads[observation.ServiceTime].Known && inSystem.Known && inSystem.Value <= reads[observation.Backlog].Value
	switch {
	case source == metrics.Timed:
		return
	case source == metrics.BusyWorkers && !holdsNone:
		d.review(presetPath, "This exporter times nothing, so the service time is taken from busy workers: unacknowledged messages over the rate of completions. "+
			"That holds if consumers acknowledge when they finish, and prefetch no more than they work on. Otherwise set metrics.serviceTime.")
		return
	}
	const declared = "This exporter times nothing and shows no busy workers, so the service time is a declared constant."
	const remedy = "The count is in proportion to it: replace it with a measured time, or with a query of the consumers' own timer."
	if completions == 0 || w.ready == 0 {
		d.spec.Metrics.ServiceTime = &v1alpha1.TimeSignal{Value: exampleTime}
		d.review(path, "%s This one is only an example. %s", declared, remedy)
		return
	}
	d.spec.Metrics.ServiceTime = &v1alpha1.TimeSignal{Value: timeThatKeeps(w.ready, max(completions, best.traffic().Value))}
	d.review(path, "%s This one is a guess, at which today's %d replicas would be just under half busy. %s", declared, w.ready, remedy)
}

// timeThatKeeps returns a service time at which the rate needs just that many replicas to stay within busyShare. It is
// rounded down to two digits, or to more where two would lose a replica.
func timeThatKeeps(replicas int32, rate float64) v1alpha1.Duration {
	const (
		// margin, in replicas, keeps the need away from a whole number, where the rate's noise would change the count.
		margin = 0.25
		// shortest and longest are in seconds.
		shortest, longest = 1e-6, 3600
	)
	perReplica := busyShare / rate
	most := min(max((float64(replicas)-margin)*perReplica, shortest), longest)
	for step := math.Pow(10, math.Floor(math.Log10(most))-1); ; step /= 10 {
		if rounded := math.Floor(most/step) * step; most-rounded <= (1-2*margin)*perReplica || step < shortest {
			return durationOf(rounded)
		}
	}
}

// sumRoutes needs the rest of the draft: a preset's queries depend on the queue, and admission bounds their length.
func (d *Draft) sumRoutes(best *finding) {
	if best.routes == nil {
		return
	}
	var unbuilt error
	refused := d.try(func() { unbuilt = best.complete(d.spec) })
	if err := cmp.Or(unbuilt, refused); err != nil {
		d.review(presetPath, "These labels select one of %d values of %s, so the count would be too low. Queries that list them all are refused: %v. "+
			"Write queries with a pattern that matches them.", len(best.routes), best.routeLabel, err)
		return
	}
	d.review(presetPath, "The workload has %d values of %s, and labels can select only one. So the queries below sum them all, and the preset only "+
		"watches the samples' age and the pods' CPU. When the routes change, run init again: a new one is not counted.", len(best.routes), best.routeLabel)
}
