package metrics

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	age     = observation.SampleAge
	senders = observation.Reporters
)

// whole wants the true traffic from fresh samples of that many pods.
func whole(pods float64) func(observation.Observation) error {
	return func(o observation.Observation) error {
		if r := o.Readings[age]; !r.Known || r.Value > 1.1*float64(o.Cadence.Interval) {
			return fmt.Errorf("the age is %+v", r)
		}
		return errors.Join(wantValue(o.Readings[completions], 400), wantValue(o.Readings[response], 0.1), wantValue(o.Readings[senders], pods))
	}
}

func wantCadence(o observation.Observation, want observation.Cadence) error {
	if o.Cadence != want {
		return fmt.Errorf("the cadence is %+v, want %+v", o.Cadence, want)
	}
	return nil
}

// onStages runs each scene on a stage of its own, all on one server.
func onStages(t *testing.T, scenes map[string]func(*stage)) {
	t.Parallel()
	server := startPrometheus(t, local.PrometheusOptions{})
	for name, scene := range scenes {
		t.Run(name, func(t *testing.T) { scene(newStage(t, server)) })
	}
}

func TestLateSamplesGiveTheTrueRateFromTheFirstReading(t *testing.T) {
	scenes := map[string]func(*stage){}
	for _, c := range []struct {
		pods, interval, late int64
		want                 observation.Cadence
	}{
		{1, 15, 0, observation.Cadence{Interval: 15}},
		{5, 15, 0, observation.Cadence{Interval: 15}},
		{1, 15, 28, observation.Cadence{Interval: 15, Delay: 30}},
		{5, 15, 28, observation.Cadence{Interval: 15, Delay: 30}},
		{1, 30, 12, observation.Cadence{Interval: 30, Delay: 15, Window: 120}},
		{5, 30, 12, observation.Cadence{Interval: 30, Delay: 15, Window: 120}},
		{2, 60, 0, observation.Cadence{Interval: 60, Window: 240}},
	} {
		scenes[fmt.Sprintf("%d pods every %d s, %d s late", c.pods, c.interval, c.late)] = func(s *stage) {
			s.serve("web", c.pods, c.interval, lateBy(c.late))
			s.pass(600)
			plan := appPlan(s, "web")
			for range 5 {
				s.restart()
				s.during(7, 7, plan, whole(float64(c.pods)))
			}
			s.during(91, 7, plan, whole(float64(c.pods)))
			s.during(35, 7, plan, func(o observation.Observation) error { return wantCadence(o, c.want) })
		}
	}
	onStages(t, scenes)
}

func TestDelaysThatChange(t *testing.T) {
	onStages(t, map[string]func(*stage){
		"batches are read behind the worst": func(s *stage) {
			s.serve("web", 2, 15, func(taken int64) int64 { return taken/50*50 + 55 })
			s.pass(600)
			plan := appPlan(s, "web")
			s.during(150, 15, plan, func(o observation.Observation) error { return wantValue(o.Readings[response], 0.1) })
			s.during(660, 15, plan, func(o observation.Observation) error {
				return errors.Join(whole(2)(o), wantCadence(o, observation.Cadence{Interval: 15, Delay: 45}))
			})
		},
		"a delay that has ended is forgotten": func(s *stage) {
			pods := s.serve("web", 1, 15, lateBy(28))
			s.pass(600)
			plan := appPlan(s, "web")
			s.during(60, 10, plan, whole(1))
			pods[0].arrives = lateBy(0)
			s.during(180, 30, plan, func(o observation.Observation) error {
				return wantCadence(o, observation.Cadence{Interval: 15, Delay: 30})
			})
			s.during(2*delayMemory, 30, plan, whole(1))
			check(s, wantCadence(s.read(plan), observation.Cadence{Interval: 15}))
		},
		"a long delay is doubted until a sample comes": func(s *stage) {
			s.serve("web", 2, 15, lateBy(100))
			s.pass(600)
			plan := appPlan(s, "web")
			o := s.read(plan)
			check(s, wantValue(o.Readings[completions], 400), wantProblem(o.Readings[age], observation.StaleSamples, "declare"))
			s.during(60, 15, plan, whole(2))
		},
		"one pod is later than the others": func(s *stage) {
			s.serve("web", 4, 15, nil)[3].arrives = lateBy(40)
			s.pass(600)
			plan := appPlan(s, "web")
			check(s, wantValue(s.read(plan).Readings[senders], 3))
			s.during(60, 15, plan, whole(4))
		},
		"a store that falls ever further behind": func(s *stage) {
			s.serve("web", 1, 15, func(taken int64) int64 { return max(taken, 2*taken-600) })
			s.pass(600)
			plan := appPlan(s, "web")
			s.during(300, 15, plan, whole(1))
			s.during(120, 15, plan, func(observation.Observation) error { return nil })
			o := s.read(plan)
			check(s, wantProblem(o.Readings[age], observation.StaleSamples, "3m"), wantCadence(o, observation.Cadence{Interval: 15, Delay: longestDelay}))
		},
		"a stall is stale before its rate fades": func(s *stage) {
			pods := s.serve("web", 3, 15, nil)
			s.pass(600)
			plan := appPlan(s, "web")
			s.during(30, 15, plan, whole(3))
			for _, p := range pods {
				p.arrives = func(taken int64) int64 { return max(taken, 800) }
			}
			s.during(35, 5, plan, whole(3))
			s.during(130, 10, plan, func(o observation.Observation) error {
				if o.Cadence.Delay > 30 || o.Readings[completions].Problem == observation.NoSeries {
					return fmt.Errorf("the completions are %+v", o.Readings[completions])
				}
				return errors.Join(wantProblem(o.Readings[age], observation.StaleSamples, ""), wantValue(o.Readings[senders], 0))
			})
			// The outage is not taken for the delay.
			s.during(30, 15, plan, func(o observation.Observation) error {
				return errors.Join(whole(3)(o), wantCadence(o, observation.Cadence{Interval: 15, Delay: 30}))
			})
		},
		"the interval grows": func(s *stage) {
			pods := s.serve("web", 1, 15, nil)
			s.pass(600)
			plan := appPlan(s, "web")
			s.during(30, 15, plan, whole(1))
			pods[0].interval = 60
			s.during(360, 15, plan, func(observation.Observation) error { return nil })
			if o := s.read(plan); o.Cadence.Window != 240 || whole(1)(o) != nil {
				s.Errorf("got %+v: %v", o.Cadence, whole(1)(o))
			}
		},
	})
}

