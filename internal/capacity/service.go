package capacity

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

const (
	// longestService clamps a service time, in seconds.
	longestService = 1e7
	// largestSCV clamps a measured variability.
	largestSCV = 1000
)

// serviceMemory holds the service time through windows that cannot show it.
type serviceMemory struct {
	// value is the last good service time, or zero.
	value float64
	level forecast.Level
	jobs  jobTimes
	// throughput is the completions of the window before this.
	throughput float64
	// scv is the last measured variability, if knowsSCV.
	scv      float64
	knowsSCV bool
	// censored is true when value came from the latency of a saturated fleet, where it is only a lower bound.
	censored bool
	// rise times a spell in which latency implies a longer service time; riseValue is the least that it implied, and
	// riseLatency the latency that it began with.
	rise                   measure.Timer
	riseValue, riseLatency float64
	// stuck times a spell in which a backlog does not drain.
	stuck measure.Timer
}

// estimate fills in the service time from the most direct signal that there is. running is the jobs in service.
func (s *serviceMemory) estimate(c *Config, e *Estimate, running float64) {
	if e.RateMethod == "" {
		return
	}
	if scv, known := e.Value(observation.ServiceSCV); known {
		// Rounded, so that a histogram's noise does not move the count.
		s.scv, s.knowsSCV = math.Round(min(scv, largestSCV)*10)/10, true
	} else if e.Reading(observation.ServiceSCV).Problem == "" {
		s.knowsSCV = false
	}
	if s.knowsSCV {
		e.Load.ServiceSCV = new(s.scv)
	}

	signal := e.TimeSignal()
	value, known := e.Value(signal)
	fixed := c.FixedTime()
	if fixed > 0 {
		s.value = fixed
	} else if known && signal == observation.ServiceTime && e.Reading(signal).Constant {
		s.value = min(value, longestService)
	}
	e.ServiceMethod = v1alpha1.ServiceRemembered
	var little float64
	if fixed == 0 && signal == observation.InSystem {
		little = s.jobs.byLittlesLaw(c, e, s.value)
	} else if fixed == 0 && e.Timed && !e.Reading(signal).Constant {
		value = s.jobs.average(c, e, min(value, longestService), s.value, running)
	}
	switch {
	case little > 0:
		e.ServiceMethod, s.value, s.censored, s.level = v1alpha1.ServiceLittlesLaw, little, false, forecast.Level{}
	case !e.Timed:
	case fixed > 0:
		e.ServiceMethod = v1alpha1.ServiceThroughputCurve
	default:
		s.learn(c, e, signal, min(value, longestService))
		if s.value == 0 {
			e.Fail(verdict.No(string(observation.InvalidValue), "inSystem is 0 while requests arrive, so it gives no service time: set metrics.serviceTime"))
		}
	}
	e.Load.ServiceTime, s.throughput = s.value, e.Throughput
}

// learn updates the service time from a signal's value.
func (s *serviceMemory) learn(c *Config, e *Estimate, signal observation.Signal, value float64) {
	if signal == observation.ServiceTime {
		// Jobs that hang stay in service while the completions fall, and a rate that misses samples falls too.
		if e.Reading(signal).ByLittlesLaw && s.value > 0 && (e.Throughput < s.throughput && s.moving(c, e) || e.Fading) {
			return
		}
		e.ServiceMethod, s.value, s.censored = v1alpha1.ServiceMeasured, value, false
		if e.Reading(signal).ByLittlesLaw {
			e.ServiceMethod = v1alpha1.ServiceLittlesLaw
		}
		if c.adaptive && !e.Reading(signal).Constant {
			s.denoise(c.timeReading(e, value, s.level.Value))
		}
		return
	}
	if signal == observation.ResponseTime {
		s.learnFromLatency(c, e, value, v1alpha1.ServiceFromLatency)
		return
	}
	if e.Throughput == 0 {
		return
	}
	backlog, knowsBacklog := e.Value(observation.Backlog)
	if !knowsBacklog {
		// Little's law on the whole system gives the latency. One look at a gauge is about as noisy as a Poisson count.
		s.level.Add(c.gaugeReading(e, value, s.level.Value))
		s.learnFromLatency(c, e, s.level.Value, v1alpha1.ServiceLittlesLaw)
		return
	}
	// Little's law on the busy slots alone gives the service time, but not while the gauge runs ahead of the rate, as when
	// traffic starts or fades into a hang. The rate catches up within a window, so a surprise that lasts longer is real.
	running, expected := max(0, value-backlog), s.value*e.Throughput
	surprising := math.Abs(running-expected) > 3*math.Sqrt(expected)+1
	early := s.rise.Track(surprising, e.At) <= c.window && surprising
	if s.value == 0 || (s.value >= c.window || !early && !s.moving(c, e)) && (!e.Past.Changing() || !e.queued) && !e.Unusual && !e.Fading {
		// One look after a gap says no more than any other.
		s.level.At = max(s.level.At, e.At-c.interval)
		e.ServiceMethod, s.censored = v1alpha1.ServiceLittlesLaw, false
		s.denoise(c.gaugeReading(e, running, s.value))
	}
}

// moving reports whether the completions have changed so fast that the window's mean is not their present rate.
func (s *serviceMemory) moving(c *Config, e *Estimate) bool {
	return math.Abs(e.Throughput-s.throughput) > steadyRate*s.throughput+math.Sqrt(e.Throughput/c.window)
}

// denoise takes a reading of the service time through the filter. A gauge that stays at zero keeps the last value.
func (s *serviceMemory) denoise(r forecast.Reading) {
	s.level.Add(r)
	if s.level.Value > 0 {
		s.value = s.level.Value
	}
}

// timeReading describes a mean time over the requests of one window, given the usual time.
func (c *Config) timeReading(e *Estimate, mean, usual float64) forecast.Reading {
	// This allows for a long tail that was not measured; the filter lowers it to the jitter that it sees.
	scv := 4.0
	if e.Load.ServiceSCV != nil {
		scv = max(scv, *e.Load.ServiceSCV)
	}
	variance := usual * usual * scv / max(1, e.Throughput*c.window)
	return forecast.Reading{At: e.At, Value: mean, Window: c.window, Variance: variance}
}

// gaugeReading describes the time that Little's law gives for a count of requests, given the usual time.
func (c *Config) gaugeReading(e *Estimate, requests, usual float64) forecast.Reading {
	variance := max(1, usual*e.Throughput) / (e.Throughput * e.Throughput)
	return forecast.Reading{At: e.At, Value: min(requests/e.Throughput, longestService), Window: c.interval, Variance: variance}
}
