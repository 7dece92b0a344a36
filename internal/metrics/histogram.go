package metrics

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// bucket is the rate of requests that took longer than lower and at most upper.
type bucket struct{ lower, upper, count float64 }

// histogram collects the series of one distribution: a classic histogram's cumulative buckets, or one native histogram.
type histogram struct {
	cumulative, native []bucket
	// unit is that of the bounds, if the series name one.
	unit v1alpha1.TimeUnit
	// malformed is set by a series that is neither, or by a second native histogram.
	malformed bool
}

func (h *histogram) add(one *series) {
	if one.isHistogram {
		h.malformed = h.malformed || h.native != nil
		h.native = append([]bucket{}, one.buckets...)
		return
	}
	upper, err := strconv.ParseFloat(one.le, 64)
	h.malformed, h.unit = h.malformed || err != nil || math.IsNaN(upper), one.unit
	// Equal bounds add up: "1" and "1.0" are different label values.
	if i := slices.IndexFunc(h.cumulative, func(b bucket) bool { return b.upper == upper }); i >= 0 {
		h.cumulative[i].count += one.value
	} else if len(h.cumulative) < mostBuckets {
		h.cumulative = append(h.cumulative, bucket{upper: upper, count: one.value})
	} else {
		h.malformed = true
	}
}

// buckets returns the distribution in rising order, or nil if the series do not make one.
func (h *histogram) buckets() []bucket {
	if h.malformed || (h.native != nil) == (h.cumulative != nil) {
		return nil
	}
	if h.native != nil {
		return h.native
	}
	slices.SortFunc(h.cumulative, func(a, b bucket) int { return cmp.Compare(a.upper, b.upper) })
	last := h.cumulative[len(h.cumulative)-1]
	if !math.IsInf(last.upper, 1) {
		return nil
	}
	buckets := make([]bucket, len(h.cumulative))
	var below bucket
	for i, b := range h.cumulative {
		// Beyond rounding, a falling count means that replicas disagree on the bounds.
		if b.count < below.count-negligibleShare*last.count {
			return nil
		}
		buckets[i] = bucket{lower: below.upper, upper: b.upper, count: max(b.count-below.count, 0)}
		below = b
	}
	return buckets
}

const (
	mostBuckets = 1000
	// negligibleShare of the requests may lie above the last bound.
	negligibleShare = 1e-3
	// A bucket is coarse when its bounds are further apart than widestRatio, as the first, from zero, always is. Coarse
	// buckets may hold at most mostCoarseShare of the second moment.
	widestRatio     = 3.5
	mostCoarseShare = 0.2
)

// scv estimates the squared coefficient of variation, E[T²]/E[T]² - 1. It returns NaN when the counts add up to less than
// fewest, or when too much of the answer would rest on guessing where in a bucket its requests lie.
func scv(buckets []bucket, fewest float64) float64 {
	var count, first, second, coarse, beyond float64
	for i, b := range buckets {
		mean, square := b.moments(slopeAt(buckets, i))
		count += b.count
		first += b.count * mean
		second += b.count * square
		if math.IsInf(b.upper, 1) {
			beyond += b.count
		}
		if b.upper > widestRatio*b.lower {
			coarse += b.count * square
		}
	}
	estimate := second*count/(first*first) - 1
	if !(count >= fewest) || beyond > negligibleShare*count || coarse > mostCoarseShare*second || estimate > largestValue {
		return math.NaN()
	}
	return max(estimate, 0)
}

// moments returns E[T] and E[T²] within a bucket whose density over ln t is proportional to t^slope. The first bucket is
// taken as uniform, and the last as lying at twice its lower bound.
func (b bucket) moments(slope float64) (mean, square float64) {
	switch {
	case math.IsInf(b.upper, 1):
		return 2 * b.lower, 4 * b.lower * b.lower
	case !b.bounded():
		upper := max(b.upper, 0)
		return upper / 2, upper * upper / 3
	}
	width := math.Log(b.upper / b.lower)
	// The integral of e^(ku) over u from 0 to width.
	integral := func(k float64) float64 {
		if k == 0 {
			return width
		}
		return math.Expm1(k*width) / k
	}
	mass := integral(slope)
	return b.lower * integral(slope+1) / mass, b.lower * b.lower * integral(slope+2) / mass
}

func (b bucket) bounded() bool { return b.lower > 0 && b.upper > b.lower && !math.IsInf(b.upper, 1) }

// slopeAt estimates the slope of ln(density) against ln t in bucket i, as the mean of the slopes to the neighbours that
// hold requests. Taking every bucket as flat instead overstates the variability of an exponential by 14% with
// Prometheus's default bounds.
func slopeAt(buckets []bucket, i int) float64 {
	usable := func(j int) bool { return j >= 0 && j < len(buckets) && buckets[j].bounded() && buckets[j].count > 0 }
	if !usable(i) {
		return 0
	}
	b := buckets[i]
	var sum, neighbours float64
	for _, j := range []int{i - 1, i + 1} {
		if !usable(j) || (buckets[j].upper != b.lower && buckets[j].lower != b.upper) {
			continue
		}
		n := buckets[j]
		densityRatio := n.count / math.Log(n.upper/n.lower) / (b.count / math.Log(b.upper/b.lower))
		sum += math.Log(densityRatio) / (math.Log(n.lower*n.upper/(b.lower*b.upper)) / 2)
		neighbours++
	}
	return sum / max(neighbours, 1)
}
