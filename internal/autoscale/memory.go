package autoscale

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// Memory is what decisions carry over for one QueueModel. Its size is fixed and copies are independent.
// The zero value is a new QueueModel.
type Memory struct {
	fleet    measure.Fleet
	meter    measure.Meter
	capacity capacity.Estimator
	demand   demand
	governor governor
	grace    graceWatch
	// traffic identifies the series that have been learned from.
	traffic uint64
}

// follow forgets what was learned from other series, or under other objectives, than the spec now has.
func (m *Memory) follow(p *Policy) {
	if m.traffic != 0 && m.traffic != p.traffic {
		m.demand = demand{}
		m.capacity.ForgetTraffic()
	}
	if m.capacity.Follow(&p.capacity) {
		m.meter.ForgetRecord()
	}
	m.traffic = p.traffic
}

// Resume rebuilds the memory of a QueueModel from its stored status, after a restart or a change of leader.
// What the status does not hold is assumed to forbid shrinking.
func Resume(qm *v1alpha1.QueueModel, now time.Time) Memory {
	status := &qm.Status
	m := Memory{governor: governor{owner: resumeOwnership(qm, now)}, capacity: capacity.Resume(status, seconds(now))}
	whole := m.resumeLearned(status.Learned)
	if status.DesiredReplicas == nil {
		return m
	}
	m.governor.changes = resumeChanges(status.Decisions)
	m.governor.highs.add(*status.DesiredReplicas, seconds(now), longestSpare)
	m.grace = resumeGraceWatch(qm, seconds(now))

	limit := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionScalingLimited)
	if meta.IsStatusConditionFalse(status.Conditions, v1alpha1.ConditionMetricsAvailable) || limit != nil && limit.Reason == ReasonMetricsUnsettled {
		m.meter.Distrust()
	}
	if status.Observed != nil {
		failing := slices.ContainsFunc(status.Conditions, func(c metav1.Condition) bool {
			return c.Reason == measure.ReasonNoReadyReplicas || c.Reason == measure.ReasonReplicasFailing
		})
		m.fleet = measure.ResumeFleet(status.Observed.StartupTime.Seconds(), failing)
	}
	if !whole && status.Forecast != nil {
		m.demand.budget.resume(status.Forecast.Caution)
	}
	return m
}

// ManuallyStopped reports whether a person had stopped the target at the last decision.
func (m *Memory) ManuallyStopped() bool { return m.governor.owner.zero == personsZero }

// measurementStep spaces past windows so that a history holds a few hundred.
const measurementStep = 2 * time.Minute

// MeasurementsWanted returns the past windows that WithMeasurements can use. The span is zero when they would teach
// nothing: the queue is not learned, or what they show is already known.
func (p *Policy) MeasurementsWanted(m *Memory) (span, step time.Duration) {
	if !m.capacity.WantsHistory(&p.capacity) {
		return 0, 0
	}
	return historySpan, max(measurementStep, time.Duration(p.measure.Window)*time.Second)
}

// WithMeasurements learns the capacity of a replica from past windows, oldest first.
func (p *Policy) WithMeasurements(m Memory, past []observation.Past) Memory {
	m.follow(p)
	samples := make([]measure.Sample, 0, len(past))
	for i := range past {
		if s, ok := measure.ReadPast(&p.measure, &past[i], seconds(past[i].At)); ok {
			samples = append(samples, s)
		}
	}
	m.capacity.LearnFromHistory(&p.capacity, samples)
	return m
}

// Sketch returns the replica that past windows show, or false when they show none.
func (p *Policy) Sketch(past []observation.Past) (capacity.Sketch, bool) {
	m := p.WithMeasurements(Memory{}, past)
	return m.capacity.Sketch(&p.capacity)
}
