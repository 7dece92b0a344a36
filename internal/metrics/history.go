package metrics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"github.com/queuemodel/queuemodel/internal/observation"
)

const (
	// At this pace 100 QueueModels have their history in half a minute, and 10,000 in an hour.
	historiesPerSecond = 3
	historyBurst       = 20
	mostHistorySlots   = 2
	// A long history is read by the day, and two weeks of it take a second.
	day           = 24 * time.Hour
	daysPerSecond = 15
	// emptyDays in a row are the end of the data. A workload that sleeps through a weekend has no series for two.
	emptyDays = 3
	// pointsPerPage is well under the 11,000 that Prometheus allows, so that a page fits in the source's timeout.
	pointsPerPage = 4000
	mostPoints    = 10_000_000
)

// ErrNoHistory means that the plan has no signal to read, so that asking again cannot help.
var ErrNoHistory = errors.New("the QueueModel has no such signal")

// AwaitTurn blocks until the plan's source has time for one QueueModel's History and Measurements. A source gives a few
// turns a second, in order, in at most a quarter of its query slots.
func (s *Sources) AwaitTurn(ctx context.Context, namespace string, p *Plan) (release func(), _ error) {
	if p.queried() == 0 {
		return func() {}, nil
	}
	source, failure := s.find(p.source, namespace)
	if failure != nil {
		return nil, failure
	}
	return source.awaitHistorySlot(ctx, source.historyPace)
}

