package simulate

import (
	"math"
	"strings"
	"testing"
)

func startReplicas(t *testing.T, r Replica, e Events, replicas int, rate float64) *System {
	t.Helper()
	s, err := New(Config{Traffic: Poisson(rate, Deterministic(1)), Replicas: replicas, Replica: &r, Events: e, ResponseWithin: []float64{0.25}, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// playFor returns the counts of the next stretch of time.
func playFor(t *testing.T, s *System, seconds float64) Counters {
	t.Helper()
	before := s.Counters()
	if err := s.Advance(before.Now + seconds); err != nil {
		t.Fatal(err)
	}
	return s.Counters().Since(&before)
}

func perRequest[T int64 | float64](sum T, c *Counters) float64 {
	return float64(sum) / float64(c.Completed)
}

func requireAbout(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s is %.4g, want %.4g", what, got, want)
	}
}

// The rates are those of an independent simulator, at which 5% take over 250 ms.
func TestReplicasSustainTheReferenceRates(t *testing.T) {
	for rate, r := range map[float64]Replica{
		18.9: {CPU: 0.01, Limit: 0.25},
		240:  {CPU: 0.002, Limit: 0.5, IO: 0.08},
		39.8: {CPU: 0.001, Limit: 1, IO: 0.08, Pool: 4},
		8.2:  {CPU: 0.06, Limit: 1, IO: 0.02},
	} {
		for _, factor := range []float64{0.97, 1.03} {
			c := playFor(t, startReplicas(t, r, Events{}, 1, factor*rate), 1e6/rate)
			if slow := perRequest(c.ResponseOver[0], &c); slow > 0.05 != (factor > 1) {
				t.Errorf("%+v at %.4g/s: %.3f are slow", r, factor*rate, slow)
			}
			requireAbout(t, "CPU per request", perRequest(c.Replica.CPUSeconds, &c), r.CPU, 0.005)
			if c.Replica.TimerOver[6] != c.ResponseOver[0] || (c.Replica.Throttled > 0) != (r.Limit < 1) {
				t.Errorf("%+v: the proxy and the kernel counted %+v, the client %d", r, c.Replica, c.ResponseOver[0])
			}
		}
	}
}

// The figures are those of a Go server in a pod.
func TestHandlersTimerMissesAboutHalfUnderAQuota(t *testing.T) {
	for _, pod := range []struct{ rate, seen, throttled float64 }{{15, 3.9 / 8.3, 0.46}, {19, 17.0 / 32, 0.72}, {25, 55.0 / 99, 0.97}} {
		c := playFor(t, startReplicas(t, Replica{CPU: 0.005, Limit: 0.1, IO: 0.02, HandlerTimer: true}, Events{}, 1, pod.rate), 5000)
		throttled := float64(c.Replica.Throttled) / float64(c.Replica.Periods)
		t.Logf("%g/s: client %.3f, handler %.3f (%.3f over 100ms), throttled %.2f", pod.rate, perRequest(c.ResponseOver[0], &c),
			perRequest(c.Replica.TimerOver[6], &c), perRequest(c.Replica.TimerOver[5], &c), throttled)
		requireAbout(t, "the share of slow requests seen", float64(c.Replica.TimerOver[6])/float64(c.ResponseOver[0]), pod.seen, 0.15)
		requireAbout(t, "the throttled share", throttled, pod.throttled, 0.3)
	}
}

func TestUnthrottledThreadWaitsAsPollaczekAndKhinchineSay(t *testing.T) {
	c := playFor(t, startReplicas(t, Replica{CPU: 0.01}, Events{}, 2, 120), 5000)
	const busy = 0.6
	requireAbout(t, "the mean wait", perRequest(c.WaitSeconds, &c), 0.01*busy/(1-busy)*(1+ReplicaSCV)/2, 0.03)
	requireAbout(t, "the share that waited", perRequest(c.Waited, &c), busy, 0.01)
	requireAbout(t, "the integral of the backlog", c.BacklogSeconds, c.WaitSeconds, 1e-3)
	requireAbout(t, "the integral of the work", c.BusySeconds, c.ServiceSeconds, 1e-3)
}

func TestReplicasDoNotDependOnTheLengthOfSteps(t *testing.T) {
	for r, e := range map[Replica]Events{
		{CPU: 0.01, Limit: 0.25, IO: 0.08, Pool: 2, HandlerTimer: true}: {},
		{CPU: 0.01, Limit: 0.25, IO: 0.08}:                              {DatabaseSlots: 6},
	} {
		whole, stepped := playFor(t, startReplicas(t, r, e, 3, 70), 200), startReplicas(t, r, e, 3, 70)
		for range 200 * 64 {
			playFor(t, stepped, 1.0/64)
		}
		c := stepped.Counters()
		if c.Completed != whole.Completed || c.Backlog != whole.Backlog || c.Replica.TimerOver != whole.Replica.TimerOver ||
			c.Replica.Throttled != whole.Replica.Throttled || c.Replica.Periods != whole.Replica.Periods {
			t.Errorf("in steps\n%+v, at once\n%+v", c, whole)
		}
		requireAbout(t, "the integral of the backlog", c.BacklogSeconds, whole.BacklogSeconds, 1e-6)
	}
}

func TestOverloadedReplicaCompletesAtItsSaturation(t *testing.T) {
	for _, r := range []Replica{{CPU: 0.01, Limit: 0.25}, {CPU: 0.01, Limit: 4}, {IO: 0.08, Pool: 4}, {IO: 0.1, Pool: 8, BatchSlowdown: 0.2}} {
		c := playFor(t, startReplicas(t, r, Events{}, 1, 2*r.Saturation()), 500)
		requireAbout(t, "the completion rate", float64(c.Completed)/c.Now, r.Saturation(), 0.02)
		requireAbout(t, "the backlog", float64(c.Backlog), float64(c.Completed), 0.05)
	}
}

func TestStoppedReplicasFinishTheirThreadsAndPools(t *testing.T) {
	s, err := New(Config{Replicas: 2, Replica: &Replica{CPU: 0.01, Limit: 0.25, IO: 0.1, Pool: 2},
		Traffic: Varying{Rate: []Point{{0, 100}, {40, 100}}, Gaps: Exponential(1), Service: Deterministic(1)}})
	if err != nil {
		t.Fatal(err)
	}
	for _, replicas := range []int{1, 0, 0, 5, 1} {
		playFor(t, s, 10)
		s.SetReplicas(replicas)
	}
	playFor(t, s, 500)
	if c := s.Counters(); c.Arrived < 3800 || c.Completed != c.Arrived || c.Backlog != 0 {
		t.Errorf("got %+v", c)
	}
}

func TestEvents(t *testing.T) {
	r := Replica{CPU: 0.002, Limit: 1, IO: 0.05}
	service := func(c Counters) float64 { return perRequest(c.ServiceSeconds, &c) }
	t.Run("times change for a period", func(t *testing.T) {
		s := startReplicas(t, r, Events{CPUFactor: During(100, 200, 10), IOFactor: During(200, 300, 3)}, 4, 100)
		for _, want := range []float64{0.052, 0.07, 0.152, 0.052} {
			requireAbout(t, "the service time", service(playFor(t, s, 100)), want, 0.02)
		}
	})
	t.Run("only new replicas are cold", func(t *testing.T) {
		s := startReplicas(t, r, Events{ColdFactor: 5, ColdFor: 100}, 1, 100)
		for _, want := range []float64{0.052, 3 * 0.052, 0.052} {
			requireAbout(t, "the service time", service(playFor(t, s, 100)), want, 0.03)
			s.SetReplicas(2)
		}
	})
	t.Run("a database caps any fleet", func(t *testing.T) {
		c := playFor(t, startReplicas(t, r, Events{DatabaseSlots: 4}, 20, 100), 200)
		requireAbout(t, "the completion rate", float64(c.Completed)/c.Now, 80, 0.02)
	})
	t.Run("load is pinned", func(t *testing.T) {
		c := playFor(t, startReplicas(t, r, Events{Weights: []float64{3, 0, 1}}, 4, 100), 200)
		for i, want := range []float64{0.6, 0, 0.2, 0.2} {
			requireAbout(t, "a replica's share", perRequest(c.Replica.CompletedBy[i], &c), want, 0.05)
		}
	})
	t.Run("a batch slows as it grows", func(t *testing.T) {
		batching := Replica{IO: 0.1, BatchSlowdown: 0.05}
		c := playFor(t, startReplicas(t, batching, Events{}, 1, batching.Saturation()/2), 500)
		requireAbout(t, "the service time", service(c), 0.2, 0.03)
	})
}

func TestBadReplicasAreRefused(t *testing.T) {
	good := &Replica{CPU: 1, IO: 1, Pool: 1}
	for want, config := range map[string]Config{
		"not negative":    {Replica: &Replica{CPU: math.NaN()}},
		"nothing limits":  {Replica: &Replica{IO: 1}},
		"shared database": {Replica: good, Events: Events{DatabaseSlots: 1}},
		"cold start":      {Replica: good, Events: Events{ColdFor: 1}},
		"the first above": {Replica: good, Events: Events{Weights: []float64{0, 1}}},
	} {
		config.Traffic = Poisson(1, Deterministic(1))
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
