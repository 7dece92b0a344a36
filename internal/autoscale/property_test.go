package autoscale

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func randomSpec(rng *rand.Rand) *v1alpha1.QueueModelSpec {
	share := new(v1alpha1.Probability(pick(rng, 1e-9, 0.05, 0.99)))
	spec := &v1alpha1.QueueModelSpec{
		MinReplicas: new(pick[int32](rng, 0, 1, 5)),
		MaxReplicas: pick[int32](rng, 5, 100, 1_000_000),
		Headroom:    pick(rng, v1alpha1.HeadroomNone, v1alpha1.HeadroomAdaptive),
		StartupTime: pick[v1alpha1.Duration](rng, "", "0s", "1h"),
		Behavior:    &v1alpha1.Behavior{ScaleDown: &v1alpha1.ScalingRules{StabilizationWindowSeconds: pick(rng, nil, new(int32(0)))}},
		Queue:       v1alpha1.Queue{Routing: pick(rng, v1alpha1.RoutingSharedQueue, v1alpha1.RoutingRandom), Concurrency: pick[int32](rng, 1, 4, 1000)},
		SLO: pick(rng, v1alpha1.SLO{MaxWaitProbability: share}, v1alpha1.SLO{MaxMeanResponse: "1s"}, v1alpha1.SLO{MaxUtilization: new(1.0)},
			v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 99, Within: "1s"}}}),
	}
	switch rng.IntN(9) {
	case 0:
		spec.Queue.Limit, spec.SLO = new(int32(3)), v1alpha1.SLO{MaxRejectProbability: share}
	case 1:
		spec.Queue.Routing, spec.SLO = v1alpha1.RoutingSharedQueue, v1alpha1.SLO{MaxWaitProbability: share}
		spec.Queue.Clients = &v1alpha1.Clients{Count: 50, ThinkTime: "1s"}
	case 2:
		spec.Queue.Routing, spec.Queue.Concurrency, spec.SLO = v1alpha1.RoutingRandom, 3, v1alpha1.SLO{MaxMeanResponse: "1s"}
		spec.Queue.ThroughputCurve = []float64{18, 35, 50}
	case 3, 4, 5:
		tail := []v1alpha1.PercentileObjective{{Percentile: pick(rng, 1, 95, 99.9999), Within: "1s"}}
		spec.Queue, spec.Headroom = v1alpha1.Queue{}, v1alpha1.HeadroomAdaptive
		spec.SLO = pick(rng, v1alpha1.SLO{Response: tail}, v1alpha1.SLO{Wait: tail, MaxMeanResponse: "1s"}, v1alpha1.SLO{MaxWaitProbability: share, MaxMeanWait: "1ms"})
	}
	return spec
}

func randomObservation(rng *rand.Rand, declared uint32) (o observation.Observation) {
	for signal := range observation.SignalCount {
		switch {
		case declared&(1<<signal) == 0:
		case rng.IntN(30) == 0:
			o.Readings[signal].Problem = pick(rng, observation.NoSeries, observation.NotANumber, observation.SourceUnavailable)
		case rng.IntN(15) == 0:
			o.Readings[signal] = observation.Measured(pick(rng, 0, 5e-324, 1e-12, 1e12, 1e300))
		default:
			o.Readings[signal] = observation.Measured(math.Exp(2 * rng.NormFloat64()))
		}
	}
	above := pick(rng, 0, 0.01, rng.Float64(), 1)
	o.Response = observation.Histogram{{Bound: 0.5, Above: pick(rng, above, 1)}, {Bound: pick(rng, 1, 1, 2.5), Above: above}}
	o.Wait, o.OneQueue = o.Response, declared>>30 == 0
	o.Readings[observation.ResponseHistogram].InProcess, o.Readings[observation.ResponseHistogram].ExcludesWaiting = declared>>29&1 == 0, declared>>28&3 == 0
	return o
}