func TestTwoServersBehindOneAddressShowNoDelay(t *testing.T) {
	t.Parallel()
	pair := [2]*stage{newStage(t, startPrometheus(t, local.PrometheusOptions{})), newStage(t, startPrometheus(t, local.PrometheusOptions{}))}
	pair[1].start = pair[0].start
	for i, s := range pair {
		s.serve("web", 1, 15, nil)[0].next = int64(6 * i)
		s.pass(600)
	}
	plan, second := appPlan(t, "web"), httputil.NewSingleHostReverseProxy(must(url.Parse(pair[1].server.URL))(t))
	for range 8 {
		for _, fault := range []local.Fault{nil, func(w http.ResponseWriter, r *http.Request, _ http.Handler) { second.ServeHTTP(w, r) }} {
			pair[0].inject(fault)
			pair[1].pass(7)
			pair[0].during(7, 7, plan, func(o observation.Observation) error {
				return errors.Join(whole(1)(o), wantCadence(o, observation.Cadence{Interval: 15}))
			})
		}
	}
}

func TestEachWorkloadHasItsOwnCadence(t *testing.T) {
	onStages(t, map[string]func(*stage){"and those with the same one share queries": func(s *stage) {
		cadences := map[string]observation.Cadence{"prompt": {Interval: 15}, "late": {Interval: 15, Delay: 30}, "slow": {Interval: 60, Window: 240}}
		for i := range 5 {
			s.serve(fmt.Sprint("prompt", i), 2, 15, nil)
			s.serve(fmt.Sprint("late", i), 2, 15, lateBy(28))
			s.serve(fmt.Sprint("slow", i), 2, 60, nil)
		}
		s.serve("stalled", 1, 15, nil)[0].until = 500
		s.pass(605)
		readAll := func() {
			for kind, want := range cadences {
				for i := range 5 {
					o := s.read(appPlan(s, fmt.Sprint(kind, i)))
					check(s, whole(2)(o), wantCadence(o, want))
				}
			}
		}
		check(s, wantProblem(s.read(appPlan(s, "stalled")).Readings[age], observation.StaleSamples, ""))
		readAll()
		s.pass(15)
		before := s.proxy.Requests()
		readAll()
		// The survey and the stalled one's interval, and for each cadence all other signals.
		each := len(appPlan(s, "any").Signals()) - len(slices.Collect(surveyed.all))
		if got := s.proxy.Requests() - before; got > int64(2+len(cadences)*each) {
			s.Errorf("%d queries for %d cadences of %d signals", got, len(cadences), each)
		}
	}})
}

