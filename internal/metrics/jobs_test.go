package metrics

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func jobPlan(t testing.TB, preset, queue string) *Plan {
	t.Helper()
	return presetPlan(t, preset, map[string]string{presets[preset].identity.Labels[0]: queue}, sharedQueue, v1alpha1.SLO{})
}

func TestRunningJobsAreCountedOnlyWhereTheyAreTheQueuesOwn(t *testing.T) {
	t.Parallel()
	const absent = -1
	cases := []struct {
		preset, queue string
		running       float64
	}{
		{"sidekiq", "reports", 7},
		{"sidekiq", "mail", 1},
		{"sidekiq", "sole", 12},
		{"sidekiq", "one-of-two", absent},
		{"sidekiq", "no-backlog", absent},
		{"celery", "reports", 7},
		{"celery", "celery", 2},
		{"celery", "shared", absent},
		{"celery", "restarted", absent},
	}
	onEachBackend(t, func(t *testing.T, server scraper) {
		server.setTargets(t, serve(t, string(must(os.ReadFile("testdata/running.prom"))(t))))
		together := sourceAt(t, server.url)
		for range 2 { // By the second pass, every query is shared.
			for _, c := range cases {
				local.Eventually(t, func() error {
					o := together.Observe(t.Context(), "shop", jobPlan(t, c.preset, c.queue), 0)
					got, waiting := o.Readings[inSystem], o.Readings[backlog]
					ok := got.Known && waiting.Known && got.Value-waiting.Value == c.running
					if c.running == absent {
						ok = got.Optional && got.Problem == observation.NoSeries
					}
					if !ok {
						return fmt.Errorf("%+v: inSystem is %+v with a backlog of %+v", c, got, waiting)
					}
					return nil
				})
			}
		}
	})
}

func TestABacklogOfOnesOwnDropsTheCountThatHoldsThePresets(t *testing.T) {
	plan := planOf(t, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "sidekiq"}, Backlog: &v1alpha1.Signal{Query: "waiting"}})
	if plan.queried().has(inSystem) {
		t.Error("inSystem less this backlog would pass for the running jobs")
	}
}

func TestAWorkersFirstJobIsCountedAndTimed(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, server scraper) {
		exporter := local.NewExporter()
		t.Cleanup(exporter.Close)
		exporter.Set("sidekiq", `sidekiq_running_job_runtime_seconds{queue="q"} 500`)
		exporter.Set("celery", `celery_task_succeeded_total{queue_name="q"} 0`)
		server.setTargets(t, exporter)
		sources, plans := sourceAt(t, server.url), []*Plan{jobPlan(t, "sidekiq", "q"), jobPlan(t, "celery", "q")}
		local.Eventually(t, func() error {
			errs := []error{wantValue(readArrivals(t, sources, "sidekiq_running_job_runtime_seconds offset "+testWindow), 500)}
			for _, plan := range plans {
				o := sources.Observe(t.Context(), "shop", plan, 0)
				errs = append(errs, wantValue(o.Readings[completions], 0), wantProblem(o.Readings[service], observation.NotANumber, ""))
			}
			return errors.Join(errs...)
		})

		start := time.Now()
		exporter.Set("sidekiq", `sidekiq_running_job_runtime_seconds{queue="q"} 0
sidekiq_jobs_executed_total{queue="q"} 1
sidekiq_job_runtime_seconds_count{queue="q"} 1
sidekiq_job_runtime_seconds_sum{queue="q"} 540`)
		exporter.Set("celery", `celery_task_succeeded_total{queue_name="q"} 1
celery_task_runtime_count{queue_name="q"} 1
celery_task_runtime_sum{queue_name="q"} 540`)
		// The job shows for one window, so look back for it.
		seen := func(plan *Plan, signal observation.Signal, want float64) error {
			past, err := sources.Range(t.Context(), "shop", plan, signal, start, time.Now(), time.Second)
			if err == nil && !slices.Contains(past, want) {
				return fmt.Errorf("%s was %v, never %v", signal, past, want)
			}
			return err
		}
		local.Eventually(t, func() error {
			return errors.Join(seen(plans[0], completions, 0.25), seen(plans[0], service, 540), seen(plans[1], service, 540))
		})
	})
}

