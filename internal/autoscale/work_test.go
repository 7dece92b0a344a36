package autoscale_test

import (
	"math"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/observation"
)

var (
	counted = metrics(v1alpha1.Metrics{ArrivalRate: queried, CompletionRate: queried, ServiceTime: queriedTime, Backlog: queried})
	gauged  = metrics(v1alpha1.Metrics{ArrivalRate: queried, ServiceTime: queriedTime, InSystem: queried, Backlog: queried})
)

func play(t *testing.T, s backtest.Scenario, observe func(backtest.Step), options ...option) backtest.Result {
	t.Helper()
	s.Spec, s.Seed = newSpec(append([]option{adaptive, func(s *v1alpha1.QueueModelSpec) { s.Interval, s.DrainTime = "15s", "1m" }}, options...)...), 1
	result, err := backtest.Replay(t.Context(), s, observe)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestLongJobsTakeAboutWhatErlangCSays(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		signals option
		most    float64
	}{"a gauge": {gauged, 11}, "counted in and out": {counted, 11.3}, "arrivals alone": {direct, 11.7}} {
		for _, service := range []backtest.Service{{Mean: 120}, {Mean: 2400}, {Mean: 540, Distribution: backtest.Deterministic}} {
			span := time.Duration(max(8*3600, 40*service.Mean)) * time.Second
			result := play(t, backtest.Scenario{Traffic: backtest.Synthetic(span, constant(30/service.Mean)), Service: service,
				Startup: time.Minute, Warmup: span / 4}, nil, c.signals)
			if !result.HoldsSLO || result.MeanReplicas > c.most {
				t.Errorf("%s, %+v: %.2f replicas, %.1f%% waited, %.1f%% bad windows", name, service, result.MeanReplicas,
					100*result.WaitedShare, 100*result.BadWindowShare)
			}
		}
	}
}

func TestABatchOfLongJobsKeepsItsSlotsAndThenLetsGo(t *testing.T) {
	t.Parallel()
	// Sixty jobs of half an hour arrive within two minutes, twice.
	batches := backtest.Synthetic(8*time.Hour, func(at float64) float64 {
		return 0.5 * (1 - math.Floor(min(1, math.Mod(at, 3*3600)/120))) * (1 - math.Floor(at/6/3600))
	})
	for name, signals := range map[string]option{"a gauge": gauged, "counted in and out": counted} {
		var last backtest.Step
		result := play(t, backtest.Scenario{Traffic: batches, Service: backtest.Service{Mean: 1800, Distribution: backtest.Deterministic},
			StartReplicas: 1, Startup: time.Minute}, func(s backtest.Step) {
			running := s.Counters.InSystem - s.Counters.Backlog
			if last = s; s.Decision.Desired < s.Input.Target.Replicas && 4*int(s.Decision.Desired) < running {
				t.Fatalf("%s at %s, under %d jobs: %s", name, s.At, running, s.Decision.Explanation)
			}
		}, signals, mayStop)
		if result.PeakReplicas > 45 || result.MeanWaitSeconds > 300 || last.Decision.Desired != 0 {
			t.Errorf("%s: up to %d replicas, a mean wait of %.0f s, and at the end %s", name, result.PeakReplicas, result.MeanWaitSeconds, last.Decision.Explanation)
		}
	}
}

func TestAStepIsAnsweredAtOnceAndThenLetGo(t *testing.T) {
	t.Parallel()
	const from, until = 12 * time.Hour, 12*time.Hour + 10*time.Minute
	// 9/s needs 4 replicas, and 45/s needs 15.
	traffic := backtest.Synthetic(13*time.Hour, func(at float64) float64 {
		if at >= from.Seconds() && at < until.Seconds() {
			return 45
		}
		return 9
	})
	quick := func(s *v1alpha1.QueueModelSpec) { s.Metrics.Window = "15s" }
	play(t, backtest.Scenario{Traffic: traffic, Service: backtest.Service{Mean: 1}, Startup: time.Minute}, func(s backtest.Step) {
		switch d := s.Decision; {
		case s.At == from+interval && d.Desired < 15, s.At == from+150*time.Second && s.Counters.Backlog > 20, s.At > until+5*time.Minute && d.Desired > 5:
			t.Fatalf("%s after the step, with %d waiting: %s", s.At-from, s.Counters.Backlog, d.Explanation)
		}
	}, gauged, quick)
}

