package metrics

import (
	"fmt"
	"math"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// failure says why a query gave no value. Its detail is shown to tenants, so it is always written in this package: it
// never quotes an address, a file name, an error of the HTTP client or a response.
type failure struct {
	problem observation.Problem
	detail  string
	// tooHeavy is true when a narrower query might succeed.
	tooHeavy bool
}

func failed(problem observation.Problem, format string, args ...any) *failure {
	return &failure{problem: problem, detail: fmt.Sprintf(format, args...)}
}

func (f *failure) Error() string { return f.detail }

func (f *failure) reading() observation.Reading {
	return observation.Reading{Problem: f.problem, Detail: f.detail}
}

var (
	noSeries          = failed(observation.NoSeries, "the query returned no series")
	noPresetSeries    = failed(observation.NoSeries, "no series matches the preset and its labels")
	noContainerSeries = failed(observation.NoSeries, "cAdvisor has no such series for the target's pods: it may not be scraped, and throttling needs a CPU limit")
	notReadYet        = failed(observation.NoSeries, "the query has not been answered yet")
	notANumber        = failed(observation.NotANumber, "the query returned NaN")
	nativeHistogram   = failed(observation.InvalidValue,
		"the query returned a native histogram, not a number; use histogram_count() or histogram_sum()")
	failingScrapes = failed(observation.StaleSamples,
		"samples are stale: scrapes of at least one of the workload's targets are failing (up == 0)")
)

func multipleSeries(count int) *failure {
	return failed(observation.MultipleSeries, "the query returned %d series where one is expected; wrap it in sum()", count)
}

const (
	// largestValue is also the largest constant that admission accepts. Products of two readings stay finite.
	largestValue = 1e12
	// largestShare allows for a ratio of two rates, which extrapolation can carry a little past 1.
	largestShare = 1.1
)

// judge turns a number from a source into a reading.
func judge(signal observation.Signal, value float64) observation.Reading {
	switch {
	case math.IsNaN(value):
		return notANumber.reading()
	case math.IsInf(value, 0):
		return failed(observation.InvalidValue, "the query returned %v", value).reading()
	case value < 0:
		return failed(observation.InvalidValue, "the query returned a negative value").reading()
	case signal.Quantity() == observation.Share && value > largestShare:
		return failed(observation.InvalidValue, "the query returned more than 1; a share runs from 0 to 1").reading()
	case signal.Quantity() == observation.Share:
		value = min(value, 1)
	}
	// Abs turns -0 into 0.
	return observation.Measured(min(math.Abs(value), largestValue))
}
