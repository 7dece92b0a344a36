package autoscale_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

// These replays pin the behaviour of decisions, so that any change of it shows in a diff of testdata/replays.

var update = flag.Bool("update", false, "write the replays in testdata, rather than compare with them")

// transcript has a line for each decision that changes the count or a reason. Its checksum covers the figures and the
// words of all decisions since the line before.
type transcript struct {
	text     strings.Builder
	last     string
	checksum uint32
}

func (tr *transcript) add(at time.Duration, target autoscale.Target, d *autoscale.Decision) {
	figures, _ := json.Marshal([]any{
		d.Recommended, d.ScaledToZero, d.Model, d.Accuracy, d.Breakdown, d.Observed, d.Forecast, d.Predicted, d.SustainableRate,
		d.Explanation, d.Ready, d.MetricsAvailable, d.SLOMet, d.ScalingLimited, d.ModelFits,
	})
	if d.Capacity.Origin != v1alpha1.CapacityDeclared {
		learned, _ := json.Marshal([]any{d.Objectives, d.Capacity})
		figures = append(figures, learned...)
	}
	tr.checksum = crc32.Update(tr.checksum, crc32.IEEETable, figures)
	state := fmt.Sprintf("%d %s %s %s %s", d.Desired, d.Ready.Reason, d.MetricsAvailable.Reason, d.SLOMet.Reason, d.ModelFits.Reason)
	if state != tr.last {
		fmt.Fprintf(&tr.text, "%s %d/%d -> %s %s %08x\n", at, target.Ready, target.Replicas, state, d.ScalingLimited.Reason, tr.checksum)
		tr.last, tr.checksum = state, 0
	}
}

func (tr *transcript) check(t *testing.T, name string) {
	t.Helper()
	if runtime.GOARCH != "amd64" {
		t.Skip("the replays were recorded on amd64; fused multiplication rounds differently")
	}
	path, got := filepath.Join("testdata", "replays", name+".txt"), fmt.Sprintf("%send %08x\n", &tr.text, tr.checksum)
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(strings.Split(string(want), "\n"), strings.Split(got, "\n")); diff != "" {
		t.Errorf("decisions have changed; if that is meant, run go test ./internal/autoscale -run Replays -update\n%s", diff)
	}
}

func TestReplaysOfSimulatedTraffic(t *testing.T) {
	t.Parallel()
	const span = 90 * time.Minute
	preset := func(name string) option { return metrics(v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: name}}) }
	responseTail := func(s *v1alpha1.QueueModelSpec) {
		s.SLO = v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 95, Within: "5s"}}}
	}
	shedding := func(s *v1alpha1.QueueModelSpec) {
		s.Queue.Limit, s.SLO.MaxRejectProbability = new(int32(5)), new(v1alpha1.Probability(0.01))
	}
	clients := func(s *v1alpha1.QueueModelSpec) { s.Queue.Clients = &v1alpha1.Clients{Count: 90, ThinkTime: "2s"} }
	for name, options := range map[string][]option{
		"arrivals":  {direct},
		"waited":    {metrics(v1alpha1.Metrics{ArrivalRate: queried, ServiceTime: queriedTime, WaitedShare: queried})},
		"latency":   {metrics(v1alpha1.Metrics{CompletionRate: queried, ResponseTime: queriedTime}), random, responseTail},
		"gauges":    {metrics(v1alpha1.Metrics{CompletionRate: queried, InSystem: queried, Backlog: queried})},
		"shedding":  {metrics(v1alpha1.Metrics{CompletionRate: queried, ServiceTime: queriedTime, RejectionRate: queried}), shedding},
		"clients":   {direct, clients},
		"handler":   {preset("opentelemetry"), random},
		"job-queue": {preset("sidekiq"), mayStop},
	} {
		for _, headroom := range []v1alpha1.Headroom{v1alpha1.HeadroomNone, v1alpha1.HeadroomAdaptive} {
			name := name + "-" + strings.ToLower(string(headroom))
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				var tr transcript
				usual := wandering(span)
				withBurst := func(at float64) float64 {
					if at > 3600 && at < 4200 {
						return 4 * usual(at)
					}
					return usual(at)
				}
				replay(t, span, withBurst, func(s backtest.Step) { tr.add(s.At, s.Input.Target, &s.Decision) },
					append([]option{func(s *v1alpha1.QueueModelSpec) { s.Headroom = headroom }}, options...)...)
				tr.check(t, name)
			})
		}
	}
}

