package measure

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// freshness remembers what tells a fading or half-filled rate from falling traffic.
type freshness struct {
	// failed is true from a failure until the first good read after it, which sets settledAt.
	failed    bool
	settledAt float64
	// age is the last sample age, read at ageAt. usualAge is the highest that a new scrape has followed.
	age, ageAt, usualAge float64
}

// staleAfter is the sample age at which scrapes count as stopped. It allows for a 30 s scrape interval, or the one found.
func (s *Sample) staleAfter() float64 {
	return max(5, s.window/2, min(0.75*s.window, 45), 2*float64(s.Cadence.Interval))
}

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

// check lowers the trust in signals that may show only part of the load.
func (f *freshness) check(c *Config, s *Sample, r *reporting, partial bool) {
	age, knowsAge := s.Value(observation.SampleAge)
	overdue := knowsAge && f.overdue(age, s.staleAfter(), s.At)
	old, failing := knowsAge && age > s.staleAfter(), s.readings[observation.SampleAge].Problem == observation.StaleSamples
	if r.covers(s, overdue || old || failing) && (old || failing) {
		old, failing, overdue = false, false, false
	} else if interval := float64(s.Cadence.Interval); interval > 0 && age > 1.1*interval+1 && !old {
		// Across a longer gap than that, rate() extrapolates for half an interval and counts the rest as silence.
		s.seesOnly(1-(age-interval/2)/c.Window, samplesLate)
		s.Fading = true
	}
	extra, extraBroken := s.brokenExtra()
	healthy := false
	switch {
	case s.Trust == TrustNone:
	case failing:
		s.Available = s.complaint(observation.SampleAge)
	case old:
		s.Available = verdict.No(string(observation.StaleSamples), fmt.Sprintf(
			"sampleAge: the stalest series is more than %s old, so rates may be fading", units.FormatSeconds(s.staleAfter())))
	case partial:
		s.Available = verdict.No(ReasonPartialData, "The source gave a partial answer, so the load may be higher than it shows")
	case extraBroken:
		s.Available = s.complaint(extra)
	default:
		healthy = true
	}
	settling := f.settling(healthy, c.Window, s.At)
	switch s.Fading = s.Fading || old || overdue || settling; {
	case !healthy:
		s.Trust = min(s.Trust, TrustGrowth)
	case settling:
		s.Trust, s.Doubt = TrustGrowth, "the metrics have been back for less than metrics.window"
	case overdue:
		s.Trust, s.Doubt = TrustGrowth, "a scrape is overdue"
	}
}
