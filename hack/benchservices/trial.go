package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/backtest/trace"
)

// The mean traffic is what meanReplicas sustain, up to highestMeanRate per second.
const (
	meanReplicas    = 12
	highestMeanRate = 600
)

// trial is one service on one trace.
type trial struct {
	service
	trace string

	// own is nil when the operator is left out.
	own   *backtest.Result
	peers peers
	log   decisionLog
}

type peers struct {
	// Tuned is nil when no target holds the SLO.
	Tuned *backtest.TunedRate
	CPU   backtest.Result
}

func (t *trial) name() string { return t.service.name + "/" + t.trace }

func (t *trial) play(ctx context.Context, o *options) error {
	content, err := os.ReadFile(filepath.Join(o.traces, t.trace+".csv"))
	if err != nil {
		return err
	}
	s, err := t.scenario(content, o)
	if err != nil {
		return err
	}
	if err := t.findPeers(ctx, s, content, o.cache); err != nil || o.peersOnly {
		return err
	}
	t.replica.HandlerTimer = o.timer == "handler"
	var observe func(backtest.Step)
	if o.log {
		observe = t.log.add
	}
	own, err := backtest.Replay(ctx, s, observe)
	t.own = &own
	return err
}

// scenario has no warm-up, so that learning counts. Every policy starts at twice the first minute's need plus two.
func (t *trial) scenario(content []byte, o *options) (backtest.Scenario, error) {
	s := backtest.Scenario{Spec: t.spec, Replica: &t.replica, Startup: time.Minute, Seed: o.seed}
	source, err := trace.Load("-", bytes.NewReader(content), trace.Options{})
	if err != nil {
		return s, err
	}
	if s.Traffic, err = backtest.Excerpt(source, 0, o.duration(), min(meanReplicas*t.sustains, highestMeanRate)); err != nil {
		return s, err
	}
	if s.Traffic.Duration < o.duration() {
		return s, fmt.Errorf("the trace ends before %s", o.duration())
	}
	s.StartReplicas = 2*int(math.Ceil(s.Traffic.MeanRateUntil(time.Minute)/t.sustains)) + 2
	return s, nil
}

// findPeers takes the peers from a file named after all that they depend on, or else runs them and writes that file.
func (t *trial) findPeers(ctx context.Context, s backtest.Scenario, content []byte, cache string) error {
	inputs, err := json.Marshal([]any{
		s.Replica, s.Spec.SLO, s.Spec.MinReplicas, s.Spec.MaxReplicas, s.Traffic.Duration, s.Traffic.MeanRate(), s.Startup, s.StartReplicas, s.Seed,
	})
	if err != nil {
		return err
	}
	sum := sha256.Sum256(append(inputs, content...))
	file := filepath.Join(cache, fmt.Sprintf("%s-%s-%x.json", t.service.name, t.trace, sum[:8]))
	if kept, err := os.ReadFile(file); cache != "" && err == nil && json.Unmarshal(kept, &t.peers) == nil {
		return nil
	}
	if t.peers.Tuned, err = backtest.TuneRate(ctx, s); err != nil {
		return err
	}
	report, err := backtest.Run(ctx, s, []backtest.Name{backtest.CPUHPA}, nil)
	if err != nil {
		return err
	}
	if t.peers.CPU = report.Policies[0]; cache == "" {
		return nil
	}
	found, err := json.Marshal(t.peers)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return err
	}
	return os.WriteFile(file, found, 0o644)
}
