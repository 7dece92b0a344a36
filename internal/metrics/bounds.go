package metrics

import (
	"context"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// This file chooses the bounds of a histogram that a shared query asks for. An objective needs three or four of the 12
// to 70 that exporters have, and PromQL cannot compare the label le with a number.

const (
	hiddenWait = time.Duration(observation.HiddenWait * float64(time.Second))
	// shortestWait is where a native histogram is read for the share that waited at all.
	shortestWait = time.Millisecond
	// mostBoundBytes keeps the longest query under the 16 KiB that VictoriaMetrics accepts.
	mostBoundBytes = 1000
)

// times lists the times that objectives name, as text, so that it can be part of a key.
type times string

func timesOf(objectives []v1alpha1.PercentileObjective, more ...time.Duration) times {
	for _, objective := range objectives {
		more = append(more, objective.Within.Get())
	}
	slices.Sort(more)
	var texts []string
	for _, t := range slices.Compact(more) {
		texts = append(texts, t.String())
	}
	return times(strings.Join(texts, " "))
}

func (t times) all(yield func(time.Duration) bool) {
	for text := range strings.FieldsSeq(string(t)) {
		if !yield(v1alpha1.Duration(text).Get()) {
			return
		}
	}
}

// hiddenIn returns how much of a time the signal's timer may miss.
func hiddenIn(signal observation.Signal) time.Duration {
	if signal == observation.ResponseHistogram {
		return hiddenWait
	}
	return 0
}

// nativeBounds returns the times at which a native histogram is read.
func (t times) nativeBounds(signal observation.Signal) []time.Duration {
	var bounds []time.Duration
	for within := range t.all {
		if within == 0 {
			within = shortestWait
		}
		// The allowance for throttling takes at most half of an objective's time.
		hidden := min(hiddenIn(signal), within/2)
		bounds = append(bounds, within-hidden, within-hidden/2, within)
	}
	slices.Sort(bounds)
	return slices.Compact(bounds)
}

// bound is a value of the label le, as the source spells it: "1" and "1.0" are two.
type bound struct {
	le   string
	unit v1alpha1.TimeUnit
}

// boundCounts holds how many series have each bound.
type boundCounts map[bound]float64

// universal reports whether every histogram of the bound's unit has it.
func (c boundCounts) universal(b bound) bool { return c[b] == c[bound{"+Inf", b.unit}] }

// around returns the bounds from one at or below from, to one at or above to, with those two. Both are universal, so
// that each histogram's own neighbours of these times are among the bounds. usual is the unit of those without one.
func (c boundCounts) around(from, to time.Duration, usual v1alpha1.TimeUnit) (bounds, ends []bound) {
	byUnit := map[v1alpha1.TimeUnit]map[bound]float64{}
	for b := range c {
		if value, err := strconv.ParseFloat(b.le, 64); err == nil {
			if byUnit[b.unit] == nil {
				byUnit[b.unit] = map[bound]float64{}
			}
			byUnit[b.unit][b] = value
		}
	}
	for unit, values := range byUnit {
		if unit == "" {
			unit = usual
		}
		low, high := math.Inf(-1), math.Inf(1)
		for b, value := range values {
			if c.universal(b) && value <= inUnit(from, unit) {
				low = max(low, value)
			}
			if c.universal(b) && value >= inUnit(to, unit) && value > 0 {
				high = min(high, value)
			}
		}
		for b, value := range values {
			if low <= value && value <= high {
				bounds = append(bounds, b)
			}
			if c.universal(b) && (value == low || value == high) {
				ends = append(ends, b)
			}
		}
	}
	return bounds, ends
}

// inUnit gives the very number that the time's decimal digits parse to.
func inUnit(t time.Duration, unit v1alpha1.TimeUnit) float64 {
	return float64(t) / (float64(time.Second) / perSecond(unit))
}

// census is the bounds that a group's histograms had at one time.
type census struct {
	taken    time.Time
	selected selection
	counts   boundCounts
}

// choose returns a matcher of the bounds that the objectives need, or "" for all, and the bounds that it relies on every
// histogram to have.
func (c *census) choose(signal observation.Signal, wanted []string, usual v1alpha1.TimeUnit) (matcher string, reliedOn []bound) {
	chosen := map[string]bool{"+Inf": true}
	for _, list := range wanted {
		for within := range times(list).all {
			bounds, ends := c.counts.around(within-hiddenIn(signal), within, usual)
			for _, b := range bounds {
				chosen[b.le] = true
			}
			reliedOn = append(reliedOn, ends...)
		}
	}
	list := quoteAlternatives(slices.Sorted(maps.Keys(chosen)))
	if len(chosen) == 1 || len(list) > mostBoundBytes {
		return "", nil
	}
	return "le=~" + list, reliedOn
}

// readPresetHistograms reads the selected workloads' histograms at the wanted times, which are nil when there are too
// many to list. It renews the group's census when that is old, or when the answer contradicts it.
func (v view) readPresetHistograms(ctx context.Context, shape shape, signal observation.Signal, selected selection, wanted []string, c *census) result {
	read := func(template string, seen boundCounts) result {
		return v.readDistributions(ctx, shape.expand(template, selected), largeAnswer, shape.labelNames(), shape.buckets(signal), seen)
	}
	if shape.native || selected.single() || wanted == nil {
		return read(shape.template(signal), nil)
	}
	timers := shape.timers(signal)
	renew := time.Since(c.taken) > shape.lookback() || len(c.counts) == 0 || !slices.EqualFunc(c.selected, selected, slices.Equal)
	for ; ; renew = true {
		if renew {
			counts := boundCounts{}
			_, failure := v.instant(ctx, shape.expand(countBounds(timers), selected), smallAnswer, nil, func(one *series) {
				counts[bound{one.le, one.unit}] += one.value
			})
			if failure != nil || len(counts) == 0 {
				return result{failure: failure}
			}
			*c = census{taken: time.Now(), selected: selected, counts: counts}
		}
		matcher, reliedOn := c.choose(signal, wanted, timers[0].unit)
		seen := boundCounts{}
		answer := read(classicBuckets(timers, matcher), seen)
		contradicted := slices.ContainsFunc(reliedOn, func(b bound) bool { return !seen.universal(b) })
		for b := range seen {
			contradicted = contradicted || c.counts[bound{"+Inf", b.unit}] == 0
		}
		if renew || !contradicted || answer.failure != nil {
			return answer
		}
	}
}
