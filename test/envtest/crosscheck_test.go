package envtest_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// With jobs of 100 ms, 400 a second need 13 replicas, and 100 need 5.
const jobTime = 0.1

// sidekiq describes one queue as yabeda-sidekiq exports it.
type sidekiq struct {
	// enqueued and done are per second.
	enqueued, done, waiting float64
	// gauged is true when the jobs in service can be counted.
	gauged bool
}

func (q *sidekiq) export(f *feed, name string) {
	queue, pods := " queue="+name+" ", f.pods()
	f.counter("sidekiq_jobs_enqueued_total instance=web"+queue, q.enqueued)
	for _, pod := range pods {
		done := q.done / float64(len(pods))
		f.gauge("sidekiq_jobs_waiting_count"+queue+pod, q.waiting)
		f.counter("sidekiq_jobs_executed_total"+queue+pod, done)
		f.timer("sidekiq_job_runtime_seconds", queue+pod, done, jobTime)
		if q.gauged {
			f.gauge("sidekiq_job_latency_seconds_count"+queue+pod, f.scraped["sidekiq_job_runtime_seconds_count "+queue+pod]+done*jobTime)
		}
	}
}

// withSidekiq runs a test on a steady queue, with and without a count of the running jobs.
func withSidekiq(t *testing.T, replicas int32, rate float64, test func(*feed, *sidekiq)) {
	t.Helper()
	t.Parallel()
	for _, gauged := range []bool{true, false} {
		t.Run(fmt.Sprint("gauged=", gauged), func(t *testing.T) {
			f, q := newScene(t).newFeed(replicas), &sidekiq{enqueued: rate, done: rate, gauged: gauged}
			f.export = func() { q.export(f, "default") }
			f.operate("sidekiq")
			test(f, q)
		})
	}
}

func TestCompletionsAreAFloorOnTheLoad(t *testing.T) {
	withSidekiq(t, 13, 400, func(f *feed, q *sidekiq) {
		q.enqueued = 20
		f.stays(13, 14, 5*time.Minute, isFalse(v1alpha1.ConditionModelFits, "ArrivalsUndercounted", "arrivalRate is 20/s", "completionRate"), observes(400))
	})
}

func TestArrivalsThatNeitherFinishNorQueueGetNoReplicas(t *testing.T) {
	withSidekiq(t, 5, 100, func(f *feed, q *sidekiq) {
		q.enqueued = 3000
		f.stays(5, 10, 4*time.Minute, isFalse(v1alpha1.ConditionModelFits, "ArrivalsNotServed", "arrivalRate", "completionRate"))
		q.enqueued = 100
		f.settles(5, 6, 4*time.Minute)
	})
}

func TestABacklogBesideIdleSlotsGetsNoReplicas(t *testing.T) {
	withSidekiq(t, 5, 40, func(f *feed, q *sidekiq) {
		paused := sidekiq{enqueued: 40, gauged: q.gauged}
		f.export = func() {
			paused.waiting += paused.enqueued * interval.Seconds()
			q.export(f, "default")
			paused.export(f, "paused")
		}
		// Without a gauge the first look cannot tell, and one more replica is tried in any case.
		f.stays(2, map[bool]int32{true: 6, false: 9}[q.gauged], 8*time.Minute, isFalse(v1alpha1.ConditionModelFits, "BacklogBesideIdleSlots", "did not help"))
		f.stays(2, 5, interval)
	})
}

func TestABacklogGetsReplicasWhenTheSlotsOnlySeemIdle(t *testing.T) {
	// A worker takes one job at a time, and four are declared.
	withSidekiq(t, 4, 20, func(f *feed, q *sidekiq) {
		q.enqueued = 100
		f.export = func() {
			q.done = min(float64(len(f.pods()))/jobTime, q.enqueued+q.waiting/interval.Seconds())
			q.waiting = max(0, q.waiting+(q.enqueued-q.done)*interval.Seconds())
			q.export(f, "default")
		}
		if _, highest := f.run(8 * time.Minute); highest < 10 || q.waiting > 60*q.enqueued {
			f.Fatalf("at most %d replicas, and %g jobs wait\n%s", highest, q.waiting, f.describe(app))
		}
	})
}

func TestAQuotaIsJudgedByThePodsThatServe(t *testing.T) {
	withSidekiq(t, 5, 100, func(f *feed, q *sidekiq) {
		// The five would do for the arrivals alone.
		f.ready, q.done, q.waiting = 5, 200, 120_000
		f.export = func() {
			q.waiting -= (q.done - q.enqueued) * interval.Seconds()
			q.export(f, "default")
		}
		f.stays(5, 100, 3*time.Minute, isFalse(v1alpha1.ConditionSLOMet, "TooFewReplicas", "With 5 replicas, a backlog", "have not become ready"))
	})
}

