package controller

import (
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
)

// A status write costs the API server as much as dozens of decisions cost the operator, so most decisions make none.
const (
	// A figure that moves by more than materialShare is written at once. One that stays more than driftShare away for
	// driftDecisions in a row is written then.
	materialShare  = 0.05
	driftShare     = 0.02
	driftDecisions = 20
	// An unchanged status is written again after one to two times heartbeat.
	heartbeat = 12 * time.Minute
)

// difference grades how far a new status is from the one shown.
type difference int

const (
	same difference = iota
	// slight may be noise.
	slight
	material
)

func materialIf(changed bool) difference {
	if changed {
		return material
	}
	return same
}

// compareStatus judges by the inputs and the verdicts. The other figures, and the wording, follow from those or can wait
// for the next write.
func compareStatus(shown, next *v1alpha1.QueueModelStatus) difference {
	return max(
		materialIf(shown.ObservedGeneration != next.ObservedGeneration),
		materialIf(shown.ScaledToZero != next.ScaledToZero || shown.ManuallyStopped != next.ManuallyStopped),
		materialIf(!ptr.Equal(shown.CurrentReplicas, next.CurrentReplicas) || !ptr.Equal(shown.DesiredReplicas, next.DesiredReplicas)),
		materialIf(!ptr.Equal(shown.Handover, next.Handover)),
		compareSignals(shown, next),
		compareRecommended(shown.RecommendedReplicas, next.RecommendedReplicas),
		compareObserved(shown.Observed, next.Observed),
		compareCapacity(shown.Capacity, next.Capacity, samplingNoise(shown.Observed)),
		materialIf(!slices.EqualFunc(shown.Objectives, next.Objectives, func(a, b v1alpha1.ObjectiveStatus) bool { return missed(a) == missed(b) })),
		compareConditions(shown.Conditions, next.Conditions),
	)
}

// compareCapacity leaves the points and the curve, which move with every measurement, to the next write.
func compareCapacity(shown, next *v1alpha1.Capacity, noise float64) difference {
	if shown == nil || next == nil {
		return materialIf(shown != next)
	}
	rate := compareFigure(ptr.Deref(shown.RatePerReplica, 0), ptr.Deref(next.RatePerReplica, 0), noise)
	return materialIf(shown.Origin != next.Origin || shown.LimitedBy != next.LimitedBy || rate == material ||
		(shown.Miss == nil) != (next.Miss == nil))
}

func missed(o v1alpha1.ObjectiveStatus) bool { return o.Measured != nil && *o.Measured > o.Target }

// compareSignals is patient with a signal that comes and goes while the decision does without it.
func compareSignals(shown, next *v1alpha1.QueueModelStatus) difference {
	switch {
	case slices.Equal(shown.Signals, next.Signals):
		return same
	case slices.EqualFunc(shown.Signals, next.Signals, func(a, b v1alpha1.SignalStatus) bool { return a.Name == b.Name }):
		return slight
	}
	return max(slight, materialIf(meta.IsStatusConditionFalse(next.Conditions, v1alpha1.ConditionMetricsAvailable)))
}

// compareRecommended allows for a load that sits on the edge between two counts.
func compareRecommended(shown, next *int32) difference {
	if shown == nil || next == nil || *shown == *next {
		return materialIf(!ptr.Equal(shown, next))
	}
	return max(slight, materialIf(math.Abs(float64(*next-*shown)) > max(1, materialShare*float64(*shown))))
}

func compareObserved(shown, next *v1alpha1.Observed) difference {
	if shown == nil || next == nil {
		return materialIf(shown != next)
	}
	noise := samplingNoise(shown)
	// A backlog matters by the second of traffic that it holds.
	backlog, was := ptr.Deref(next.Backlog, 0), ptr.Deref(shown.Backlog, 0)
	return max(
		materialIf((shown.ArrivalRate == nil) != (next.ArrivalRate == nil) || shown.ArrivalRateMethod != next.ArrivalRateMethod),
		materialIf(math.Abs(backlog-was) > max(noise*was, ptr.Deref(shown.ArrivalRate, 0), 1)),
		compareFigure(ptr.Deref(shown.ArrivalRate, 0), ptr.Deref(next.ArrivalRate, 0), noise),
		compareFigure(shown.ServiceTime.Seconds(), next.ServiceTime.Seconds(), noise),
		// Failures matter by their share of the traffic.
		materialIf(math.Abs(ptr.Deref(next.FailureRate, 0)-ptr.Deref(shown.FailureRate, 0)) > 2*noise*ptr.Deref(shown.CompletionRate, math.Inf(1))),
		min(slight, materialIf(compareFigure(ptr.Deref(shown.CompletionRate, 0), ptr.Deref(next.CompletionRate, 0), noise) == material)),
		min(slight, materialIf(shown.ServiceTimeMethod != next.ServiceTimeMethod)),
	)
}

// samplingNoise is the share by which a figure may move for no reason. A minute's count of n random arrivals varies by
// sqrt(n), and three times that is still noise.
func samplingNoise(o *v1alpha1.Observed) float64 {
	if o == nil || ptr.Deref(o.ArrivalRate, 0) <= 0 {
		return materialShare
	}
	return min(max(materialShare, 3/math.Sqrt(60**o.ArrivalRate)), 0.5)
}

func compareFigure(shown, next, noise float64) difference {
	switch gap := math.Abs(next - shown); {
	case gap > noise*shown:
		return material
	case gap > driftShare*shown:
		return slight
	}
	return same
}

func compareConditions(shown, next []metav1.Condition) difference {
	if len(shown) != len(next) {
		return material
	}
	worst := same
	for i := range next {
		a, b := &shown[i], &next[i]
		switch {
		case a.Type != b.Type:
			return material
		case a.Reason == autoscale.ReasonSchedule && b.Reason == autoscale.ReasonSchedule:
			worst = max(worst, materialIf(scheduleOf(a) != scheduleOf(b)))
		case a.Status == b.Status && a.Reason == b.Reason:
			// The message of a stall names what a person has to mend. Others carry figures.
			worst = max(worst, materialIf(b.Type == v1alpha1.ConditionStalled && a.Message != b.Message))
		case b.Type == v1alpha1.ConditionScalingLimited && followsRecommendation(a) && followsRecommendation(b):
			worst = max(worst, slight)
		default:
			return material
		}
	}
	return worst
}

// scheduleOf returns the quoted name in the message. The times beside it move with each start of overlapping windows.
func scheduleOf(limited *metav1.Condition) string {
	_, rest, _ := strings.Cut(limited.Message, `"`)
	name, _, _ := strings.Cut(rest, `"`)
	return name
}

// followsRecommendation is true for the states between which ScalingLimited flips when the recommendation does.
func followsRecommendation(limited *metav1.Condition) bool {
	return limited.Status == metav1.ConditionFalse || limited.Reason == autoscale.ReasonStabilizationWindow ||
		limited.Reason == autoscale.ReasonForecastLearning
}

// heartbeatDue gives each object a period of its own, so that those written together drift apart.
func heartbeatDue(uid types.UID, shown, next *v1alpha1.QueueModelStatus) bool {
	jitter := float64(crc32.ChecksumIEEE([]byte(uid))) / math.MaxUint32
	return shown.ObservedAt == nil || next.ObservedAt.Sub(shown.ObservedAt.Time).Seconds() >= (1+jitter)*heartbeat.Seconds()
}
