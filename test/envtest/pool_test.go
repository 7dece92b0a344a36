package envtest_test

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const slotsPerWorker = 5

// pool plays a queue of jobs and the usual Deployment's workers.
type pool struct {
	*past
	exporter jobExporter

	// jobSeconds is how long the jobs that start from now on take, and perSecond how many arrive.
	jobSeconds        int64
	perSecond         int
	enqueued, waiting int
	// workers holds those that are stopping too. They finish their jobs.
	workers []*worker
	hired   int
	// exported holds the series of the last scrape.
	exported map[seriesID]float64
}

type worker struct {
	name                    string
	stopping                bool
	jobs                    []job
	started, finished, took int64
}

type job struct{ from, until int64 }

type seriesID struct{ metric, pod, queue string }

// jobExporter gives a pool's series as the real exporter of a preset would.
type jobExporter struct {
	preset string
	scrape func(*pool) map[seriesID]float64
}

const jobQueue = "reports"

var jobExporters = map[string]jobExporter{
	"sidekiq": {"sidekiq", scrapeSidekiq},
	"sidekiq without a count of running jobs": {"sidekiq", func(p *pool) map[seriesID]float64 {
		series := scrapeSidekiq(p)
		maps.DeleteFunc(series, func(id seriesID, _ float64) bool { return id.metric == "sidekiq_job_latency_seconds_count" })
		return series
	}},
	"rabbitmq": {"rabbitmq", scrapeRabbitMQ},
	"nats":     {"nats", scrapeNATS},
}

// scrapeSidekiq has a second queue, whose running jobs are in the installation's gauge.
func scrapeSidekiq(p *pool) map[seriesID]float64 {
	const othersRunning = 100
	series := map[seriesID]float64{{"sidekiq_jobs_enqueued_total", "web", jobQueue}: float64(p.enqueued)}
	for _, w := range p.workers {
		set := func(metric string, value int64) {
			series[seriesID{"sidekiq_" + metric, w.name, jobQueue}] = float64(value)
		}
		set("jobs_waiting_count", int64(p.waiting))
		series[seriesID{"sidekiq_jobs_waiting_count", w.name, "other"}] = 0
		series[seriesID{"sidekiq_active_workers_count", w.name, ""}] = float64(p.running() + othersRunning)
		if w.started > 0 {
			set("job_latency_seconds_count", w.started)
			set("running_job_runtime_seconds", 0)
		}
		if len(w.jobs) > 0 {
			set("running_job_runtime_seconds", p.now.Load()-w.jobs[0].from)
		}
		if w.finished > 0 {
			set("jobs_executed_total", w.finished)
			set("job_runtime_seconds_count", w.finished)
			set("job_runtime_seconds_sum", w.took)
		}
	}
	return series
}

// scrapeRabbitMQ has a channel for each worker, which prefetches no more than it works on.
func scrapeRabbitMQ(p *pool) map[seriesID]float64 {
	series := map[seriesID]float64{
		{"rabbitmq_queue_messages_published_total", "web", jobQueue}: float64(p.enqueued),
		{"rabbitmq_queue_messages_ready", "", jobQueue}:              float64(p.waiting),
		{"rabbitmq_queue_messages", "", jobQueue}:                    float64(p.waiting + p.running()),
		{"rabbitmq_queue_messages_unacked", "", jobQueue}:            float64(p.running()),
	}
	for _, w := range p.workers {
		if w.started > 0 {
			series[seriesID{"rabbitmq_channel_messages_acked_total", w.name, jobQueue}] = float64(w.finished)
		}
	}
	return series
}

func scrapeNATS(p *pool) map[seriesID]float64 {
	return map[seriesID]float64{
		{"jetstream_consumer_delivered_consumer_seq", "", jobQueue}: float64(p.enqueued - p.waiting),
		{"jetstream_consumer_num_pending", "", jobQueue}:            float64(p.waiting),
		{"jetstream_consumer_num_ack_pending", "", jobQueue}:        float64(p.running()),
	}
}

