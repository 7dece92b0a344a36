package backtest

import (
	"slices"

	"github.com/queuemodel/queuemodel/internal/simulate"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// MaxBadWindowShare is the largest share of bad windows with which a policy still holds the SLO.
const MaxBadWindowShare = 0.1

func ratio[T int | int64 | float64](part, whole T) float64 {
	if whole <= 0 {
		return 0
	}
	return float64(part) / float64(whole)
}

func admitted(c *simulate.Counters) int64 { return c.Arrived - c.Rejected }

// value measures the figure that an objective bounds, over the stretch of time that c covers. The means come from
// Little's law, so that requests count while they are still waiting.
func (w *world) value(o sizing.Objective, c *simulate.Counters) float64 {
	switch o.Kind {
	case sizing.WaitProbability:
		return ratio(c.Waited, admitted(c))
	case sizing.MeanWait:
		return ratio(c.BacklogSeconds, float64(admitted(c)))
	case sizing.MeanResponse:
		return ratio(c.BacklogSeconds+c.BusySeconds, float64(admitted(c)))
	case sizing.RejectProbability:
		return ratio(c.Rejected, c.Arrived)
	case sizing.Utilization:
		if w.Replica != nil {
			return min(1, busiestShare(w.Replica, c))
		}
		return min(1, ratio(c.BusySeconds, c.SlotSeconds))
	}
	if c.SlotSeconds == 0 && c.Backlog > 0 {
		return 1
	}
	return ratio(w.late(o, c), c.Completed)
}

// late counts the requests that missed an objective on a share of requests.
func (w *world) late(o sizing.Objective, c *simulate.Counters) int64 {
	switch o.Kind {
	case sizing.WaitProbability:
		return c.Waited
	case sizing.RejectProbability:
		return c.Rejected
	case sizing.WaitTail:
		return c.WaitOver[slices.Index(w.config.WaitWithin, o.Within)]
	case sizing.ResponseTail:
		return c.ResponseOver[slices.Index(w.config.ResponseWithin, o.Within)]
	}
	return 0
}

// badAbove returns the value beyond which a window is bad: twice the target. Utilisation cannot double, so there it is
// the idle share that halves.
func badAbove(o sizing.Objective) float64 {
	if o.Kind == sizing.Utilization {
		return (1 + o.Target) / 2
	}
	return 2 * o.Target
}

func (w *world) isBad(window *simulate.Counters) bool {
	return slices.ContainsFunc(w.objectives, func(o sizing.Objective) bool { return w.value(o, window) > badAbove(o) })
}
