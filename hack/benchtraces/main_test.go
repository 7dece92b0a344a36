package main

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/backtest"
)

func requireAll(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("missing %q in:\n%s", want, got)
		}
	}
}

func TestTablesAreTheSameFromTheCache(t *testing.T) {
	folder := t.TempDir()
	write := func(name, content string) {
		if err := os.WriteFile(filepath.Join(folder, name+".csv"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("worldcup98", "seconds,requests\n0,50\n360000,70\n")
	write("aws-elb", "seconds,requests\n0,50\n360000,70\n")
	write("mooncake.requests", "seconds,size\n0,1\n12,2\n31,3\n")
	chart := filepath.Join(folder, "chart.svg")
	tables := func(more ...string) (markdown, log string) {
		var stdout, stderr strings.Builder
		args := append([]string{"-manifest", "../../examples/standard.yaml", "-traces", folder, "-cache", filepath.Join(folder, "cache"),
			"-duration", "20s", "-candidates", "2", "-only", "worldcup98,aws-elb,mooncake,constant,completions,strict", "-chart", chart}, more...)
		if err := run(t.Context(), args, &stdout, &stderr); err != nil {
			t.Fatal(err)
		}
		return stdout.String(), stderr.String()
	}
	if markdown, log := tables("-peers-only", "-parts", "standard"); markdown != "" || strings.Contains(log, "queuemodel") {
		t.Errorf("with the peers only:\n%s\n%s", markdown, log)
	}
	first, log := tables()
	// Other metrics leave a peer as it is, and another objective does not.
	requireAll(t, log, "no-gauges, seed 1: kept hpa ", "completions, seed 1: kept hpa ", "strict, seed 1: ran hpa ")
	requireAll(t, first, "| worldcup98 | 500ms | 144 to 144 |", "| mooncake | 10s |", "| 2h | 0 |", "| 11.0 (", "| Only completions and latency |")
	if sections := strings.Count(first, "\n### "); sections != len(parts) || strings.Contains(first, "5-minute start-up") {
		t.Errorf("%d sections, or a variation that was not chosen:\n%s", sections, first)
	}
	if second, log := tables(); first != second || strings.Count(log, ": ran ") != strings.Count(log, ": ran queuemodel") {
		t.Errorf("first:\n%s\nsecond:\n%s\nlog:\n%s", first, second, log)
	}
	if svg, err := os.ReadFile(chart); err != nil || xml.Unmarshal(svg, new(struct{})) != nil {
		t.Errorf("the chart is missing or malformed: %v", err)
	}
	write("worldcup98", "seconds,requests\n0,50\n360000,90\n")
	_, log = tables("-parts", "plain", "-seeds", "2")
	requireAll(t, log, "seed 1: ran hpa ", "seed 2: ran hpa ")
}

func TestSummaryComparesWithTheCheapestTunedPeerThatHolds(t *testing.T) {
	result := func(name backtest.Name, replicas, starts float64, holds bool) backtest.Result {
		return backtest.Result{Name: name, MeanReplicas: replicas, ReplicaStartsPerHour: starts, HoldsSLO: holds, Objectives: []backtest.Outcome{{}}}
	}
	one := func(trace string, own, ownStarts, tunedHPA, tunedKPA float64, hpaHolds, kpaHolds bool) outcome {
		return outcome{setup{Trace: trace}, time.Hour, []*backtest.Report{{Policies: []backtest.Result{
			result(backtest.QueueModel, own, ownStarts, own > 10), result(backtest.HPA, 1, 8, false),
			result(backtest.TunedHPA, tunedHPA, 0, hpaHolds), result(backtest.TunedKPA, tunedKPA, 0, kpaHolds),
		}}}}
	}
	var out strings.Builder
	if err := (&bench{out: &out}).writeTuned([]outcome{
		one("a", 10, 0, 20, 5, true, false), one("b", 32, 8, 40, 25, true, true), one("c", 99, 8, 1, 1, false, false),
	}); err != nil {
		t.Fatal(err)
	}
	requireAll(t, out.String(), `| 10.0\* |`, "holds the SLO in 2 of 3, and the default HPA in 0",
		"0.800 in geometric mean, and 1.280 at worst (b)", "Starts against the default HPA: 0.50")
}

func TestALeftOutTraceHasNoSayInItsSetting(t *testing.T) {
	of := func(replicas, late float64) outcome {
		result := func(name backtest.Name, replicas float64) backtest.Result {
			return backtest.Result{Name: name, MeanReplicas: replicas, HoldsSLO: true, Objectives: []backtest.Outcome{{Target: 0.05, Value: late}}}
		}
		return outcome{replayed: time.Hour, reports: []*backtest.Report{{Policies: []backtest.Result{
			result(backtest.QueueModel, replicas), result(backtest.HPA, 10), result(backtest.TunedHPA, 10),
		}}}}
	}
	cheap, safe := []outcome{of(9, 0.03), of(9, 0.08)}, []outcome{of(10, 0.03), of(10, 0.04)}
	trials := []trial{{gauged: safe, bare: safe}, {gauged: cheap, bare: cheap}}
	for without, want := range map[int]*trial{-1: &trials[0], 0: &trials[0], 1: &trials[1]} {
		if choose(trials, without) != want {
			t.Errorf("without trace %d the other setting was chosen", without)
		}
	}
}

func TestTheDefaultTuningIsACandidate(t *testing.T) {
	if !slices.Contains(candidates(defaultCandidates), autoscale.DefaultTuning()) {
		t.Errorf("%+v did not come from the part tune", autoscale.DefaultTuning())
	}
}
