package backtest

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

// webService is steady traffic on a replica, with 95% wanted within 250 ms and nothing declared.
func webService(t *testing.T, replica string, rate float64, duration time.Duration) Scenario {
	t.Helper()
	s := steady(0)
	s.Traffic = Synthetic(duration, func(float64) float64 { return rate })
	s.Spec.ScaleTargetRef.Name = "web"
	s.Spec.Queue, s.Spec.SLO = v1alpha1.Queue{}, v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 95, Within: "250ms"}}}
	s.Spec.Metrics = v1alpha1.Metrics{Window: "1m", Preset: &v1alpha1.Preset{Name: "opentelemetry", Labels: map[string]string{"job": "web"}}}
	var err error
	if s.Replica, err = ParseReplica(replica, &s.Spec.Metrics); err != nil {
		t.Fatal(err)
	}
	return s
}

var oneCore = v1alpha1.Queue{Routing: v1alpha1.RoutingRandom, Concurrency: 1, Discipline: v1alpha1.DisciplineProcessorSharing}

func TestReplicaAsPeopleTypeIt(t *testing.T) {
	mesh := &v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "istio"}}
	for text, want := range map[string]string{
		"pool=4, io=0.08s, cpu=1500us,limit=0.25": "cpu=1.5ms,limit=250m,io=80ms,pool=4,timer=proxy",
		"cpu=10ms,limit=2,timer=handler":          "cpu=10ms,limit=2,timer=handler",
		"io=80ms,pool=4,cpu=0":                    "io=80ms,pool=4,timer=proxy",
	} {
		if r, err := ParseReplica(text, mesh); err != nil || FormatReplica(r) != want {
			t.Errorf("%s gave %+v, %v", text, r, err)
		}
	}
	for text, want := range map[string]string{
		"": "not key=value", "cpu=1ms,cpu=2ms": "twice", "cpu=250m": "write 250ms", "cpu=10": "cpu=10: ", "cpu=2h": "from 1",
		"cpu=1ms,limit=250ms": "cores as in a pod", "cpu=1ms,limit=0": "cores", "cpu=1ms,limit=1e999999999": "cores", "cpu=1ms,pool=4": "needs io",
		"io=1ms,pool=0": "whole number", "io=1ms": "nothing limits", "cpu=1ms,timer=client": "proxy or handler", "memory=1Gi": "the keys are",
	} {
		if _, err := ParseReplica(text, mesh); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestOperatorSeesAReplicaAsPrometheusWould(t *testing.T) {
	s := webService(t, "cpu=10ms,limit=250m", 42, 10*time.Minute)
	s.Spec.MinReplicas, s.Spec.MaxReplicas = new(int32(2)), 2
	s.Events.Weights = []float64{11, 10}
	all := steps(t, s)
	between := func(newer, older int) simulate.Counters {
		return all[len(all)-1-newer].Counters.Since(&all[len(all)-1-older].Counters)
	}
	last, minute, earlier := all[len(all)-1].Input, between(0, 4), between(2, 6).Replica
	rate := float64(minute.Completed) / 60
	var want [observation.SignalCount]observation.Reading
	want[observation.SampleAge], want[observation.CompletionRate] = observation.Measured(0), observation.Measured(rate)
	want[observation.ResponseTime] = observation.Measured(minute.Replica.TimerSeconds / float64(minute.Completed))
	want[observation.BusiestRate] = observation.Measured(float64(slices.Max(minute.Replica.CompletedBy)) / 60)
	want[observation.ResponseHistogram] = observation.Reading{Known: true, InProcess: true, Value: rate}
	want[observation.CPUUsage] = observation.Reading{Known: true, Optional: true, Lag: 30, Value: earlier.CPUSeconds / 60}
	want[observation.CPUThrottling] = observation.Reading{Known: true, Optional: true, Lag: 30, Value: ratio(earlier.Throttled, earlier.Periods)}
	if last.Observation.Readings != want || last.Target.CPULimit != 0.25 {
		t.Errorf("got\n%+v, want\n%+v", last, want)
	}
	if bucket := last.Observation.Response[6]; bucket.Bound != 0.25 || !near(bucket.Above, ratio(minute.ResponseOver[0], minute.Completed)/2, 0.2) {
		t.Errorf("the handler saw %+v, and the client %d of %d", bucket, minute.ResponseOver[0], minute.Completed)
	}

	s.Replica.HandlerTimer = false
	all = steps(t, s)
	seen := all[len(all)-1].Input.Observation
	if seen.Response[6].Above != ratio(minute.ResponseOver[0], minute.Completed) || seen.Readings[observation.ResponseHistogram].InProcess {
		t.Errorf("the proxy saw %+v", seen)
	}
}

func TestIdleReplicaWithoutALimitHasNoMeansAndNoThrottling(t *testing.T) {
	s := webService(t, "cpu=10ms", 0, 0)
	s.Spec.Queue, s.Traffic = oneCore, Synthetic(5*time.Minute, func(at float64) float64 { return max(0, 20-at/5) })
	all := steps(t, s)
	got := all[len(all)-1].Input.Observation
	if r := got.Readings; r[observation.ResponseTime].Problem != observation.NotANumber || r[observation.ResponseHistogram].Problem != observation.NotANumber ||
		r[observation.CPUThrottling].Problem != observation.NoSeries || !r[observation.CPUUsage].Known || got.Response != nil {
		t.Errorf("got %+v", got)
	}
}

func TestPeersOnAReplica(t *testing.T) {
	// At 70% of its limit a replica takes 17.5/s, and it sustains 18.9/s.
	s := webService(t, "cpu=10ms,limit=250m", 100, 20*time.Minute)
	s.StartReplicas, s.Warmup = 12, 5*time.Minute
	report := mustRun(t, s, Textbook, CPUHPA, HPA, TunedHPA, TunedKPA, Clairvoyant)
	for _, p := range report.Policies {
		if !p.HoldsSLO || p.MeanReplicas < 5.2 || p.MeanReplicas > 7 || !near(p.Utilization, 4/p.MeanReplicas, 0.03) {
			t.Errorf("%s: held %t on %.2f replicas, %.2f busy", p.Name, p.HoldsSLO, p.MeanReplicas, p.Utilization)
		}
	}
	if first := report.Find(CPUHPA).Timeline[0].MeanReplicas; first <= 7 || !near(*report.Scenario.SustainableRate, 18.9, 0.03) {
		t.Errorf("%g replicas in the first minute of %s", first, report.Scenario)
	}

	// CPU says nothing of a pool.
	report = mustRun(t, webService(t, "cpu=1ms,limit=1,io=80ms,pool=4", 100, 10*time.Minute), CPUHPA, HPA)
	if slow := report.Find(CPUHPA).Objectives[0].Value; slow < 0.9 || !report.Find(HPA).HoldsSLO {
		t.Errorf("got %v", report.Table())
	}
}

func TestReplicaThatCannotMeetTheSLOIsAResult(t *testing.T) {
	report := mustRun(t, webService(t, "cpu=1ms,io=1s", 10, 5*time.Minute), Clairvoyant, KPA)
	if report.Cheapest(Clairvoyant, KPA) != nil || !strings.Contains(report.Scenario.String(), "misses the SLO at any load") {
		t.Errorf("%s: %v", report.Scenario, report.Table())
	}
}

func TestNoQueueAndNoReplicaIsRefused(t *testing.T) {
	s := steady(time.Minute)
	s.Spec.Queue = v1alpha1.Queue{}
	if _, err := Run(t.Context(), s, []Name{HPA}, nil); !errors.Is(err, ErrNoTruth) {
		t.Errorf("got %v", err)
	}
}

func TestRestartKeepsOnlyWhatTheStatusAndPrometheusHold(t *testing.T) {
	s := steady(0)
	s.Traffic = Synthetic(40*time.Minute, func(at float64) float64 { return 100 - 80*float64(min(1, int(at/1200))) })
	shrinksAt := func() time.Duration {
		all := steps(t, s)
		return all[slices.IndexFunc(all, func(step Step) bool { return step.Decision.Desired < 10 })].At
	}
	undisturbed := shrinksAt()
	// The recommendations in the scale-down window are lost, so that starts again.
	s.Restarts = []time.Duration{undisturbed - scrapeInterval}
	if restarted := shrinksAt(); undisturbed < 20*time.Minute || restarted <= undisturbed || restarted > undisturbed+6*time.Minute {
		t.Errorf("shrank at %v, and with a restart at %v", undisturbed, restarted)
	}
}

func TestRemarkGivesTheCapacity(t *testing.T) {
	r := Result{Capacity: &v1alpha1.Capacity{Explanation: "CPU limits a replica"}, Note: "stopped"}
	if got := r.Remark(); got != "CPU limits a replica; stopped" {
		t.Errorf("got %q", got)
	}
}

func TestTuneRateFindsWhatTryingEveryTargetDoes(t *testing.T) {
	s := webService(t, "cpu=60ms,limit=1,io=20ms", 0, 0)
	s.Traffic = Synthetic(time.Hour, func(at float64) float64 { return 40 + 25*math.Sin(at/300) })
	tuned, err := TuneRate(t.Context(), s)
	if err != nil || tuned == nil {
		t.Fatal(tuned, err)
	}
	b, cheapest := newBench(mustWorld(t, s), nil, nil), math.Inf(1)
	for target := 6.0; target < 11; target += 0.2 {
		result, err := b.play(t.Context(), HPA, hpaOn(arrivals, target, defaultHPA), nil)
		if err != nil {
			t.Fatal(err)
		}
		if result.HoldsSLO {
			cheapest = min(cheapest, result.MeanReplicas)
		}
	}
	if !tuned.HoldsSLO || tuned.MeanReplicas > 1.01*cheapest || tuned.MeanReplicas < 0.95*cheapest {
		t.Errorf("found %.2f replicas at %.2f/s, and the sweep %.2f", tuned.MeanReplicas, tuned.PerReplica, cheapest)
	}
	s.Spec.MaxReplicas = 2
	if tuned, err := TuneRate(t.Context(), s); tuned != nil || err != nil {
		t.Errorf("on too few replicas got %v, %v", tuned, err)
	}
}
