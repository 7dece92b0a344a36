package metrics

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// This file tells a workload that has had no first event from labels or a preset that match nothing. Many series appear
// only with their first event. A wrong "idle" cuts a pool, so that needs evidence, and any doubt leaves NoSeries.

const (
	// silentFor is how long a workload must have counted nothing. Series that vanish may have been renamed or dropped,
	// and a day gives someone time to see to that.
	silentFor = "1d"
	// silenceLasts is how long that answer is used. It takes queries for each silent workload.
	silenceLasts = 5 * time.Minute
	// mostInspected bounds the targets whose metric names are read.
	mostInspected = 20
)

// witness names what an exporter has before its first event.
type witness struct {
	// probed is true when its heartbeat counts the probes or scrapes that the preset leaves out.
	probed bool
	// gauges count work, so they must have stayed at zero.
	gauges []string
	// library is a metric that shows only that the exporter's library runs.
	library string
}

// witnessesOf lacks the presets whose heartbeat is itself there from the start, and those with nothing safe to go by.
var witnessesOf = map[string]witness{
	"opentelemetry": {probed: true, library: "target_info"},
	"spring-boot":   {probed: true},
	"grpc":          {probed: true},
	"sidekiq":       {gauges: []string{"sidekiq_jobs_waiting_count", "sidekiq_active_workers_count"}},
}

func (w witness) metrics(s shape) []string {
	metrics := slices.Clone(w.gauges)
	if p := s.exporter(); w.probed {
		metrics = append(metrics, p.heartbeat(s.native)...)
	}
	if w.library != "" {
		metrics = append(metrics, w.library)
	}
	return metrics
}

// unfiltered selects series by the workload's labels alone.
func (s shape) unfiltered(metrics []string, selected selection) []string {
	selectors, matchers := make([]string, len(metrics)), selected.matchers(s.writtenNames())
	for i, metric := range metrics {
		selectors[i] = everywhere(metric, matchers...)
	}
	return selectors
}

// recogniseIdle gives an idle workload's missing rates the value zero, and marks its missing means as undefined.
func (s *source) recogniseIdle(ctx context.Context, deadline time.Time, p *Plan, l *outlook, maxAge time.Duration, o *observation.Observation) {
	var missing, zero signalSet
	for signal := range setOf(arrivals, completions, rejections, service, response, inSystem, backlog).all {
		switch r := &o.Readings[signal]; {
		case r.Problem == observation.NoSeries:
			missing = missing.with(signal)
		case signal.IsMean() || r.Constant || !r.Known && r.Problem == "":
		case !r.Known || r.Value > 0:
			return
		default:
			zero = zero.with(signal)
		}
	}
	missing &= p.shape.Value().signals &^ p.byLittlesLaw
	if measured := zero.has(completions) || zero.has(arrivals) && zero.has(backlog); !measured {
		if o.Partial || !missing.has(completions) || !s.awaitsFirstEvent(ctx, deadline, p, l, zero.has(backlog), maxAge, o) {
			return
		}
		o.Readings[completions] = observation.Measured(0)
	}
	for signal := range (missing & setOf(service, response)).all {
		o.Readings[signal] = notANumber.reading()
	}
}

// awaitsFirstEvent reports whether the exporter is live with the workload's labels, and has counted nothing for long. If
// only a witness shows that, the observation gets the witness's age and cadence.
func (s *source) awaitsFirstEvent(ctx context.Context, deadline time.Time, p *Plan, l *outlook, emptyQueue bool, maxAge time.Duration, o *observation.Observation) bool {
	shape := p.shape.Value()
	if l.track != nil {
		// Where a preset leaves out probes, its heartbeat has them.
		return (emptyQueue || len(shape.probes()) > 0) && l.live() && l.others.silent(ctx, deadline, p)
	}
	if _, has := witnessesOf[shape.preset]; !has || len(p.values) == 0 || l.survey.failure != nil {
		return false
	}
	seen, failure := s.outlookFor(ctx, deadline, p, witnesses, maxAge)
	if failure != nil || !seen.live() || seen.survey.partial || !seen.others.silent(ctx, deadline, p) {
		return false
	}
	seen.fill(shape.signals&setOf(observation.SampleAge), o)
	o.Cadence = seen.cadence
	return true
}

// silent reports whether nothing speaks of work, now or in the past.
func (v view) silent(ctx context.Context, deadline time.Time, p *Plan) bool {
	r := v.await(ctx, deadline, groupKey{shape: p.shape.Value(), silence: true, apart: p.key}, nil, silenceLasts, time.Time{}, func(ctx context.Context, r *round) {
		counted, whole := v.labelsOf(ctx, r.key.shape.pastWork(p.values), nil)
		r.silent = whole && counted == nil && !v.countsOtherwise(ctx, r.key.shape, p.values)
	})
	return r != nil && r.silent
}

// pastWork has a result if any series behind the traffic or the queue has been above zero within silentFor.
func (s shape) pastWork(values []string) string {
	signals := setOf(arrivals, completions)
	if s.oneQueue {
		signals |= setOf(inSystem, backlog)
	}
	selectors := s.unfiltered(witnessesOf[s.preset].gauges, only(values))
	for signal := range signals.all {
		for _, found := range templateSelector.FindAllStringSubmatch(s.template(signal), -1) {
			selectors = append(selectors, s.expand(found[2], only(values)))
		}
	}
	slices.Sort(selectors)
	var terms []string
	for _, selector := range slices.Compact(selectors) {
		terms = append(terms, "max_over_time("+selector+"["+silentFor+"]) > 0")
		if s.native {
			terms = append(terms, "histogram_count(last_over_time("+selector+"["+silentFor+"])) > 0")
		}
	}
	return "count(" + firstOf(terms...) + ")"
}

var (
	// countsWork matches the names under which a process may count what it serves, and notWork the usual exceptions.
	countsWork = regexp.MustCompile(`(?i)request|rpc|http|server|messag|consum|job|task|duration|latency`)
	notWork    = regexp.MustCompile(`^(go|process|promhttp|scrape|jvm|nodejs|v8js|python|dotnet|otel)[_.]|client|active[_.]requests`)
)

// countsOtherwise reports whether targets for which only a library speaks may count their work under another name, or
// without the workload's labels. So it does when the source cannot list their names.
func (v view) countsOtherwise(ctx context.Context, shape shape, values []string) bool {
	w := witnessesOf[shape.preset]
	if w.library == "" {
		return false
	}
	all := shape.unfiltered(w.metrics(shape), only(values))
	library, others := all[len(all)-1], all[:len(all)-1]
	targets, whole := v.labelsOf(ctx, "count by (job, instance) ("+library+" unless on (job, instance) ("+firstOf(others...)+"))", []string{"job", "instance"})
	if !whole || targets == nil {
		return !whole
	}
	matchers := selection{nil, nil}.narrowedTo(targets[:min(len(targets), mostInspected)]).matchers([]string{"job", "instance"})
	if matchers == nil {
		return true
	}
	names, whole := v.labelsOf(ctx, "count by (__name__) ({"+strings.Join(matchers, ", ")+"})", []string{"__name__"})
	return !whole || slices.ContainsFunc(names, func(name string) bool { return countsWork.MatchString(name) && !notWork.MatchString(name) })
}

// labelsOf returns the keys of a query's series, and whether that is all of them.
func (v view) labelsOf(ctx context.Context, query string, labels []string) (keys []string, whole bool) {
	partial, failure := v.instant(ctx, query, smallAnswer, labels, func(one *series) { keys = append(keys, one.key) })
	return keys, !partial && failure == nil
}
