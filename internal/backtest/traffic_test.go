package backtest

import (
	"math"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/internal/backtest/trace"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

func TestExcerptJoinsMidpointsAndScalesItsOwnPart(t *testing.T) {
	source := &trace.Trace{Step: 10, Rates: []float64{100, 2, math.NaN(), 6, 8}}
	got, err := Excerpt(source, 15*time.Second, time.Hour, 0)
	if err != nil {
		t.Fatal(err)
	}
	for at, want := range map[float64]float64{0: 2, 5: 3, 10: 4, 30: 8, 35: 8} {
		if rate := rateAt(got.rate, at); rate != want || got.Duration != 35*time.Second {
			t.Errorf("rate %v at %v s of %v, want %v", rate, at, got.Duration, want)
		}
	}
	if got, _ = Excerpt(source, 15*time.Second, 20*time.Second, 40); got.MeanRate() != 40 || got.peak(0, 20) != 60 {
		t.Errorf("scaled: mean %v, peak %v", got.MeanRate(), got.peak(0, 20))
	}
	if _, err := Excerpt(source, 50*time.Second, 0, 0); err == nil {
		t.Error("a start at the end was accepted")
	}
	if _, err := Excerpt(&trace.Trace{Step: 10, Rates: []float64{0, 0}}, 0, 0, 100); err == nil {
		t.Error("a trace without requests was scaled")
	}
}

func TestRecordedRequestsKeepTheirTimesAndRelativeSizes(t *testing.T) {
	source := &trace.Trace{Step: 15, Rates: []float64{0.2, 0.1}, Sized: true,
		Requests: []simulate.Request{{At: 0, Size: 99}, {At: 10, Size: 30}, {At: 11, Size: 10}, {At: 20, Size: 20}}}
	s := steady(0)
	s.Spec.MaxReplicas, s.Spec.Queue.Concurrency, s.Service.Mean = 1, 1, 2
	s.Traffic, _ = Excerpt(source, 5*time.Second, 0, 0)
	// The sizes become 3, 1 and 2 s, so the second request waits for 2 s.
	if got := mustRun(t, s, HPA).Policies[0]; got.Requests != 3 || !near(got.MeanWaitSeconds, 2.0/3, 1e-9) || !near(got.MeanResponseSeconds, 8.0/3, 1e-9) {
		t.Errorf("got %+v", got)
	}
	s.Traffic, _ = Excerpt(source, 5*time.Second, 0, 400)
	if got := mustRun(t, s, HPA); !near(float64(got.Policies[0].Requests), 400*25, 0.04) || !near(got.Scenario.ServiceSCV, 1.0/6, 1e-9) {
		t.Errorf("scaled: %d requests with SCV %v", got.Policies[0].Requests, got.Scenario.ServiceSCV)
	}
}

func TestCoarseStampsAreSpreadByTheSeed(t *testing.T) {
	// Sixty requests of 500 ms in each 3 s keep 10 of 20 slots busy, and as batches two thirds of them wait.
	source := &trace.Trace{Step: 600, Rates: []float64{20}}
	for i := range 12_000 {
		source.Requests = append(source.Requests, simulate.Request{At: float64(1 + i/60*3)})
	}
	s := steady(0)
	s.Spec.MinReplicas, s.Spec.MaxReplicas, s.Service.Distribution = new(int32(5)), 5, Deterministic
	replay := func(resolution float64, seed uint64) Result {
		source.Resolution, s.Seed = resolution, seed
		s.Traffic, _ = Excerpt(source, 0, 0, 0)
		return mustRun(t, s, HPA).Policies[0]
	}
	if batches := replay(0, 1); !near(batches.WaitedShare, 2.0/3, 1e-9) {
		t.Errorf("of batches %v waited", batches.WaitedShare)
	}
	first, again, other := replay(3, 1), replay(3, 1), replay(3, 2)
	if first.WaitedShare > 0.01 || first.MeanWaitSeconds != again.MeanWaitSeconds || first.MeanWaitSeconds == other.MeanWaitSeconds {
		t.Errorf("%v waited; mean waits of %v and %v from one seed, and %v from another",
			first.WaitedShare, first.MeanWaitSeconds, again.MeanWaitSeconds, other.MeanWaitSeconds)
	}
}

func TestRunStartsFromTheRateOverAServiceTime(t *testing.T) {
	s := steady(0)
	s.Service.Mean = 1500
	s.Traffic, _ = Excerpt(&trace.Trace{Step: 15, Rates: append([]float64{1.0 / 15}, make([]float64, 999)...)}, 0, 0, 0)
	if got := mustWorld(t, s).config.Replicas; got != 1 {
		t.Errorf("one job starts a run on %d replicas", got)
	}
}
