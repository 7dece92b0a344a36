package metrics

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unique"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

const defaultWindow = time.Minute

// Plan holds the signals of one QueueModel. It is immutable. A preset's queries are not stored: QueueModels that differ
// only in label values point to one shape.
type Plan struct {
	source string
	shape  unique.Handle[shape]
	// values are those of the shape's labels, and key is them joined.
	values []string
	key    string
	own    []ownSignal
	// responseTimes and waitTimes are the times at which the objectives are judged.
	responseTimes, waitTimes times
	// target is the name of the workload, by which cAdvisor's series are found.
	target       string
	cadvisor     cadvisor
	fromCAdvisor signalSet
	// These say which signals carry the mark of that name in their readings.
	optional, excludesWaiting, inProcess, timesFailures, byLittlesLaw signalSet
}

var (
	histograms = setOf(observation.ResponseHistogram, observation.WaitHistogram)
	// refinements are read at every decision, and hold none.
	refinements = histograms | cpuSignals | setOf(observation.BusiestRate, observation.FailureRate, observation.Reporters, observation.Partitions)
)

// ownSignal is a signal that the manifest spells out.
type ownSignal struct {
	signal      observation.Signal
	emptyIsZero bool
	query       string
	constant    float64
	// perSecond is how many of the query's units make a second.
	perSecond float64
	// fractions marks a preset's query of a native histogram.
	fractions bool
}

func (own ownSignal) buckets() bucketFormat { return bucketFormat{own.perSecond, own.fractions} }

// PlannedSignal is a signal with the query that measures it.
type PlannedSignal struct {
	Signal observation.Signal
	// Query is empty for a constant.
	Query string
}