// otel describes an HTTP service as OpenTelemetry exports it. Its rates are per second.
type otel struct {
	served, failed, hung float64
	// probe is the route that each pod's probes take, if any.
	probe string
	// copies lists the label that tells each copy of the series apart.
	copies []string
}

func (h *otel) export(f *feed, pods []string) {
	const timer = "http_server_request_duration_seconds"
	for _, pod := range pods {
		for _, more := range append([]string{""}, h.copies...) {
			labels, share := pod+" "+more, 1/float64(len(pods))
			f.timer(timer, labels+" http_route=/pay http_response_status_code=200", h.served*share, jobTime)
			f.timer(timer, labels+" http_route=/pay http_response_status_code=503", h.failed*share, 0.002)
			f.gauge("http_server_active_requests "+labels, (h.served*jobTime+h.hung)*share)
			if h.probe != "" {
				f.timer(timer, labels+" http_response_status_code=200 http_route="+h.probe, 0.2, 0.001)
			}
		}
	}
}

// newService runs 13 replicas under 400 requests a second.
func newService(t *testing.T, h *otel, overrides ...string) *feed {
	t.Helper()
	f := newScene(t).newFeed(13)
	h.served = 400
	f.export = func() { h.export(f, f.pods()) }
	f.operate("opentelemetry", overrides...)
	return f
}

func TestProbesDoNotPassForTheLoadWhileRequestsFailOrHang(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		outage otel
		says   expectation
	}{
		"fail beside a usual probe":  {otel{failed: 400, probe: "/healthz"}, isFalse(v1alpha1.ConditionSLOMet, "RequestsFailing")},
		"fail beside an unknown one": {otel{failed: 400, probe: "/are-you-there"}, isFalse(v1alpha1.ConditionSLOMet, "RequestsFailing")},
		"fail with no probe":         {otel{failed: 400}, isFalse(v1alpha1.ConditionSLOMet, "RequestsFailing", "100%")},
		"hang beside a usual probe":  {otel{hung: 52, probe: "/healthz"}, isFalse(metricsAvailable, "NoCompletions")},
		"hang beside an unknown one": {otel{hung: 52, probe: "/are-you-there"}, isFalse(v1alpha1.ConditionSLOMet, "RequestsHanging")},
	} {
		t.Run(name, func(t *testing.T) {
			h := &otel{probe: c.outage.probe}
			f := newService(t, h, "fallbackReplicas: "+map[bool]string{true: "40", false: "0"}[c.outage.failed > 0])
			*h = c.outage
			f.stays(13, 15, 7*time.Minute, c.says)
		})
	}
}

func TestNoTrafficWhileNoPodIsReadyIsAnOutage(t *testing.T) {
	h := &otel{probe: "/are-you-there"}
	f := newService(t, h)
	running := f.pods()
	f.ready, h.served, f.export = 0, 0, func() { h.export(f, running) }
	down := isFalse(v1alpha1.ConditionSLOMet, "NoReadyReplicas", "None of the 13")
	f.stays(13, 13, 2*time.Minute, down)
	f.awaitEvents("NoReadyReplicas")
	f.restart()
	f.stays(13, 13, 7*time.Minute, down, isTrue(v1alpha1.ConditionScalingLimited, "NoReadyReplicas"), recommendsNothing)
}

func recommendsNothing(qm *v1alpha1.QueueModel) error {
	if recommended := qm.Status.RecommendedReplicas; recommended != nil {
		return fmt.Errorf("%d replicas are recommended", *recommended)
	}
	return nil
}

func TestACollapseIsHeldForFiveMinutes(t *testing.T) {
	h := &otel{}
	f := newService(t, h)
	// The count that the operator found is no longer kept for its own sake.
	f.run(4 * time.Minute)
	h.served = 0
	f.stays(13, 13, 3*time.Minute, isTrue(v1alpha1.ConditionScalingLimited, "TrafficCollapsed"))
	h.served = 400
	f.stays(13, 26, 3*time.Minute)
	h.served = 0
	f.stays(13, 26, 5*time.Minute)
	f.settles(1, 1, 2*time.Minute)
}