// newPool deploys workers that have been idle for two minutes. No operator runs yet.
func (s *scene) newPool(exporter jobExporter, replicas int32, jobSeconds int64) *pool {
	s.Helper()
	p := &pool{past: s.inThePast(), exporter: exporter, jobSeconds: jobSeconds}
	deployment := harness.Deployment(s.namespace, app, replicas)
	deployment.Spec.Template.Spec.TerminationGracePeriodSeconds = new(int64(3600))
	s.create(deployment)
	s.setReady(app, replicas, replicas)
	p.work(2 * time.Minute)
	return p
}

// operate makes the QueueModel, and starts the operator at the pool's time.
func (p *pool) operate(overrides ...string) {
	p.Helper()
	p.begin(append([]string{
		fmt.Sprintf("{minReplicas: 1, startupTime: %s, queue: {concurrency: %d}}", interval, slotsPerWorker),
		fmt.Sprintf("metrics: {arrivalRate: null, serviceTime: null, preset: {name: %s, labels: {scene: %s, queue: %s}}}", p.exporter.preset, p.namespace, jobQueue),
	}, overrides...)...)
}

func (p *pool) enqueue(jobs int) { p.enqueued, p.waiting = p.enqueued+jobs, p.waiting+jobs }

func (p *pool) running() (jobs int) {
	for _, w := range p.workers {
		jobs += len(w.jobs)
	}
	return jobs
}

// hang keeps every job from finishing.
func (p *pool) hang() { p.jobSeconds = math.MaxInt32 }

// decide lets an interval of work pass, and returns the count that the operator then sets.
func (p *pool) decide() int32 {
	p.Helper()
	p.awaitTimers()
	p.work(interval)
	return p.tick()
}

// work lets time pass with the Deployment's present count. Prometheus scrapes once in each interval.
func (p *pool) work(span time.Duration) {
	p.Helper()
	const scrapedAt = 10 * time.Second
	p.resize(int(p.replicas()))
	var samples []local.Series
	for passed := time.Second; passed <= span; passed += time.Second {
		p.workOneSecond()
		if passed%interval == scrapedAt {
			samples = append(samples, p.scrapeOnce()...)
		}
	}
	p.must(p.prometheus.Load(p.Context(), samples...))
}

// resize stops the newest workers, busy or not, as a ReplicaSet does.
func (p *pool) resize(replicas int) {
	for _, w := range p.workers {
		if w.stopping = w.stopping || replicas == 0; !w.stopping {
			replicas--
		}
	}
	for range replicas {
		p.hired++
		p.workers = append(p.workers, &worker{name: fmt.Sprint("worker-", p.hired)})
	}
}

func (p *pool) workOneSecond() {
	now := p.now.Add(1)
	p.enqueue(p.perSecond)
	for _, w := range p.workers {
		for len(w.jobs) > 0 && w.jobs[0].until <= now {
			w.finished, w.took, w.jobs = w.finished+1, w.took+now-w.jobs[0].from, w.jobs[1:]
		}
		for !w.stopping && len(w.jobs) < slotsPerWorker && p.waiting > 0 {
			p.waiting, w.started, w.jobs = p.waiting-1, w.started+1, append(w.jobs, job{now, now + p.jobSeconds})
		}
	}
	p.workers = slices.DeleteFunc(p.workers, func(w *worker) bool { return w.stopping && len(w.jobs) == 0 })
}

// scrapeOnce also ends the series that have gone.
func (p *pool) scrapeOnce() (scraped []local.Series) {
	values := map[seriesID]float64{}
	for id := range p.exported {
		values[id] = staleMarker
	}
	p.exported = p.exporter.scrape(p)
	maps.Copy(values, p.exported)
	for id, value := range values {
		labels := map[string]string{"scene": p.namespace, "pod": cmp.Or(id.pod, "broker")}
		if id.queue != "" {
			labels["queue"] = id.queue
		}
		if p.exporter.preset == "nats" {
			labels["is_consumer_leader"] = "true"
		}
		scraped = append(scraped, local.Series{Name: id.metric, Labels: labels, Samples: []local.Sample{{Time: time.Unix(p.now.Load(), 0), Value: value}}})
	}
	return scraped
}
