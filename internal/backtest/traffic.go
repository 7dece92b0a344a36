package backtest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/queuemodel/queuemodel/internal/backtest/trace"
	"github.com/queuemodel/queuemodel/internal/simulate"
	"github.com/queuemodel/queuemodel/internal/units"
)

// Traffic is what arrives during a replay, whose length it sets.
type Traffic struct {
	// Origin is the clock time of the start, if known.
	Origin   time.Time
	Duration time.Duration
	// rate is joined linearly, from time zero to Duration.
	rate []simulate.Point
	// requests is a part of the trace's own list, from start on, and resolution the step of their clock.
	requests          []simulate.Request
	start, resolution float64
	// verbatim says that the requests arrive as recorded, and sized that they have sizes.
	verbatim, sized bool
}

// Synthetic returns traffic that follows a function of the time in seconds, which it samples every second.
func Synthetic(duration time.Duration, rate func(seconds float64) float64) Traffic {
	t := Traffic{Duration: duration}
	for at := 0.0; at < duration.Seconds(); at++ {
		t.rate = append(t.rate, simulate.Point{At: at, Rate: rate(at)})
	}
	t.rate = append(t.rate, simulate.Point{At: duration.Seconds(), Rate: rate(duration.Seconds())})
	return t
}

// Excerpt returns the part of a trace from start on, for duration or until its end; a duration of zero takes all. A
// meanRate above zero scales that part. Single requests cannot be scaled, so they then arrive by their rate.
func Excerpt(source *trace.Trace, start, duration time.Duration, meanRate float64) (Traffic, error) {
	left := seconds(source.Span()) - start
	if left <= 0 {
		return Traffic{}, fmt.Errorf("the start, %s, is not before the end of the trace, %s", formatTime(start), units.FormatSeconds(source.Span()))
	}
	if duration == 0 || duration > left {
		duration = left
	}
	t := Traffic{Duration: duration, rate: cut(midpoints(source), start.Seconds(), duration.Seconds())}
	if !source.Origin.IsZero() {
		t.Origin = source.Origin.Add(start)
	}
	t.requests, t.start = between(source.Requests, start.Seconds(), (start+duration).Seconds()), start.Seconds()
	t.verbatim, t.sized, t.resolution = source.Requests != nil && meanRate == 0, source.Sized, source.Resolution
	mean := t.MeanRate()
	if !(mean > 0) || (source.Requests != nil && len(t.requests) == 0) {
		return Traffic{}, errors.New("no request arrives in the replayed part of the trace")
	}
	if meanRate > 0 {
		for i := range t.rate {
			t.rate[i].Rate *= meanRate / mean
		}
	}
	return t, nil
}

func midpoints(source *trace.Trace) []simulate.Point {
	points := make([]simulate.Point, 0, len(source.Rates))
	for i, rate := range source.Rates {
		if !math.IsNaN(rate) {
			points = append(points, simulate.Point{At: (float64(i) + 0.5) * source.Step, Rate: rate})
		}
	}
	return points
}

// cut returns a stretch of a line, moved to time zero.
func cut(line []simulate.Point, from, length float64) []simulate.Point {
	points := slices.Concat([]simulate.Point{{At: from, Rate: rateAt(line, from)}}, line[after(line, from):after(line, from+length)])
	for i := range points {
		points[i].At = min(points[i].At-from, length)
	}
	return append(points, simulate.Point{At: length, Rate: rateAt(line, from+length)})
}

// between returns the requests from one time up to another.
func between(requests []simulate.Request, from, to float64) []simulate.Request {
	first := sort.Search(len(requests), func(i int) bool { return requests[i].At >= from })
	return requests[first:sort.Search(len(requests), func(i int) bool { return requests[i].At > to })]
}

// sizes returns the recorded sizes, scaled to a mean, and their SCV.
func (t *Traffic) sizes(mean float64) (sizes []float64, scv float64, err error) {
	sizes = make([]float64, len(t.requests))
	for i, request := range t.requests {
		sizes[i] = request.Size
	}
	recorded, variance := stat.PopMeanVariance(sizes, nil)
	if recorded == 0 {
		return nil, 0, errors.New("every replayed request has size 0")
	}
	floats.Scale(mean/recorded, sizes)
	return sizes, variance / recorded / recorded, nil
}

// recorded returns the requests from time zero, with the given sizes or else sizes drawn from service. Each comes at a
// random time within its stamp, or else a coarse clock would make batches.
func (t *Traffic) recorded(sizes []float64, service simulate.Sampler, seed uint64) simulate.Recorded {
	requests, rng := slices.Clone(t.requests), rand.New(rand.NewPCG(seed, 0))
	for i := range requests {
		requests[i].At += t.resolution*rng.Float64() - t.start
	}
	for i, size := range sizes {
		requests[i].Size, service = size, nil
	}
	if t.resolution > 0 {
		slices.SortFunc(requests, func(a, b simulate.Request) int { return cmp.Compare(a.At, b.At) })
	}
	return simulate.Recorded{Requests: requests, Service: service}
}

// after returns the index of the first point after a time.
func after(line []simulate.Point, at float64) int {
	return sort.Search(len(line), func(i int) bool { return line[i].At > at })
}

// rateAt reads a line, which is level beyond its ends.
func rateAt(line []simulate.Point, at float64) float64 {
	switch i := after(line, at); i {
	case 0:
		return line[0].Rate
	case len(line):
		return line[i-1].Rate
	default:
		a, b := line[i-1], line[i]
		return max(0, a.Rate+(b.Rate-a.Rate)*(at-a.At)/(b.At-a.At))
	}
}

// MeanRate returns the expected arrivals per second.
func (t *Traffic) MeanRate() float64 { return t.MeanRateUntil(t.Duration) }

// MeanRateUntil returns the same for the first part of the traffic.
func (t *Traffic) MeanRateUntil(end time.Duration) float64 {
	return t.expected(0, end.Seconds()) / end.Seconds()
}

// expected returns the mean number of arrivals between two times.
func (t *Traffic) expected(from, to float64) float64 {
	sum, points := 0.0, cut(t.rate, from, to-from)
	for i, b := range points[1:] {
		sum += (points[i].Rate + b.Rate) / 2 * (b.At - points[i].At)
	}
	return sum
}

// peak returns the highest rate between two times.
func (t *Traffic) peak(from, to float64) float64 {
	highest := max(rateAt(t.rate, from), rateAt(t.rate, to))
	for _, p := range t.rate[after(t.rate, from):after(t.rate, to)] {
		highest = max(highest, p.Rate)
	}
	return highest
}

func seconds(x float64) time.Duration { return time.Duration(math.Round(x * 1e9)) }

func formatTime(d time.Duration) string { return units.FormatSeconds(d.Seconds()) }
