package adopt

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

// compose writes the draft. found is in order of preference, and may be empty.
func compose(w *workload, found []finding, options Options, now time.Time) (*Draft, error) {
	d := newDraft(w)
	d.explainTarget(w)
	if w.hasModel {
		d.review("metadata.name", "A QueueModel of this name exists. Applying this draft replaces it, and stops it from scaling.")
	}
	if w.scaler != nil {
		d.note("spec.mode", "Recommend changes nothing, so it can run beside the %s. Delete that when you change to Apply.", w.scaler.title)
	} else {
		d.note("spec.mode", "Recommend changes nothing. Change it to Apply when you agree with its numbers.")
	}

	// With nothing found, the example is a service with a histogram.
	best := &finding{latencies: &latencies{signal: observation.ResponseHistogram}}
	if len(found) > 0 {
		best = &found[0]
		d.takeMetrics(best, found[1:])
	} else {
		d.guessMetrics(w, options.Sources != nil)
	}
	if options.Source != metrics.DefaultSource {
		d.spec.Metrics.Source = options.Source
	}
	if best.latencies != nil {
		d.proposeObjective(best.latencies)
	} else {
		d.guessQueue(w, best)
	}
	if w.scaler != nil {
		d.takeOver(w, best, now)
	} else {
		d.guessBounds(w)
	}
	if grace := autoscale.GraceOf(w.template.Spec.TerminationGracePeriodSeconds); best.jobTimes.Outlast(grace) {
		d.review("spec.scaleTargetRef", "%s.", best.jobTimes.GraceWarning(grace))
	}
	if len(w.unread) > 0 {
		d.review("spec", "You may not read %s in this namespace, so the draft takes nothing from them.", strings.Join(w.unread, " or "))
	}
	if err := d.admit(); err != nil {
		return nil, fmt.Errorf("what was found does not make a valid QueueModel: %w", err)
	}
	return d, nil
}

func (d *Draft) explainTarget(w *workload) {
	const path = "spec.scaleTargetRef"
	if w.parked == nil || w.parked.Template != nil {
		return
	}
	d.note(path, "This Rollout runs the pods in place of the %s, so the draft is for the Rollout.", w.parked.title())
	if count := w.parked.replicas(); count > 0 {
		d.review(path, "The %s still has %d replicas, which share the traffic and are not scaled. Finish the migration before you change to Apply.", w.parked.title(), count)
	}
}

func describe(preset *v1alpha1.Preset) string {
	text, _ := json.Marshal(preset) // A preset holds only text.
	return string(text)
}

func (d *Draft) takeMetrics(best *finding, others []finding) {
	const path = "spec.metrics.preset"
	d.spec.Metrics.Preset = &best.preset
	switch traffic, took := best.traffic(), best.time(); {
	case traffic.Known && took.Known:
		d.note(path, "Found in Prometheus. It now shows %s, taking %s each.", units.FormatRate(traffic.Value), units.FormatSeconds(took.Value))
	case traffic.Known:
		d.note(path, "Found in Prometheus. It now shows %s.", units.FormatRate(traffic.Value))
	default:
		d.review(path, "Its series exist, but show no rate. metrics.window, 1m by default, should span four scrapes.")
	}
	for _, other := range others {
		d.note(path, "Also found: %s", describe(&other.preset))
	}
	if slices.ContainsFunc(others, best.sameKind) {
		d.review(path, "The workload seems to serve several queues or routes, and these labels select one. Use a label that they share, or queries of your own.")
	}
	for _, problem := range best.missing() {
		d.review(path, "A signal cannot be read now. %s.", problem)
	}
	if best.doubt != "" {
		d.review(path, "%s", best.doubt)
	}
	switch best.preset.Name {
	case metrics.Generic:
		d.review(path+".metric", "Chosen by its name. It should time each request that the workload serves, once.")
		if best.latencies != nil {
			best.preset.Measures = v1alpha1.MeasureResponseTime
			d.review(path+".measures", "If requests wait for a worker before this metric's clock starts, change it to ServiceTime and add spec.queue.")
		} else {
			d.review(path+".measures", "Not known. Change it to ResponseTime if the metric includes the wait for a worker.")
		}
	case "rabbitmq":
		d.review(path, "RabbitMQ times nothing. Set metrics.serviceTime, unless consumers acknowledge by hand and prefetch no more than they work on.")
	}
}

func (d *Draft) guessMetrics(w *workload, searched bool) {
	d.spec.Metrics.Preset = &v1alpha1.Preset{
		Name: metrics.Generic, Metric: "http_request_duration_seconds", Measures: v1alpha1.MeasureResponseTime,
		Labels: labelSet{"namespace": w.namespace, "job": w.name},
	}
	reason := "No Prometheus was given to look at (--prometheus-url)"
	if searched {
		reason = "Prometheus has no known exporter or duration metric for this " + w.kind.Kind
	}
	d.review("spec.metrics", "%s, so this block is only an example. Name your own latency histogram and labels, or give queries of your own.", reason)
}

// guessQueue declares the queue, where no histogram measures an objective to learn it from.
func (d *Draft) guessQueue(w *workload, best *finding) {
	d.spec.SLO.MaxWaitProbability = new(v1alpha1.Probability(0.05))
	d.review("spec.slo", "A starting point: at most 5%% of requests find no free slot. %s", otherObjectives)
	d.note("spec.queue", "Declared, because no histogram of latency or waiting was found from which to learn it.")
	d.spec.Queue = v1alpha1.Queue{Routing: best.routing(), Concurrency: 1}
	if best.isQueue {
		d.note("spec.queue.routing", "The replicas take their work from one queue.")
	} else {
		d.review("spec.queue.routing", "Not known. Random is a plain Service, and needs the most replicas. SharedQueue is right only if "+
			"requests wait in one place until a replica has a free slot. RoundRobin and LeastRequest also need balancers.")
	}
	advice := "Not known. Set it to the requests that one replica serves at a time: its threads, workers or batch size."
	if service := best.reads.Readings[observation.ServiceTime]; service.Known && w.ready > 0 {
		if busy := best.reads.Readings[observation.CompletionRate].Value * service.Value / float64(w.ready); busy > 1 {
			d.spec.Queue.Concurrency = int32(min(math.Ceil(busy-0.05), largestCount))
			advice += fmt.Sprintf(" This is the least it can be: each ready replica now serves %.1f on average.", busy)
		}
	}
	d.review("spec.queue.concurrency", "%s", advice)
}