func TestAllReadingsDescribeOneInstant(t *testing.T) {
	const ownRate = `sum(rate(job_seconds_count[1m]))`
	own := func(s *stage, sampleAge string) *Plan {
		m := v1alpha1.Metrics{CompletionRate: &v1alpha1.Signal{Query: ownRate}}
		if sampleAge != "" {
			m.SampleAge = &v1alpha1.TimeSignal{Query: sampleAge}
		}
		return planOf(s, m)
	}
	trueRate := func(o observation.Observation) error { return wantValue(o.Readings[completions], 400) }
	onStages(t, map[string]func(*stage){
		"of a preset, of cAdvisor and of one's own": func(s *stage) {
			s.serve("web", 1, 15, lateBy(45))
			s.add(pod{
				labels: labelsOf(`namespace="shop"`, `pod="web-7d9fc6b5c8-x2k4q"`, `container="app"`), counters: map[string]float64{cpuSeconds: 0.5},
				interval: 15, arrives: lateBy(45 + 25),
			})
			s.pass(610)
			plan := must(NewPlan(&v1alpha1.QueueModelSpec{
				ScaleTargetRef: v1alpha1.ScaleTargetRef{Name: "web"}, SLO: v1alpha1.SLO{Response: within("250ms")},
				Metrics: v1alpha1.Metrics{Preset: jobs(labelsOf(`app="web"`)), ArrivalRate: &v1alpha1.Signal{Query: ownRate}},
			}))(s)
			local.Eventually(s, func() error {
				o := s.read(plan)
				if lag := o.Readings[observation.CPUUsage].Lag; lag != 30 {
					return fmt.Errorf("the CPU lags by %d s", lag)
				}
				return errors.Join(trueRate(o), wantValue(o.Readings[arrivals], 400), wantValue(o.Readings[busiestOne], 400),
					wantAbove(o, responses, 400, 0.25, 0.1), wantValue(o.Readings[observation.CPUUsage], 0.5))
			})
		},
		"behind a declared delay": func(s *stage) {
			s.serve("web", 2, 15, lateBy(400))
			s.pass(1000)
			s.restart("delay: 7m")
			s.during(30, 15, appPlan(s, "web"), func(o observation.Observation) error {
				return errors.Join(whole(2)(o), wantCadence(o, observation.Cadence{Interval: 15, Delay: 420}))
			})
			s.during(30, 15, own(s, ""), func(o observation.Observation) error {
				return errors.Join(trueRate(o), wantCadence(o, observation.Cadence{Delay: 420}))
			})
		},
		"behind a sampleAge of one's own": func(s *stage) {
			pods := s.serve("web", 2, 15, lateBy(28))
			s.pass(600)
			if got := s.read(own(s, "")).Readings[completions].Value; got > 300 {
				s.Fatalf("the present reads %v, so nothing is tested", got)
			}
			check(s, wantCadence(s.read(own(s, "40")), observation.Cadence{}))
			plan := own(s, "time() - min(timestamp(job_seconds_count))")
			s.during(49, 7, plan, trueRate)
			pods[0].until = s.now.Load() - 28
			s.pass(30)
			if o := s.read(plan); o.Cadence.Delay != 0 || o.Readings[age].Value < 45 {
				s.Errorf("a stall reads as %+v with %+v", o.Readings[age], o.Cadence)
			}
		},
		"but not behind rare samples of one's own that are prompt": func(s *stage) {
			s.serve("web", 1, 30, nil)
			s.pass(600)
			s.during(35, 7, own(s, "time() - min(timestamp(job_seconds_count))"), func(o observation.Observation) error {
				return errors.Join(trueRate(o), wantCadence(o, observation.Cadence{}))
			})
		},
	})
}

