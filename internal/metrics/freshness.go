package metrics

import (
	"fmt"
	"regexp"
	"strings"
)

// This file builds the queries that ask about samples rather than values: how old they are, how far apart, and whose.

const (
	// senderLabels tell apart the targets and senders of series, and the usual copies of one. copyLabels finds others.
	senderLabels = replicaLabels + ", job, service, cluster, k8s_cluster_name, prometheus, prometheus_replica, replica"
	// roleLabel marks the rows of a survey that are not the workload's own senders.
	roleLabel    = "queuemodel_role"
	upstreamRole = "upstream"
	clockRole    = "clock"
)

// failingTargets are those that are down now, and have failed two scrapes in the window or the last two. One failure is
// common when a pod ends a moment before service discovery drops it.
const failingTargets = "($up == 0 and (count_over_time($up[$window]) - sum_over_time($up[$window]) >= 2 or idelta($up[5m]) == 0))"

func selectorsOf(metrics []string) []string {
	selectors := make([]string, len(metrics))
	for i, metric := range metrics {
		selectors[i] = selector(metric)
	}
	return selectors
}

// senderAges gives the age of each sender's newest sample. The "and" is for VictoriaMetrics, whose timestamp() also sees
// series that have ended.
func senderAges(selectors []string, by string) string {
	var ages []string
	for _, s := range selectors {
		ages = append(ages, "time() - timestamp("+s+") and "+s)
	}
	return "min by (" + by + ") (" + firstOf(ages...) + ")"
}

// lostTargets gives +Inf when a target that had series of the given metrics is failing.
//
// When a scrape fails, Prometheus ends the target's series at once, just as for a deleted pod; only the target's up series,
// which outlives them at 0, tells the two apart. Such a target is remembered for 30 minutes.
func lostTargets(metrics []string) string {
	var recent []string
	for _, s := range selectorsOf(metrics) {
		recent = append(recent, "last_over_time("+s+"[30m])")
	}
	return "count by ($labels) ((" + firstOf(recent...) + ") and on (job, instance) " + failingTargets + ") * Inf"
}

// sampleAge gives the age of the stalest sender's samples, or +Inf for a lost target. It and reporters are for people to
// run: a decision takes both from the rows of one survey.
func sampleAge(metrics []string) string {
	return lostTargets(metrics) + " or max by ($labels) (" + senderAges(selectorsOf(metrics), "$labels, "+senderLabels) + ")"
}

// reporters counts the senders that have a sample in the last half of the window.
func reporters(metrics []string) string {
	return "count by ($labels) (" + senderAges(selectorsOf(metrics), "$labels, "+senderLabels) + " < $seconds / 2)"
}

// intervalQuery gives each workload's time between samples: that of its slowest target, as the median of three measures.
// The last step of a counter needs only two samples, and the means over a span also work for a series that stands still.
// A series younger than a span has no mean, so a new pod distorts nothing. No span is a whole number of seconds, because
// Prometheus 2 counts a sample at the very start of a range.
func intervalQuery(selector string, labels []string) string {
	measures := []string{fmt.Sprintf("idelta(%[1]s[5m]) / irate(%[1]s[5m]) > 0", selector)}
	for _, span := range []string{"63900ms", "255900ms"} {
		mean := fmt.Sprintf("(timestamp(%[1]s) - timestamp(%[1]s offset %[2]s)) / count_over_time(%[1]s[%[2]s])", selector, span)
		measures = append(measures, withLabel(mean, roleLabel, span))
	}
	return fmt.Sprintf("max by (%s) (quantile by (%s) (0.5, %s))", strings.Join(labels, ", "), listOf(labels, "job, "+replicaLabels), firstOf(measures...))
}

// listOf joins label names for a by clause.
func listOf(labels []string, more string) string {
	return strings.Join(append(labels[:len(labels):len(labels)], more), ", ")
}

// templateSelector matches a selector of the workload's series, with what shows that it reads more than the latest value.
var templateSelector = regexp.MustCompile(`(timestamp\()?([\w:]*\{[^{}]*\$(?:match|work)\})(\[| offset )?`)

// withoutLingering keeps the last values of senders that have gone out of a gauge's template. Where series get no
// staleness marker, a selector returns them for five minutes.
func withoutLingering(template, recent string) string {
	return templateSelector.ReplaceAllStringFunc(template, func(found string) string {
		if parts := templateSelector.FindStringSubmatch(found); parts[2] != found {
			return found
		}
		return "(" + found + " and count_over_time(" + found + "[" + recent + "]))"
	})
}
