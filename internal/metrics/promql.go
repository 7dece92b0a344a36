package metrics

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// This file builds the query templates of presets. A template has these placeholders:
//
//	$match     the label matchers, last in a selector
//	$labels    the label names, first in a list
//	$up        the up series of the targets that may export the workload's series
//	$window    metrics.window
//	$seconds   that as a number of seconds
//	$lookback  the longer span of a distribution
//
// Templates use only what Prometheus 2.42 and VictoriaMetrics 1.79 have in common, unless they read a native histogram.

// selector selects the workload's series of a metric, narrowed by the given matchers.
func selector(metric string, matchers ...string) string {
	var narrowing string
	for _, matcher := range matchers {
		if matcher != "" {
			narrowing += matcher + ", "
		}
	}
	return metric + "{" + narrowing + "$match}"
}

func rateOf(metric string, matchers ...string) string {
	return "rate(" + selector(metric, matchers...) + "[$window])"
}

// total adds up the series of all terms. Unlike the + operator, it has a result when some terms have no series.
func total(first string, others ...string) string {
	for i, term := range others {
		first += fmt.Sprintf(` or label_replace(%s, "queuemodel_term", "%d", "", "")`, term, i+1)
	}
	return "sum by ($labels) (" + first + ")"
}

// firstOf takes, for each workload, the first choice that has a result.
func firstOf(choices ...string) string { return strings.Join(choices, " or ") }

// firstHistogramOf is firstOf for buckets, where a later choice must not add the bounds that an earlier one lacks.
func firstHistogramOf(choices ...string) string { return strings.Join(choices, " or on ($labels) ") }

// repeated totals a gauge that every process reports in full, with one true value for each value of the given label.
func repeated(metric, label string) string {
	return total("max by ($labels, " + label + ") (" + selector(metric) + ")")
}

// timer is a histogram or summary of durations.
type timer struct {
	metric string
	unit   v1alpha1.TimeUnit
	// successes are the matchers that leave out failures, which can be so fast that they make requests look cheap.
	successes string
	// forerunner, if set, is that of the timer's series, which then appear only with the first finished job.
	forerunner string
}

func (t timer) counter(native bool) string {
	if native {
		return t.metric
	}
	return t.metric + "_count"
}

// rate returns the rate of the timer's sum or count.
func (t timer) rate(part, matchers string, native bool) string {
	if native {
		return total("histogram_" + part + "(" + rateOf(t.metric, matchers) + ")")
	}
	if t.forerunner != "" {
		return total(rateFromZero(t.metric+"_"+part, t.forerunner))
	}
	return total(rateOf(t.metric+"_"+part, matchers))
}

func (t timer) completions(native bool) string { return t.rate("count", "", native) }

func (t timer) mean(native bool) string {
	mean := t.rate("sum", t.successes, native) + " / " + t.rate("count", t.successes, native)
	if divisor := perSecond(t.unit); divisor != 1 {
		mean += fmt.Sprintf(" / %.0f", divisor)
	}
	return mean
}

func (t timer) buckets(native bool) string {
	if native {
		return total("rate(" + selector(t.metric, t.successes) + "[$lookback])")
	}
	return "sum by ($labels, le) (rate(" + selector(t.metric+"_bucket", t.successes) + "[$lookback]))"
}

// unitLabel marks the bounds of a timer whose unit is not that of the preset's first.
const unitLabel = "queuemodel_unit"

func withLabel(query, name, value string) string {
	return fmt.Sprintf(`label_replace(%s, %q, %q, "", "")`, query, name, value)
}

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
		return "sum by ($labels, le) (" + rateOf(t.metric+"_bucket", t.successes, bounds) + ")"
	})...)
}

// countBounds gives the number of series that have each bound. It reads one sample of each.
func countBounds(timers []timer) string {
	return firstOf(perTimer(timers, func(t timer) string {
		return withLabel("count by (le) ("+selector(t.metric+"_bucket", t.successes)+")", "queuemodel_term", t.metric)
	})...)
}

// nativeFractions gives the share of requests within each bound, labelled in seconds, and their rate under +Inf.
func nativeFractions(timers []timer, bounds []time.Duration) string {
	bucket := func(le string, call func(timer) string) string {
		var choices []string
		for _, t := range timers {
			choices = append(choices, call(t)+total(rateOf(t.metric, t.successes))+")")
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

// replicaLabels tell the replicas' series apart, whether they are scraped from the pods or from a collector.
const replicaLabels = "instance, exported_instance, pod"

// busiest gives the highest rate that one replica has, of the first of the counters that exists.
func busiest(counters []string, native bool) string {
	var choices []string
	for _, counter := range counters {
		rate := rateOf(counter)
		if native {
			rate = "histogram_count(" + rate + ")"
		}
		choices = append(choices, "max by ($labels) (sum by ($labels, "+replicaLabels+") ("+rate+"))")
	}
	return firstOf(choices...)
}
