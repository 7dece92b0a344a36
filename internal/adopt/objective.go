package adopt

import (
	"context"
	"math"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

const (
	proposedPercentile = 95
	// mostSlow is the share of past requests that may have missed a proposed time. It is half of what the objective
	// allows, since the busy hours are slower than the week.
	mostSlow = (100 - proposedPercentile) / 100.0 / 2
	// fewestRequests make mostSlow five requests.
	fewestRequests = 200
	exampleTime    = "250ms"
	week           = 7 * 24 * time.Hour
)

// roundTimes are where a native histogram is read, which has no bounds of its own choosing.
var roundTimes = []v1alpha1.Duration{"100ms", "250ms", "500ms", "1s", "2.5s", "5s", "10s", "30s", "1m"}

func percentileWithin(times ...v1alpha1.Duration) (objectives []v1alpha1.PercentileObjective) {
	for _, within := range times {
		objectives = append(objectives, v1alpha1.PercentileObjective{Percentile: proposedPercentile, Within: within})
	}
	return objectives
}

func objectiveOn(signal observation.Signal, times ...v1alpha1.Duration) v1alpha1.SLO {
	if signal == observation.WaitHistogram {
		return v1alpha1.SLO{Wait: percentileWithin(times...)}
	}
	return v1alpha1.SLO{Response: percentileWithin(times...)}
}

// latencies is the past of a histogram from which a queue can be learned.
type latencies struct {
	signal    observation.Signal
	inProcess bool
	// span names the time that the buckets and the requests are of.
	span     string
	buckets  observation.Histogram
	requests float64
}

// readLatencies returns nil if the finding has no such histogram. A worker's is that of the wait in its queue.
func (s search) readLatencies(ctx context.Context, f *finding) *latencies {
	l := &latencies{signal: observation.ResponseHistogram, span: "week"}
	if f.isQueue {
		l.signal = observation.WaitHistogram
	}
	plan, err := s.plan(f, v1alpha1.QueueModelSpec{SLO: objectiveOn(l.signal, roundTimes...), Metrics: v1alpha1.Metrics{Window: "1h"}})
	if err != nil {
		// The preset has no such histogram.
		return nil
	}
	now := f.reads.Readings[l.signal]
	l.inProcess = now.InProcess && !metrics.TimedByProxy(&f.preset)
	if l.buckets, l.requests, err = s.sources.Distribution(ctx, s.namespace, plan, l.signal, time.Now(), week); err != nil {
		// A week of buckets can be more than a source reads in time.
		l.span = "hour"
		l.buckets, l.requests, err = s.sources.Distribution(ctx, s.namespace, plan, l.signal, time.Now(), time.Hour)
	}
	if (err != nil || l.requests == 0) && !now.Known && now.Problem != observation.NotANumber {
		return nil
	}
	return l
}

// met returns the lowest bound that the requests met with room to spare, and the bucket that shows it.
func (l *latencies) met() (within float64, shown observation.Bucket, ok bool) {
	hidden := 0.0
	if l.inProcess {
		hidden = observation.HiddenWait
	}
	const rounding = 1e-9
	for i, shown := range l.buckets {
		if shown.Above > mostSlow || shown.Bound <= 0 {
			continue
		}
		for _, b := range l.buckets[i:] {
			if b.Bound+rounding >= shown.Bound+hidden {
				return b.Bound, shown, true
			}
		}
	}
	return 0, observation.Bucket{}, false
}

func durationOf(seconds float64) v1alpha1.Duration {
	return v1alpha1.Duration(time.Duration(math.Round(seconds * float64(time.Second))).String())
}

const otherObjectives = "For the other objectives, see kubectl explain queuemodel.spec.slo."

// proposeObjective sets an objective that the histogram measures, and leaves the queue to be learned.
func (d *Draft) proposeObjective(l *latencies) {
	const path = "spec.slo"
	verb := "took"
	if l.signal == observation.WaitHistogram {
		verb = "waited"
	}
	switch within, shown, ok := l.met(); {
	case l.requests < fewestRequests:
		d.spec.SLO = objectiveOn(l.signal, exampleTime)
		d.review(path, "Only an example: no past requests, or too few, were found to propose a time from. Take one that is a bound of the histogram. %s", otherObjectives)
	case !ok:
		last := l.buckets[len(l.buckets)-1]
		d.spec.SLO = objectiveOn(l.signal, durationOf(last.Bound))
		d.review(path, "This is the histogram's highest bound, and may not be met: in the last %s, %.1f%% of requests %s longer. Add higher buckets. %s",
			l.span, 100*last.Above, verb, otherObjectives)
	default:
		d.spec.SLO = objectiveOn(l.signal, durationOf(within))
		room := ""
		if l.inProcess {
			room = " The rest is room for up to " + units.FormatSeconds(observation.HiddenWait) + " that the service's own timer misses while a pod is throttled."
		}
		d.review(path, "Proposed because the service meets it: in the last %s, %.1f%% of requests %s at most %s.%s Replace it with what your users need, at a bound of the histogram. %s",
			l.span, 100*(1-shown.Above), verb, units.FormatSeconds(shown.Bound), room, otherObjectives)
	}
	d.note(path, "There is no queue block: what one replica can do is learned from this objective's histogram.")
}
