package trace

import (
	"math"
	"slices"
	"sort"
)

const (
	// Stamps count as coarse from hundredths of a second to whole minutes.
	finestResolution   = 0.01
	coarsestResolution = 60
	// fewestStamps keeps a few batches from lying on a grid by chance.
	fewestStamps = 20
	// A collector that stamps on a timer may be off by timerJitter of its period. Beyond longestTimer, an inexact period is
	// more likely a schedule that sends batches.
	timerJitter  = 0.01
	longestTimer = 10
)

// resolutionOf returns the step of the clock that stamped sorted requests, or zero if their times are exact. A coarse
// clock puts every time on a grid, with a number of requests that varies. One time off the grid shows a finer clock, and
// equal numbers show a sender that keeps time.
func resolutionOf(rows []row) float64 {
	var gaps []float64
	counts := []int{1}
	for i, r := range rows[1:] {
		if gap := r.at - rows[i].at; gap > 0 {
			gaps, counts = append(gaps, gap), append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	if len(counts) < fewestStamps || slices.Min(counts) == slices.Max(counts) {
		return 0
	}
	slices.Sort(gaps)
	single := gaps[:sort.SearchFloat64s(gaps, 1.5*gaps[0])]
	step := toMicroseconds(single[len(single)/2])
	tolerance := timerJitter * step
	if step > longestTimer {
		tolerance = 1e-6
	}
	offGrid := func(gap float64) bool { return math.Abs(math.Remainder(gap, step)) > tolerance }
	if step < finestResolution || step > coarsestResolution || slices.ContainsFunc(gaps, offGrid) {
		return 0
	}
	return step
}

func toMicroseconds(seconds float64) float64 { return math.Round(seconds*1e6) / 1e6 }
