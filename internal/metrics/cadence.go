package metrics

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// This file decides, from the times of a workload's newest samples, how far back and over what window it is read. Times
// are in seconds, and instants are by the source's clock.

const (
	// punctual is the age, in intervals, up to which a rate is whole. Prometheus extrapolates over a gap of under 1.1.
	punctual = 1.09
	// lingering is the age, in intervals, past which a series has no staleness marker. Prometheus writes one after 2.1.
	lingering = 2.5
	// A window of fewestIntervals still has a rate when one scrape is missed. One that is shorter is widened to
	// usualIntervals, which is the common advice for rate().
	fewestIntervals, usualIntervals = 3, 4
	// longestDelay leaves room for an interval within the five minutes for which a query sees a sample.
	longestDelay = 180
	// The worst delay is kept for one to two times delayMemory, so that it spans many batches of a remote write.
	delayMemory = 300
)

// delaySteps are the delays that are used. They are few, because workloads share queries only at the same delay.
var delaySteps = []float64{1, 2, 5, 15, 30, 45, 60, 90, 120, longestDelay}

// stepFor rounds a delay up. Steps that are small beside the interval would only split groups.
func stepFor(delay, interval float64) float64 {
	if delay <= 0 {
		return 0
	}
	i, _ := slices.BinarySearch(delaySteps, min(max(delay, interval/4), longestDelay))
	return delaySteps[i]
}

// fittingWindow returns a window that holds enough samples.
func fittingWindow(window time.Duration, interval float64) time.Duration {
	if window.Seconds() >= fewestIntervals*interval {
		return window
	}
	return time.Duration(math.Ceil(usualIntervals*interval)) * time.Second
}

// roundInterval keeps two digits of a measured interval, so that workloads with one setting get one window.
func roundInterval(interval float64) float64 {
	scale := math.Pow(10, 1-math.Floor(math.Log10(interval)))
	return math.Round(interval*scale) / scale
}

// sender is a scrape target, a process that pushes, or a copy of one.
type sender struct {
	id uint64
	// at is the time of its newest sample.
	at float64
	// upstream marks one that only counts the workload's arrivals.
	upstream bool
}

// track is what is known of the samples of one workload. It is not changed once a survey has finished.
type track struct {
	// senders are sorted by id, and are as they were at seenAt.
	senders []sender
	seenAt  float64
	// interval is zero until it is measured.
	interval float64
	// failing is true when the scrapes of one of its targets fail.
	failing bool
	// moved is true once a new sample has been seen to come.
	moved bool
	// worst holds the longest proven delay since worstSince, and in the span before that.
	worst      [2]float64
	worstSince float64
}

// pace is the interval, or else what the window implies.
func (t *track) pace(window time.Duration) float64 {
	return cmp.Or(t.interval, window.Seconds()/usualIntervals)
}

func (t *track) newest() (at float64) {
	for _, s := range t.senders {
		at = max(at, s.at)
	}
	return at
}

// overdue is how long ago the sample after one of the given age was taken, if that is enough to bend a rate.
func overdue(age, interval float64) float64 {
	if age <= punctual*interval {
		return 0
	}
	return age - interval
}

// inStep reports whether a sender's samples are as new as any. One that is further behind has gone, unless a sample of
// its own proves it late.
func inStep(s sender, newest, interval float64) bool { return newest-s.at <= punctual*interval }

// usual is the delay that samples have recently been seen to have.
func (t *track) usual(interval float64) float64 {
	return stepFor(max(t.worst[0], t.worst[1]), interval)
}

// tolerance is how much later than usual samples may be before they count as stopped.
func (t *track) tolerance(window time.Duration) float64 {
	return fittingWindow(window, t.interval).Seconds() / 2
}

// follow carries on from the survey before. Only a sample that comes proves a delay: silence may be a stall or a pod's end.
func (t *track) follow(before *track, window time.Duration) {
	t.moved, t.worst, t.worstSince = before.moved, before.worst, before.worstSince
	if t.seenAt-t.worstSince >= delayMemory {
		t.worst, t.worstSince = [2]float64{0, t.worst[0]}, t.seenAt
	}
	interval, wasNewest := t.pace(window), before.newest()
	// The wait that a sample ends may have been an outage, so it adds at most the tolerance.
	longestWait := t.usual(interval) + t.tolerance(window)
	for _, s := range t.senders {
		i, found := slices.BinarySearchFunc(before.senders, s, bySenderID)
		// Times come as the difference of two numbers, each exact to a millisecond.
		if !found || s.at < before.senders[i].at+0.01 {
			continue
		}
		t.moved = true
		// The sample after this one may be late already.
		was, proven := before.senders[i], overdue(t.seenAt-s.at, interval)
		// This one may have been taken, and not have come, by the last survey. If it is less than an interval after the one
		// before, another server of a pair has answered.
		if s.at-was.at >= interval/punctual {
			proven = max(proven, overdue(before.seenAt-s.at+interval, interval))
		}
		if inStep(was, wasNewest, interval) {
			proven = max(proven, min(overdue(before.seenAt-was.at, interval), longestWait))
		}
		if proven <= longestDelay {
			t.worst[0] = max(t.worst[0], proven)
		}
	}
}

func bySenderID(a, b sender) int { return cmp.Compare(a.id, b.id) }

// timing says how a workload is read, and what its samples look like then.
type timing struct {
	// delay is how far back it is read, and usual is the part of that which has been proven.
	delay, usual float64
	// stalled is true when the samples are too late to pass for delayed.
	stalled bool
	// age is that of the stalest sender at the time that is read.
	age float64
	// fresh counts the workload's own senders whose rates are whole then.
	fresh int
	// lingers is true when a sender has gone and its series have not ended.
	lingers bool
}

// timing reads at the latest time for which the samples of all live senders have come, and no later than usual.
func (t *track) timing(window time.Duration) timing {
	interval, newest, late := t.pace(window), t.newest(), 0.0
	for _, s := range t.senders {
		if inStep(s, newest, interval) {
			late = max(late, overdue(t.seenAt-s.at, interval))
		}
	}
	usual := t.usual(interval)
	tolerated := min(usual+t.tolerance(window), longestDelay)
	result := timing{usual: usual, stalled: late > tolerated}
	// At first sight a long delay looks like a stall. It is followed, so that the figures are right if it is none.
	if t.moved {
		late = min(late, tolerated)
	}
	result.delay = max(usual, stepFor(late, interval))
	for _, s := range t.senders {
		age := t.seenAt - result.delay - s.at
		if age < 0 {
			age -= interval * math.Floor(age/interval)
		}
		result.age = max(result.age, age)
		result.lingers = result.lingers || age > lingering*interval
		if !s.upstream && !result.stalled && age <= punctual*interval {
			result.fresh++
		}
	}
	return result
}
