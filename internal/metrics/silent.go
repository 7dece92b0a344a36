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
	mostInspected = 10
)

// witness names what an exporter has apart from its heartbeat.
type witness struct {
	// gauges are there before its first event. They count work, so they must have stayed at zero.
	gauges []string
	// library is there too, but shows only that the exporter's library runs.
	library []string
	// unread is a counter with the matchers of work that the preset does not read.
	unread []string
}

// witnessesOf lacks the presets whose heartbeat is itself there from the start, and those with nothing safe to go by.
var witnessesOf = map[string]witness{
	"opentelemetry": {library: []string{"target_info"}},
	"sidekiq":       {gauges: []string{"sidekiq_jobs_waiting_count", "sidekiq_active_workers_count"}},
	"grpc":          {unread: []string{"grpc_server_started_total", `grpc_type!="unary"`, omission{"grpc_service", grpcHealth}.matcher()}},
}

func (w witness) metrics() []string { return slices.Concat(w.gauges, w.library) }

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
	if witnessesOf[shape.preset].metrics() == nil || len(p.values) == 0 || l.survey.failure != nil {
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
	if unread := witnessesOf[s.preset].unread; unread != nil {
		selectors = append(selectors, everywhere(unread[0], slices.Concat(unread[1:], only(values).matchers(s.writtenNames()))...))
	}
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
	countsWork = regexp.MustCompile(`(?i)request|rpc|http|messag|consum|job|duration|latency`)
	notWork    = regexp.MustCompile(`^(go|process|promhttp|scrape|jvm|tomcat|jetty|spring_security|nodejs|v8js|python|dotnet|otel)[_.]|client|active[_.]requests`)
	firstWord  = regexp.MustCompile(`^[^_.:]*`)
)

// countsOtherwise reports whether the targets may count their work under another name, or without the workload's labels,
// as does a gRPC service whose only HTTP requests are probes. An empty queue of the workload's own needs no such check.
func (v view) countsOtherwise(ctx context.Context, shape shape, values []string) bool {
	if shape.oneQueue {
		return false
	}
	p, probed := shape.exporter(), "("+firstOf(shape.selectors(heartbeats, only(values))...)+")"
	// The metrics that count the probes share their first word.
	if v.exportsWork(ctx, probed, firstWord.FindString(p.heartbeat(shape.native)[0])) {
		return true
	}
	return slices.ContainsFunc(shape.unfiltered(witnessesOf[shape.preset].library, only(values)), func(library string) bool {
		return v.exportsWork(ctx, library+" unless on (job, instance) "+probed, "")
	})
}

// exportsWork reads the names of all metrics of the targets that have the given series, but for those with the given first
// word. It is true when the source cannot list them.
func (v view) exportsWork(ctx context.Context, series, except string) bool {
	target := []string{"job", "instance"}
	targets, whole := v.labelsOf(ctx, "count by (job, instance) ("+series+")", target)
	if !whole || targets == nil {
		return !whole
	}
	matchers := make(selection, len(target)).narrowedTo(targets[:min(len(targets), mostInspected)]).matchers(target)
	if matchers == nil {
		return true
	}
	names, whole := v.labelsOf(ctx, "count by (__name__) ({"+strings.Join(matchers, ", ")+"})", []string{"__name__"})
	return !whole || slices.ContainsFunc(names, func(name string) bool {
		return countsWork.MatchString(name) && !notWork.MatchString(name) && firstWord.FindString(name) != except
	})
}

// labelsOf returns the keys of a query's series, and whether that is all of them.
func (v view) labelsOf(ctx context.Context, query string, labels []string) (keys []string, whole bool) {
	partial, failure := v.instant(ctx, query, smallAnswer, labels, func(one *series) { keys = append(keys, one.key) })
	return keys, !partial && failure == nil
}