// NewPlan resolves the spec's preset and the signals that override it. The queue matters too: whether a timer shows
// service time or response time depends on where requests wait.
func NewPlan(spec *v1alpha1.QueueModelSpec) (*Plan, error) {
	m := &spec.Metrics
	s := shape{window: cmp.Or(m.Window.Get(), defaultWindow)}
	p := &Plan{
		source: cmp.Or(m.Source, DefaultSource), own: ownSignals(m), target: spec.ScaleTargetRef.Name,
		cadvisor:      cadvisor{naming: podNamingOf(spec.ScaleTargetRef.Kind), window: max(s.window, shortestCPUWindow)},
		responseTimes: timesOf(spec.SLO.Response), waitTimes: timesOf(spec.SLO.Wait),
	}
	if spec.SLO.MaxWaitProbability != nil {
		p.waitTimes = timesOf(spec.SLO.Wait, 0)
	}
	if m.ResponseHistogram != nil {
		// Nothing says whose timer this is, and allowing for throttling is the safe side.
		p.inProcess = setOf(observation.ResponseHistogram)
	}
	if m.Preset != nil {
		var err error
		if s, p.values, err = newShape(m.Preset, &spec.Queue, s.window); err != nil {
			return nil, fmt.Errorf("metrics.preset: %w", err)
		}
		p.takeFromPreset(&s, len(spec.Queue.ThroughputCurve) > 0)
	}
	p.shape = unique.Make(s)
	if !spec.Queue.Declared() {
		if err := p.checkMeasures(&spec.SLO); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// takeFromPreset narrows the shape to the signals that the manifest needs and does not spell out.
func (p *Plan) takeFromPreset(s *shape, hasCurve bool) {
	p.key = strings.Join(p.values, keySeparator)
	var overridden signalSet
	for _, own := range p.own {
		overridden = overridden.with(own.signal)
	}
	s.signals &^= overridden
	if overridden.has(observation.CompletionRate) {
		s.signals &^= setOf(observation.BusiestRate, observation.FailureRate)
	}
	if overridden.has(observation.Backlog) && presets[s.preset].running != "" {
		// It holds the preset's backlog, so less another one it would not be the running jobs.
		s.signals = s.signals.without(observation.InSystem)
	}
	if presets[s.preset].timeSource == BusyWorkers {
		if overridden&setOf(observation.CompletionRate, observation.InSystem, observation.Backlog, observation.ResponseTime) != 0 {
			// The manifest has its own counts for Little's law, or its own time.
			s.signals = s.signals.without(observation.ServiceTime)
		}
		p.byLittlesLaw = s.signals & setOf(observation.ServiceTime)
	}
	if p.responseTimes == "" {
		s.signals = s.signals.without(observation.ResponseHistogram)
	}
	if p.waitTimes == "" {
		s.signals = s.signals.without(observation.WaitHistogram)
	}
	if s.native && s.signals&histograms != 0 {
		s.responseTimes, s.waitTimes = p.responseTimes, p.waitTimes
	}
	if p.target != "" {
		p.fromCAdvisor = cpuSignals &^ overridden
	}
	p.optional = optionalSignals(*s, overridden, hasCurve)&(s.signals|p.fromCAdvisor) | p.byLittlesLaw

	exporter, histogram := presets[s.preset], s.signals&setOf(observation.ResponseHistogram)
	if exporter.clock.inReplica() {
		p.inProcess |= histogram
	}
	if s.timesService && exporter.responses == nil {
		p.excludesWaiting = histogram
	}
	if exporter.timesFailures {
		p.timesFailures = s.signals & setOf(observation.ServiceTime, observation.ResponseTime, observation.ResponseHistogram)
	}
	if s.countsInHandler {
		p.excludesWaiting |= s.signals & setOf(observation.InSystem)
	}
}

// describe adds to an observation what the plan knows of its signals.
func (p *Plan) describe(o *observation.Observation) {
	o.OneQueue, o.PerReplica = p.shape.Value().oneQueue, p.shape.Value().perReplica()
	for signal := range observation.SignalCount {
		r := &o.Readings[signal]
		r.Optional = r.Optional || p.optional.has(signal)
		r.ExcludesWaiting, r.InProcess = p.excludesWaiting.has(signal), p.inProcess.has(signal)
		r.TimesFailures, r.ByLittlesLaw = p.timesFailures.has(signal), p.byLittlesLaw.has(signal)
		if p.fromCAdvisor.has(signal) {
			r.Lag += uint16(cpuLag / time.Second)
		}
	}
}

// queried returns the signals that the source is asked for.
func (p *Plan) queried() signalSet {
	queried := p.shape.Value().signals | p.fromCAdvisor
	for _, own := range p.own {
		if own.query != "" {
			queried = queried.with(own.signal)
		}
	}
	return queried
}

// checkMeasures refuses an objective that no signal measures. Admission has done so where there is no preset.
func (p *Plan) checkMeasures(slo *v1alpha1.SLO) error {
	has := (p.queried() &^ p.excludesWaiting).has
	_, knowsService := p.resolve(observation.ServiceTime, "")
	for _, objective := range []struct {
		field         string
		set, measured bool
		signals       string
	}{
		{"response", len(slo.Response) > 0, has(observation.ResponseHistogram), "responseHistogram"},
		{"wait", len(slo.Wait) > 0, has(observation.WaitHistogram), "waitHistogram"},
		{"maxMeanResponse", slo.MaxMeanResponse != "", has(observation.ResponseTime), "responseTime"},
		{"maxWaitProbability", slo.MaxWaitProbability != nil, has(observation.WaitedShare) || has(observation.WaitHistogram), "waitedShare or metrics.waitHistogram"},
		{"maxMeanWait", slo.MaxMeanWait != "", knowsService && has(observation.ResponseTime), "serviceTime and metrics.responseTime"},
	} {
		if objective.set && !objective.measured {
			lacks := "no signal measures it"
			if preset := p.shape.Value().preset; preset != "" {
				lacks = "the preset " + preset + " has no signal for it"
			}
			return fmt.Errorf("spec.slo.%s: must be measured, since spec.queue is absent, and %s: set metrics.%s, or add spec.queue",
				objective.field, lacks, objective.signals)
		}
	}
	return nil
}

// optionalSignals returns the preset's signals that a decision can do without: the refinements, and whichever has a
// stand-in.
func optionalSignals(s shape, overridden signalSet, hasCurve bool) signalSet {
	optional := setOf(observation.RejectionRate, observation.InSystem, observation.Backlog, observation.ServiceSCV) | refinements&^overridden
	traffic := setOf(observation.ArrivalRate, observation.CompletionRate)
	if (s.signals|overridden)&traffic == traffic {
		optional |= traffic
	}
	times := setOf(observation.ServiceTime, observation.ResponseTime)
	if hasCurve || (s.signals|overridden)&times == times {
		optional |= times
	}
	return optional
}

func ownSignals(m *v1alpha1.Metrics) []ownSignal {
	var own []ownSignal
	for signal, given := range [observation.SignalCount]*v1alpha1.Signal{
		observation.ArrivalRate: m.ArrivalRate, observation.CompletionRate: m.CompletionRate,
		observation.RejectionRate: m.RejectionRate, observation.InSystem: m.InSystem,
		observation.Backlog: m.Backlog, observation.WaitedShare: m.WaitedShare,
		observation.CPUUsage: m.CPUUsage, observation.CPUThrottling: m.CPUThrottling,
		observation.FailureRate: m.FailureRate,
	} {
		if given == nil {
			continue
		}
		one := ownSignal{signal: observation.Signal(signal), query: given.Query, emptyIsZero: given.EmptyIsZero, perSecond: 1}
		if given.Value != nil {
			one.constant = *given.Value
		}
		own = append(own, one)
	}
	for signal, given := range [observation.SignalCount]*v1alpha1.TimeSignal{
		observation.ServiceTime: m.ServiceTime, observation.ResponseTime: m.ResponseTime, observation.SampleAge: m.SampleAge,
	} {
		if given != nil {
			own = append(own, ownSignal{
				signal: observation.Signal(signal), query: given.Query,
				constant: given.Value.Seconds(), perSecond: perSecond(given.Unit),
			})
		}
	}
	for signal, given := range [observation.SignalCount]*v1alpha1.HistogramSignal{
		observation.ServiceSCV: m.ServiceHistogram, observation.ResponseHistogram: m.ResponseHistogram, observation.WaitHistogram: m.WaitHistogram,
	} {
		if given != nil {
			own = append(own, ownSignal{signal: observation.Signal(signal), query: given.Query, perSecond: perSecond(given.Unit)})
		}
	}
	return own
}

func perSecond(unit v1alpha1.TimeUnit) float64 {
	switch unit {
	case v1alpha1.UnitMilliseconds:
		return 1e3
	case v1alpha1.UnitMicroseconds:
		return 1e6
	}
	return 1
}

// Source returns the name of the source that the plan reads.
func (p *Plan) Source() string { return p.source }

// BehindQueue reports whether the preset measures in a handler that a request reaches only after the declared queue.
func (p *Plan) BehindQueue() bool {
	s := p.shape.Value()
	return s.timesService && presets[s.preset].clock == inHandler
}

// ByLittlesLaw reports whether the signal is a time that the preset derives from a count of the jobs in service.
func (p *Plan) ByLittlesLaw(signal observation.Signal) bool { return p.byLittlesLaw.has(signal) }

// Signals is SignalsIn for callers that run none of the queries.
func (p *Plan) Signals() []PlannedSignal { return p.SignalsIn("") }

// SignalsIn lists the plan's signals. A preset's queries are given as they would run for one QueueModel in the namespace.
func (p *Plan) SignalsIn(namespace string) []PlannedSignal {
	var planned []PlannedSignal
	for signal := range observation.SignalCount {
		if one, ok := p.resolve(signal, namespace); ok {
			planned = append(planned, PlannedSignal{Signal: signal, Query: one.query})
		}
	}
	return planned
}

// resolve returns a signal as a query or constant of its own, whether the manifest or the preset gives it.
func (p *Plan) resolve(signal observation.Signal, namespace string) (ownSignal, bool) {
	if i := slices.IndexFunc(p.own, func(own ownSignal) bool { return own.signal == signal }); i >= 0 {
		return p.own[i], true
	}
	one := ownSignal{signal: signal, perSecond: 1}
	switch s := p.shape.Value(); {
	case p.fromCAdvisor.has(signal):
		one.query = p.cadvisor.queryFor(signal, namespace, p.target)
	case !s.signals.has(signal):
		return ownSignal{}, false
	default:
		one.query = s.query(signal, only(p.values))
		if histograms.has(signal) {
			format := s.buckets(signal)
			one.perSecond, one.fractions = format.perSecond, format.fractions
		}
	}
	return one, true
}

// signalSet is a set of signals, one bit each.
type signalSet uint32

func setOf(signals ...observation.Signal) (set signalSet) {
	for _, signal := range signals {
		set = set.with(signal)
	}
	return set
}

func (s signalSet) has(signal observation.Signal) bool          { return s&(1<<signal) != 0 }
func (s signalSet) with(signal observation.Signal) signalSet    { return s | 1<<signal }
func (s signalSet) without(signal observation.Signal) signalSet { return s &^ (1 << signal) }

func (s signalSet) all(yield func(observation.Signal) bool) {
	for signal := range observation.SignalCount {
		if s.has(signal) && !yield(signal) {
			return
		}
	}
}
