package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/backtest"
)

const defaultCandidates = 32

// candidates spreads settings over plausible ranges as a Latin hypercube, evenly in the logarithm, to two digits.
func candidates(count int) []autoscale.Tuning {
	rng, all := rand.New(rand.NewPCG(1, 1)), make([]autoscale.Tuning, count)
	for _, r := range []struct {
		field     func(*autoscale.Tuning) *float64
		low, high float64
	}{
		{func(t *autoscale.Tuning) *float64 { return &t.Price }, 0.3, 0.7},
		{func(t *autoscale.Tuning) *float64 { return &t.Aim }, 0.72, 0.9},
		{func(t *autoscale.Tuning) *float64 { return &t.BadAim }, 0.07, 0.1},
		{func(t *autoscale.Tuning) *float64 { return &t.Repayment }, 0.08, 0.25},
		{func(t *autoscale.Tuning) *float64 { return &t.Deviations }, 1.5, 2.5},
		{func(t *autoscale.Tuning) *float64 { return &t.Hurry }, 1, 4},
		{func(t *autoscale.Tuning) *float64 { return &t.StartPatience }, 0.25, 0.8},
		{func(t *autoscale.Tuning) *float64 { return &t.StopPatience }, 0.8, 2},
		{func(t *autoscale.Tuning) *float64 { return &t.Proof }, 0.35, 0.5},
	} {
		for i, rank := range rng.Perm(count) {
			value := r.low * math.Pow(r.high/r.low, (float64(rank)+0.5)/float64(count))
			*r.field(&all[i]), _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 2, 64), 64)
		}
	}
	return all
}

// trial is one setting on each trace, with gauges and without.
type trial struct {
	tuning       autoscale.Tuning
	gauged, bare []outcome
}

// A setting pays for using more than safeUse of what the SLO allows, since the next trace may use more.
const safeUse = 0.92

// loss is the logarithm of the replicas against the best tuned peer, over all traces but one, plus penalties for coming
// close to a miss and for more starts than the default HPA's.
func (t *trial) loss(without int) float64 {
	var replicas, starts, risk, traces float64
	for i := range t.gauged {
		if i == without {
			continue
		}
		o := &t.gauged[i]
		replicas += math.Log(o.of(backtest.QueueModel).replicas / o.bestTuned().replicas)
		starts += math.Log(o.startsAgainstHPA())
		risk += max(0, o.use()-safeUse) + max(0, t.bare[i].use()-safeUse)
		traces++
	}
	return (replicas+max(0, starts))/traces + risk/2
}

// use is the larger of the shares of the objective and of the bad windows that the operator has used.
func (o *outcome) use() float64 {
	own := o.of(backtest.QueueModel)
	return max(own.late/o.reports[0].Find(backtest.QueueModel).Objectives[0].Target, own.badWindows/backtest.MaxBadWindowShare)
}

// choose returns the best trial when one trace is left out, or none for -1.
func choose(trials []trial, without int) *trial {
	best := &trials[0]
	for i := range trials {
		if trials[i].loss(without) < best.loss(without) {
			best = &trials[i]
		}
	}
	return best
}

func tuned(cases []setup, t autoscale.Tuning) []setup {
	for i := range cases {
		cases[i].tuning = &t
	}
	return cases
}

// tune gives each trace the setting that is best on the others, and names the one that is best on all.
func (b *bench) tune(ctx context.Context) error {
	peers, err := b.replayAll(ctx, b.chosen(standardCases()), tunedPeers...)
	if err != nil || len(peers) < 2 || b.peersOnly {
		return err
	}
	var trials []trial
	for _, t := range candidates(b.candidates) {
		all, err := b.replayAll(ctx, tuned(b.chosen(slices.Concat(standardCases(), plainCases())), t), backtest.QueueModel)
		if err != nil {
			return err
		}
		for i := range peers {
			for seed, report := range all[i].reports {
				report.Policies = append(report.Policies, peers[i].reports[seed].Policies...)
			}
		}
		trials = append(trials, trial{t, all[:len(peers)], all[len(peers):]})
		b.log.Printf("setting %d of %d has a loss of %.4f: %+v", len(trials), b.candidates, trials[len(trials)-1].loss(-1), t)
	}
	leftOut, held := make([]outcome, len(peers)), 0
	for i := range leftOut {
		best := choose(trials, i)
		if leftOut[i] = best.gauged[i]; best.bare[i].of(backtest.QueueModel).holds {
			held++
		}
	}
	b.section("Each trace under the setting that is best on the others")
	if err := b.writeStandard(leftOut); err != nil {
		return err
	}
	b.paragraph(fmt.Sprintf("With a one-minute window and no gauges, it holds in %d.", held),
		fmt.Sprintf("Best on all is `%+v`.", choose(trials, -1).tuning))
	return nil
}
