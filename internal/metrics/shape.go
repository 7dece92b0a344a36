package metrics

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// shape is all that decides a preset's queries except the label values. QueueModels of one shape can share queries.
type shape struct {
	preset string
	// labels holds the names, sorted and joined by commas.
	labels  string
	window  time.Duration
	signals signalSet
	native  bool
	// timesService is true when the preset's timer excludes all waiting in this QueueModel's queue.
	timesService bool
	// countsInHandler is true when its count of requests in flight does so too.
	countsInHandler bool
	// oneQueue is true when the exporter reports on a queue that all replicas take their work from.
	oneQueue bool
	// responseTimes and waitTimes are those of the objectives, for a native histogram, whose query names them.
	responseTimes, waitTimes times
	// metric and unit are the generic preset's.
	metric string
	unit   v1alpha1.TimeUnit
}

var (
	labelName  = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)
	metricName = regexp.MustCompile(`^[a-zA-Z_:][a-zA-Z0-9_:]*$`)
)

// newShape returns the shape of a preset, and the values of its labels. Names go into PromQL unquoted, so they are
// checked here as well as at admission.
func newShape(given *v1alpha1.Preset, queue *v1alpha1.Queue, window time.Duration) (shape, []string, error) {
	known, ok := presets[given.Name]
	if !ok {
		return shape{}, nil, fmt.Errorf("there is no preset %q", given.Name)
	}
	names := slices.Sorted(maps.Keys(given.Labels))
	values := make([]string, len(names))
	for i, name := range names {
		if !labelName.MatchString(name) || strings.HasPrefix(name, "__") {
			return shape{}, nil, fmt.Errorf("%q cannot be a label name", name)
		}
		values[i] = given.Labels[name]
	}
	s := shape{
		preset: given.Name, labels: strings.Join(names, ","), window: window, native: given.NativeHistogram,
		timesService: known.clock.excludesWaiting(queue), oneQueue: known.reportsOneQueue(queue),
	}
	s.countsInHandler = (s.timesService || !queue.Declared()) && known.clock == inHandler
	if given.Name == Generic {
		s.metric, s.unit = given.Metric, cmp.Or(given.Unit, unitOf(given.Metric))
		s.timesService = given.Measures == v1alpha1.MeasureServiceTime && queue.Declared()
		if !metricName.MatchString(s.metric) || s.unit == "" || given.Measures == "" {
			return shape{}, nil, errors.New("generic needs a metric name, its unit and what it measures")
		}
	}
	for signal := range observation.SignalCount {
		if s.template(signal) != "" {
			s.signals = s.signals.with(signal)
		}
	}
	return s, values, nil
}

// unitOf returns the unit that a metric's name ends in, or "".
func unitOf(metric string) v1alpha1.TimeUnit {
	return map[string]v1alpha1.TimeUnit{
		"seconds": v1alpha1.UnitSeconds, "milliseconds": v1alpha1.UnitMilliseconds,
		"ms": v1alpha1.UnitMilliseconds, "microseconds": v1alpha1.UnitMicroseconds,
	}[metric[strings.LastIndexByte(metric, '_')+1:]]
}

func (s shape) labelNames() []string {
	if s.labels == "" {
		return nil
	}
	return strings.Split(s.labels, ",")
}

func (s shape) exporter() preset {
	p := presets[s.preset]
	if s.preset == Generic {
		p.timers = []timer{{metric: s.metric, unit: s.unit, successes: genericSuccesses}}
	}
	return p
}

// timers returns those behind the response or the wait histogram.
func (s shape) timers(signal observation.Signal) []timer {
	switch p := s.exporter(); {
	case signal == observation.WaitHistogram:
		return p.waits
	case p.responses != nil:
		return p.responses
	default:
		return p.timers
	}
}

func (s shape) buckets(signal observation.Signal) bucketFormat {
	if s.native {
		return bucketFormat{perSecond: 1, fractions: true}
	}
	return bucketFormat{perSecond: perSecond(s.timers(signal)[0].unit)}
}

// perReplica reports whether the selected series are each replica's own. A label in place of a proxy's filter may select
// those of the clients' proxies, or of a shared one.
func (s shape) perReplica() bool {
	p := presets[s.preset]
	return p.perReplica && (p.clock.inReplica() || !slices.Contains(s.labelNames(), p.filters[0].label))
}