func TestGapsAndLateSamplesInventNoJobs(t *testing.T) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	const scrape = 15 * time.Second
	start := time.Now().Add(-time.Hour).Truncate(time.Minute)
	end := start.Add(30 * time.Minute)
	// 100 jobs/s for a long time, with 5 running. Nothing is scraped from minute 10 to minute 20.
	series := func(name string, until time.Time, base, perSecond float64) local.Series {
		samples := local.Samples(start, until, scrape, func(at time.Time) float64 { return base + perSecond*at.Sub(start).Seconds() })
		return local.Series{Name: name, Labels: map[string]string{"queue": "q"}, Samples: slices.Delete(samples, 40, 80)}
	}
	load(t, server,
		series(sidekiqOldestJob, end, 0.05, 0), series("sidekiq_jobs_waiting_count", end, 0, 0),
		series("sidekiq_jobs_executed_total", end, 1e6, 100), series("sidekiq_job_latency_seconds_count", end, 1e6+5, 100),
		series("sidekiq_job_runtime_seconds_count", end.Add(-scrape), 1e6, 100))
	plan := planOf(t, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "sidekiq", Labels: map[string]string{"queue": "q"}}})
	for signal, want := range map[observation.Signal]float64{completions: 100, inSystem: 5} {
		past := must(sourceAt(t, server.URL).Range(t.Context(), "shop", plan, signal, start, end, scrape))(t)
		if past = slices.DeleteFunc(past, math.IsNaN); !near(slices.Max(past), want, 0.002) || !near(past[len(past)-1], want, 0.002) {
			t.Errorf("%s was %v, want at most %v and that at the end", signal, past, want)
		}
	}
}

func TestCelerySaysWhenCompletionsGoToAnotherQueue(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, server scraper) {
		// The default queue has work of its own. A few of the short tasks finish before they are known to be sent.
		server.setTargets(t, serve(t, `celery_task_sent_total{hostname="web",name="report",queue_name="forgotten"} 50/s
celery_task_succeeded_total{hostname="web",name="report",queue_name="forgotten"} 0
celery_task_succeeded_total{hostname="a",name="report",queue_name="celery"} 20/s
celery_task_sent_total{hostname="web",name="index",queue_name="half-forgotten"} 50/s
celery_task_succeeded_total{hostname="b",name="index",queue_name="half-forgotten"} 25/s
celery_task_succeeded_total{hostname="b",name="index",queue_name="celery"} 25/s
celery_task_sent_total{hostname="web",name="ping",queue_name="short"} 50/s
celery_task_succeeded_total{hostname="c",name="ping",queue_name="short"} 49/s
celery_task_succeeded_total{hostname="c",name="ping",queue_name="celery"} 1/s
celery_task_sent_total{hostname="web",name="mail",queue_name="urgent"} 5/s
celery_task_succeeded_total{hostname="d",name="mail",queue_name="urgent"} 5/s
celery_task_sent_total{hostname="web",name="mail",queue_name="celery"} 30/s
celery_task_succeeded_total{hostname="e",name="mail",queue_name="celery"} 30/s`))
		sources, all := sourceAt(t, server.url), presetPlan(t, "celery", nil, sharedQueue, v1alpha1.SLO{})
		read := func(plan *Plan) observation.Reading {
			return sources.Observe(t.Context(), "shop", plan, 0).Readings[completions]
		}
		local.Eventually(t, func() error {
			return errors.Join(
				wantValue(read(all), 155), wantValue(read(jobPlan(t, "celery", "short")), 49), wantValue(read(jobPlan(t, "celery", "urgent")), 5),
				wantProblem(read(jobPlan(t, "celery", "forgotten")), observation.InvalidValue, `under the queue "celery"`),
				wantProblem(read(jobPlan(t, "celery", "half-forgotten")), observation.InvalidValue, `under the queue "celery"`))
		})
	})
}
