package autoscale_test

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

const interval = 15 * time.Second

// option changes the spec that tests start from: one shared queue, 4 slots a replica, 5% may wait, no headroom.
type option func(*v1alpha1.QueueModelSpec)

func newSpec(options ...option) *v1alpha1.QueueModelSpec {
	spec := &v1alpha1.QueueModelSpec{
		MaxReplicas: 1000,
		Headroom:    v1alpha1.HeadroomNone,
		SLO:         v1alpha1.SLO{MaxWaitProbability: new(v1alpha1.Probability(0.05))},
		Queue:       v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue, Concurrency: 4},
	}
	for _, o := range options {
		o(spec)
	}
	return spec
}

func adaptive(s *v1alpha1.QueueModelSpec)  { s.Headroom = v1alpha1.HeadroomAdaptive }
func random(s *v1alpha1.QueueModelSpec)    { s.Queue.Routing = v1alpha1.RoutingRandom }
func recommend(s *v1alpha1.QueueModelSpec) { s.Mode = v1alpha1.ModeRecommend }
func mayStop(s *v1alpha1.QueueModelSpec)   { s.MinReplicas = new(int32(0)) }

func behavior(up, down *v1alpha1.ScalingRules) option {
	return func(s *v1alpha1.QueueModelSpec) { s.Behavior = &v1alpha1.Behavior{ScaleUp: up, ScaleDown: down} }
}

func window(seconds int32) *v1alpha1.ScalingRules {
	return &v1alpha1.ScalingRules{StabilizationWindowSeconds: &seconds}
}

func pods(n, period int32) v1alpha1.ScalingPolicy {
	return v1alpha1.ScalingPolicy{Type: v1alpha1.PolicyPods, Value: n, PeriodSeconds: period}
}

// shrinksAtOnce removes the window, so that only a guard can keep the count.
var shrinksAtOnce = behavior(nil, window(0))

// readings is an observation that tests can write down.
type readings map[observation.Signal]observation.Reading

// traffic is a measured rate of requests that take 100 ms. At 400/s they need 13 replicas, at 100/s 5.
func traffic(rate float64) readings {
	return readings{}.with(observation.ArrivalRate, rate).with(observation.ServiceTime, 0.1)
}

func (r readings) with(signal observation.Signal, value float64) readings {
	r[signal] = observation.Measured(value)
	return r
}

func (r readings) broken(signal observation.Signal, problem observation.Problem) readings {
	r[signal] = observation.Reading{Problem: problem}
	return r
}

// rig plays the controller for a target whose replicas are ready at once.
type rig struct {
	t        *testing.T
	policy   *autoscale.Policy
	apply    bool
	memory   autoscale.Memory
	now      time.Time
	replicas int32
	// unready replicas never serve.
	unready             int32
	partial, perReplica bool
	cpuLimit            float32
	grace               float32
	response, wait      observation.Histogram
	last                autoscale.Decision
	decisions           []v1alpha1.Decision
}

func newRig(t *testing.T, replicas int32, options ...option) *rig {
	r := &rig{t: t, replicas: replicas, now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)}
	r.edit(options...)
	return r
}

// edit replaces the spec and keeps the memory.
func (r *rig) edit(options ...option) {
	r.t.Helper()
	spec := newSpec(options...)
	policy, err := autoscale.NewPolicy(spec)
	if err != nil {
		r.t.Fatal(err)
	}
	r.policy, r.apply = policy, spec.Mode != v1alpha1.ModeRecommend
}

// decide makes one decision, an interval after the last.
func (r *rig) decide(seen readings) autoscale.Decision {
	r.now = r.now.Add(interval)
	in := autoscale.Input{Now: r.now, Target: autoscale.Target{Replicas: r.replicas, Ready: r.replicas - r.unready, CPULimit: r.cpuLimit, Grace: r.grace}}
	in.Observation.Partial, in.Observation.Response, in.Observation.Wait = r.partial, r.response, r.wait
	in.Observation.PerReplica = r.perReplica
	for signal, reading := range seen {
		in.Observation.Readings[signal] = reading
	}
	r.last, r.memory = r.policy.Decide(in, r.memory)
	if r.apply && r.last.Desired != r.replicas {
		r.decisions = append(r.decisions, v1alpha1.Decision{Time: metav1.NewTime(r.now), From: r.replicas, To: r.last.Desired})
		r.replicas = r.last.Desired
	}
	return r.last
}

// run decides for a span of time on the same readings.
func (r *rig) run(span time.Duration, seen readings) autoscale.Decision {
	for range span / interval {
		r.decide(seen)
	}
	return r.last
}

// expect makes one decision for each count that it should give.
func (r *rig) expect(seen readings, counts ...int32) {
	r.t.Helper()
	for i, want := range counts {
		if d := r.decide(seen); d.Desired != want {
			r.t.Fatalf("decision %d: desired %d, want %d (%s)", i+1, d.Desired, want, d.Explanation)
		}
	}
}

// holds checks that the count stays for a span of time.
func (r *rig) holds(span time.Duration, seen readings) {
	r.t.Helper()
	for range span / interval {
		r.expect(seen, r.replicas)
	}
}

func (r *rig) verdict(got autoscale.Verdict, status metav1.ConditionStatus, reason string) {
	r.t.Helper()
	if got.Status != status || got.Reason != reason {
		r.t.Fatalf("verdict %+v, want %s because %s", got, status, reason)
	}
}

// restart keeps only what a status stores.
func (r *rig) restart(meanwhile ...func(*v1alpha1.QueueModel)) {
	d := r.last
	status := v1alpha1.QueueModelStatus{
		ObservedAt: new(metav1.NewTime(r.now)), DesiredReplicas: &d.Desired, ScaledToZero: d.ScaledToZero, Observed: d.Observed, Forecast: d.Forecast,
		Learned: r.memory.Learned(), Objectives: d.Objectives, Capacity: d.Capacity, Decisions: r.decisions[max(0, len(r.decisions)-v1alpha1.MaxDecisions):],
	}
	for kind, v := range map[string]autoscale.Verdict{
		v1alpha1.ConditionReady: d.Ready, v1alpha1.ConditionMetricsAvailable: d.MetricsAvailable,
		v1alpha1.ConditionScalingLimited: d.ScalingLimited, v1alpha1.ConditionModelFits: d.ModelFits,
	} {
		status.Conditions = append(status.Conditions, metav1.Condition{Type: kind, Status: v.Status, Reason: v.Reason})
	}
	qm := &v1alpha1.QueueModel{Status: status}
	for _, change := range meanwhile {
		change(qm)
	}
	r.memory = autoscale.Resume(qm, r.now)
}
