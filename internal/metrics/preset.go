package metrics

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// Generic is the preset for any duration histogram or summary.
const Generic = "generic"

// preset describes an exporter.
type preset struct {
	// timers are the exporter's duration metric under its possible names, the preferred one first. They supply the
	// completion rate, the mean time and the distribution, unless a template below does.
	timers []timer
	clock  clock
	// timesFailures is true when the time takes in failed requests, or some of them.
	timesFailures bool
	timeSource    TimeSource
	// responses time a whole request where the timers do not, and waits its time in the queue.
	responses, waits []timer
	// perReplica is true when each replica, or a proxy in its pod, exports its own series.
	perReplica bool
	// filters apply to every series, except where the QueueModel has a label of that name.
	filters []filter
	// probes are left out of the traffic, but not out of the signs of life. A QueueModel's label replaces them too.
	probes []omission
	// otherLabels gives the names that some of the exporter's series have in place of the usual ones, or "" for none.
	otherLabels map[string]string
	// signals holds templates. whenService and whenResponse hold those that depend on what the clock turns out to time.
	signals, whenService, whenResponse templates
	// whenOneQueue holds those that apply where all replicas take their work from the exporter's queue.
	whenOneQueue templates
	// running is the template of the jobs in service, for an exporter whose inSystem is that plus the backlog.
	running string
	// alive are metrics that every scrape of the exporter refreshes; by default the timers' counts.
	alive []string
	// upstream are such metrics of the other workloads that count this one's arrivals.
	upstream []string
	identity Identity
}

// TimeSource says where a preset finds the time that a request takes.
type TimeSource uint8

// The sources of a time.
const (
	// Timed is an exporter that measures it.
	Timed TimeSource = iota
	// BusyWorkers is Little's law on a count of the messages that were delivered and not yet acknowledged. It holds if
	// workers acknowledge when they finish, and fetch no more than they work on.
	BusyWorkers
	// Declared is an exporter that shows neither, so that the manifest must set metrics.serviceTime.
	Declared
)

// TimeSourceOf returns that of the preset with the given name.
func TimeSourceOf(preset string) TimeSource { return presets[preset].timeSource }

// TimedByProxy reports whether the preset's clock runs outside the replica's process.
func TimedByProxy(preset *v1alpha1.Preset) bool {
	return preset != nil && !presets[preset.Name].clock.inReplica()
}

type templates [observation.SignalCount]string

type filter struct{ label, condition string }

func (p *preset) heartbeat(native bool) []string {
	if p.alive != nil {
		return p.alive
	}
	var metrics []string
	for _, t := range p.timers {
		metrics = append(metrics, t.counter(native))
	}
	return metrics
}

// replicaRates returns the rate of each series that counts a replica's completions, under each of its possible names.
func (p *preset) replicaRates(native bool) (rates []string) {
	for _, counter := range p.alive {
		rates = append(rates, rateOf(counter))
	}
	if p.alive == nil {
		for _, t := range p.timers {
			rates = append(rates, t.part("count", nil, native))
		}
	}
	return rates
}

// clock says where an exporter starts timing a request.
type clock uint8

const (
	// beforeQueues is a proxy's clock, which includes all waiting.
	beforeQueues clock = iota
	// afterProxyQueue excludes the proxy's own queue, and includes any in the replica.
	afterProxyQueue
	// inHandler excludes the wait for a worker, and includes the time lost to sharing a processor.
	inHandler
	// inWorker excludes all waiting.
	inWorker
)

func (c clock) excludesWaiting(queue *v1alpha1.Queue) bool {
	firstComeFirstServed := queue.Discipline == "" || queue.Discipline == v1alpha1.DisciplineFCFS
	switch c {
	case afterProxyQueue:
		return firstComeFirstServed && queue.Routing == v1alpha1.RoutingSharedQueue
	case inHandler:
		// Without a declared queue, the handler's time is all that is known of the response.
		return firstComeFirstServed && queue.Declared()
	}
	return c == inWorker
}

// inReplica reports whether the clock runs in the replica's own process, and so cannot start while that is throttled.
func (c clock) inReplica() bool { return c == inHandler || c == inWorker }

// reportsOneQueue reports whether the exporter's queue is the one that all replicas take their work from.
func (p *preset) reportsOneQueue(queue *v1alpha1.Queue) bool {
	return p.identity.IsQueue || p.clock == afterProxyQueue && (!queue.Declared() || queue.Routing == v1alpha1.RoutingSharedQueue)
}
