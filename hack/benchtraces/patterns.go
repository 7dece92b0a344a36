package main

import (
	"context"
	"slices"
	"time"

	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/backtest"
)

// patterns shows what the hourly, daily and weekly patterns buy on the later stretches, with a five-minute start-up.
func (b *bench) patterns(ctx context.Context) error {
	cases, blind := b.chosen(laterCases()), autoscale.DefaultTuning()
	if b.peersOnly || len(cases) == 0 {
		return nil
	}
	for i := range cases {
		cases[i].Startup = 5 * time.Minute
	}
	blind.Proof = 1
	all, err := b.replayAll(ctx, slices.Concat(cases, tuned(slices.Clone(cases), blind)), backtest.QueueModel)
	if err != nil {
		return err
	}
	b.section("Patterns, with a five-minute start-up")
	b.header("Trace", "Hours", "With patterns (waited)", "Without")
	for i, o := range all[:len(cases)] {
		b.row(o.name(), o.hours(), o.of(backtest.QueueModel).withLate(), all[len(cases)+i].of(backtest.QueueModel).withLate())
	}
	return nil
}
