package adopt

import (
	"fmt"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
)

// compose writes the draft.
func compose(w *workload, found results, options Options, now time.Time) (*Draft, error) {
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

	var best *finding
	if len(found.findings) > 0 {
		best = &found.findings[0]
		d.takeMetrics(best, found.findings[1:])
	} else {
		best = d.guessMetrics(w, options.Sources != nil)
	}
	if found.shortfall != "" {
		d.review("spec.metrics", "%s", found.shortfall)
	}
	d.takeServiceTime(w, best)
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
	d.sumRoutes(best)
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
	if w.kind == rolloutKind {
		d.review("spec.startupTime", "A Rollout's start-up time cannot be learned, and 60s is assumed. Set spec.startupTime to the time that a pod takes to become ready.")
	}
	if w.parked == nil || w.parked.Template != nil {
		return
	}
	d.note(path, "This Rollout runs the pods in place of the %s, so the draft is for the Rollout.", w.parked.title())
	for _, title := range w.strayScalers {
		d.review(path, "The %s scales the %s, not the Rollout, and the draft takes nothing from it. Copy what you need, and delete it.", title, w.parked.title())
	}
	if count := w.parked.replicas(); count > 0 {
		d.review(path, "The %s still has %d replicas, which share the traffic and are not scaled. Finish the migration before you change to Apply.", w.parked.title(), count)
	}
}

// guessQueue declares the queue, where no histogram measures an objective to learn it from.
func (d *Draft) guessQueue(w *workload, best *finding) {
	if best.isPartitioned() {
		// A message waits whenever its own consumer is busy, so a low chance of waiting would leave them all but idle.
		d.spec.SLO.MaxUtilization = new(busyShare)
		d.review("spec.slo", "A starting point: the consumers are at most half busy. %s", otherObjectives)
	} else {
		d.spec.SLO.MaxWaitProbability = new(v1alpha1.Probability(0.05))
		d.review("spec.slo", "A starting point: at most 5%% of requests find no free slot. %s", otherObjectives)
	}
	d.note("spec.queue", "Declared, because no histogram of latency or waiting was found from which to learn it.")
	d.spec.Queue = v1alpha1.Queue{Routing: best.routing()}
	switch {
	case best.isPartitioned():
		d.note("spec.queue.routing", "Each partition is a queue of its own, which one replica serves.")
	case best.isQueue:
		d.note("spec.queue.routing", "The replicas take their work from one queue.")
	default:
		d.review("spec.queue.routing", "Not known. Random is a plain Service, and needs the most replicas. SharedQueue is right only if "+
			"requests wait in one place until a replica has a free slot. RoundRobin and LeastRequest also need balancers.")
	}
	d.guessConcurrency(w, best)
}
