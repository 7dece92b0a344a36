package adopt

import (
	"cmp"
	"math"

	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

// inService returns the most work that the finding shows in service, and what shows it.
func (f *finding) inService() (count float64, origin string) {
	reads := &f.reads.Readings
	if rate, took := reads[observation.CompletionRate], reads[observation.ServiceTime]; rate.Known && took.Known {
		count, origin = rate.Value*took.Value, "The rate times the service time"
	}
	held, waiting := reads[observation.InSystem], reads[observation.Backlog]
	switch {
	case !held.Known:
		return count, origin
	case held.ExcludesWaiting:
	case waiting.Known && !metrics.TimedByProxy(&f.preset):
		held.Value -= waiting.Value
	default:
		// Some of these may be waiting, as a proxy's may inside a replica.
		return count, origin
	}
	if held.Value > count {
		return held.Value, "The exporter's gauge"
	}
	return count, origin
}

// guessConcurrency gives the replicas at least the slots that they are seen to use.
func (d *Draft) guessConcurrency(w *workload, best *finding) {
	const (
		path   = "spec.queue.concurrency"
		remedy = "Set it to the requests that one replica serves at a time: its threads, workers or batch size."
		// noise, in slots, keeps a full replica that reads a little high from getting another.
		noise = 0.05
	)
	count, origin := best.inService()
	replicas := cmp.Or(w.ready, w.replicas)
	if replicas == 0 || count <= float64(replicas) {
		d.spec.Queue.Concurrency = 1
		d.review(path, "Not known. %s", remedy)
		return
	}
	each := count / float64(replicas)
	d.spec.Queue.Concurrency = int32(min(math.Ceil(each-noise), largestCount))
	d.review(path, "A lower bound. %s shows %s in service on %d replicas, so each now serves %.1f. %s", origin, units.FormatNumber(count), replicas, each, remedy)
}
