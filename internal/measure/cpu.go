package measure

import "github.com/queuemodel/queuemodel/internal/observation"

// CPU is what the replicas used. Its figures are zero where no signal gives them.
type CPU struct {
	// PerRequest is in CPU seconds, and PerReplica in cores.
	PerRequest, PerReplica float64
	// Replicas served meanwhile, and a share Young of them may have been warming up.
	Replicas, Young float64
	// Throttled is the share of quota periods.
	Throttled      float64
	KnowsThrottled bool
}

// A throttled process keeps new requests from its own timer for the rest of the quota period. With these two numbers
// the shifted histogram of a Go server limited to 100m gave the share of slow requests that its clients saw.
const (
	// throttledPart is the part of the idle rest of a period that a slow request has waited through.
	throttledPart = 0.8
	// usualThrottling is the share of throttled periods from which nearly every slow request has met one.
	usualThrottling = 0.3
)

// readCPU sets the usage against the requests of the same span, which ended a little earlier.
func (s *Sample) readCPU(span mark) {
	s.CPU.Throttled, s.CPU.KnowsThrottled = s.Measured(observation.CPUThrottling)
	s.CPU.Throttled = min(s.CPU.Throttled, 1)
	if cores, known := s.Measured(observation.CPUUsage); known && span.meanServing > 0 && plausibleCost(cores, float64(span.throughput)) {
		s.CPU.Replicas, s.CPU.Young = float64(span.meanServing), float64(span.young)
		s.CPU.PerRequest, s.CPU.PerReplica = cores/float64(span.throughput), cores/s.CPU.Replicas
	}
	if s.InProcess() {
		// One thread runs for as much of a period as it uses cores. Many threads spend any quota in half of it.
		stopped := max(0.5, 1-s.CPU.PerReplica)
		s.HiddenWait = observation.HiddenWait * throttledPart * stopped * min(1, s.CPU.Throttled/usualThrottling)
	}
}

// plausibleCost reports whether a request takes between 100 ns and a few months of CPU, as no broken signal does.
func plausibleCost(cores, throughput float64) bool {
	return cores > 1e-9 && cores > 1e-7*throughput && cores < 1e7*throughput
}

// InProcess reports whether the latency may have been timed by the replicas themselves.
func (s Signals) InProcess() bool {
	histogram := &s.readings[observation.ResponseHistogram]
	return histogram.InProcess || *histogram == observation.Reading{}
}