func (s *source) awaitHistorySlot(ctx context.Context, pace *rate.Limiter) (release func(), _ error) {
	select {
	case s.historySlots <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	release = func() { <-s.historySlots }
	// Only holders of a slot reserve a turn, so callers that give up waste none.
	if err := pace.Wait(ctx); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

// trafficSignals returns the signals that may show the traffic, the better one first.
func (p *Plan) trafficSignals(namespace string) (signals []ownSignal, _ error) {
	for _, signal := range []observation.Signal{observation.ArrivalRate, observation.CompletionRate} {
		if one, ok := p.resolve(signal, namespace); ok {
			signals = append(signals, one)
		}
	}
	if len(signals) == 0 {
		return nil, fmt.Errorf("arrivalRate or completionRate: %w", ErrNoHistory)
	}
	return signals, nil
}

// History returns the traffic of the span before end: arrivals, or completions where no arrivals were counted.
func (s *Sources) History(ctx context.Context, namespace string, p *Plan, end time.Time, span, step time.Duration) (observation.History, error) {
	if step <= 0 {
		return observation.History{}, errors.New("the step must be above zero")
	}
	signals, err := p.trafficSignals(namespace)
	if err != nil {
		return observation.History{}, err
	}
	history := observation.History{Start: end.Add(-span.Truncate(step)), Step: step}
	for _, signal := range signals {
		var cadence observation.Cadence
		if history.Rates, cadence, err = s.fittedRange(ctx, namespace, p, signal.signal, history.Start, end, step); err != nil {
			return observation.History{}, err
		}
		dropUnarrived(history.Rates, step, cadence)
		if slices.ContainsFunc(history.Rates, isNumber) {
			break
		}
	}
	return history, nil
}

// unarrivedSteps is how many of the last steps before the present lack some of their samples.
func unarrivedSteps(step time.Duration, cadence observation.Cadence) int {
	return int(math.Ceil(float64(cadence.Delay) / step.Seconds()))
}

// dropUnarrived makes gaps of the newest rates, which would read too low.
func dropUnarrived(rates []float64, step time.Duration, cadence observation.Cadence) {
	for i := max(0, len(rates)-unarrivedSteps(step, cadence)); i < len(rates); i++ {
		rates[i] = math.NaN()
	}
}

// LongHistory is History for weeks. It needs no turn: it reads a day at a time, newest first, and lets turns pass between
// them. The result starts where the data does. With an error, it has the days that were read before.
func (s *Sources) LongHistory(ctx context.Context, namespace string, p *Plan, end time.Time, span, step time.Duration) (observation.History, error) {
	times, err := stepsBefore(end, span, step)
	if err != nil {
		return observation.History{}, err
	}
	signals, err := p.trafficSignals(namespace)
	if err != nil || signals[0].query == "" {
		return observation.History{}, err
	}
	source, failure := s.find(p.source, namespace)
	if failure != nil {
		return observation.History{}, failure
	}
	p, cadence, failure := source.fitPast(ctx, p, end)
	if failure != nil {
		return observation.History{}, failure
	}
	for _, one := range signals {
		if one, _ = p.resolve(one.signal, namespace); one.query == "" {
			continue
		}
		if rates, err := source.readBackward(ctx, one, times); len(rates) > 0 || err != nil {
			dropUnarrived(rates, step, cadence)
			return observation.History{Start: times.at(times.count - len(rates)), Step: step, Rates: rates}, err
		}
	}
	return observation.History{}, nil
}

// readBackward returns the values from the oldest that it found to the last of the times.
func (s *source) readBackward(ctx context.Context, one ownSignal, times steps) ([]float64, error) {
	values := slices.Repeat([]float64{math.NaN()}, times.count)
	perPage, oldest := min(pointsPerPage, max(int(day/times.step), 1)), times.count
	// Pages are counted from the start, so that the point at the very end makes no page of its own.
	first := max(0, times.count/perPage-1) * perPage
	pace := rate.NewLimiter(daysPerSecond, 1)
	for last, empty := times.count, 0; last > 0 && empty < emptyDays; last, first = first, first-perPage {
		release, err := s.awaitHistorySlot(ctx, pace)
		if err != nil {
			return values[oldest:], err
		}
		page := values[first:last]
		failure := s.readPage(ctx, one, steps{times.at(first), times.step, len(page)}, page)
		release()
		if failure != nil {
			return values[oldest:], fmt.Errorf("%s before %s: %w", one.signal, times.at(last).UTC().Format(time.RFC3339), failure)
		}
		empty++
		if i := slices.IndexFunc(page, isNumber); i >= 0 {
			oldest, empty = first+i, 0
		}
	}
	return values[oldest:], nil
}

// Range returns a signal's values at start, start+step, ... up to end, with NaN where there is no good value.
func (s *Sources) Range(ctx context.Context, namespace string, p *Plan, signal observation.Signal, start, end time.Time, step time.Duration) ([]float64, error) {
	values, _, err := s.fittedRange(ctx, namespace, p, signal, start, end, step)
	return values, err
}

func (s *Sources) fittedRange(ctx context.Context, namespace string, p *Plan, signal observation.Signal, start, end time.Time, step time.Duration) (_ []float64, cadence observation.Cadence, _ error) {
	one, ok := p.resolve(signal, namespace)
	switch {
	case !ok || signal.Quantity() == observation.Distribution:
		return nil, cadence, fmt.Errorf("%s: %w", signal, ErrNoHistory)
	case step < time.Millisecond || end.Before(start):
		return nil, cadence, errors.New("the step must be at least 1ms, and the end must not be before the start")
	case end.Sub(start)/step >= mostPoints:
		return nil, cadence, fmt.Errorf("the range has more than %d points; shorten it or take a longer step", mostPoints)
	}
	count := int(end.Sub(start)/step) + 1
	if one.query == "" {
		return slices.Repeat([]float64{one.constant}, count), cadence, nil
	}
	source, failure := s.find(p.source, namespace)
	if failure != nil {
		return nil, cadence, failure
	}
	if p, cadence, failure = source.fitPast(ctx, p, end); failure != nil {
		return nil, cadence, fmt.Errorf("%s: %w", signal, failure)
	}
	one, _ = p.resolve(signal, namespace)
	values, failure := source.readRange(ctx, one, steps{start, step, count})
	if failure != nil {
		return nil, cadence, fmt.Errorf("%s: %w", signal, failure)
	}
	return values, cadence, nil
}

func (s *source) readRange(ctx context.Context, one ownSignal, times steps) ([]float64, *failure) {
	values := slices.Repeat([]float64{math.NaN()}, times.count)
	for page := range slices.Chunk(values, pointsPerPage) {
		if failure := s.readPage(ctx, one, steps{times.start, times.step, len(page)}, page); failure != nil {
			return nil, failure
		}
		times.start = times.at(len(page))
	}
	return values, nil
}

// readPage leaves gaps as they are, emptyIsZero or not: in the past, no series may also mean no Prometheus.
func (s *source) readPage(ctx context.Context, one ownSignal, times steps, page []float64) *failure {
	// Series that follow one another, as a replaced pod's do, make one signal. Series that overlap do not.
	seen := make([]int, len(page))
	isHistogram := false
	failure := s.askRange(ctx, one.query, times, smallAnswer, func(i int, found *series) {
		isHistogram = isHistogram || found.isHistogram
		seen[i]++
		if reading := judge(one.signal, found.value/one.perSecond); reading.Known {
			page[i] = reading.Value
		}
	})
	switch overlapping := slices.Max(seen); {
	case failure != nil:
		return failure
	case isHistogram:
		return nativeHistogram
	case overlapping > 1:
		return multipleSeries(overlapping)
	}
	return nil
}

// askRange calls visit for each series at each step, with what an instant query would have given then.
func (s *source) askRange(ctx context.Context, query string, times steps, limit int64, visit func(int, *series)) *failure {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	from, step := float64(times.start.UnixMilli())/1e3, times.step.Seconds()
	seconds := func(x float64) []string { return []string{strconv.FormatFloat(x, 'f', 3, 64)} }
	form := url.Values{"query": {query}, "step": seconds(step), "start": seconds(from), "end": seconds(from + float64(times.count-1)*step)}
	answer, failure := s.ask(ctx, "/api/v1/query_range", form, limit, nil, func(found *series) {
		for _, p := range found.points {
			// Caching front ends move the points to multiples of the step.
			if i := math.Floor((p.seconds-from)/step + 0.5); i >= 0 && i < float64(times.count) {
				found.value, found.buckets, found.isHistogram = p.value, p.buckets, p.buckets != nil
				visit(int(i), found)
			}
		}
	})
	if failure == nil && answer.partial {
		return s.partialAnswer()
	}
	return failure
}
