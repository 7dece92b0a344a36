package capacity

import (
	"cmp"
	"math"

	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// The two means of jobTimes reach back so many service times: over a whole burst, and over the last few jobs of a slot.
const slowSpan, fastSpan = 40, 4

// manyJobs is the number from which a mean says much.
const manyJobs = 30

// jobTimes averages the time of jobs over many service times. Those that finish in one window are no fair sample: in a
// burst the short ones finish first. For requests far shorter than the window, it is the window's own mean.
type jobTimes struct {
	slow, fast tally
	at         float64
	// all counts the jobs that were ever timed, and watched the seconds for which some ran.
	all, watched float32
	// swing is the mean squared relative gap between the two means, beyond what chance gives.
	swing float32
}

type tally struct{ seconds, jobs float64 }

func (t *tally) add(seconds, jobs, keep float64) {
	t.seconds, t.jobs = keep*t.seconds+seconds, keep*t.jobs+jobs
}

func (t *tally) mean() float64 { return t.seconds / t.jobs }

// average returns the mean of a window's measured service time and those before it. usual is the service time so far, or
// zero, and running the jobs that were in service at the last decision.
func (j *jobTimes) average(c *Config, e *Estimate, value, usual, running float64) float64 {
	completions, _ := e.Measured(observation.CompletionRate)
	if usual = cmp.Or(usual, value); completions == 0 {
		// What the running jobs and the arrivals should give, in a window that is known to have at least one.
		ends := -math.Expm1(-c.window / usual)
		expected := max(0.01, running*ends+e.Rate*(c.window-usual*ends))
		completions = expected / -math.Expm1(-expected) / c.window
	}
	if usual*slowSpan > c.window {
		// One false reading must not lengthen the memory that keeps it.
		value = min(value, 10*usual)
	}
	if completions*c.window >= manyJobs {
		// So many short jobs end the memory of long ones, as after an incident or a mended query.
		usual = min(usual, value)
	}
	if j.add(c, e.At, value*completions, completions, usual); usual*slowSpan <= c.window {
		return value
	}
	// A rise that chance does not explain is followed within a few service times, and a fall slowly.
	return j.slow.mean() * (1 + j.rise())
}

// rise is the share by which the fast mean exceeds the slow one, or zero as far as chance may explain that.
func (j *jobTimes) rise() float64 {
	const errors = 2.5
	rise := j.fast.mean()/j.slow.mean() - 1
	if chance := errors * errors * (1 + rise) * (1 + rise) / j.fast.jobs; j.fast.jobs >= manyJobs && rise > 0 && rise*rise > chance {
		return rise - chance/rise
	}
	return 0
}

// resumeJobTimes gives a stored mean the weight of many jobs.
func resumeJobTimes(mean float64) jobTimes {
	const jobs = 10 * manyJobs
	if mean == 0 {
		return jobTimes{}
	}
	return jobTimes{slow: tally{mean * jobs, jobs}, all: jobs * jobs}
}

// byLittlesLaw returns the time of long jobs that no timer measures, in a window in which some finished, or else zero. It
// needs the windows in which jobs ran and none finished, too.
func (j *jobTimes) byLittlesLaw(c *Config, e *Estimate, usual float64) float64 {
	running, _ := e.Running()
	completions, counted := e.Measured(observation.CompletionRate)
	if _, showsBacklog := e.Measured(observation.Backlog); !showsBacklog || !counted || e.Trust == measure.TrustNone || usual > 0 && usual <= c.window/4 {
		return 0
	}
	if j.at == 0 && completions > 0 {
		// The work was under way before it was first seen.
		j.watched = longestService
	} else if running > 0 {
		j.watched += float32(c.interval)
	}
	if j.add(c, e.At, running, completions, cmp.Or(usual, longestService)); completions == 0 {
		return 0
	}
	if j.all < manyJobs {
		// The first of a batch would pass for one in forty that finished early.
		return min(j.slow.mean(), float64(j.watched)+c.window)
	}
	return min(j.slow.mean(), longestService)
}

// add books the busy slots and the completions per second since the last decision.
func (j *jobTimes) add(c *Config, now, busy, completions, usual float64) {
	gap := max(now-j.at, 0.001)
	step := min(gap, c.interval)
	// A pause forgets no more than one service time does.
	gap = max(step, min(gap, usual))
	j.slow.add(busy*step, completions*step, forecast.Survival(gap, slowSpan*usual-c.window))
	j.fast.add(busy*step, completions*step, forecast.Survival(gap, fastSpan*usual-c.window))
	j.at, j.all = now, j.all+float32(completions*step)
	if completions > 0 && j.slow.seconds > 0 {
		off, weight := j.fast.mean()/j.slow.mean()-1, completions*step/j.slow.jobs*min(1, j.fast.jobs/manyJobs)
		j.swing += (float32(min(off*off, 1)-min(0.25/j.fast.jobs, 1)) - j.swing) * float32(weight)
	}
}

// shortfall is the factor by which the mean may be too low, since the jobs that still run are the long ones.
func (j *jobTimes) shortfall(running float64) float64 {
	if j.all == 0 {
		return 1
	}
	return min(3, 1+running/float64(j.all))
}

// unsure is the relative variance of the mean time from one stretch of jobs to the next.
func (j *jobTimes) unsure() float64 {
	// A rise shows late, since the longer jobs have yet to finish.
	rise := min(j.rise(), 1) / 2
	return max(float64(j.swing), rise*rise)
}