func TestReplicasServeWhenTheOfficeOpens(t *testing.T) {
	t.Parallel()
	const day, opening = 24 * time.Hour, 8 * time.Hour
	office := backtest.Synthetic(3*day+opening+time.Hour, func(at float64) float64 {
		if since := math.Mod(at, day.Seconds()) - opening.Seconds(); since >= 0 && since < 3600 {
			return 8
		}
		return 0
	})
	announced := false
	// The restart comes while the workload sleeps.
	result := play(t, backtest.Scenario{Traffic: office, Service: backtest.Service{Mean: 4}, StartReplicas: 1, Startup: 5 * time.Minute, Warmup: 3 * day,
		Restarts: []time.Duration{3*day + time.Hour}}, func(s backtest.Step) {
		announced = announced || s.At > 3*day && strings.Contains(s.Decision.Explanation, "daily pattern")
		if s.At == 3*day+opening-time.Hour && s.Decision.Desired != 0 {
			t.Errorf("an hour before: %s", s.Decision.Explanation)
		}
	}, gauged, mayStop, func(s *v1alpha1.QueueModelSpec) { s.Interval = "1m" })
	if !announced || result.WaitedShare > 0.05 {
		t.Errorf("announced: %t; %.1f%% waited", announced, 100*result.WaitedShare)
	}
}

func TestWhatWasLearnedComesBackFromTheStatus(t *testing.T) {
	const age = 10 * time.Hour
	rate, live := wandering(age+time.Hour), newRig(t, 13, adaptive)
	began := live.now
	live.memory = live.policy.WithHistory(live.memory, observation.History{}, observation.History{})
	next := func() readings { return traffic(20 * rate(live.now.Sub(began).Seconds())) }
	for live.now.Sub(began) < age {
		live.decide(next())
	}
	stored := live.memory.Learned()
	for name, c := range map[string]struct {
		learned []byte
		whole   bool
	}{"whole": {stored, true}, "cut": {stored[:len(stored)-1], false}, "changed": {append([]byte{stored[0], 1 + stored[1]}, stored[2:]...), false}} {
		restarted := *live
		restarted.restart(func(qm *v1alpha1.QueueModel) { qm.Status.Learned = c.learned })
		_, hours := restarted.policy.HistoryWanted(&restarted.memory)
		kept := *live
		got, want := restarted.decide(next()).Forecast, kept.decide(next()).Forecast
		same := math.Abs(got.ArrivalRateP95/want.ArrivalRateP95-1) < 0.01 && got.History == want.History
		if same != c.whole || (hours.Span == 0) != c.whole || got.Caution != live.last.Forecast.Caution {
			t.Errorf("%s: wants %s of history; %+v, without a restart %+v", name, hours.Span, got, want)
		}
	}
}

func TestAShrinkThatKillsJobsIsRare(t *testing.T) {
	shrinks := func(grace float32) (count int) {
		r := newRig(t, 40, adaptive)
		r.grace = grace
		for running := 140.0; running > 20; running -= 0.25 {
			before := r.replicas
			if r.decide(traffic(running/300).with(observation.ServiceTime, 300).with(observation.InSystem, running).with(observation.Backlog, 0)); r.replicas < before {
				count++
			}
		}
		return count
	}
	if kills, spares := shrinks(30), shrinks(3600); kills == 0 || kills > 3 || spares < 10 {
		t.Errorf("%d shrinks in two hours with a short grace period, and %d with a long one", kills, spares)
	}
}