func TestTheLingeringSeriesOfAReplacedPodAreNoOutage(t *testing.T) {
	h := &otel{}
	f := newService(t, h, "fallbackReplicas: 40")
	f.pushed, f.export = true, func() { h.export(f, append(f.pods()[1:], "instance=replacement")) }
	f.stays(13, 14, 3*time.Minute, isTrue(metricsAvailable))
	// When no pod pushes any more, it is one.
	f.export = func() {}
	f.settles(40, 40, 3*time.Minute)
}

func TestMoreSeriesThanPodsAreReported(t *testing.T) {
	h := &otel{}
	f := newService(t, h)
	h.copies = []string{"service=headless"}
	// The doubled rate is sized for, and its forecast starts afresh with a cautious margin.
	f.stays(13, 39, 4*time.Minute, isFalse(v1alpha1.ConditionModelFits, "DuplicateSeries"))
	h.copies = nil
	f.stays(13, 39, 3*time.Minute, isTrue(v1alpha1.ConditionModelFits))
}

func TestPodsWithoutSeriesStillCount(t *testing.T) {
	h := &otel{}
	f := newService(t, h)
	h.served, f.export = 400*4/13.0, func() { h.export(f, f.pods()[:4]) }
	f.stays(13, 13, 6*time.Minute, isFalse(v1alpha1.ConditionModelFits, "MissingSeries", "Only 4 of 13"))
}

func TestACrashingReleaseIsNotLessDemand(t *testing.T) {
	t.Parallel()
	// Each lists the ready pods at successive decisions.
	for name, ready := range map[string][]int32{"together": {13, 13, 13, 0, 0, 0, 0}, "in turn": {7, 4, 6, 3, 8}} {
		t.Run(name, func(t *testing.T) {
			h := &otel{}
			f := newService(t, h)
			for i := range 32 {
				f.ready = ready[i%len(ready)]
				h.served = min(400, float64(f.ready)*4/jobTime)
				f.stays(13, 100, interval)
				if i >= 8 {
					f.stays(13, 100, 0, isFalse(v1alpha1.ConditionSLOMet, "replicas", "pods"))
				}
			}
		})
	}
}

func TestAQueueThatLosesItsCompletionsStillGrows(t *testing.T) {
	f := newScene(t).newFeed(5)
	sent, waiting, counted := 100.0, 0.0, "queue_name=mail"
	f.export = func() {
		done := min(float64(len(f.pods()))*4/jobTime, sent+waiting/interval.Seconds())
		waiting = max(0, waiting+(sent-done)*interval.Seconds())
		f.counter("celery_task_sent_total queue_name=mail", sent)
		f.gauge("celery_queue_length queue_name=mail", waiting)
		// The exporter files a task that it has forgotten under the default queue.
		for _, queue := range []string{"queue_name=mail", "queue_name=celery"} {
			rate := map[bool]float64{true: done}[queue == counted]
			f.counter("celery_task_succeeded_total "+queue, rate)
			f.timer("celery_task_runtime", queue, rate, jobTime)
		}
	}
	f.operate("celery", "metrics: {preset: {labels: {queue_name: mail}}}", "drainTime: 10m")
	waiting, counted = 20_000, "queue_name=celery"
	f.run(2 * time.Minute)
	sent = 800
	f.run(2 * time.Minute)
	f.stays(25, 100, interval, isFalse(metricsAvailable, "forgotten where they were sent"))
}

func TestReplicasBeyondThePartitionsAreNotAdded(t *testing.T) {
	f := newScene(t).newFeed(4)
	const partitions = 6
	sent, lag := 12.0, 0.0
	f.export = func() {
		done := min(float64(min(partitions, len(f.pods())))/jobTime, sent+lag/interval.Seconds())
		lag = max(0, lag+(sent-done)*interval.Seconds())
		f.gauge("kafka_topic_partitions topic=orders", partitions)
		for i := range partitions {
			partition := fmt.Sprint(" topic=orders partition=", i)
			f.counter("kafka_topic_partition_current_offset"+partition, sent/partitions)
			f.counter("kafka_consumergroup_current_offset consumergroup=billing"+partition, done/partitions)
			f.gauge("kafka_consumergroup_lag consumergroup=billing"+partition, lag/partitions)
		}
	}
	f.operate("kafka", "{queue: {concurrency: 1}, metrics: {serviceTime: {value: 100ms}, preset: {labels: {topic: orders, consumergroup: billing}}}}")
	sent = 200
	f.run(time.Minute)
	f.stays(partitions, partitions, 2*time.Minute, isTrue(v1alpha1.ConditionScalingLimited, "Partitions"), isFalse(v1alpha1.ConditionSLOMet, "TooFewReplicas"))
}