func TestAnyInputGivesASafeDecision(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 1))
		spec := randomSpec(rng)
		p, err := NewPolicy(spec)
		if err != nil {
			t.Fatal(err)
		}
		var m Memory
		declared := rng.Uint32() | 1<<observation.CompletionRate | 1<<observation.ResponseTime
		if !spec.Queue.Declared() {
			declared |= 1<<observation.ResponseHistogram | 1<<observation.WaitHistogram | 1<<observation.ServiceTime
		}
		in := Input{Now: time.Unix(1_800_000_000, 0), Target: Target{Replicas: 5, CPULimit: pick[float32](rng, 0, 0.001, 0.5, 64)}}
		peak := in.Target.Replicas
		for step := range 60 {
			in.Now = in.Now.Add(pick(rng, 0, time.Second, 15*time.Second, 15*time.Second, time.Hour, -time.Second))
			// In every other run the readings last, so that the learner gets beyond its first steps.
			if in.Target.Ready = in.Target.Replicas; step == 0 || seed%2 == 0 || rng.IntN(12) == 0 {
				in.Observation, in.Target.Ready = randomObservation(rng, declared), rng.Int32N(in.Target.Replicas+2)
			}
			var d Decision
			d, m = p.Decide(in, m)
			text, err := json.Marshal(d)
			switch b := d.Breakdown; {
			case err != nil:
				t.Fatalf("seed %d, step %d: %v in %+v, %+v, %+v", seed, step, err, d.Observed, d.Forecast, d.Capacity)
			case d.Desired < *spec.MinReplicas || d.Desired > spec.MaxReplicas:
				t.Fatalf("seed %d, step %d: out of bounds: %s", seed, step, text)
			case d.Desired > 2*peak && (d.Desired > leap*peak || !p.adaptive || d.Observed.Backlog == nil && d.Observed.InSystem == nil):
				t.Fatalf("seed %d, step %d: grew too fast from %d: %s", seed, step, in.Target.Replicas, text)
			case d.MetricsAvailable.Reason != measure.ReasonSignalsRead && d.Desired < in.Target.Replicas:
				t.Fatalf("seed %d, step %d: shrank on bad data: %s", seed, step, text)
			case b != nil && b.Load+b.QueueingMargin+b.ForecastMargin+b.Backlog != *d.Recommended:
				t.Fatalf("seed %d, step %d: the breakdown does not add up: %s", seed, step, text)
			case d.ScalingLimited.Reason == "" || d.ModelFits.Reason == "" || d.SLOMet.Reason == "":
				t.Fatalf("seed %d, step %d: a condition has no reason: %s", seed, step, text)
			}
			if rng.IntN(40) == 0 {
				m.capacity = capacity.Resume(&v1alpha1.QueueModelStatus{Capacity: d.Capacity, Objectives: d.Objectives}, seconds(in.Now))
			}
			in.Target.Replicas, peak = d.Desired, max(peak, d.Desired)
		}
	}
}

func TestExtremesNeverAnswerTooLow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, window := range []int{0, 10, extremeCount, 300} {
		var x extremes
		var values []int32
		for now := range 2000 {
			values = append(values, int32(2000-now%700)+rng.Int32N(5))
			x.add(values[now], float64(now), float64(window))
			want := values[now]
			for _, value := range values[max(0, min(now, now-window+1)):] {
				want = max(want, value)
			}
			if got := x.highest(float64(window), float64(now)); got < want || got > want+60 || window <= extremeCount && got != want {
				t.Fatalf("window %d at %d: got %d, want %d", window, now, got, want)
			}
		}
	}
}

// The bound is a size class of Go's allocator, less an object's header; the next is 5376 bytes.
func TestMemoryIsAFewKilobytes(t *testing.T) {
	if size := unsafe.Sizeof(Memory{}); size > 4864-8 {
		t.Errorf("Memory takes %d bytes", size)
	}
}

func BenchmarkDecide(b *testing.B) {
	p, err := NewPolicy(&v1alpha1.QueueModelSpec{
		MaxReplicas: 100,
		SLO:         v1alpha1.SLO{MaxWaitProbability: new(v1alpha1.Probability(0.05))},
		Queue:       v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue, Concurrency: 4},
	})
	if err != nil {
		b.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	var m Memory
	in := Input{Now: time.Unix(1_800_000_000, 0), Target: Target{Replicas: 13, Ready: 13}}
	in.Observation.Readings[observation.ServiceTime] = observation.Measured(0.1)
	for b.Loop() {
		in.Now = in.Now.Add(15 * time.Second)
		in.Observation.Readings[observation.ArrivalRate] = observation.Measured(400 + 20*rng.NormFloat64())
		var d Decision
		d, m = p.Decide(in, m)
		in.Target = Target{Replicas: d.Desired, Ready: d.Desired}
	}
}

// At 10,000 QueueModels the collector takes more CPU than the decisions, in proportion to their garbage.
func TestDecisionLeavesTheMemoryOnTheStack(t *testing.T) {
	p, err := NewPolicy(randomSpec(rand.New(rand.NewPCG(1, 1))))
	if err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	const runs = 1000
	runtime.ReadMemStats(&before)
	for range runs {
		p.Decide(Input{}, Memory{})
	}
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / runs; each > uint64(unsafe.Sizeof(Memory{})) {
		t.Errorf("a decision allocates %d bytes", each)
	}
}
