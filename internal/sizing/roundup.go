package sizing

// RoundUp converts a number of replicas that may be fractional or absurdly large.
func RoundUp(replicas float64) int32 {
	if !(replicas < MaxReplicas) {
		return MaxReplicas
	}
	whole := int32(replicas)
	// The slack keeps a product such as 400 x 0.1 from rounding up to 41.
	if replicas > float64(whole)*(1+1e-12) {
		whole++
	}
	return whole
}
