package envtest_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

const (
	longJob = 9 * time.Minute
	// A batch fills the slots of batchReplicas.
	batch         = 40
	batchReplicas = batch / slotsPerWorker
)

// withEachExporter runs a test under both headrooms, for each exporter.
func withEachExporter(t *testing.T, test func(s *scene, exporter jobExporter, headroom string)) {
	t.Helper()
	for name, exporter := range jobExporters {
		for _, headroom := range []string{"None", "Adaptive"} {
			t.Run(name+"/"+headroom, func(t *testing.T) { test(newScene(t), exporter, "headroom: "+headroom) })
		}
	}
}

// requireSlots fails if the count is too low for the jobs that run.
func (p *pool) requireSlots(replicas int32) {
	p.Helper()
	if running := p.running(); int(replicas)*slotsPerWorker < running {
		p.Fatalf("%d replicas for %d running jobs, the oldest %d s old\n%s", replicas, running, p.oldestJob(), p.describe(app))
	}
}

// shows requires the status to meet an expectation within a span.
func (p *pool) shows(expect expectation, span time.Duration) {
	p.Helper()
	for passed := time.Duration(0); p.check(expect) != nil; passed += interval {
		if passed >= span {
			p.Fatalf("after %s: %v\n%s", span, p.check(expect), p.describe(app))
		}
		p.requireSlots(p.decide())
	}
}

func (p *pool) oldestJob() (seconds int64) {
	for _, w := range p.workers {
		if len(w.jobs) > 0 {
			seconds = max(seconds, p.now.Load()-w.jobs[0].from)
		}
	}
	return seconds
}

func TestRunningJobsKeepTheirSlots(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ createdAt, restartedAt time.Duration }{
		"restarted": {createdAt: interval, restartedAt: 5 * time.Minute},
		"created":   {createdAt: 3 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			withEachExporter(t, func(s *scene, exporter jobExporter, headroom string) {
				p := s.newPool(exporter, batchReplicas, int64(longJob.Seconds()))
				// The batch starts as an earlier one ends.
				p.enqueue(batch)
				p.work(longJob)
				p.enqueue(batch)
				p.work(c.createdAt)

				p.operate(headroom)
				p.requireSlots(p.replicas())
				for age := c.createdAt; p.running() > 0; age += interval {
					if age == c.restartedAt {
						p.restart()
						p.requireSlots(p.replicas())
					}
					p.requireSlots(p.decide())
				}
				for idle := interval; p.decide() >= batchReplicas; idle += interval {
					if idle >= 20*time.Minute {
						p.Fatalf("%d replicas %s after the last job\n%s", p.replicas(), idle, p.describe(app))
					}
				}
			})
		})
	}
}

func TestLongJobsThatReachOneWorkerGetSlotsBeforeAnyFinishes(t *testing.T) {
	t.Parallel()
	withEachExporter(t, func(s *scene, exporter jobExporter, headroom string) {
		p := s.newPool(exporter, 1, int64(longJob.Seconds()))
		p.operate(headroom)
		p.enqueue(batch)
		// A broker times nothing, and Little's law is rough on one batch.
		timed, learned, patience := timesJobsAt(longJob, map[string]float64{"sidekiq": 1.05, "rabbitmq": 1.5, "nats": 1.5}[exporter.preset]), false, time.Minute
		for age := interval; p.waiting+p.running() > 0 || !learned; age += interval {
			replicas := p.decide()
			p.requireSlots(replicas)
			if replicas > batchReplicas+2 || age == 5*time.Minute && replicas < batchReplicas-1 {
				p.Fatalf("%d replicas after %s with %d jobs waiting, want about %d\n%s", replicas, age, p.waiting, batchReplicas, p.describe(app))
			}
			if learned = learned || age > longJob && p.check(timed) == nil; !learned && age > longJob+patience {
				p.Fatalf("%s after the first job: %v\n%s", patience, p.check(timed), p.describe(app))
			}
		}
	})
}

func timesJobsAt(want time.Duration, factor float64) expectation {
	return func(qm *v1alpha1.QueueModel) error {
		if o := qm.Status.Observed; o == nil || o.ServiceTime.Seconds() < want.Seconds()/factor || o.ServiceTime.Seconds() > want.Seconds()*factor {
			return fmt.Errorf("the service time is not within a factor %g of %s", factor, want)
		}
		return nil
	}
}

func TestShortJobsThatStopFinishingAreAHang(t *testing.T) {
	t.Parallel()
	withEachExporter(t, func(s *scene, exporter jobExporter, headroom string) {
		p := s.newPool(exporter, 2, 2)
		p.perSecond = 2
		p.work(2 * time.Minute)
		p.operate(headroom)
		p.await(app, isTrue(metricsAvailable))
		p.hang()
		p.shows(func(qm *v1alpha1.QueueModel) error {
			// The jobs that hang are in service while the last completions leave the window, which Little's law must not believe.
			if o := qm.Status.Observed; o != nil && o.ServiceTime.Seconds() > 3 {
				p.Fatalf("jobs of 2 s are taken to last %s", o.ServiceTime)
			}
			return isFalse(metricsAvailable, "NoCompletions")(qm)
		}, 3*time.Minute)
	})
}
