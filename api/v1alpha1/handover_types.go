package v1alpha1

// Handover is what the operator would take over with. It is stored so that a restart loses none of it.
type Handover struct {
	// target is the kind and name of the workload that this describes.
	Target string `json:"target"`

	// replicas is the highest count of the last five minutes. The operator takes over at no fewer, within maxReplicas.
	Replicas int32 `json:"replicas"`

	// zeroOwner says whose doing a count of zero is, to judge by the target's other autoscalers: Autoscaler, which is
	// woken, or Person, which is left alone.
	// +optional
	ZeroOwner ZeroOwner `json:"zeroOwner,omitempty"`
}

// ZeroOwner says who scaled a target to zero. It is empty when nothing tells.
type ZeroOwner string

// The owners of a zero.
const (
	ZeroOfAutoscaler ZeroOwner = "Autoscaler"
	ZeroOfPerson     ZeroOwner = "Person"
)
