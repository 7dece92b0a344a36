package main

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/queuemodel/queuemodel/internal/backtest"
)

// outcome is a case with one report for each seed.
type outcome struct {
	setup
	// replayed is the length of a run, warm-up included.
	replayed time.Duration
	reports  []*backtest.Report
}

// replayAll runs cases side by side.
func (b *bench) replayAll(ctx context.Context, cases []setup, names ...backtest.Name) ([]outcome, error) {
	outcomes := make([]outcome, len(cases))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, s := range cases {
		group.Go(func() (err error) {
			if outcomes[i], err = b.replaySeeds(ctx, s, names); err != nil {
				return fmt.Errorf("%s: %w", s.name(), err)
			}
			return nil
		})
	}
	return outcomes, group.Wait()
}

func (b *bench) replaySeeds(ctx context.Context, s setup, names []backtest.Name) (outcome, error) {
	o := outcome{setup: s}
	for seed := range uint64(b.seeds) {
		c, err := b.load(s, seed+1)
		if err != nil {
			return o, err
		}
		report, err := b.replay(ctx, c, names...)
		if err != nil {
			return o, err
		}
		o.replayed, o.reports = c.scenario.Traffic.Duration, append(o.reports, report)
	}
	return o, nil
}

// figures are a policy's means over the seeds. It holds the SLO if it does with every seed.
type figures struct {
	// late is the value of the first objective, and starts is by the hour.
	replicas, late, badWindows, starts float64
	holds                              bool
}

func (o *outcome) mean(choose func(*backtest.Report) *backtest.Result) figures {
	f, seeds := figures{holds: true}, float64(len(o.reports))
	for _, report := range o.reports {
		r := choose(report)
		f = figures{f.replicas + r.MeanReplicas/seeds, f.late + r.Objectives[0].Value/seeds, f.badWindows + r.BadWindowShare/seeds,
			f.starts + r.ReplicaStartsPerHour/seeds, f.holds && r.HoldsSLO}
	}
	return f
}

func (o *outcome) of(name backtest.Name) figures {
	return o.mean(func(r *backtest.Report) *backtest.Result { return r.Find(name) })
}

// bestTuned falls back on the HPA where neither tuned peer holds the SLO.
func (o *outcome) bestTuned() figures {
	return o.mean(func(r *backtest.Report) *backtest.Result {
		return cmp.Or(r.Cheapest(backtest.TunedHPA, backtest.TunedKPA), r.Find(backtest.TunedHPA))
	})
}

func (o *outcome) defaultHPA() figures { return o.of(backtest.HPA) }
