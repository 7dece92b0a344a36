package backtest

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/backtest/trace"
	"github.com/queuemodel/queuemodel/internal/simulate"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// steady is 20 requests a second of 500 ms on replicas of 4 slots, where Erlang C asks for 5.
func steady(duration time.Duration) Scenario {
	return Scenario{
		Spec: &v1alpha1.QueueModelSpec{
			MinReplicas: new(int32(1)), MaxReplicas: 200, Mode: v1alpha1.ModeApply, Headroom: v1alpha1.HeadroomAdaptive, Interval: "15s", DrainTime: "1m",
			SLO:   v1alpha1.SLO{MaxWaitProbability: new(v1alpha1.Probability(0.05))},
			Queue: v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue, Concurrency: 4, Discipline: v1alpha1.DisciplineFCFS},
			Metrics: v1alpha1.Metrics{Window: "15s", ArrivalRate: &v1alpha1.Signal{Query: "a"},
				ServiceTime: &v1alpha1.TimeSignal{Query: "s"}, Backlog: &v1alpha1.Signal{Query: "b"}},
		},
		Traffic: Synthetic(duration, func(float64) float64 { return 20 }),
		Service: Service{Mean: 0.5}, Startup: time.Minute, Seed: 1,
	}
}

func wavy(duration time.Duration) Scenario {
	s := steady(duration)
	s.Traffic = Synthetic(duration, func(at float64) float64 { return 10 + 5*math.Sin(at/200) + 2*math.Sin(at/37) })
	s.Spec.Queue.Concurrency = 1
	return s
}

