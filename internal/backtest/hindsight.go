package backtest

import (
	"context"
	"errors"
	"math"
)

// TunedRate is the HPA with its default behaviour, at the best target for one scenario.
type TunedRate struct {
	Result
	// PerReplica is the target, in requests per second.
	PerReplica float64 `json:"perReplica"`
}

// The targets of TuneRate are a replica's sustainable rate times a power of targetRatio. Rounding a count up leaves
// room, so the best can lie above that rate.
const (
	targetRatio               = 1.01
	lowestPower, highestPower = -224, 32
	// powerStride is that of the first pass, and powerReach how far chance can move the best power.
	powerStride, powerReach = 16, 3
)

// TuneRate finds the cheapest rate target, to 1%, with which the HPA holds the SLO on a scenario with a Replica. It
// returns nil if there is none. It comes from above, because a run that misses by far ends early.
func TuneRate(ctx context.Context, scenario Scenario) (*TunedRate, error) {
	w, err := newWorld(scenario)
	if err != nil || w.sustained.Rate == 0 {
		return nil, err
	}
	var best *TunedRate
	b, held := newBench(w, nil, nil), map[int]bool{}
	holds := func(power int) bool {
		if _, known := held[power]; known || err != nil {
			return held[power]
		}
		target := w.sustained.Rate * math.Pow(targetRatio, float64(power))
		result, failure := b.play(ctx, TunedHPA, hpaOn(arrivals, target, defaultHPA), new(math.Inf(1)))
		if !errors.Is(failure, errCannotWin) {
			err = failure
		}
		if held[power] = failure == nil && result.HoldsSLO; held[power] && (best == nil || result.MeanReplicas < best.MeanReplicas) {
			result.Name = TunedHPA
			best = &TunedRate{result, target}
		}
		return held[power]
	}
	power := highestPower
	for ; !holds(power); power -= powerStride {
		if power <= lowestPower {
			return nil, err
		}
	}
	for step := powerStride / 2; step >= 1; step /= 2 {
		if holds(power + step) {
			power += step
		}
	}
	for next := power + 1; next <= min(power+powerReach, highestPower+powerStride); next++ {
		if holds(next) {
			power = next
		}
	}
	return best, err
}
