package main

import (
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// input is what the operator reads of a workload from its series.
func (w workload) input(now time.Time) autoscale.Input {
	in := autoscale.Input{Now: now, Target: autoscale.Target{Replicas: int32(w.pods), Ready: int32(w.pods), CPULimit: 1, Grace: 30}}
	rate, pods := w.rate(now), float64(w.pods)
	for signal, value := range map[observation.Signal]float64{
		observation.CompletionRate: rate, observation.ResponseTime: meanLatency, observation.ResponseHistogram: rate,
		observation.SampleAge: interval.Seconds() / 2, observation.BusiestRate: rate / pods,
		observation.CPUUsage: rate * cpuPerRequest, observation.CPUThrottling: throttledShare,
	} {
		in.Observation.Readings[signal] = observation.Measured(value)
	}
	in.Observation.Response = observation.Histogram{{Bound: objective.Seconds(), Above: slowerThan(objective.Seconds())}}
	return in
}

// BenchmarkDecide is the part of the fleet's CPU time that needs no server: one decision, averaged over the first half
// hour of twenty workloads.
func BenchmarkDecide(b *testing.B) {
	const rounds = int(30 * time.Minute / interval)
	type decision struct {
		policy *autoscale.Policy
		input  autoscale.Input
	}
	var decisions []decision
	for _, w := range newWorkloads(20, time.Unix(1_800_000_000, 0)) {
		policy, err := autoscale.NewPolicy(&w.queueModel().Spec)
		if err != nil {
			b.Fatal(err)
		}
		for i := range rounds {
			decisions = append(decisions, decision{policy, w.input(w.epoch.Add(time.Duration(i) * interval))})
		}
	}
	b.ReportAllocs()
	var memory autoscale.Memory
	for i := 0; b.Loop(); i++ {
		if i%rounds == 0 {
			memory = autoscale.Memory{}
		}
		next := &decisions[i%len(decisions)]
		var d autoscale.Decision
		if d, memory = next.policy.Decide(next.input, memory); d.Recommended == nil {
			b.Fatal("no recommendation: ", d.Explanation)
		}
	}
}
