package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/backtest/trace"
	"github.com/queuemodel/queuemodel/internal/units"
)

// name is that of the traffic.
func (s *setup) name() string { return cmp.Or(strings.TrimSuffix(s.Trace, ".requests"), "constant") }

// loaded is a case with one seed, ready to replay.
type loaded struct {
	setup    setup
	scenario backtest.Scenario
	// key is a digest of all that a peer's result depends on. Peers read none of the manifest's metrics.
	key []byte
}

func (b *bench) load(s setup, seed uint64) (*loaded, error) {
	if b.longest > 0 {
		s.Duration, s.Warmup = min(cmp.Or(s.Duration, b.longest), b.longest), min(s.Warmup, b.longest/2)
	}
	source, content, err := b.read(&s)
	if err != nil {
		return nil, err
	}
	traffic, err := backtest.Excerpt(source, s.Start, s.Duration, s.MeanRate)
	if err != nil {
		return nil, err
	}
	if traffic.Duration < s.Duration {
		return nil, fmt.Errorf("the trace ends before %s", s.Start+s.Duration)
	}
	spec := b.spec.DeepCopy()
	if s.change != nil {
		s.change(spec)
	}
	inputs, err := json.Marshal([]any{s, seed, spec.Queue, spec.SLO, spec.Cost, spec.MinReplicas, spec.MaxReplicas})
	sum := sha256.Sum256(append(inputs, content...))
	return &loaded{s, backtest.Scenario{Spec: spec, Traffic: traffic, Service: s.Service, Startup: s.Startup, Warmup: s.Warmup, Seed: seed, Tuning: s.tuning}, sum[:8]}, err
}

// read returns a case's trace, and the text that it came from.
func (b *bench) read(s *setup) (*trace.Trace, []byte, error) {
	if s.Trace == "" {
		return &trace.Trace{Step: s.Duration.Seconds(), Rates: []float64{s.MeanRate}}, nil, nil
	}
	content, err := os.ReadFile(filepath.Join(b.traces, s.Trace+".csv"))
	if err != nil {
		return nil, nil, err
	}
	source, err := trace.Load("-", bytes.NewReader(content), trace.Options{})
	return source, content, err
}

// replay returns the results of the policies, in order, and logs each.
func (b *bench) replay(ctx context.Context, c *loaded, names ...backtest.Name) (*backtest.Report, error) {
	report := &backtest.Report{}
	for _, name := range names {
		result, cached, err := b.result(ctx, c, name)
		if err != nil {
			return nil, err
		}
		report.Policies = append(report.Policies, result)
		b.log.Printf("%s from %gh, %s, %s, seed %d: %s %s %s", c.setup.name(), c.setup.Start.Hours(), units.FormatSeconds(c.setup.Service.Mean),
			cmp.Or(c.setup.variation, "standard"), c.scenario.Seed, map[bool]string{true: "kept", false: "ran"}[cached], name, describe(&result))
	}
	return report, nil
}

func describe(r *backtest.Result) string {
	text := fmt.Sprintf("on %.2f replicas, %.1f starts/h, %s late, %s bad windows, holds: %t",
		r.MeanReplicas, r.ReplicaStartsPerHour, percent(r.Objectives[0].Value), percent(r.BadWindowShare), r.HoldsSLO)
	if r.Setting != nil {
		text += "; " + r.Setting.String()
	}
	return text
}

// result takes a peer from the cache, or runs and keeps it. A file that an interruption cut short fails to decode, and
// is computed again.
func (b *bench) result(ctx context.Context, c *loaded, name backtest.Name) (result backtest.Result, cached bool, err error) {
	keep, file := b.cache != "" && name != backtest.QueueModel, filepath.Join(b.cache, fmt.Sprintf("%s-%s-%x.json", c.setup.name(), name, c.key))
	if kept, err := os.ReadFile(file); keep && err == nil && json.Unmarshal(kept, &result) == nil {
		return result, true, nil
	}
	report, err := backtest.Run(ctx, c.scenario, []backtest.Name{name}, nil)
	if err != nil {
		return result, false, err
	}
	if result = report.Policies[0]; !keep {
		return result, false, nil
	}
	content, err := json.Marshal(result)
	if err = cmp.Or(err, os.MkdirAll(b.cache, 0o755)); err != nil {
		return result, false, err
	}
	return result, false, os.WriteFile(file, content, 0o644)
}
