package metrics

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// This file runs the queries that a QueueModel's owner wrote.

// ownAnswer is a reading with the instant that it describes, by the source's clock.
type ownAnswer struct {
	observation.Reading
	seconds float64
	partial bool
}

// ownAnswers are those of one decision, in the order of the plan's own signals. That of a signal not asked for is zero.
type ownAnswers []ownAnswer

// startOwn runs the plan's own queries side by side, but for those that only refine. wait returns their answers.
func (v view) startOwn(ctx context.Context, deadline time.Time, p *Plan) (wait func() ownAnswers) {
	if len(p.own) == 0 {
		return func() ownAnswers { return nil }
	}
	var running sync.WaitGroup
	answers := make(ownAnswers, len(p.own))
	for i, own := range p.own {
		if own.query != "" && !own.signal.Refines() {
			running.Go(func() {
				ctx, cancel := context.WithDeadline(ctx, deadline)
				defer cancel()
				answers[i] = v.readOwn(ctx, own)
			})
		}
	}
	return func() ownAnswers {
		running.Wait()
		return answers
	}
}

func (a ownAnswers) fill(p *Plan, o *observation.Observation) {
	for i, answer := range a {
		if answer.Known || answer.Problem != "" {
			o.Readings[p.own[i].signal], o.Partial = answer.Reading, o.Partial || answer.partial
		}
	}
}

func (v view) readOwn(ctx context.Context, own ownSignal) (answer ownAnswer) {
	var (
		count       int
		value       float64
		isHistogram bool
	)
	partial, failure := v.instant(ctx, own.query, smallAnswer, nil, func(one *series) {
		count++
		value, isHistogram, answer.seconds = one.value, one.isHistogram, one.seconds
	})
	switch answer.partial = partial; {
	case failure != nil:
		return ownAnswer{Reading: failure.reading()}
	case count == 0 && own.emptyIsZero:
		answer.Reading = observation.Measured(0)
	case count == 0:
		answer.Reading = noSeries.reading()
	case count > 1:
		answer.Reading = multipleSeries(count).reading()
	case isHistogram:
		answer.Reading = nativeHistogram.reading()
	default:
		answer.Reading = judge(own.signal, value/own.perSecond)
	}
	return answer
}

// behindOwnAge returns the view at which the samples behind the plan's own sampleAge have all come, if that is not the
// one at which it was read. The age a moment before the stalest sample is the interval; for a query that gives no true
// age, it shows no delay. Nothing is remembered, so a delay is followed only up to half the window.
func (s *source) behindOwnAge(ctx context.Context, deadline time.Time, p *Plan, answers ownAnswers) (_ view, late bool) {
	const moment = 0.01
	i := slices.IndexFunc(p.own, func(own ownSignal) bool { return own.signal == observation.SampleAge })
	if i < 0 {
		return view{}, false
	}
	age, window := answers[i], p.shape.Value().window.Seconds()
	if !age.Known || overdue(age.Value, window/usualIntervals) == 0 || age.Value > window {
		return view{}, false
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	before := s.at(age.seconds-age.Value-moment).readOwn(ctx, p.own[i])
	interval := before.Value + moment
	by := overdue(age.Value, interval)
	if !before.Known || by == 0 || by > window/2 {
		return view{}, false
	}
	back := stepFor(by, interval)
	return view{source: s, seconds: age.seconds - back, back: back}, true
}
