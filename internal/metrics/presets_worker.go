package metrics

// This file holds the presets of workers that time their own jobs.

// sidekiqOldestJob is an age, not a count of jobs. It appears when a process starts its first job of a kind.
const sidekiqOldestJob = "sidekiq_running_job_runtime_seconds"

var sidekiqPreset = preset{
	timers:        []timer{{metric: "sidekiq_job_runtime_seconds", forerunner: sidekiqOldestJob}},
	timesFailures: true,
	waits:         []timer{{metric: "sidekiq_job_latency_seconds"}},
	perReplica:    true,
	clock:         inWorker,
	signals: templates{
		arrivals:    total(rateOf("sidekiq_jobs_enqueued_total")),
		completions: total(rateFromZero("sidekiq_jobs_executed_total", sidekiqOldestJob)),
		failures:    total(rateOf("sidekiq_jobs_failed_total"), "0 * "+rateOf("sidekiq_jobs_executed_total")),
		backlog:     repeated(selector("sidekiq_jobs_waiting_count"), "queue"),
	},
	running:  sidekiqRunning(),
	alive:    []string{"sidekiq_jobs_executed_total"},
	upstream: []string{"sidekiq_jobs_enqueued_total"},
	identity: Identity{Labels: []string{"queue"}, IsQueue: true},
}

var celeryPreset = preset{
	timers: []timer{{metric: "celery_task_runtime", forerunner: "celery_task_succeeded_total"}},
	waits:  []timer{{metric: "celery_task_queue_wait_time"}},
	clock:  inWorker,
	signals: templates{
		// Some versions export this counter at 0 when clients send no events.
		arrivals: total(rateOf("celery_task_sent_total")) + " and " + total(selector("celery_task_sent_total")) + " > 0",
		completions: firstOf(misplacedTasks.where(celeryMisplaced()),
			total(rateOf("celery_task_succeeded_total"), rateOf("celery_task_failed_total"), rateOf("celery_task_retried_total"))),
		failures: total(rateOf("celery_task_failed_total"), rateOf("celery_task_retried_total"), "0 * "+rateOf("celery_task_succeeded_total")),
		backlog:  repeated(selector("celery_queue_length"), "queue_name"),
	},
	running:  celeryRunning(),
	alive:    []string{"celery_task_succeeded_total", "celery_queue_length"},
	identity: Identity{Labels: []string{"queue_name"}, IsQueue: true},
}

// celeryMisplaced has a result for a workload that has lost a part of its completions to the queue "celery". The exporter
// learns a task's queue only when it is sent, and writes that name once it has forgotten. This shows as successes there
// of tasks that were sent to the workload, and never to that queue.
func celeryMisplaced() string {
	const (
		sent, succeeded = "celery_task_sent_total", "celery_task_succeeded_total"
		task, inDefault = "(instance, name)", `queue_name="celery"`
		// tolerated is the misplaced tasks for each that is counted. A short one can finish before its client's event arrives.
		tolerated = "0.1"
	)
	strays := "sum by " + task + " (rate(" + everywhere(succeeded, inDefault) + "[$window]))" +
		" unless on " + task + " " + everywhere(sent, inDefault) + " > 0"
	lost := "0 * count by ($labels, instance, name) (" + selector(sent) + " > 0) + on " + task + " group_left () (" + strays + ")"
	// Labels that take in that queue lose nothing.
	return total(lost, "-"+tolerated+" * "+rateOf(succeeded)) + " > 0 unless " + total(selector(succeeded, inDefault))
}

var vllmPreset = preset{
	timers:        []timer{{metric: "vllm:request_inference_time_seconds"}},
	timesFailures: true,
	responses:     []timer{{metric: "vllm:e2e_request_latency_seconds"}},
	waits:         []timer{{metric: "vllm:request_queue_time_seconds"}},
	perReplica:    true,
	clock:         inWorker,
	signals: templates{
		completions: total(rateOf("vllm:request_success_total")),
		failures:    failureRate("vllm:request_success_total", omission{"finished_reason", `error|abort`}),
		response:    timer{metric: "vllm:e2e_request_latency_seconds"}.mean(false),
		inSystem:    total(selector("vllm:num_requests_running"), selector("vllm:num_requests_waiting")),
		backlog:     total(selector("vllm:num_requests_waiting")),
	},
	alive: []string{"vllm:request_success_total"},
}
