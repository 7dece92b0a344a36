package autoscale

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// Target is the state of the scaled workload.
type Target struct {
	// Replicas is the count that its spec asks for.
	Replicas int32
	// Ready is the number of replicas that serve. During a rollout it may exceed Replicas.
	Ready int32
	// CPULimit is the cores that its template allows a replica, or zero when that has no limit or is not known.
	CPULimit float32
}

// Input is all that one decision knows of the present.
type Input struct {
	Now         time.Time
	Target      Target
	Observation observation.Observation
}

// Verdict is the content of a condition.
type Verdict struct {
	Status  metav1.ConditionStatus
	Reason  string
	Message string
}

// Decision is a replica count with its reasons. Its figures are rounded as a status shows them.
type Decision struct {
	// Desired is the count that the target should have now.
	Desired int32
	// Recommended is the count that the SLO needs; nil while the signals do not tell.
	Recommended *int32
	// ScaledToZero is true when a zero count, present or desired, is the operator's own.
	ScaledToZero bool

	Model           string
	Accuracy        v1alpha1.Accuracy
	Breakdown       *v1alpha1.Breakdown
	Observed        *v1alpha1.Observed
	Forecast        *v1alpha1.Forecast
	Predicted       *v1alpha1.Predicted
	Objectives      []v1alpha1.ObjectiveStatus
	Capacity        *v1alpha1.Capacity
	SustainableRate *float64
	Explanation     string

	Ready            Verdict
	MetricsAvailable Verdict
	SLOMet           Verdict
	ScalingLimited   Verdict
	ModelFits        Verdict
}
