// Package observation holds what was measured of a workload at one time. Prometheus and the simulator both produce it,
// and the decision code reads nothing else about traffic.
package observation

import "time"

// Problem says why a signal has no value. Each is a reason of the MetricsAvailable condition.
type Problem string

// The problems.
const (
	NoSeries       Problem = "NoSeries"
	MultipleSeries Problem = "MultipleSeries"
	// NotANumber is NaN, which a mean time also is while nothing completes.
	NotANumber Problem = "NotANumber"
	// InvalidValue is an infinite or negative number, or a result of the wrong type.
	InvalidValue Problem = "InvalidValue"
	// StaleSamples, on sampleAge, means that scrapes of some of the workload's targets fail, so that rates read too low.
	StaleSamples Problem = "StaleSamples"
	// QueryRejected means that the source refused the PromQL.
	QueryRejected     Problem = "QueryRejected"
	SourceUnavailable Problem = "SourceUnavailable"
	// UnknownSource means that no source has that name, or that this namespace may not use it.
	UnknownSource Problem = "UnknownSource"
)

// Reading is the result for one signal. The zero value is a signal that the QueueModel does not have.
type Reading struct {
	// Known is true when Value holds a finite number that is not negative.
	Known bool
	// Constant marks a value from the manifest, which says nothing about the workload's present state.
	Constant bool
	// Optional marks a preset's signal that some installations of the exporter lack. With NoSeries it counts as absent.
	Optional bool
	// ExcludesWaiting marks an inSystem or a responseHistogram that is taken in the handler, behind the declared queue.
	// It shows the work in service, and nothing of the requests that wait for a slot.
	ExcludesWaiting bool
	// InProcess marks a responseHistogram that the replica itself may have timed. It cannot see the time for which a
	// request waits while the process is throttled.
	InProcess bool
	// TimesFailures marks a serviceTime, responseTime or responseHistogram whose exporter times failed requests with the
	// others. While requests fail fast, it reads too low.
	TimesFailures bool
	// ByLittlesLaw marks a serviceTime that is the mean of the jobs in service over their completions. Only short jobs have
	// one, and it rises while they hang.
	ByLittlesLaw bool
	// Lag is the time in seconds by which the reading's window ends before the others'.
	Lag   uint16
	Value float64
	// Problem and Detail say why a declared signal is not known. Detail is safe to show to the QueueModel's owner.
	Problem Problem
	Detail  string
}

// Measured returns the reading of a good value.
func Measured(value float64) Reading { return Reading{Known: true, Value: value} }

// Bucket is a bound of a histogram, in seconds, with the share of requests that took longer.
type Bucket struct{ Bound, Above float64 }

// Histogram lists finite bounds in rising order. It may leave out those that are not next to a time which an objective
// names, or to the HiddenWait before such a time. Observations may share one, so it is never changed.
type Histogram []Bucket

// HiddenWait is the longest time, in seconds, that one throttling keeps a request from its handler: a period of the
// kernel's CPU quota.
const HiddenWait = 0.1

// Cadence says how a source's samples come, and how they were read for that. Its times are in seconds, and zero where
// they are not known.
type Cadence struct {
	// Interval is the time between two samples of a series.
	Interval float32
	// Delay is how late samples arrive. The readings, sampleAge too, describe the time that far back.
	Delay float32
	// Window is the span that rates average, where metrics.window would hold too few samples.
	Window float32
}

// Observation holds one reading of every signal.
type Observation struct {
	Readings [SignalCount]Reading
	// Response and Wait are the buckets of ResponseHistogram and WaitHistogram, while those are known.
	Response, Wait Histogram
	// OneQueue is true when the exporter reports on a queue that all replicas take their work from.
	OneQueue bool
	// PerReplica is true when each replica, or a proxy in its pod, is one of the Reporters.
	PerReplica bool
	Cadence    Cadence
	// Partial is true when the source said that an answer may lack some series.
	Partial bool
}

// History is past traffic at a regular step, oldest first.
type History struct {
	Start time.Time
	Step  time.Duration
	// Rates holds arrivals per second, or completions where arrivals are not counted. NaN marks a gap.
	Rates []float64
}

// Past is what the signals showed at an earlier time, and how many replicas served then.
type Past struct {
	At time.Time
	// Fewest and Most bound the replicas that served during the window.
	Fewest, Most int32
	Observation
}
