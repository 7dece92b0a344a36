package simulate

import "math"

// quotaPeriod is the kernel's default period of a CPU quota.
const quotaPeriod = 0.1

// thread is one thread under a CPU quota.
type thread struct {
	// clock is the time up to which it has been played. It is ahead of the present while the thread is throttled.
	clock float64
	// quota is the CPU time allowed in a period, and left what remains of it until periodEnd.
	quota, left, periodEnd float64
}

// newThread starts the periods at a phase from 0 to 1.
func newThread(limit, now, phase float64) thread {
	t := thread{clock: now, quota: never, periodEnd: now - phase*quotaPeriod}
	if limit > 0 && limit < 1 {
		t.quota = limit * quotaPeriod
	}
	return t
}

// wake moves the clock to when the thread may next run, and reports whether that is before a time.
func (t *thread) wake(until float64, c *ReplicaCounters) bool {
	if t.clock < t.periodEnd && t.left <= 0 {
		t.clock = t.periodEnd
		c.Throttled++
	}
	if t.clock >= until {
		return false
	}
	if t.clock >= t.periodEnd {
		if idle := math.Floor((t.clock - t.periodEnd) * (1 / quotaPeriod)); idle > 0 {
			// The kernel counts one idle period before it stops its timer.
			t.periodEnd += idle * quotaPeriod
			c.Periods++
		}
		for t.periodEnd <= t.clock {
			t.periodEnd += quotaPeriod
		}
		t.left = t.quota
		c.Periods++
	}
	return true
}

// run works on a thread that is awake, up to a time, and returns the work that remains.
func (t *thread) run(work, until float64, c *ReplicaCounters) float64 {
	for {
		end, slice := t.periodEnd, work
		if until < end {
			end = until
		}
		if t.left < slice {
			slice = t.left
		}
		if t.clock+slice < end {
			end = t.clock + slice
		} else if end-t.clock < slice {
			slice = end - t.clock
		}
		t.clock, t.left, work = end, t.left-slice, work-slice
		c.CPUSeconds += slice
		if work <= 0 || !t.wake(until, c) {
			return work
		}
	}
}
