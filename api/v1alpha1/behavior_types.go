package v1alpha1

// Behavior limits how fast the count moves, as the block of that name does in an autoscaling/v2 HPA.
type Behavior struct {
	// scaleUp limits growth. By default there is no window, and every 15 seconds the count may grow by 100% or by 4
	// replicas, whichever is more. With headroom Adaptive, a step in the rate that a measured backlog confirms may take
	// eight times the serving replicas at once.
	// +optional
	ScaleUp *ScalingRules `json:"scaleUp,omitempty"`

	// scaleDown limits shrinking. By default the rate is unlimited, and the window is 300 seconds with headroom None
	// and chosen by the operator with Adaptive.
	// +optional
	ScaleDown *ScalingRules `json:"scaleDown,omitempty"`
}

// SelectPolicy says which of several rate policies applies.
// +kubebuilder:validation:Enum=Max;Min;Disabled
type SelectPolicy string

// The ways to select a policy.
const (
	SelectMax      SelectPolicy = "Max"
	SelectMin      SelectPolicy = "Min"
	SelectDisabled SelectPolicy = "Disabled"
)

// ScalingRules limit one direction of scaling.
type ScalingRules struct {
	// stabilizationWindowSeconds is how long a change must have been recommended before it is made.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=3600
	StabilizationWindowSeconds *int32 `json:"stabilizationWindowSeconds,omitempty"`

	// selectPolicy is Max (the default) for the policy that allows the largest change, Min for the smallest, or
	// Disabled to forbid this direction.
	// +optional
	SelectPolicy SelectPolicy `json:"selectPolicy,omitempty"`

	// policies bound the change within a period.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	Policies []ScalingPolicy `json:"policies,omitempty"`

	// tolerance ignores a recommendation within this fraction of the current count, from 0 to 10, such as 0.05 or
	// 50m. The default is 0, because a tolerance on growth hides a predicted breach.
	// +optional
	Tolerance *Fraction `json:"tolerance,omitempty"`
}

// PolicyType is the unit of a rate policy.
// +kubebuilder:validation:Enum=Pods;Percent
type PolicyType string

// The units of a rate policy.
const (
	PolicyPods    PolicyType = "Pods"
	PolicyPercent PolicyType = "Percent"
)

// ScalingPolicy bounds the change within a period.
type ScalingPolicy struct {
	// type is Pods for a number of replicas, or Percent of the count at the start of the period.
	// +required
	Type PolicyType `json:"type"`

	// value is the largest change allowed.
	// +required
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=2147483647
	Value int32 `json:"value"`

	// periodSeconds is the span that the bound applies to.
	// +required
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1800
	PeriodSeconds int32 `json:"periodSeconds"`
}