func mustRun(t *testing.T, s Scenario, names ...Name) Report {
	t.Helper()
	report, err := Run(t.Context(), s, names, nil)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func mustWorld(t *testing.T, s Scenario) *world {
	t.Helper()
	w, err := newWorld(s)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// On steady traffic the clairvoyant is the stationary answer, so every block of the spec must lead the replay and the
// models to the same figure.
func TestEveryQueueAndObjectiveAgreesWithItsModel(t *testing.T) {
	type spec = v1alpha1.QueueModelSpec
	perReplica := func(d v1alpha1.Discipline) func(*spec) {
		return func(s *spec) {
			s.Queue = v1alpha1.Queue{Routing: v1alpha1.RoutingRandom, Concurrency: 1, Discipline: d, ServiceSCV: new(3.0)}
			s.SLO = v1alpha1.SLO{MaxMeanResponse: "900ms"}
		}
	}
	routed := func(r v1alpha1.Routing) func(*spec) {
		return func(s *spec) { s.Queue.Routing, s.Queue.Balancers = r, 1 }
	}
	for name, change := range map[string]func(*spec){
		"waiting":       func(s *spec) { *s.SLO.MaxWaitProbability = 0.2 },
		"mean wait":     func(s *spec) { s.SLO = v1alpha1.SLO{MaxMeanWait: "200ms"} },
		"mean response": func(s *spec) { s.SLO = v1alpha1.SLO{MaxMeanResponse: "700ms"} },
		"utilisation":   func(s *spec) { s.SLO = v1alpha1.SLO{MaxUtilization: new(0.7)} },
		"tails": func(s *spec) {
			s.SLO = v1alpha1.SLO{Wait: []v1alpha1.PercentileObjective{{Percentile: 50, Within: "10ms"}, {Percentile: 60, Within: "100ms"}},
				Response: []v1alpha1.PercentileObjective{{Percentile: 90, Within: "2s"}}}
		},
		"limit": func(s *spec) {
			s.Queue.Limit, s.SLO = new(int32(2)), v1alpha1.SLO{MaxRejectProbability: new(v1alpha1.Probability(0.1))}
		},
		"clients": func(s *spec) {
			s.Queue.Clients, s.SLO = &v1alpha1.Clients{Count: 30, ThinkTime: "1s"}, v1alpha1.SLO{MaxMeanResponse: "800ms"}
		},
		"curve": func(s *spec) {
			s.Queue = v1alpha1.Queue{Routing: v1alpha1.RoutingRandom, Concurrency: 3, ThroughputCurve: []float64{4, 7, 9}}
		},
		"even arrivals": func(s *spec) { s.Queue.ArrivalSCV, *s.SLO.MaxWaitProbability = new(0.25), 0.5 },
		"random":        func(s *spec) { s.Queue.Routing = v1alpha1.RoutingRandom },
		"round robin":   routed(v1alpha1.RoutingRoundRobin),
		"least request": routed(v1alpha1.RoutingLeastRequest),
		"sharing":       perReplica(v1alpha1.DisciplineProcessorSharing),
		"SRPT":          perReplica(v1alpha1.DisciplineSRPT),
		"LAS":           perReplica(v1alpha1.DisciplineLAS),
		"two levels":    perReplica(v1alpha1.DisciplineTwoLevelPS),
	} {
		t.Run(name, func(t *testing.T) {
			s := steady(time.Hour)
			change(s.Spec)
			w, got := mustWorld(t, s), mustRun(t, s, Clairvoyant).Policies[0]
			if got.MeanReplicas != float64(w.config.Replicas) || got.ReplicaStartsPerHour != 0 {
				t.Errorf("%v replicas and %v starts, want a steady %d", got.MeanReplicas, got.ReplicaStartsPerHour, w.config.Replicas)
			}
			for _, o := range got.Objectives {
				tolerance := 0.25
				if o.Objective.Kind == sizing.MeanResponse || o.Objective.Kind == sizing.Utilization {
					tolerance = 0.07
				}
				if _, exact := w.problem.Describe(w.load, w.config.Replicas); !exact {
					tolerance *= 1.6
				}
				if want := w.problem.Value(o.Objective, w.load, w.config.Replicas); !near(o.Value, want, tolerance) {
					t.Errorf("%s: %v, and the model says %v", o.Name, o.Value, want)
				}
			}
		})
	}
}

func TestOverloadedSlotsShowAlthoughTheMeanIsStable(t *testing.T) {
	const hour = 3600
	s := steady(0)
	s.Spec.MaxReplicas, s.Spec.Queue.Concurrency, s.Service.Mean = 1, 1, 1/0.8
	day := slices.Concat(slices.Repeat([]float64{1.5}, 9), slices.Repeat([]float64{0.5}, 4), slices.Repeat([]float64{0.05}, 11))
	s.Traffic, _ = Excerpt(&trace.Trace{Step: hour, Rates: day}, 0, 0, 0)
	report := mustRun(t, s, QueueModel)
	got := report.Policies[0]
	if !near(report.Scenario.MeanRate, 0.66875, 1e-9) || got.HoldsSLO || len(got.Overloads) != 1 {
		t.Fatalf("mean rate %v, holds %v, overloads %+v", report.Scenario.MeanRate, got.HoldsSLO, got.Overloads)
	}
	// 0.7/s pile up for 9 h; 0.3/s drain for 4 h, and the rest at 0.75/s.
	const backlog = 0.7 * 9 * hour
	o := got.Overloads[0]
	if o.StartSeconds != 0 || !near(o.EndSeconds, 9*hour, 0.03) || !near(o.Capacity, 0.8, 1e-9) || !near(float64(o.PeakBacklog), backlog, 0.04) ||
		!near(*o.ClearedSeconds, 13*hour+(backlog-0.3*4*hour)/0.75, 0.02) || !near(got.OverloadedShare, 9.0/24, 0.03) {
		t.Errorf("got %+v, cleared at %v, share %v", o, *o.ClearedSeconds, got.OverloadedShare)
	}
}

func TestOnlyTheWorstOverloadsAreKept(t *testing.T) {
	var o overloads
	for i := range 30 {
		at := float64(2 * i)
		o.see(&simulate.Counters{Now: at + 1, Backlog: 1 + i*7%30})
		o.closeWindow(at, at+1, 2, 1)
		o.see(&simulate.Counters{Now: at + 2})
		o.closeWindow(at+1, at+2, 1, 2)
	}
	worst := o.worst()
	wrong := func(s Overload) bool { return s.PeakBacklog <= 20 || *s.ClearedSeconds != s.EndSeconds+1 }
	if len(worst) != maxOverloads || slices.ContainsFunc(worst, wrong) {
		t.Errorf("got %+v", worst)
	}
}

func TestHoldingNeedsFewBadWindowsToo(t *testing.T) {
	// Five replicas take 20/s easily and 32/s badly, which comes in one window of every six.
	s := steady(3 * time.Hour)
	s.Spec.MinReplicas, s.Spec.MaxReplicas, *s.Spec.SLO.MaxWaitProbability = new(int32(5)), 5, 0.09
	s.Traffic = Synthetic(3*time.Hour, func(at float64) float64 {
		if int(at/300)%6 == 0 {
			return 32
		}
		return 20
	})
	got := mustRun(t, s, HPA).Policies[0]
	if !got.Objectives[0].Met || got.HoldsSLO || !near(got.BadWindowShare, 1.0/6, 0.25) {
		t.Errorf("waited %v, bad windows %v, holds %v", got.WaitedShare, got.BadWindowShare, got.HoldsSLO)
	}
}

func TestWarmupIsPlayedButNotMeasured(t *testing.T) {
	s := steady(0)
	s.Warmup, s.Spec.MaxReplicas, s.Spec.Cost = 1207*time.Second, 5, &v1alpha1.Cost{ReplicaHour: 3, InSystemHour: 0.01}
	s.Traffic = Synthetic(time.Hour, func(at float64) float64 { return max(20, 60-at/10) })
	got := mustRun(t, s, Clairvoyant).Policies[0]
	if !got.HoldsSLO || !near(float64(got.Requests), 20*(3600-1207), 0.02) || got.Timeline[2].Values[0] != 1 || !near(*got.CostPerHour, 15.1, 1e-3) {
		t.Errorf("holds %v on %d requests at %v an hour; early slice %+v", got.HoldsSLO, got.Requests, *got.CostPerHour, got.Timeline[2])
	}
}

func TestStoppingReplicaIsPaidForUntilItsJobIsDone(t *testing.T) {
	s := steady(0)
	s.Spec.MinReplicas, s.Spec.Cost, s.Service.Mean = new(int32(0)), &v1alpha1.Cost{ReplicaHour: 3}, 1800
	s.Traffic, _ = Excerpt(&trace.Trace{Step: 3600, Rates: []float64{1e-9}, Sized: true, Requests: []simulate.Request{{At: 1, Size: 1}}}, 0, 0, 0)
	s.StartReplicas = 1
	r := run{world: mustWorld(t, s), policy: &stopAll{}}
	got, err := r.play(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	const paid = 1801.0 / 3600
	if !near(got.MeanReplicas, paid, 1e-9) || !near(*got.CostPerHour, 3*paid, 1e-9) ||
		!near(got.Timeline[29].MeanReplicas, 1, 1e-9) || got.Timeline[31].MeanReplicas != 0 {
		t.Errorf("%v replicas at %v an hour; slices %+v", got.MeanReplicas, *got.CostPerHour, got.Timeline[29:32])
	}
}

// stopAll asks for no replica, whatever runs.
type stopAll struct{ clairvoyant }

func (*stopAll) decide(time.Duration, *fleet) int { return 0 }

func TestResultsDependOnTheSeedAlone(t *testing.T) {
	s := wavy(6 * time.Minute)
	var progress []float64
	first, err := Run(t.Context(), s, Names(), func(done float64) { progress = append(progress, done) })
	if err != nil {
		t.Fatal(err)
	}
	if !slices.IsSorted(progress) || progress[len(progress)-1] != 1 {
		t.Errorf("progress ran backwards, or ended at %v", progress[len(progress)-1])
	}
	for i, name := range Names() {
		alone := mustRun(t, s, name).Policies[0]
		if diff := cmp.Diff(first.Policies[i], alone); diff != "" || alone.Requests != first.Policies[0].Requests {
			t.Errorf("%s on %d requests:\n%s", name, alone.Requests, diff)
		}
	}
	if s.Seed++; mustRun(t, s, HPA).Policies[0].Requests == first.Policies[0].Requests {
		t.Error("another seed gave the same requests")
	}
}

func TestEveryPolicyWakesFromZero(t *testing.T) {
	s := steady(0)
	s.Spec.MinReplicas = new(int32(0))
	s.Traffic = Synthetic(3*time.Hour, func(at float64) float64 {
		if at > 600 && at < 10_000 {
			return 0
		}
		return 5
	})
	for _, got := range mustRun(t, s, QueueModel, Textbook, HPA, KPA, Clairvoyant).Policies {
		idle, last := got.Timeline[150], got.Timeline[len(got.Timeline)-1]
		if (idle.MeanReplicas != 0 && got.Name != Textbook) || last.MeanReplicas < 1 || last.PeakBacklog > 20 {
			t.Errorf("%s: idle %+v, at the end %+v", got.Name, idle, last)
		}
	}
}

func TestEndlessBacklogStopsOnlyThatRun(t *testing.T) {
	s := steady(0)
	s.Spec.MaxReplicas, s.Warmup, s.Traffic = 1, 30*time.Minute, Synthetic(time.Hour, func(float64) float64 { return 50_000 })
	if got := mustRun(t, s, HPA).Policies[0]; got.HoldsSLO || !strings.Contains(got.Note, "piled up") || got.WaitedShare < 0.99 {
		t.Errorf("holds %v, waited %v, note %q", got.HoldsSLO, got.WaitedShare, got.Note)
	}
}

func TestCancellationEndsARun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Run(ctx, steady(24*time.Hour), Names(), func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestImpossibleScenariosAreRefused(t *testing.T) {
	flat := func(rate float64) Traffic { return Synthetic(time.Hour, func(float64) float64 { return rate }) }
	for want, change := range map[string]func(*Scenario){
		"service time must":  func(s *Scenario) { s.Service.Mean = 0 },
		"lower --warmup":     func(s *Scenario) { s.Warmup = time.Hour },
		"must last":          func(s *Scenario) { s.Traffic = Traffic{} },
		"no exponential":     func(s *Scenario) { s.Service.Distribution, s.Service.SCV = Exponential, new(4.0) },
		"not \"pareto\"":     func(s *Scenario) { s.Service.Distribution = "pareto" },
		"SCV must":           func(s *Scenario) { s.Service.SCV = new(math.NaN()) },
		"lower --duration":   func(s *Scenario) { s.Traffic = flat(1e7) },
		"replicas on averag": func(s *Scenario) { s.Traffic, s.Spec.MaxReplicas = flat(1e5), 1e6 },
	} {
		s := steady(time.Hour)
		change(&s)
		if _, err := Run(t.Context(), s, Names(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
