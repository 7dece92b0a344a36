package backtest

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

// The targets that a search may try, in percent. Rounding a count up and a long scale-down window both leave room, so
// the best can lie above 100.
const (
	leastUtilization = 1
	mostUtilization  = 115
	// stride is the share by which a target moves while nothing says how far to go.
	stride = 0.1
)

var (
	// scaleDownWindows are in seconds, the longest first: it holds soonest, and its cost then bounds the other runs.
	scaleDownWindows = []int{1800, defaultScaleDownWindow, 60, 0}

	hpaSignals = []Setting{{RateWindowSeconds: 60}, {RateWindowSeconds: 15}}
	kpaSignals = []Setting{{Metric: Concurrency}, {Metric: RPS, RateWindowSeconds: panicWindow}}
)

// trial runs one setting. It ends with errCannotWin, and the figures so far, once it has missed the SLO or paid for more
// than a mean of budget replicas.
type trial func(ctx context.Context, s Setting, budget float64) (Result, error)

// family searches the targets for one signal and one scale-down window.
type family struct {
	setting Setting
	trial   trial
	reach   int
	tried   map[int]probe
	// best is the cheapest whole run that held, of this family and of those that were searched before it.
	best *Result
}

// probe is what a run showed up to its end.
type probe struct {
	holds bool
	// cost is the mean replicas that it had, or was on course for.
	cost float64
}

// tune returns the cheapest setting that holds the SLO, or nil. Families that run side by side see only what was found
// before they started, which makes the result the same on any number of cores.
func tune(ctx context.Context, signals []Setting, reach int, t trial) (best *Result, err error) {
	var all []*family
	for _, window := range scaleDownWindows {
		longer := len(all)
		for _, s := range signals {
			s.Utilization, s.ScaleDownWindowSeconds = mostUtilization, window
			if longer > 0 {
				// A shorter window hardly holds where a longer one did not.
				s.Utilization = all[len(all)-len(signals)].edge()
			}
			all = append(all, &family{setting: s, trial: t, reach: reach, tried: map[int]probe{}})
		}
		if best, err = sideBySide(ctx, all[longer:], best, (*family).search); err != nil {
			return nil, err
		}
	}
	return sideBySide(ctx, all, best, (*family).polish)
}

func sideBySide(ctx context.Context, families []*family, best *Result, pass func(*family, context.Context) error) (*Result, error) {
	group, ctx := errgroup.WithContext(ctx)
	for _, f := range families {
		f.best = best
		group.Go(func() error { return pass(f, ctx) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for _, f := range families {
		if f.best != nil && (best == nil || f.best.MeanReplicas < best.MeanReplicas) {
			best = f.best
		}
	}
	return best, nil
}

// reachFor returns how many points of utilisation chance can move the best target in a run of some length: three in two
// days, and more as the square root of the length falls.
func reachFor(measured time.Duration) int {
	return max(3, int(3*math.Sqrt(48/max(measured, Window).Hours())))
}

// costFallsWithTarget is false of the KPA on concurrency: at a high target a backlog makes it panic, and it pays for that.
func (f *family) costFallsWithTarget() bool { return f.setting.Metric != Concurrency }

func (f *family) budget() float64 {
	if f.best == nil {
		return math.Inf(1)
	}
	return f.best.MeanReplicas
}

// contention is the cost up to which a target's neighbour may yet win, since chance moves cost too.
func (f *family) contention() float64 {
	const costOfAPoint = 0.005
	return f.budget() * (1 + costOfAPoint*float64(f.reach))
}

// try runs a target, unless it is known.
func (f *family) try(ctx context.Context, target int) (probe, error) {
	if known, ok := f.tried[target]; ok {
		return known, nil
	}
	setting := f.setting
	setting.Utilization = target
	result, err := f.trial(ctx, setting, f.budget())
	p := probe{result.HoldsSLO, result.MeanReplicas}
	switch {
	case errors.Is(err, errCannotWin):
		p.cost = onCourseFor(&result, f.best)
	case err != nil:
		return probe{}, err
	case p.holds && p.cost < f.budget():
		result.Setting = &setting
		f.best = &result
	}
	f.tried[target] = p
	return p, nil
}

// onCourseFor extends a run that ended early, by what it paid beside a whole run over the same time.
func onCourseFor(part, whole *Result) float64 {
	if whole == nil {
		return part.MeanReplicas
	}
	var own, other float64
	for i, slice := range part.Timeline {
		own, other = own+slice.MeanReplicas, other+whole.Timeline[i].MeanReplicas
	}
	return cmp.Or(whole.MeanReplicas*ratio(own, other), part.MeanReplicas)
}

// held lists the targets that held, from the lowest.
func (f *family) held() []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f.tried)), func(target int) bool { return !f.tried[target].holds })
}

