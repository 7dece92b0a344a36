package autoscale

// defaultGrace is Kubernetes' terminationGracePeriodSeconds.
const defaultGrace = 30

// GraceOf returns Target.Grace for a pod template's terminationGracePeriodSeconds. The kubelet gives a second at least.
func GraceOf(seconds *int64) float32 {
	if seconds == nil {
		return defaultGrace
	}
	return float32(max(1, *seconds))
}
