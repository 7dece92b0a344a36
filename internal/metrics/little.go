package metrics

// This file builds the service time of an exporter that only counts the jobs in service.

// span is a range of a template, and its length in seconds.
type span struct{ length, seconds string }

var (
	overWindow   = span{"$window", "$seconds"}
	overLookback = span{"$lookback", "$longSeconds"}
)

func (s span) brackets() string { return "[" + s.length + "]" }

// stepsInWindow is how often a gauge is looked at: several times between two scrapes, which a window has four of.
const stepsInWindow = 20

// mean averages a gauge over the whole span, as rate() does a counter. avg_over_time() would leave out the time before a
// series began, and so set a full gauge beside a half-filled rate.
func (s span) mean(gauge string) string {
	return "sum_over_time(" + gauge + "[" + s.length + ":$step]) * $stepSeconds / " + s.seconds
}

func current(gauge string) string { return gauge }

// littlesLaw divides the mean number of jobs in service by the rate at which they finish. running totals a term of
// the gauge.
//
// Four looks at a gauge that is mostly 0 say little, so the window is pooled with a few slots that work at the pace of
// the lookback. There is a result only for jobs far shorter than the window, and only while some finish. The decision
// follows longer ones itself, from inSystem and backlog, across the windows in which none does.
func littlesLaw(finished func(span) string, running func(term func(gauge string) string) string) string {
	const (
		// pooledSlots is the number of busy slots from which one window is within a quarter of the truth.
		pooledSlots = "4"
		// longestJob is where capacity's own reckoning of long jobs begins.
		longestJob = "$seconds / 4"
	)
	usual := "((" + running(overLookback.mean) + ") / (" + finished(overLookback) + ") > 0 <= " + longestJob + ")"
	return firstOf(
		youngSeries.where("("+running(current)+") unless ("+running(func(gauge string) string {
			return "last_over_time(" + gauge + "[$window:$step] offset $window)"
		})+")"),
		"(("+running(overWindow.mean)+") + "+pooledSlots+") / ((("+finished(overWindow)+") > 0) + "+pooledSlots+" / "+usual+")",
	)
}