func TestReporters(t *testing.T) {
	copied := func(label string, withUp bool) func(*stage) {
		return func(s *stage) {
			for _, p := range s.serve("web", 3, 15, nil) {
				if withUp {
					// The label that a target has is not always the one that tells its copies apart.
					p.gauges = map[string]float64{`up{route="all"}`: 1}
				}
				twin := s.add(*p)
				p.labels[label], twin.labels[label] = "first", "second"
			}
			s.pass(600)
			one := planOf(s, v1alpha1.Metrics{Preset: jobs(map[string]string{"app": "web", label: "first"})})
			local.Eventually(s, func() error {
				s.pass(15)
				return errors.Join(wantValue(s.read(appPlan(s, "web")).Readings[senders], 6), whole(3)(s.read(one)))
			})
		}
	}
	onStages(t, map[string]func(*stage){
		"two Services":               copied("service", true),
		"an HA pair, by any label":   copied("scraped_by", true),
		"two clusters that are sent": copied("cluster", false),
		"a pod is replaced, and its series linger": func(s *stage) {
			pods := s.serve("web", 5, 15, nil)
			s.pass(600)
			plan := appPlan(s, "web")
			s.during(15, 15, plan, whole(5))
			successor := s.add(pod{labels: labelsOf(`app="web"`, `job="web"`), counters: pods[0].counters, interval: 15, next: 4})
			pods[0].until = successor.next
			s.during(30, 15, plan, func(observation.Observation) error { return nil })
			s.during(300, 15, plan, func(o observation.Observation) error {
				return errors.Join(wantValue(o.Readings[senders], 5), wantCadence(o, observation.Cadence{Interval: 15}))
			})
			check(s, whole(5)(s.read(plan)))
		},
		"neither those that enqueue nor a lingering gauge count": func(s *stage) {
			worker := func(waiting float64) *pod {
				return s.add(pod{
					labels: labelsOf(`queue="mail"`), interval: 15,
					counters: map[string]float64{"sidekiq_jobs_executed_total": 5}, gauges: map[string]float64{"sidekiq_jobs_waiting_count": waiting},
				})
			}
			worker(9000).until = 510
			worker(7)
			s.add(pod{labels: labelsOf(`queue="mail"`), interval: 15, counters: map[string]float64{"sidekiq_jobs_enqueued_total": 5}})
			s.pass(600)
			o := s.read(planOf(s, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "sidekiq", Labels: labelsOf(`queue="mail"`)}}))
			check(s, wantValue(o.Readings[backlog], 7), wantValue(o.Readings[senders], 1), wantValue(o.Readings[age], 90))
		},
	})
}

func TestSeriesWithTooFewSamplesDoNotBlameTheLabels(t *testing.T) {
	onStages(t, map[string]func(*stage){"until the second push": func(s *stage) {
		s.serve("web", 1, 60, nil)
		s.pass(10)
		plan := appPlan(s, "web")
		check(s, wantProblem(s.read(plan).Readings[completions], observation.NoSeries, "too few samples"))
		s.pass(60)
		if o := s.read(plan); !o.Readings[completions].Known || o.Cadence.Window != 240 {
			s.Errorf("got %+v with %+v", o.Readings[completions], o.Cadence)
		}
	}})
}

func TestThePastIsReadOverAWindowThatFits(t *testing.T) {
	wantRates := func(s *stage, rates []float64, known int) {
		s.Helper()
		if rates = slices.DeleteFunc(rates, math.IsNaN); len(rates) != known || !near(slices.Min(rates), 400, 0.002) {
			s.Errorf("got %v, want %d times 400", rates, known)
		}
	}
	onStages(t, map[string]func(*stage){
		"without what has not come yet": func(s *stage) {
			s.serve("web", 2, 60, lateBy(70))
			s.pass(1800)
			plan := appPlan(s, "web")
			wantRates(s, must(s.sources.History(s.Context(), "shop", plan, s.time(), 10*time.Minute, time.Minute))(s).Rates, 10)
			wantRates(s, must(s.sources.LongHistory(s.Context(), "shop", plan, s.time(), 10*time.Minute, time.Minute))(s).Rates, 10)
			var measured []float64
			for _, past := range must(s.sources.Measurements(s.Context(), "shop", plan, s.time(), 10*time.Minute, time.Minute))(s) {
				measured = append(measured, past.Readings[completions].Value)
			}
			wantRates(s, measured, 10)
		},
		"of a workload that has gone": func(s *stage) {
			s.serve("web", 1, 60, nil)[0].until = 1800
			s.pass(1800)
			end := s.time()
			s.pass(3600)
			wantRates(s, must(s.sources.Range(s.Context(), "shop", appPlan(s, "web"), completions, end.Add(-10*time.Minute), end, time.Minute))(s), 11)
		},
	})
}

func TestTheIntervalIsFoundOnEachBackend(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, server scraper) {
		server.setTargets(t, serve(t, "job_seconds_count{app=\"web\"} 400/s"))
		plan := planOf(t, v1alpha1.Metrics{Window: "1s", Preset: jobs(labelsOf(`app="web"`))})
		local.Eventually(t, func() error {
			o := sourceAt(t, server.url).Observe(t.Context(), "shop", plan, 0)
			if !near(float64(o.Cadence.Interval), 0.5, 0.1) || o.Cadence.Window != 2 {
				return fmt.Errorf("the cadence is %+v", o.Cadence)
			}
			return errors.Join(wantValue(o.Readings[completions], 400), wantValue(o.Readings[senders], 1))
		})
	})
}
