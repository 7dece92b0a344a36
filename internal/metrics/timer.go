package metrics

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// timer is a histogram or summary of durations.
type timer struct {
	metric string
	unit   v1alpha1.TimeUnit
	// failed is left out of the time. Failures can be so fast that they make requests look cheap.
	failed []omission
	// probes are those of the preset that $work cannot leave out, because their labels are dotted.
	probes []omission
	// forerunner, if set, is that of the timer's series, which then appear only with the first finished job.
	forerunner string
}

func (t timer) counter(native bool) string {
	if native {
		return t.metric
	}
	return t.metric + "_count"
}

// rates returns the rate of each series with the given suffix, without probes and what else is omitted.
func (t timer) rates(suffix string, over span, omitted []omission, narrowing ...string) string {
	return omitting(slices.Concat(omitted, t.probes), func(matchers ...string) string {
		return "rate(" + work(t.metric+suffix, append(matchers, narrowing...)...) + over.brackets() + ")"
	})
}

// part returns the rate of each series' sum or count.
func (t timer) part(name string, omitted []omission, native bool) string {
	switch {
	case native:
		return "histogram_" + name + "(" + t.rates("", overWindow, omitted) + ")"
	case t.forerunner != "":
		return rateFromZero(t.metric+"_"+name, t.forerunner)
	}
	return t.rates("_"+name, overWindow, omitted)
}

func (t timer) completions(native bool) string { return total(t.part("count", nil, native)) }

// failures counts the other requests as 0, so that it has a result without any.
func (t timer) failures(native bool) string {
	return total("0 * " + t.part("count", t.failed, native) + " or " + t.part("count", nil, native))
}

func (t timer) mean(native bool) string {
	mean := total(t.part("sum", t.failed, native)) + " / " + total(t.part("count", t.failed, native))
	if divisor := perSecond(t.unit); divisor != 1 {
		mean += fmt.Sprintf(" / %.0f", divisor)
	}
	return mean
}

func (t timer) buckets(native bool) string {
	if native {
		return total(t.rates("", overLookback, t.failed))
	}
	return "sum by ($labels, le) (" + t.rates("_bucket", overLookback, t.failed) + ")"
}

// unitLabel marks the bounds of a timer whose unit is not that of the preset's first.
const unitLabel = "queuemodel_unit"

// perTimer gives a query of each timer's buckets, marked with its unit where that differs.
func perTimer(timers []timer, query func(timer) string) []string {
	queries := make([]string, len(timers))
	for i, t := range timers {
		if queries[i] = query(t); t.unit != timers[0].unit {
			queries[i] = withLabel(queries[i], unitLabel, string(t.unit))
		}
	}
	return queries
}

// classicBuckets gives the rates of the matching bounds, from the first timer that a workload has.
func classicBuckets(timers []timer, bounds string) string {
	return firstHistogramOf(perTimer(timers, func(t timer) string {
		return "sum by ($labels, le) (" + t.rates("_bucket", overWindow, t.failed, bounds) + ")"
	})...)
}

// countBounds gives the number of series that have each bound. It reads one sample of each.
func countBounds(timers []timer) string {
	return firstOf(perTimer(timers, func(t timer) string {
		buckets := omitting(slices.Concat(t.failed, t.probes), func(matchers ...string) string { return work(t.metric+"_bucket", matchers...) })
		return withLabel("count by (le) ("+buckets+")", "queuemodel_term", t.metric)
	})...)
}

// nativeFractions gives the share of requests within each bound, labelled in seconds, and their rate under +Inf.
func nativeFractions(timers []timer, bounds []time.Duration) string {
	bucket := func(le string, call func(timer) string) string {
		var choices []string
		for _, t := range timers {
			choices = append(choices, call(t)+total(t.rates("", overWindow, t.failed))+")")
		}
		return withLabel(firstOf(choices...), "le", le)
	}
	number := func(at time.Duration, unit v1alpha1.TimeUnit) string {
		return strconv.FormatFloat(inUnit(at, unit), 'f', -1, 64)
	}
	buckets := []string{bucket("+Inf", func(timer) string { return "histogram_count(" })}
	for _, at := range bounds {
		buckets = append(buckets, bucket(number(at, v1alpha1.UnitSeconds), func(t timer) string {
			return "histogram_fraction(-Inf, " + number(at, t.unit) + ", "
		}))
	}
	return firstOf(buckets...)
}
