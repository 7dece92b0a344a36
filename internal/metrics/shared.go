package metrics

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// readPreset fills the preset's signals, but for those that only refine, from the queries of the plan's group.
func (s *source) readPreset(ctx context.Context, deadline time.Time, p *Plan, maxAge time.Duration, o *observation.Observation) {
	shape := p.shape.Value()
	shape.signals = shape.signals.without(observation.ServiceSCV) &^ refinements
	if shape.signals == 0 {
		return
	}
	shared := s.sharedRound(ctx, deadline, shape, p.values, maxAge)
	// One workload with too many series must not take the others down: each then asks for its own.
	var alone *round
	if heavy := shared.tooHeavy(); heavy != 0 {
		alone = &round{selected: only(p.values)}
		ctx, cancel := context.WithDeadline(ctx, deadline)
		defer cancel()
		s.fill(ctx, alone, shape, heavy)
	}
	for signal := range shape.signals.all {
		result := &shared.results[signal]
		if alone != nil && result.failure != nil && result.failure.tooHeavy {
			result = &alone.results[signal]
		}
		o.Readings[signal] = result.reading(signal, p.key)
		o.Partial = o.Partial || result.partial
	}
}

// sharedRound returns a finished round that covers the workload, or one in which every query timed out.
func (s *source) sharedRound(ctx context.Context, deadline time.Time, shape shape, values []string, maxAge time.Duration) *round {
	for {
		r, _ := s.groups.join(groupKey{shape: shape}, values, maxAge, func(r *round) {
			ctx, cancel := context.WithTimeout(context.Background(), s.timeout)
			defer cancel()
			s.fill(ctx, r, shape, shape.signals)
		})
		if !r.wait(ctx, deadline) {
			late, failure := &round{}, s.timedOut()
			for signal := range late.results {
				late.results[signal].failure = failure
			}
			return late
		}
		if r.selected.covers(values) {
			return r
		}
	}
}

// fill runs the queries of the given signals side by side.
func (s *source) fill(ctx context.Context, r *round, shape shape, signals signalSet) {
	var running sync.WaitGroup
	for signal := range signals.all {
		running.Go(func() { r.results[signal] = s.readValues(ctx, shape.query(signal, r.selected), shape.labelNames()) })
	}
	running.Wait()
}

// readValues runs a query that gives one number for each workload.
func (s *source) readValues(ctx context.Context, query string, labels []string) result {
	values := map[string]float64{}
	partial, failure := s.instant(ctx, query, largeAnswer, labels, func(one *series) {
		if one.isHistogram {
			one.value = math.NaN()
		}
		values[one.key] = one.value
	})
	return result{values: values, partial: partial, failure: failure}
}

// tooHeavy returns the signals whose queries failed for the group but may succeed for one of its workloads.
func (r *round) tooHeavy() (heavy signalSet) {
	for signal := range observation.SignalCount {
		if failure := r.results[signal].failure; failure != nil && failure.tooHeavy && !r.selected.single() {
			heavy = heavy.with(signal)
		}
	}
	return heavy
}

func (r *result) reading(signal observation.Signal, key string) observation.Reading {
	value, found := r.values[key]
	switch {
	case r.failure != nil:
		return r.failure.reading()
	case !found && cpuSignals.has(signal):
		return noContainerSeries.reading()
	case !found:
		return noPresetSeries.reading()
	case signal == observation.SampleAge && math.IsInf(value, 1):
		return failingScrapes.reading()
	}
	return judge(signal, value)
}