// edge returns the highest target that held, or else the lowest that missed.
func (f *family) edge() int {
	if held := f.held(); len(held) > 0 {
		return held[len(held)-1]
	}
	return slices.Min(slices.Collect(maps.Keys(f.tried)))
}

func strideAt(target int) int { return max(1, int(stride*float64(target))) }

func (f *family) search(ctx context.Context) error {
	if err := f.descend(ctx); err != nil {
		return err
	}
	return f.climb(ctx)
}

// descend comes from above, where runs end soonest, to a target that holds, and goes on while that gets cheaper. It
// gives up at one that misses and already costs too much.
func (f *family) descend(ctx context.Context) error {
	cheapest := math.Inf(1)
	for target, leastStep := f.setting.Utilization, 1; ; leastStep = min(2*leastStep, strideAt(target)) {
		p, err := f.try(ctx, target)
		if err != nil || target == leastUtilization || p.cost >= cheapest {
			return err
		}
		step := strideAt(target)
		switch {
		case f.costFallsWithTarget() && (p.holds || p.cost >= f.contention()):
			return nil
		case p.holds:
			cheapest, step = p.cost, (step+1)/2
		case f.best != nil && p.cost < f.contention():
			// Cost rises no faster than the inverse of the target, so this is still in contention.
			step = max(leastStep, int(math.Ceil(float64(target)*(1-p.cost/f.contention()))))
		}
		target = max(leastUtilization, target-step)
	}
}

// climb bisects for the highest target that holds, among those that could be the cheapest.
func (f *family) climb(ctx context.Context) error {
	for step := 1; ; step = min(2*step, mostUtilization) {
		low := f.edge()
		if !f.tried[low].holds {
			return nil
		}
		high := mostUtilization + 1
		for target := range f.tried {
			if target > low {
				high = min(high, target)
			}
		}
		breakEven := int(math.Ceil(float64(low) * ratio(f.tried[low].cost, f.budget())))
		next := (low + high + 1) / 2
		if high > mostUtilization {
			// The search began at the edge of a longer window, and its own is seldom far above that.
			next = min(next, low+step)
		}
		if next = max(next, breakEven); next >= high {
			return nil
		}
		if _, err := f.try(ctx, next); err != nil {
			return err
		}
	}
}

// polish tries the neighbours of the cheapest target until none is better, since chance makes neither cost nor holding
// quite monotone.
func (f *family) polish(ctx context.Context) error {
	below := f.reach / 3
	if !f.costFallsWithTarget() {
		below = f.reach - 1
	}
	for previous := 0; len(f.held()) > 0; {
		centre := slices.MinFunc(f.held(), func(a, b int) int { return cmp.Compare(f.tried[a].cost, f.tried[b].cost) })
		if centre == previous {
			break
		}
		previous = centre
		for target := min(centre+f.reach, mostUtilization); target >= max(centre-below, leastUtilization); target-- {
			// The least that the target is likely to cost.
			cost := f.tried[centre].cost * float64(centre) / float64(max(centre, target))
			if above := f.tried[target+1]; target < centre && above.holds {
				cost = above.cost
			}
			if cost > f.contention() {
				break
			}
			if _, err := f.try(ctx, target); err != nil {
				return err
			}
		}
	}
	return nil
}
