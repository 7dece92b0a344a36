package backtest

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/internal/simulate"
)

// drive shows a policy a load that holds for some seconds each, and returns its count at the end of each. The load is
// both the rate of requests and their concurrency. Replicas start at once.
func drive(p policy, replicas int, loads ...[2]int) (counts []int) {
	scrapePeriod, decisionPeriod := p.periods()
	f, c, now := fleet{replicas: replicas, ready: replicas}, simulate.Counters{}, time.Duration(0)
	p.scrape(&c)
	for _, load := range loads {
		for range load[1] {
			now += time.Second
			c.Now++
			c.Arrived, c.Completed, c.BusySeconds = c.Arrived+int64(load[0]), c.Completed+int64(load[0]), c.BusySeconds+float64(load[0])
			if now%scrapePeriod == 0 {
				p.scrape(&c)
			}
			if now%decisionPeriod == 0 {
				f.replicas = p.decide(now, &f)
				f.ready = f.replicas
			}
		}
		counts = append(counts, f.replicas)
	}
	return counts
}

func TestPeersFollowTheirRules(t *testing.T) {
	w := mustWorld(t, steady(time.Hour))
	// At 50% a replica's target is 4 requests a second for the HPA, and a concurrency of 2 for the KPA.
	fastHPA := Setting{50, defaultScaleDownWindow, 15, ""}
	for name, test := range map[string]struct {
		policy   policy
		replicas int
		loads    [][2]int
		want     []int
	}{
		"HPA tolerates 10%":             {newHPA(w, fastHPA), 20, [][2]int{{87, 600}, {73, 600}, {89, 15}}, []int{20, 20, 23}},
		"HPA adds 4 or doubles":         {newHPA(w, fastHPA), 1, [][2]int{{100, 15}, {100, 15}, {100, 15}, {100, 15}}, []int{5, 10, 20, 25}},
		"HPA waits 300 s to shrink":     {newHPA(w, fastHPA), 20, [][2]int{{80, 15}, {8, 300}, {8, 15}}, []int{20, 20, 2}},
		"HPA without a window":          {newHPA(w, Setting{50, 0, 15, ""}), 20, [][2]int{{80, 15}, {8, 15}}, []int{20, 2}},
		"HPA averages a minute":         {newHPA(w, Setting{50, 0, 60, ""}), 10, [][2]int{{40, 60}, {80, 30}}, []int{10, 15}},
		"KPA averages a minute":         {newKPA(w, Setting{50, 0, 0, Concurrency}), 10, [][2]int{{20, 60}, {30, 30}, {30, 30}}, []int{10, 13, 15}},
		"KPA panics and holds a minute": {newKPA(w, Setting{50, 0, 0, Concurrency}), 10, [][2]int{{20, 60}, {80, 6}, {20, 56}, {20, 10}}, []int{10, 40, 40, 10}},
		"KPA at most halves":            {newKPA(w, Setting{50, 0, 0, Concurrency}), 40, [][2]int{{2, 2}, {2, 2}}, []int{20, 10}},
		"KPA on a rate follows in 6 s":  {newKPA(w, Setting{50, 0, 6, RPS}), 10, [][2]int{{40, 60}, {60, 6}, {40, 6}}, []int{10, 15, 10}},
		"KPA on a rate waits to shrink": {newKPA(w, Setting{50, 60, 6, RPS}), 15, [][2]int{{60, 6}, {40, 60}, {40, 6}}, []int{15, 15, 10}},
		"textbook":                      {newTextbook(w), 1, [][2]int{{20, 60}, {100, 60}, {20, 300}, {20, 60}}, []int{5, 16, 16, 5}},
	} {
		if got := drive(test.policy, test.replicas, test.loads...); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestClairvoyantStartsReplicasAheadAndPaysForThem(t *testing.T) {
	s := steady(0)
	s.Startup = 5 * time.Minute
	s.Traffic = Synthetic(time.Hour, func(at float64) float64 { return 20 + 80*float64(int(at/1800)%2) })
	got := mustRun(t, s, Clairvoyant).Policies[0]
	if !got.HoldsSLO || !near(got.MeanReplicas, (5*25+16*35)/60.0, 0.01) || got.ReplicaStartsPerHour != 11 {
		t.Errorf("holds %v on %v replicas with %v starts", got.HoldsSLO, got.MeanReplicas, got.ReplicaStartsPerHour)
	}
}

func TestFleetStopsStartingReplicasFirst(t *testing.T) {
	f := fleet{replicas: 2, ready: 2}
	f.scale(5, 10)
	f.scale(9, 20)
	f.scale(4, 30)
	if f.promote(9) || f.ready != 2 || !f.promote(10) || f.ready != 4 || f.nextReady() != forever || f.starts != 7 {
		t.Errorf("got %+v", f)
	}
}

func TestTuningFindsWhatTryingEverySettingFinds(t *testing.T) {
	b := newBench(mustWorld(t, wavy(20*time.Minute)), nil, nil)
	for name, test := range map[Name]struct {
		build   peer
		signals []Setting
	}{TunedHPA: {newHPA, hpaSignals}, TunedKPA: {newKPA, kpaSignals}} {
		cheapest := float64(MaxReplicas)
		for _, setting := range test.signals {
			for _, setting.ScaleDownWindowSeconds = range scaleDownWindows {
				for setting.Utilization = 30; setting.Utilization <= mostUtilization; setting.Utilization++ {
					// A run that is never cut short also checks that cutting loses nothing.
					result, err := b.play(t.Context(), name, test.build(b.world, setting), nil)
					if err != nil {
						t.Fatal(err)
					}
					if result.HoldsSLO {
						cheapest = min(cheapest, result.MeanReplicas)
					}
				}
			}
		}
		if got, err := b.evaluate(t.Context(), name); err != nil || !got.HoldsSLO || got.MeanReplicas != cheapest {
			t.Errorf("%s: %v replicas at %v (%v), want %v", name, got.MeanReplicas, got.Setting, err, cheapest)
		}
	}
}

func TestTuningCopesWithUnevenLandscapes(t *testing.T) {
	inverse := func(s Setting) float64 { return 100 / float64(s.Utilization) }
	for name, test := range map[string]struct {
		holds func(Setting) bool
		cost  func(Setting) float64
		want  int
	}{
		"a hole below the edge": {func(s Setting) bool { return s.Utilization <= 63 || s.Utilization == 66 }, inverse, 66},
		"only the lowest":       {func(s Setting) bool { return s.Utilization == 1 }, inverse, 1},
		"all":                   {func(Setting) bool { return true }, inverse, 115},
		"a valley": {
			func(s Setting) bool { return s.Utilization <= 80 },
			func(s Setting) float64 { return float64(500 + (s.Utilization-51)*(s.Utilization-51)) }, 51,
		},
		"a short window at a low target": {
			func(s Setting) bool { return s.Utilization <= 20+s.ScaleDownWindowSeconds/20 },
			func(s Setting) float64 { return inverse(s) * float64(100+s.ScaleDownWindowSeconds) }, 20,
		},
	} {
		got, err := tune(t.Context(), kpaSignals, reachFor(48*time.Hour), func(_ context.Context, s Setting, _ float64) (Result, error) {
			return Result{HoldsSLO: test.holds(s), MeanReplicas: test.cost(s)}, nil
		})
		if err != nil || got.Setting.Utilization != test.want {
			t.Errorf("%s: got %+v (%v), want %d", name, got.Setting, err, test.want)
		}
	}
}

func TestRunEndsOnceItHasPaidMoreThanItsBudget(t *testing.T) {
	// The clairvoyant keeps 5 replicas, and the rest of a run takes at least 1: 5t + (60-t) passes 3 x 60 at t = 30 min.
	s := steady(70 * time.Minute)
	s.Warmup = 10 * time.Minute
	b := newBench(mustWorld(t, s), nil, nil)
	got, err := b.play(t.Context(), Clairvoyant, &clairvoyant{world: b.world}, new(3.0))
	if !errors.Is(err, errCannotWin) || len(got.Timeline) != 40 || got.MeanReplicas != 5 {
		t.Errorf("ended after %d minutes on %v replicas, with %v", len(got.Timeline), got.MeanReplicas, err)
	}
	if _, err := b.play(t.Context(), Clairvoyant, &clairvoyant{world: b.world}, new(5.0)); err != nil {
		t.Errorf("a run within its budget ended with %v", err)
	}
}

func TestTuningIsTheSameOnAnyNumberOfCores(t *testing.T) {
	on := func(cores int) Result {
		b := newBench(mustWorld(t, wavy(10*time.Minute)), nil, nil)
		b.cores = make(chan struct{}, cores)
		result, err := b.evaluate(t.Context(), TunedKPA)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	if diff := cmp.Diff(on(1), on(8)); diff != "" {
		t.Error(diff)
	}
}

func TestTuningSaysWhenNothingHolds(t *testing.T) {
	s := steady(20 * time.Minute)
	s.Spec.MaxReplicas = 3
	if got := mustRun(t, s, TunedHPA).Policies[0]; got.HoldsSLO || got.Note == "" || *got.Setting != defaultHPA {
		t.Errorf("got %+v", got)
	}
}
