package measure

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// LargestValue clamps every reading, so that no product of two overflows.
const LargestValue = 1e12

// Signals gives checked access to an observation.
type Signals struct {
	readings *[observation.SignalCount]observation.Reading
	// stopped is true while no replica serves, so that the series of the pods themselves are rightly missing.
	stopped bool
	// stranded is true when the backlog is known not to wait for a slot, and so is no work for more replicas.
	stranded bool
}

// Value returns a signal that is known, measured or constant, without a stranded backlog.
func (s Signals) Value(signal observation.Signal) (float64, bool) {
	value, known := s.AsRead(signal)
	if s.stranded && (signal == observation.Backlog || signal == observation.InSystem && !s.readings[signal].ExcludesWaiting) {
		backlog, _ := s.AsRead(observation.Backlog)
		value = max(0, value-backlog)
	}
	return value, known
}

// AsRead returns a signal that is known, whatever the checks made of it.
func (s Signals) AsRead(signal observation.Signal) (float64, bool) {
	r := &s.readings[signal]
	return min(r.Value, LargestValue), r.Known
}

// Measured returns a signal that is known and describes the workload's present state.
func (s Signals) Measured(signal observation.Signal) (float64, bool) {
	value, known := s.Value(signal)
	return value, known && !s.readings[signal].Constant
}

// Reading returns a signal as it was read.
func (s Signals) Reading(signal observation.Signal) *observation.Reading { return &s.readings[signal] }

// TimeSignal picks the signal that the time of a request comes from. One that is declared and broken is still picked,
// since a quiet switch to another would change the count for no reason that a person could see.
func (s Signals) TimeSignal() observation.Signal {
	for _, signal := range [...]observation.Signal{observation.ServiceTime, observation.ResponseTime, observation.InSystem} {
		if s.readings[signal].Known || s.broken(signal) {
			return signal
		}
	}
	return observation.ServiceTime
}

// ShowsQueue reports whether some gauge counts the waiting requests.
func (s Signals) ShowsQueue() bool {
	_, backlog := s.Measured(observation.Backlog)
	_, inSystem := s.Measured(observation.InSystem)
	return backlog || inSystem && !s.readings[observation.InSystem].ExcludesWaiting
}

// Running returns the requests in service, if a gauge counts them. Without a backlog, some of them may be waiting.
func (s Signals) Running() (float64, bool) {
	held, known := s.Measured(observation.InSystem)
	if backlog, waits := s.Measured(observation.Backlog); waits && !s.readings[observation.InSystem].ExcludesWaiting {
		held -= backlog
	}
	if !known {
		return 0, false
	}
	return max(0, held), true
}

// broken reports whether a signal should have a value and has none.
func (s Signals) broken(signal observation.Signal) bool {
	r := &s.readings[signal]
	return r.Problem != "" && (r.Problem != observation.NoSeries || !r.Optional)
}

// undefined reports whether a mean has no value because it averages no request.
func (s Signals) undefined(signal observation.Signal) bool {
	problem := s.readings[signal].Problem
	return problem == observation.NotANumber || s.stopped && problem == observation.NoSeries
}

// complaint is the MetricsAvailable verdict for a signal without a value.
func (s Signals) complaint(signal observation.Signal) verdict.Verdict {
	r := &s.readings[signal]
	if r.Problem == "" {
		return verdict.No(string(observation.NoSeries), fmt.Sprintf("metrics.%s is not set, and no other signal stands in for it", signal))
	}
	if r.Detail == "" {
		return verdict.No(string(r.Problem), fmt.Sprintf("%s has no value", signal))
	}
	return verdict.No(string(r.Problem), fmt.Sprintf("%s: %s", signal, r.Detail))
}

// detail returns what the source said of a signal, as the end of a message.
func (s Signals) detail(signal observation.Signal) string {
	if s.readings[signal].Detail == "" {
		return ""
	}
	return " (" + s.complaint(signal).Message + ")"
}

// brokenExtra finds a signal that the estimate did without, but whose loss could hide load.
func (s Signals) brokenExtra() (observation.Signal, bool) {
	for signal := range observation.SignalCount {
		switch {
		case !s.broken(signal), signal.Refines():
		case signal == observation.SampleAge && s.readings[signal].Problem == observation.StaleSamples:
		case s.stopped && s.readings[signal].Problem == observation.NoSeries:
		case signal.IsMean() && s.undefined(signal):
		default:
			return signal, true
		}
	}
	return 0, false
}