// replicas counts those that export the series of one workload.
func (s shape) replicas(values []string) replicaQueries {
	p := s.exporter()
	var selectors []string
	for _, counter := range p.heartbeat(s.native) {
		selectors = append(selectors, s.expand(selector(counter), only(values)))
	}
	return countReplicas(selectors, replicaLabels, s.window, s.window/2)
}

// template returns the signal's query with its placeholders, or "" if the preset lacks the signal.
func (s shape) template(signal observation.Signal) string {
	p := s.exporter()
	switch {
	case signal == observation.SampleAge:
		return sampleAge(slices.Concat(p.heartbeat(s.native), p.upstream))
	case signal == observation.Reporters:
		return reporters(p.heartbeat(s.native))
	case signal == observation.BusiestRate && s.perReplica():
		return busiest(p.heartbeat(s.native), s.native && p.alive == nil)
	case signal == observation.InSystem && p.running != "":
		return "(" + p.running + ") + " + p.signals[observation.Backlog]
	case histograms.has(signal) && (!s.native || s.timers(signal) == nil):
		return classicBuckets(s.timers(signal), "")
	case signal == observation.ResponseHistogram:
		return nativeFractions(s.timers(signal), s.responseTimes.nativeBounds(signal))
	case signal == observation.WaitHistogram:
		return nativeFractions(s.timers(signal), s.waitTimes.nativeBounds(signal))
	}
	given := p.signals[signal]
	if s.oneQueue {
		given = cmp.Or(p.whenOneQueue[signal], given)
	}
	if s.timesService {
		given = cmp.Or(p.whenService[signal], given)
	} else {
		given = cmp.Or(p.whenResponse[signal], given)
	}
	var fromTimer func(timer, bool) string
	first := firstOf
	switch {
	case given != "":
		return given
	case signal == observation.CompletionRate:
		fromTimer = timer.completions
	case signal == observation.ServiceTime && s.timesService, signal == observation.ResponseTime && !s.timesService:
		fromTimer = timer.mean
	case signal == observation.ServiceSCV && s.timesService:
		fromTimer, first = timer.buckets, firstHistogramOf
	default:
		return ""
	}
	var choices []string
	for _, t := range p.timers {
		choices = append(choices, fromTimer(t, s.native))
	}
	return first(choices...)
}

// query returns the PromQL for one signal of the selected workloads. Its result has one series for each of them.
func (s shape) query(signal observation.Signal, selected selection) string {
	return s.expand(s.template(signal), selected)
}

func (s shape) expand(template string, selected selection) string {
	names := s.labelNames()
	matchers := selected.matchers(names)
	for _, filter := range presets[s.preset].filters {
		if !slices.Contains(names, filter.label) {
			matchers = append(matchers, filter.label+filter.condition)
		}
	}
	// All placeholders are replaced in one pass, so that a label value which looks like one stays as it is.
	var replacements []string
	if len(matchers) == 0 {
		replacements = append(replacements, "{$match}", "", ", $match", "")
	}
	if len(names) == 0 {
		replacements = append(replacements, " by ($labels) ", "", "$labels, ", "")
	}
	replacements = append(replacements,
		"$match", strings.Join(matchers, ", "), "$labels", strings.Join(names, ", "),
		"$up", s.targets(selected), "$window", model.Duration(s.window).String(), "$lookback", model.Duration(s.lookback()).String(),
		"$seconds", strconv.FormatFloat(s.window.Seconds(), 'f', -1, 64))
	return strings.NewReplacer(replacements...).Replace(template)
}

// targets selects up series. Most labels of a workload's series are not its target's, but where they can, job and namespace
// spare the source a scan of every target. A target without the label passes, and a proxy may run in any namespace.
func (s shape) targets(selected selection) string {
	var matchers []string
	for i, name := range s.labelNames() {
		if selected[i] != nil && (name == "job" || name == "namespace" && presets[s.preset].identity.Labels == nil) {
			matchers = append(matchers, name+"=~"+quoteAlternatives(slices.Concat(selected[i], []string{""})))
		}
	}
	if matchers == nil {
		return "up"
	}
	return "up{" + strings.Join(matchers, ", ") + "}"
}

// lookback is the span that a distribution is measured over. A second moment needs more requests than a mean.
func (s shape) lookback() time.Duration { return min(10*s.window, time.Hour) }
