package metrics

import (
	"context"
	"time"
	"unique"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// outlook is how one workload is read in one decision.
type outlook struct {
	timing
	// survey is nil for a plan without a preset, and track for a workload without series.
	survey *survey
	track  *track
	// preset is the instant at which the preset's signals are read. others is the same, except where samples are
	// prompt: then it is the present, which is newer than a shared answer.
	preset, others view
	cadence        observation.Cadence
}

var stalledSamples = failed(observation.StaleSamples,
	"samples are stale: the newest are much later than usual, or more than %v late; if they always are, declare the source's delay",
	longestDelay*time.Second)

// outlookFor finds the instant and the window for a plan. Without an answer to the survey, it reads the present.
func (s *source) outlookFor(ctx context.Context, deadline time.Time, p *Plan, of subject, maxAge time.Duration) (outlook, *failure) {
	present, failure := s.present(ctx, deadline, maxAge)
	l := outlook{preset: present, others: present, cadence: observation.Cadence{Delay: float32(s.delay.Seconds())}}
	shape := p.shape.Value()
	if failure != nil || shape.signals == 0 {
		return l, failure
	}
	// A survey that hangs leaves the other queries some time.
	l.survey = s.surveyFor(ctx, deadline.Add(-s.timeout/3), p, of, maxAge)
	if err := ctx.Err(); err != nil {
		return l, s.transportFailure(err, 0)
	}
	if l.track = l.survey.tracks[p.key]; l.track != nil {
		l.cadence.Interval = float32(l.track.interval)
		if window := fittingWindow(shape.window, l.track.interval); window != shape.window {
			l.cadence.Window = float32(window.Seconds())
		}
	}
	if l.survey.failure != nil {
		return l, nil //nolint:nilerr // The failure is sampleAge's reading, and the other signals are read at the present.
	}
	if l.track != nil {
		l.timing = l.track.timing(shape.window)
	}
	if l.stalled && !shape.signals.has(observation.SampleAge) {
		// The QueueModel's own sampleAge must see the stall.
		l.delay = l.usual
	}
	l.preset = view{source: s, seconds: l.survey.at - l.delay, back: l.delay, since: l.survey.finished}
	if l.delay > 0 {
		l.others = l.preset
	}
	l.cadence.Delay = float32(l.survey.behind + l.delay)
	return l, nil
}

// surveyed are the signals that the survey answers.
var surveyed = setOf(observation.SampleAge, observation.Reporters)

// live reports whether the workload has series whose samples keep coming.
func (l *outlook) live() bool {
	return l.track != nil && l.survey.failure == nil && l.fresh > 0 && !l.track.failing
}

// fill gives the surveyed signals among the given ones.
func (l *outlook) fill(signals signalSet, o *observation.Observation) {
	age, fresh := observation.Measured(l.age), observation.Measured(float64(l.fresh))
	switch {
	case l.survey.failure != nil:
		age = l.survey.failure.reading()
		fresh = age
	case l.track != nil && l.track.failing:
		age = failingScrapes.reading()
	case l.track == nil || len(l.track.senders) == 0:
		age = noPresetSeries.reading()
		fresh = age
	case l.stalled:
		age = stalledSamples.reading()
	}
	if signals.has(observation.SampleAge) {
		o.Readings[observation.SampleAge] = age
	}
	if signals.has(observation.Reporters) {
		o.Readings[observation.Reporters] = fresh
	}
	o.Partial = o.Partial || l.survey.partial
}

var tooFewSamples = failed(observation.NoSeries, "the series exist, but have too few samples for a rate so far")

// explainMissingRates takes the blame off the labels where they match series.
func (l *outlook) explainMissingRates(signals signalSet, o *observation.Observation) {
	rates := signals & setOf(arrivals, completions)
	for signal := range rates.all {
		if o.Readings[signal].Known {
			return
		}
	}
	for signal := range rates.all {
		switch r := &o.Readings[signal]; {
		case r.Problem != observation.NoSeries || l.track == nil || len(l.track.senders) == 0:
		case l.stalled:
			*r = stalledSamples.reading()
		case l.track.interval == 0:
			*r = tooFewSamples.reading()
		}
	}
}

// WithWindow returns the plan with the window of a Cadence, in seconds. For zero it returns the plan itself.
func (p *Plan) WithWindow(seconds float64) *Plan {
	if seconds <= 0 {
		return p
	}
	widened, shape := *p, p.shape.Value()
	shape.window = time.Duration(seconds * float64(time.Second))
	widened.shape, widened.cadvisor.window = unique.Make(shape), max(p.cadvisor.window, shape.window)
	return &widened
}

// fitPast returns the plan with a window that holds enough samples, and how it was fitted. The present decides, or for a
// workload that has no series now, the end of the span that is read.
func (s *source) fitPast(ctx context.Context, p *Plan, end time.Time) (*Plan, observation.Cadence, *failure) {
	shape := p.shape.Value()
	if shape.window >= time.Hour {
		// It fits any interval and dwarfs any delay, and a survey would read all of it.
		return p, observation.Cadence{}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	deadline, _ := ctx.Deadline()
	l, failure := s.outlookFor(ctx, deadline, p, heartbeats, shape.window)
	switch {
	case failure != nil || l.survey == nil:
	case l.survey.failure != nil:
		failure = l.survey.failure
	case l.cadence.Interval == 0:
		interval := s.at(float64(end.Unix())).readIntervals(ctx, shape, heartbeats, only(p.values))[p.key]
		if window := fittingWindow(shape.window, interval); window != shape.window {
			l.cadence.Interval, l.cadence.Window = float32(interval), float32(window.Seconds())
		}
	}
	return p.WithWindow(float64(l.cadence.Window)), l.cadence, failure
}
