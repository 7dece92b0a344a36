// Package trace reads recorded traffic: counts or rates by time, or single requests. Times are in seconds.
package trace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/queuemodel/queuemodel/internal/simulate"
	"github.com/queuemodel/queuemodel/internal/units"
)

// Limits of a trace.
const (
	MaxRows = 10_000_000
	MaxSpan = 400 * 24 * 3600
)

// Trace is traffic from time zero on.
type Trace struct {
	// Origin is the clock time of time zero, when the source tells it.
	Origin time.Time
	// Rates holds the mean arrival rate in each Step. NaN marks a gap, which is never at either end.
	Step  float64
	Rates []float64
	// Requests is set when the source lists them. Their sizes are in the source's own unit, or all zero without Sized.
	Requests []simulate.Request
	Sized    bool
	// Resolution is the step of their clock: a request came at some time within so long after its own. Zero means exactly.
	Resolution float64
	// Notes say how the source was read.
	Notes []string
}

// Span returns the length of the trace.
func (t *Trace) Span() float64 { return t.Step * float64(len(t.Rates)) }

// fromRates returns the trace of rates at a regular step, with NaN for those that are unknown.
func fromRates(origin time.Time, step float64, rates []float64) (*Trace, error) {
	first := slices.IndexFunc(rates, known)
	if first < 0 {
		return nil, errors.New("there are no values")
	}
	t := &Trace{Step: step, Rates: rates[first:]}
	for !known(t.Rates[len(t.Rates)-1]) {
		t.Rates = t.Rates[:len(t.Rates)-1]
	}
	if !origin.IsZero() {
		t.Origin = origin.Add(time.Duration(float64(first) * step * 1e9))
	}
	if cut := len(rates) - len(t.Rates); cut > 0 {
		t.note("left out %d steps without a value at the ends", cut)
	}
	gaps := 0
	for _, rate := range t.Rates {
		if !known(rate) {
			gaps++
		}
	}
	if gaps > 0 {
		t.note("bridged %d of %d steps that have no value with a straight line; an idle step needs a 0", gaps, len(t.Rates))
	}
	return t, nil
}

func known(rate float64) bool { return !math.IsNaN(rate) }

func (t *Trace) note(format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
}

// row is a line of a file. Its value is NaN where the cell is empty.
type row struct {
	at, value float64
	line      int
}

// build sorts the rows of a file and makes a trace of them. dated says that their times count from 1970.
func build(rows []row, kind Kind, dated bool, resolution *float64) (*Trace, error) {
	if len(rows) < 2 {
		return nil, errors.New("a trace needs at least two rows of data")
	}
	// Rows at one time go by value, so that the order of the file never matters.
	slices.SortFunc(rows, func(a, b row) int {
		if a.at != b.at {
			return cmp.Compare(a.at, b.at)
		}
		return cmp.Or(cmp.Compare(a.value, b.value), a.line-b.line)
	})
	first, last := rows[0], rows[len(rows)-1]
	if last.at-first.at > MaxSpan {
		return nil, fmt.Errorf("line %d is %s after line %d, and a trace may span at most %s",
			last.line, units.FormatSeconds(last.at-first.at), first.line, units.FormatSeconds(MaxSpan))
	}
	var origin time.Time
	if dated {
		origin = time.UnixMicro(int64(math.Round(first.at * 1e6))).UTC()
	}
	for i := range rows {
		// Microseconds are what a float64 keeps of a date, so every spelling of a time gives the same trace.
		rows[i].at = toMicroseconds(rows[i].at - first.at)
	}
	switch {
	case kind != Requests && resolution != nil:
		return nil, fmt.Errorf("--trace-resolution is for single requests, and these rows are %s; %s", kind, requestsHint)
	case kind != Requests:
		return fromBuckets(rows, origin, kind)
	case resolution != nil:
		return fromRequests(rows, origin, *resolution)
	}
	return fromRequests(rows, origin, resolutionOf(rows))
}

// requestStep is the shortest step at which single requests are counted into rates.
const requestStep = 15

func fromRequests(rows []row, origin time.Time, resolution float64) (*Trace, error) {
	t := &Trace{Origin: origin, Step: requestStep, Requests: make([]simulate.Request, len(rows)), Resolution: resolution}
	if resolution > 0 {
		// Every step must hold the same number of stamps.
		t.Step = toMicroseconds(resolution * math.Ceil(requestStep/resolution))
	}
	bucket := func(r row) int { return int((r.at + resolution/2) / t.Step) }
	t.Rates = make([]float64, bucket(rows[len(rows)-1])+1)
	for i, r := range rows {
		if math.IsNaN(r.value) {
			return nil, fmt.Errorf("line %d: the request has no size", r.line)
		}
		t.Requests[i] = simulate.Request{At: r.at, Size: r.value}
		t.Rates[bucket(r)] += 1 / t.Step
		t.Sized = t.Sized || r.value > 0
	}
	return t, nil
}

const (
	// shortestStep keeps a list of requests, or dates that a spreadsheet turned into days, from passing as buckets.
	shortestStep = 0.1
	// jitter is the share of a step by which a row may be off.
	jitter = 0.25
	// sparsest is the most steps for each row that is present.
	sparsest = 4

	requestsHint = "if each row is one request, say so with --trace-kind requests"
)

func fromBuckets(rows []row, origin time.Time, kind Kind) (*Trace, error) {
	step, err := stepOf(rows)
	if err != nil {
		return nil, err
	}
	divisor := 1.0
	if kind == Counts {
		divisor = step
	}
	rates := append(make([]float64, 0, len(rows)), rows[0].value/divisor)
	for i, r := range rows[1:] {
		gap := r.at - rows[i].at
		steps := math.Round(gap / step)
		distance := func() string {
			return fmt.Sprintf("line %d is %s after line %d, but most rows are %s apart",
				r.line, units.FormatSeconds(gap), rows[i].line, units.FormatSeconds(step))
		}
		if steps < 1 || math.Abs(gap/step-steps) > jitter {
			return nil, fmt.Errorf("%s: give every bucket the same length; %s", distance(), requestsHint)
		}
		if float64(len(rates))+steps > float64(min(MaxRows, sparsest*len(rows)+100)) {
			return nil, fmt.Errorf("%s, so most of the trace would be missing: check the time, or add rows of 0 for idle time", distance())
		}
		for range int(steps) - 1 {
			rates = append(rates, math.NaN())
		}
		rates = append(rates, r.value/divisor)
	}
	return fromRates(origin, step, rates)
}

// stepOf returns the median distance of sorted rows.
func stepOf(rows []row) (float64, error) {
	gaps := make([]float64, len(rows)-1)
	for i := range gaps {
		if gaps[i] = rows[i+1].at - rows[i].at; gaps[i] == 0 {
			a, b := rows[i].line, rows[i+1].line
			return 0, fmt.Errorf("line %d has the same time as line %d: keep one row for each time (use UTC across a change of the clocks); %s",
				max(a, b), min(a, b), requestsHint)
		}
	}
	slices.Sort(gaps)
	step := math.Round(gaps[(len(gaps)-1)/2]*1e3) / 1e3
	if step < shortestStep {
		return 0, fmt.Errorf("most rows are under %s apart: times must be seconds or dates; %s", units.FormatSeconds(shortestStep), requestsHint)
	}
	return step, nil
}
