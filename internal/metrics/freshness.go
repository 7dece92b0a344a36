package metrics

// failingTargets are those that are down now and have failed two scrapes in the window. One failure is common when a pod
// ends a moment before service discovery drops it.
const failingTargets = "($up == 0 and count_over_time($up[$window]) - sum_over_time($up[$window]) >= 2)"

// sampleAge gives the age of the stalest series of the given metrics, or +Inf when a target that had them is failing.
//
// Scrapes stop in two ways. When an agent or a remote write stalls, series linger and their timestamps age. When a scrape
// fails, Prometheus ends the target's series at once, just as for a deleted pod; only the target's up series, which
// outlives them at 0, tells the two apart. Such a target is remembered for 30 minutes. The "and" after timestamp() is for
// VictoriaMetrics, whose timestamp() also sees series that have ended.
func sampleAge(metrics []string) string {
	var recent, ages []string
	for _, metric := range metrics {
		s := selector(metric)
		recent = append(recent, "last_over_time("+s+"[30m])")
		ages = append(ages, "time() - timestamp("+s+") and "+s)
	}
	lost := firstOf(recent...)
	if len(recent) > 1 {
		lost = "(" + lost + ")"
	}
	return "count by ($labels) (" + lost + " and on (job, instance) " + failingTargets + ") * Inf or " +
		"max by ($labels) (" + firstOf(ages...) + ")"
}