func TestRunningJobsHoldTheCountWithoutArrivals(t *testing.T) {
	for _, r := range []*rig{newRig(t, 10, shrinksAtOnce), newRig(t, 10, shrinksAtOnce, adaptive)} {
		r.run(10*time.Minute, traffic(0).with(observation.ServiceTime, 540).with(observation.InSystem, 40).with(observation.Backlog, 0))
		if r.replicas < 10 {
			t.Error(r.last.Explanation)
		}
	}
	r := newRig(t, 10, shrinksAtOnce)
	r.decide(traffic(0).with(observation.ServiceTime, 540).with(observation.InSystem, 40))
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonRunningJobs)
}

func TestAFalseServiceTimeIsForgotten(t *testing.T) {
	r := newRig(t, 13, adaptive)
	r.run(time.Hour, traffic(400))
	r.run(5*time.Minute, traffic(400).with(observation.ServiceTime, 100))
	if d := r.run(10*time.Minute, traffic(400)); d.Desired > 15 {
		t.Error(d.Explanation)
	}
}

func TestReplicasThatAreNotReadyHoldNoJobs(t *testing.T) {
	r := newRig(t, 2, adaptive)
	waiting := traffic(0).with(observation.ServiceTime, 600).with(observation.CompletionRate, 0).with(observation.Backlog, 3)
	for range 60 {
		r.unready = r.replicas
		if d := r.decide(waiting); d.Desired > 4 {
			t.Fatal(d.Explanation)
		}
	}
}

func TestAGaugeStuckAtZeroIsNotBelieved(t *testing.T) {
	jobs := func(running float64) readings {
		return traffic(0.05).with(observation.ServiceTime, 600).with(observation.InSystem, running).with(observation.Backlog, 0)
	}
	r := newRig(t, 10, adaptive)
	r.run(3*time.Hour, jobs(30))
	for range 120 {
		if d := r.decide(jobs(0)); d.Desired < 8 {
			t.Fatal(d.Explanation)
		}
	}
}

func TestLongJobsNeedNeitherTimerNorGauge(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		signals  v1alpha1.Metrics
		restarts []time.Duration
	}{
		"latency":     {signals: v1alpha1.Metrics{ArrivalRate: queried, ResponseTime: queriedTime}},
		"completions": {signals: v1alpha1.Metrics{CompletionRate: queried, ServiceTime: queriedTime}},
		"restarts":    {v1alpha1.Metrics{ArrivalRate: queried, ServiceTime: queriedTime}, []time.Duration{9 * time.Hour, 12 * time.Hour, 15 * time.Hour}},
	} {
		result := play(t, backtest.Scenario{Traffic: backtest.Synthetic(20*time.Hour, constant(30.0/900)), Service: backtest.Service{Mean: 900},
			Startup: time.Minute, Warmup: 6 * time.Hour, Restarts: c.restarts}, func(s backtest.Step) {
			if s.At > 6*time.Hour && s.Decision.ModelFits.Status == metav1.ConditionFalse {
				t.Fatalf("%s at %s: %+v", name, s.At, s.Decision.ModelFits)
			}
		}, metrics(c.signals))
		if !result.HoldsSLO || result.MeanReplicas > 13.5 {
			t.Errorf("%s: %.2f replicas, %.1f%% waited", name, result.MeanReplicas, 100*result.WaitedShare)
		}
	}
}

func TestAShortBurstThatRecursIsMet(t *testing.T) {
	t.Parallel()
	bursts := backtest.Synthetic(8*time.Hour, func(at float64) float64 { return 2 + 38*(1-math.Floor(min(1, math.Mod(at, 900)/60))) })
	result := play(t, backtest.Scenario{Traffic: bursts, Service: backtest.Service{Mean: 1}, Startup: 45 * time.Second, Warmup: 4 * time.Hour}, nil, direct)
	// A fixed count would have to be 13.
	if !result.HoldsSLO || result.MeanReplicas > 10 {
		t.Errorf("%.2f replicas, %.1f%% waited", result.MeanReplicas, 100*result.WaitedShare)
	}
}
