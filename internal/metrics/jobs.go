package metrics

// This file builds the templates that long jobs need: they run for many windows, and few of them finish in one.

// rateFromZero is the rate of a counter that appears with its first event, which rate() never sees. The forerunner is a
// metric with the same labels that appears earlier. It proves that the counter was at zero rather than unscraped, so
// that an old counter's whole value is not taken for one window's after a gap.
func rateFromZero(counter, forerunner string) string {
	now, earlier := selector(counter), selector(forerunner)
	return firstOf(
		"("+now+" unless "+windowAgo(now)+" and "+windowAgo(earlier)+") / $seconds",
		rateOf(counter),
		// delta() needs two samples as rate() does, so a window that is too short does not read as idle.
		"0 * delta("+earlier+"[$window])",
	)
}

func windowAgo(selector string) string { return selector + " offset $window" }

// sidekiqRunning counts the running jobs as those that a process has started less those that it has finished. Its own
// gauge has no queue label and covers the whole installation, so that stands in only where there is a single queue.
func sidekiqRunning() string {
	var (
		started = selector("sidekiq_job_latency_seconds_count")
		// A scrape reads this after the starts, and sidekiq_jobs_executed_total before them, which would count high.
		finished = selector("sidekiq_job_runtime_seconds_count")
		waiting  = selector("sidekiq_jobs_waiting_count")
	)
	byProcess := firstOf(
		// A remote write may deliver one of the two first. Their difference would then be a scrape interval's traffic.
		started+" - "+finished+" and timestamp("+started+") == timestamp("+finished+")",
		windowAgo(started)+" - "+windowAgo(finished)+" and "+started,
		started+" unless "+selector("sidekiq_jobs_executed_total"),
	)
	return firstOf(
		total("clamp_min("+byProcess+", 0)"),
		"max by ($labels) (0 * "+waiting+" + ignoring (queue) group_left () sidekiq_active_workers_count"+
			" and ignoring (queue) count without (queue) (sidekiq_jobs_waiting_count) == 1)",
	)
}

// celeryRunning totals the active tasks of the workload's workers. That gauge has no queue label, so there is no result
// if one of them has also worked for another workload, or if the exporter has seen no task start on a busy worker.
// Starts less finishes would drift: a start is put under the queue "celery" if it overtakes the client's event.
func celeryRunning() string {
	const (
		worker     = "(instance, hostname)"
		started    = "celery_task_started_total"
		succeeded  = "celery_task_succeeded_total"
		namedQueue = `queue_name!="celery"`
		active     = "max by " + worker + " (celery_worker_tasks_active)"
	)
	// A start under "celery" is believed only of a worker that has shown no other queue.
	served := func(of func(string, ...string) string) string {
		return "count by ($labels, instance, hostname) (" + firstOf(of(succeeded)+" > 0", of(started, namedQueue)+" > 0",
			of(started)+" > 0 unless on "+worker+" "+everywhere(started, namedQueue)+" > 0") + ")"
	}
	shared := "count by " + worker + " (" + served(everywhere) + ") > 1"
	unplaced := "(" + active + " > 0 unless on " + worker + " " + started + " > 0)"
	// Inf carries a doubt about one worker through the sum.
	counted := firstOf(active+" unless on "+worker+" "+shared+" unless on (instance) "+unplaced, active+" + Inf")
	return total("0 * "+served(selector)+" + on "+worker+" group_left () ("+counted+")") + " < Inf"
}

// everywhere is selector for the series of all workloads.
func everywhere(metric string, matchers ...string) string {
	return selecting(metric, matchers, "")
}
