package autoscale

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// largestValue clamps every reading, so that no product of two overflows.
const largestValue = 1e12

// signals gives checked access to an observation.
type signals struct {
	readings *[observation.SignalCount]observation.Reading
	// stopped is true while no replica serves, so that the series of the pods themselves are rightly missing.
	stopped bool
}

// value returns a signal that is known, measured or constant.
func (s signals) value(signal observation.Signal) (float64, bool) {
	r := &s.readings[signal]
	return min(r.Value, largestValue), r.Known
}

// measured returns a signal that is known and describes the workload's present state.
func (s signals) measured(signal observation.Signal) (float64, bool) {
	value, known := s.value(signal)
	return value, known && !s.readings[signal].Constant
}

// showsQueue reports whether some gauge counts the waiting requests.
func (s signals) showsQueue() bool {
	_, backlog := s.measured(observation.Backlog)
	_, inSystem := s.measured(observation.InSystem)
	return backlog || inSystem && !s.readings[observation.InSystem].ExcludesWaiting
}

// broken reports whether a signal should have a value and has none.
func (s signals) broken(signal observation.Signal) bool {
	r := &s.readings[signal]
	return r.Problem != "" && (r.Problem != observation.NoSeries || !r.Optional)
}

// undefined reports whether a mean has no value because it averages no request.
func (s signals) undefined(signal observation.Signal) bool {
	problem := s.readings[signal].Problem
	return problem == observation.NotANumber || s.stopped && problem == observation.NoSeries
}

// complaint is the MetricsAvailable verdict for a signal without a value.
func (s signals) complaint(signal observation.Signal) Verdict {
	r := &s.readings[signal]
	if r.Problem == "" {
		return no(string(observation.NoSeries), fmt.Sprintf("metrics.%s is not set, and no other signal stands in for it", signal))
	}
	if r.Detail == "" {
		return no(string(r.Problem), fmt.Sprintf("%s has no value", signal))
	}
	return no(string(r.Problem), fmt.Sprintf("%s: %s", signal, r.Detail))
}

// brokenExtra finds a signal that the estimate did without, but whose loss could hide load.
func (s signals) brokenExtra() (observation.Signal, bool) {
	for signal := range observation.SignalCount {
		switch {
		case !s.broken(signal), signal.Refines():
		case s.stopped && s.readings[signal].Problem == observation.NoSeries:
		case signal.IsMean() && s.undefined(signal):
		default:
			return signal, true
		}
	}
	return 0, false
}

// freshness remembers what tells a fading or half-filled rate from falling traffic.
type freshness struct {
	// failed is true from a failure until the first good read after it, which sets settledAt.
	failed    bool
	settledAt float64
	// age is the last sample age, read at ageAt. usualAge is the highest that a new scrape has followed.
	age, ageAt, usualAge float64
}

// staleAfter is the sample age at which scrapes count as stopped. It allows for a 30 s scrape interval.
func (p *Policy) staleAfter() float64 { return max(5, p.window/2, min(0.75*p.window, 45)) }

// overdue reports whether the samples are older than they have been before each earlier scrape. A rate starts to fade
// with the first missed scrape, long before the samples are plainly stale.
func (f *freshness) overdue(age, staleAfter, now float64) bool {
	if scraped := f.ageAt > 0 && age < f.age+0.9*(now-f.ageAt); scraped && f.age <= staleAfter {
		f.usualAge = max(f.age, 0.99*f.usualAge, 0.001)
	}
	f.age, f.ageAt = age, now
	return f.usualAge > 0 && age > 1.1*f.usualAge+1
}

// settling reports whether the rates may still average over a failure.
func (f *freshness) settling(healthy bool, window, now float64) bool {
	if healthy && f.failed {
		f.settledAt = now + window
	}
	f.failed = !healthy
	return now < f.settledAt
}
