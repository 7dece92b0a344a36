package metrics

import (
	"context"
	"time"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// restoreIdleMeans undoes a habit of VictoriaMetrics, which leaves NaN out of its answers. A mean over no requests is 0/0,
// so there an idle workload would look as if it had lost its series, and would never shrink.
func (s *source) restoreIdleMeans(ctx context.Context, deadline time.Time, p *Plan, o *observation.Observation) {
	measuredZero := func(signal observation.Signal) bool {
		r := &o.Readings[signal]
		return r.Known && !r.Constant && r.Value == 0
	}
	if !measuredZero(observation.ArrivalRate) && !measuredZero(observation.CompletionRate) {
		return
	}
	for signal := range setOf(observation.ServiceTime, observation.ResponseTime, observation.WaitedShare).all {
		if r := &o.Readings[signal]; r.Problem == observation.NoSeries && !p.ByLittlesLaw(signal) && s.leavesOutNaN(ctx, deadline) {
			r.Problem, r.Detail = notANumber.problem, notANumber.detail
		}
	}
}

func (s *source) leavesOutNaN(ctx context.Context, deadline time.Time) bool {
	if known := s.dropsNaN.Load(); known != nil {
		return *known
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	// Of these two series, such a server returns only the first. One that has lost its data may return neither.
	const probe = `vector(1) or label_replace(vector(0) / 0, "value", "undefined", "", "")`
	count := 0
	if _, failure := s.instant(ctx, probe, smallAnswer, nil, func(*series) { count++ }); failure != nil || count == 0 {
		return false
	}
	s.dropsNaN.Store(new(count == 1))
	return count == 1
}
