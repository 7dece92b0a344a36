package autoscale

import (
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// Target is the state of the scaled workload.
type Target = measure.Target

// Input is all that one decision knows of the present.
type Input struct {
	Now         time.Time
	Target      Target
	Observation observation.Observation
}

// Verdict is the content of a condition.
type Verdict = verdict.Verdict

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
	// ShrinkKillsWork is empty unless it is true.
	ShrinkKillsWork Verdict
}
