// Package measure says what happened to a workload in the last window, and how far that can be trusted. It knows the
// signals and the fleet but no queue model, so that nothing downstream learns a declaration back from it.
package measure

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// Config is the part of a spec that measuring needs. Its times are in seconds.
type Config struct {
	Window, Interval float64
	// Startup is negative when it is to be learned.
	Startup float64
	// Closed is true when a fixed population makes the traffic, so that no rate needs to be read.
	Closed bool
	// FixedTime, when above zero, is a service time that needs no signal.
	FixedTime float64
}

// Trust says what a sample may be used for.
type Trust uint8

// The levels of trust.
const (
	TrustNone Trust = iota
	// TrustGrowth is for signals that may understate the load.
	TrustGrowth
	TrustFull
)

// Sample is one window of a workload.
type Sample struct {
	Signals
	// At is the end of the window, in seconds.
	At   float64
	Past Lookback

	Target Target
	// Startup is the time until a new replica serves. Stuck is true when some are long overdue.
	Startup float64
	Stuck   bool
	// ReplicaSeconds is the integral of the serving replicas over time.
	ReplicaSeconds float64

	Trust Trust
	// Available is the MetricsAvailable verdict. Doubt says why an available sample is trusted only for growth.
	Available verdict.Verdict
	Doubt     string

	// Rate is the arrivals per second, and Throughput the completions where known, or else that. RateMethod is empty when
	// the signals give no rate.
	Rate, Throughput float64
	RateMethod       v1alpha1.ArrivalMethod
	// InFlight is the number of requests known to be in the system.
	InFlight float64
	// Timed is true when requests finished in this window, and TimeSignal shows how long they took.
	Timed bool
}

// Wanted reports whether any request is known to need a replica.
func (s *Sample) Wanted() bool { return s.Rate > 0 || s.InFlight > 0 }

// Fail makes the sample unusable.
func (s *Sample) Fail(why verdict.Verdict) { s.Trust, s.Available = TrustNone, why }
