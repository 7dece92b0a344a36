package metrics

import (
	"fmt"
	"slices"
	"strings"
)

// This file builds the query templates of presets. A template has these placeholders:
//
//	$match        the label matchers, last in a selector
//	$work         those, and the matchers that leave out probes
//	$labels       the label names, first in a list
//	$otherMatch   $match for the series that have the preset's otherLabels
//	$otherLabels  $labels for those
//	$up           the up series of the targets that may export the workload's series
//	$window       metrics.window, and $seconds that as a number
//	$lookback     the longer span of a distribution, and $longSeconds that as a number
//	$step         the step of a subquery, and $stepSeconds that as a number
//	$period       the seconds of metrics.preset.period
//
// Templates use only what Prometheus 2.42 and VictoriaMetrics 1.79 have in common, unless they read a native histogram.

// selector selects the workload's series of a metric, narrowed by the given matchers. It takes in probes, which show
// that a replica is alive.
func selector(metric string, matchers ...string) string { return selecting(metric, matchers, "$match") }

// work is selector without the probes.
func work(metric string, matchers ...string) string { return selecting(metric, matchers, "$work") }

func otherSelector(metric string) string { return selecting(metric, nil, "$otherMatch") }

func selecting(metric string, matchers []string, placeholder string) string {
	matchers = slices.DeleteFunc(append(slices.Clone(matchers), placeholder), func(matcher string) bool { return matcher == "" })
	if isDotted(metric) {
		// Every server parses a name in this form.
		metric, matchers = "", slices.Insert(matchers, 0, "__name__="+quote(metric))
	}
	return metric + "{" + strings.Join(matchers, ", ") + "}"
}

func rateOf(metric string, matchers ...string) string {
	return "rate(" + work(metric, matchers...) + "[$window])"
}

// failureRate totals the series of a counter that are failures. The others count as 0, so that it has a result without any.
func failureRate(counter string, failed ...omission) string {
	succeeded := omitting(failed, func(matchers ...string) string { return rateOf(counter, matchers...) })
	return total("0 * " + succeeded + " or " + rateOf(counter))
}

// slope is the rate of a position, such as an offset. rate() would take a step back for a restart from 0, and would read
// low while a series is younger than the window. A position that was set back has no result.
func slope(position string) string { return "(deriv(" + position + "[$window]) >= 0)" }

// total adds up the series of all terms. Unlike the + operator, it has a result when some terms have no series.
func total(terms ...string) string {
	all := terms[0]
	for i, term := range terms[1:] {
		all += " or " + withLabel(term, "queuemodel_term", fmt.Sprint(i+1))
	}
	return "sum by ($labels) (" + all + ")"
}

// firstOf takes, for each workload, the first choice that has a result.
func firstOf(choices ...string) string { return strings.Join(choices, " or ") }

// firstHistogramOf is firstOf for buckets, where a later choice must not add the bounds that an earlier one lacks.
func firstHistogramOf(choices ...string) string { return strings.Join(choices, " or on ($labels) ") }

// repeated totals series that several processes report in full, with one true value for each value of the given labels.
func repeated(series, labels string) string {
	return total("max by ($labels, " + labels + ") (" + series + ")")
}

func withLabel(query, name, value string) string {
	return fmt.Sprintf(`label_replace(%s, %q, %q, "", "")`, query, name, value)
}

// replicaLabels tell the replicas' series apart, whether they are scraped from the pods or from a collector.
const replicaLabels = "instance, exported_instance, pod"

// busiest gives the highest rate that one replica has, of the first of the rates that exists.
func busiest(rates []string) string {
	var choices []string
	for _, rate := range rates {
		choices = append(choices, "max by ($labels) (sum by ($labels, "+replicaLabels+") ("+rate+"))")
	}
	return firstOf(choices...)
}