func TestReplaysOfLearning(t *testing.T) {
	t.Parallel()
	const span = 2 * time.Hour
	for name, replica := range map[string]simulate.Replica{
		"cpu":  {CPU: 0.01, Limit: 0.25, IO: 0.02, HandlerTimer: true},
		"pool": {CPU: 0.001, Limit: 1, IO: 0.08, Pool: 4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var tr transcript
			usual := wandering(span)
			_, err := backtest.Replay(t.Context(), backtest.Scenario{
				Spec:    newSpec(noQueue, metrics(v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "opentelemetry"}})),
				Traffic: backtest.Synthetic(span, func(at float64) float64 { return 3 * usual(at) }), Replica: &replica,
				Events:  simulate.Events{CPUFactor: simulate.During(2400, 4200, 1.5), IOFactor: simulate.During(5400, 6000, 20)},
				Startup: 45 * time.Second, StartReplicas: 12, Seed: 1,
			}, func(s backtest.Step) { tr.add(s.At, s.Input.Target, &s.Decision) })
			if err != nil {
				t.Fatal(err)
			}
			tr.check(t, "learning-"+name)
		})
	}
}

// mishap changes the readings or the cluster at each decision of a few minutes. first is true at the first of them.
type mishap func(r *rig, seen readings, first bool)

func once(change func(*rig)) mishap {
	return func(r *rig, _ readings, first bool) {
		if first {
			change(r)
		}
	}
}

var mishaps = []mishap{
	func(*rig, readings, bool) {},
	func(_ *rig, seen readings, _ bool) {
		seen.broken(observation.ArrivalRate, observation.SourceUnavailable)
	},
	func(_ *rig, seen readings, _ bool) { seen.broken(observation.Backlog, observation.MultipleSeries) },
	func(_ *rig, seen readings, _ bool) { seen.with(observation.SampleAge, 90) },
	func(_ *rig, seen readings, _ bool) { seen.with(observation.Backlog, 5000) },
	func(_ *rig, seen readings, _ bool) { seen.with(observation.ServiceTime, 100) },
	func(_ *rig, seen readings, _ bool) { seen.with(observation.ArrivalRate, 1e5) },
	func(_ *rig, seen readings, _ bool) {
		seen.with(observation.CompletionRate, 0).broken(observation.ServiceTime, observation.NotANumber)
	},
	func(_ *rig, seen readings, _ bool) {
		seen.with(observation.ArrivalRate, 0).with(observation.CompletionRate, 0).broken(observation.ServiceTime, observation.NotANumber)
	},
	func(r *rig, seen readings, _ bool) {
		seen.with(observation.ServiceTime, 0.02*float64(r.replicas+1)).with(observation.CompletionRate, 180)
	},
	func(r *rig, _ readings, _ bool) { r.partial = true },
	func(r *rig, _ readings, _ bool) { r.unready = r.replicas / 2 },
	func(r *rig, _ readings, _ bool) { r.replicas = 2 },
	once(func(r *rig) { r.replicas = 0 }),
	once(func(r *rig) { r.replicas = 3 }),
	once(func(r *rig) { r.replicas += 20 }),
	once(func(r *rig) { r.restart() }),
}

func TestReplaysOfFaults(t *testing.T) {
	t.Parallel()
	fallback := func(s *v1alpha1.QueueModelSpec) { s.FallbackReplicas = 15 }
	slowly := window(120)
	slowly.Policies = []v1alpha1.ScalingPolicy{pods(2, 60)}
	for name, options := range map[string][]option{
		"none":      {},
		"adaptive":  {adaptive},
		"zero":      {adaptive, mayStop, shrinksAtOnce},
		"behavior":  {fallback, behavior(window(30), slowly)},
		"recommend": {adaptive, recommend, mayStop},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var tr transcript
			rng := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(name))), 1))
			r := newRig(t, 8, append(options, func(s *v1alpha1.QueueModelSpec) { s.MaxReplicas = 80 })...)
			start := r.now
			r.decide(traffic(300))
			for range 4 {
				for _, i := range rng.Perm(len(mishaps)) {
					rate := 300 * math.Exp(rng.NormFloat64()/3)
					for step := range 1 + rng.IntN(30) {
						noisy := rate + rng.NormFloat64()*math.Sqrt(rate/60)
						seen := traffic(noisy).with(observation.CompletionRate, noisy).with(observation.Backlog, 0).with(observation.SampleAge, 3)
						r.partial, r.unready = false, 0
						mishaps[i](r, seen, step == 0)
						target := autoscale.Target{Replicas: r.replicas, Ready: r.replicas - r.unready}
						d := r.decide(seen)
						tr.add(r.now.Sub(start), target, &d)
					}
				}
			}
			tr.check(t, "faults-"+name)
		})
	}
}
