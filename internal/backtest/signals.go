package backtest

import (
	"slices"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

// As in the presets, variability is measured over ten windows, and only from enough requests.
const fewestForSCV = 200

func histogramWindow(window time.Duration) time.Duration { return min(10*window, time.Hour) }

// cpuLag is how much earlier the window of the CPU signals ends, since cAdvisor's samples come late.
const cpuLag = 30 * time.Second

func cpuWindow(window time.Duration) time.Duration { return max(window, time.Minute) }

// prometheus turns scrapes into what the queries of a manifest would give.
type prometheus struct {
	scrapes
	spec *v1alpha1.QueueModelSpec
	plan *metrics.Plan
	// replica is nil when the declared queue is the truth.
	replica   *simulate.Replica
	signals   []metrics.PlannedSignal
	constants [observation.SignalCount]float64
	window    time.Duration
}

func newPrometheus(spec *v1alpha1.QueueModelSpec, replica *simulate.Replica, window time.Duration) (*prometheus, error) {
	plan, err := metrics.NewPlan(spec)
	if err != nil {
		return nil, err
	}
	p := &prometheus{
		scrapes: newScrapes(max(histogramWindow(window), cpuWindow(window)+cpuLag)), spec: spec, plan: plan, replica: replica,
		signals: plan.Signals(), constants: constantsOf(&spec.Metrics), window: window,
	}
	p.signals = slices.DeleteFunc(p.signals, func(s metrics.PlannedSignal) bool { return s.Query != "" && !p.exports(s.Signal) })
	return p, nil
}

// exports reports whether the simulated workload has the series of a signal.
func (p *prometheus) exports(signal observation.Signal) bool {
	// A handler's exporter knows nothing of a request before the handler runs.
	beforeHandler := p.replica == nil || !p.replica.HandlerTimer
	switch m := &p.spec.Metrics; signal {
	case observation.ArrivalRate:
		return beforeHandler || m.ArrivalRate != nil
	case observation.InSystem:
		return beforeHandler || m.InSystem != nil
	case observation.Backlog:
		return beforeHandler || m.Backlog != nil
	case observation.ServiceTime:
		// No timer stands behind that one, so the decision is left to the counts that it comes from.
		return !p.plan.ByLittlesLaw(signal)
	case observation.ResponseHistogram, observation.CPUUsage, observation.CPUThrottling, observation.BusiestRate:
		return p.replica != nil
	case observation.WaitHistogram, observation.FailureRate, observation.Reporters, observation.Partitions:
		return false
	default:
		return true
	}
}

func constantsOf(m *v1alpha1.Metrics) (constants [observation.SignalCount]float64) {
	for signal, given := range map[observation.Signal]*v1alpha1.Signal{
		observation.ArrivalRate: m.ArrivalRate, observation.CompletionRate: m.CompletionRate, observation.RejectionRate: m.RejectionRate,
		observation.InSystem: m.InSystem, observation.Backlog: m.Backlog, observation.WaitedShare: m.WaitedShare,
		observation.CPUUsage: m.CPUUsage, observation.CPUThrottling: m.CPUThrottling,
	} {
		if given != nil && given.Value != nil {
			constants[signal] = *given.Value
		}
	}
	for signal, given := range map[observation.Signal]*v1alpha1.TimeSignal{
		observation.ServiceTime: m.ServiceTime, observation.ResponseTime: m.ResponseTime, observation.SampleAge: m.SampleAge,
	} {
		if given != nil {
			constants[signal] = given.Value.Seconds()
		}
	}
	return constants
}

func (p *prometheus) observe(now time.Duration) (o observation.Observation) {
	recent := p.timedOver(p.window)
	for _, signal := range p.signals {
		o.Readings[signal.Signal] = p.read(signal, &recent, now)
	}
	if o.Readings[observation.ResponseHistogram].Known {
		o.Response = make(observation.Histogram, len(simulate.TimerBounds))
		for i, bound := range simulate.TimerBounds {
			o.Response[i] = observation.Bucket{Bound: bound, Above: ratio(recent.Replica.TimerOver[i], recent.Completed)}
		}
	}
	return o
}

// timedOver returns the increase over a window. A replica has one timer, whatever the manifest takes it to time.
func (p *prometheus) timedOver(window time.Duration) simulate.Counters {
	c := p.over(window)
	if p.replica != nil {
		c.WaitSeconds, c.ServiceSeconds, c.ServiceSquares = 0, c.Replica.TimerSeconds, c.Replica.TimerSquares
	}
	return c
}

var tooFewScrapes = observation.Reading{Problem: observation.NoSeries, Detail: "a rate needs two scrapes"}

// read gives one signal from the increase of the counters over the window.
func (p *prometheus) read(signal metrics.PlannedSignal, c *simulate.Counters, now time.Duration) observation.Reading {
	switch {
	case signal.Query == "":
		return observation.Reading{Known: true, Constant: true, Value: p.constants[signal.Signal]}
	case signal.Signal == observation.CPUUsage || signal.Signal == observation.CPUThrottling:
		return p.cpu(signal.Signal)
	case c.Now == 0:
		return tooFewScrapes
	}
	switch signal.Signal {
	case observation.ArrivalRate:
		return quotient(float64(c.Arrived), c.Now)
	case observation.CompletionRate:
		return quotient(float64(c.Completed), c.Now)
	case observation.RejectionRate:
		return quotient(float64(c.Rejected), c.Now)
	case observation.ServiceTime:
		return quotient(c.ServiceSeconds, float64(c.Completed))
	case observation.ResponseTime:
		return quotient(c.WaitSeconds+c.ServiceSeconds, float64(c.Completed))
	case observation.WaitedShare:
		return quotient(float64(c.Waited), float64(admitted(c)))
	case observation.InSystem:
		return p.inSystem(signal.Query)
	case observation.Backlog:
		return p.gauge(signal.Query, func(c *simulate.Counters) int { return c.Backlog })
	case observation.SampleAge:
		return observation.Measured((now % scrapeInterval).Seconds())
	case observation.ResponseHistogram:
		return p.responseHistogram(c)
	case observation.BusiestRate:
		return quotient(float64(slices.Max(c.Replica.CompletedBy)), c.Now)
	default:
		return p.serviceSCV()
	}
}

var noRequest = observation.Reading{Problem: observation.NotANumber, Detail: "there was no request to average over"}

func quotient(sum, count float64) observation.Reading {
	if count == 0 {
		return noRequest
	}
	return observation.Measured(sum / count)
}

func (p *prometheus) inSystem(query string) observation.Reading {
	if p.replica != nil || p.spec.Metrics.InSystem != nil || !p.plan.BehindQueue() {
		return p.gauge(query, func(c *simulate.Counters) int { return c.InSystem })
	}
	reading := p.gauge(query, func(c *simulate.Counters) int { return c.InSystem - c.Backlog })
	reading.ExcludesWaiting = true
	return reading
}

// gauge averages the scrapes in the window if the query averages over time, and otherwise sees only the latest.
func (p *prometheus) gauge(query string, value func(*simulate.Counters) int) observation.Reading {
	count, sum := 1, 0
	if strings.Contains(query, "_over_time") {
		count = min(intervalsIn(p.window), p.count)
	}
	for i := range count {
		sum += value(p.back(i))
	}
	return quotient(float64(sum), float64(count))
}

func (p *prometheus) serviceSCV() observation.Reading {
	c := p.timedOver(histogramWindow(p.window))
	if c.Completed < fewestForSCV || c.ServiceSeconds == 0 {
		return observation.Reading{Optional: true, Problem: observation.NoSeries}
	}
	return observation.Measured(max(0, c.ServiceSquares*float64(c.Completed)/(c.ServiceSeconds*c.ServiceSeconds)-1))
}

func (p *prometheus) responseHistogram(c *simulate.Counters) observation.Reading {
	reading := noRequest
	if c.Completed > 0 {
		reading = quotient(float64(c.Completed), c.Now)
	}
	// The operator cannot tell whose timer a query of the manifest's own reads.
	own := p.spec.Metrics.ResponseHistogram != nil
	reading.InProcess = own || p.replica.HandlerTimer
	reading.ExcludesWaiting = !own && p.replica.HandlerTimer && p.plan.BehindQueue()
	return reading
}

func (p *prometheus) cpu(signal observation.Signal) (reading observation.Reading) {
	late := intervalsIn(cpuLag)
	switch c := p.back(late).Since(p.back(late + intervalsIn(cpuWindow(p.window)))); {
	case c.Now == 0:
		reading = tooFewScrapes
	case signal == observation.CPUUsage:
		reading = quotient(c.Replica.CPUSeconds, c.Now)
	case p.replica.Limit == 0:
		reading = observation.Reading{Problem: observation.NoSeries, Detail: "a pod without a CPU limit has no quota"}
	default:
		reading = quotient(float64(c.Replica.Throttled), float64(c.Replica.Periods))
	}
	reading.Optional, reading.Lag = p.spec.Metrics.Preset != nil, uint16(cpuLag/time.Second)
	return reading
}
