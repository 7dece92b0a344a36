package backtest

import (
	"cmp"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

// epoch is the time at which the operator believes that a replay starts, unless its schedules need the true one.
var epoch = time.Date(2024, time.January, 1, 0, 0, 0, 0, time.UTC)

// Step is one decision of the operator in a replay.
type Step struct {
	// At counts from the start of the replay.
	At       time.Duration
	Input    autoscale.Input
	Decision autoscale.Decision
	// Counters is the latest scrape, with all that the operator's signals leave out.
	Counters simulate.Counters
}

// operator is the controller's decision code, shown the signals of its manifest.
type operator struct {
	*prometheus
	policy   *autoscale.Policy
	memory   autoscale.Memory
	start    time.Time
	interval time.Duration
	cpuLimit float32
	restarts restarts
	// capacity is that of the latest decision.
	capacity *v1alpha1.Capacity
	show     func(Step)
}

func newOperator(s *Scenario, show func(Step)) (*operator, error) {
	// A manifest in Recommend mode is replayed to see what Apply would do.
	applied := *s.Spec
	applied.Mode, applied.MaxReplicas = v1alpha1.ModeApply, min(applied.MaxReplicas, MaxReplicas)
	policy, err := autoscale.NewPolicy(&applied)
	if err = cmp.Or(err, s.checkSchedules()); err != nil {
		return nil, err
	}
	if s.Tuning != nil {
		policy = policy.Tuned(*s.Tuning)
	}
	source, err := newPrometheus(s.Spec, s.Replica, cmp.Or(applied.Metrics.Window.Get(), time.Minute))
	if err != nil {
		return nil, err
	}
	o := &operator{
		prometheus: source, policy: policy, start: s.clock(), interval: cmp.Or(applied.Interval.Get(), scrapeInterval), show: show,
		restarts: restarts{due: s.Restarts, stored: v1alpha1.QueueModel{Spec: applied}},
	}
	if s.Replica != nil {
		o.cpuLimit = float32(s.Replica.Limit)
	}
	return o, nil
}

func (o *operator) periods() (scrape, decide time.Duration) { return scrapeInterval, o.interval }

func (o *operator) targetOf(f *fleet) autoscale.Target {
	return autoscale.Target{Replicas: int32(f.replicas), Ready: int32(f.ready), CPULimit: o.cpuLimit}
}

func (o *operator) watch(now time.Duration, f *fleet) (urgent bool) {
	o.memory, urgent = o.policy.Watch(o.memory, o.targetOf(f), o.start.Add(now))
	return urgent
}

func (o *operator) decide(now time.Duration, f *fleet) int {
	if o.restarts.isDue(now) {
		o.memory = o.restarts.resume(o.policy, o.start, now)
	}
	step := Step{At: now, Input: autoscale.Input{Now: o.start.Add(now), Target: o.targetOf(f), Observation: o.observe(now)}, Counters: *o.back(0)}
	step.Decision, o.memory = o.policy.Decide(step.Input, o.memory)
	o.capacity = step.Decision.Capacity
	o.restarts.record(&o.memory, &step)
	if o.show != nil {
		o.show(step)
	}
	return int(step.Decision.Desired)
}
