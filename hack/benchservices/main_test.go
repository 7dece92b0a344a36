package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/manifest"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

func webSpec(t *testing.T) *v1alpha1.QueueModelSpec {
	t.Helper()
	model, err := manifest.Parse(webManifest)
	if err != nil {
		t.Fatal(err)
	}
	return &model.Spec
}

func TestPeersAreKeptByTheirInputs(t *testing.T) {
	folder := t.TempDir()
	cache := filepath.Join(folder, "cache")
	if err := os.WriteFile(filepath.Join(folder, "nasa-http.csv"), []byte("seconds,requests\n0,50\n300,60\n600,70\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	bench := func(more ...string) (table string, files []string) {
		var stdout strings.Builder
		args := append([]string{"-traces", folder, "-cache", cache, "-hours", "0.1", "-only", "heavy/nasa", "-peers-only"}, more...)
		if err := run(t.Context(), args, &stdout, io.Discard); err != nil {
			t.Fatal(err)
		}
		files, _ = filepath.Glob(filepath.Join(cache, "*")) // The pattern is sound.
		return stdout.String(), files
	}
	first, files := bench()
	if second, _ := bench("-timer", "proxy"); second != first || len(files) != 1 || !strings.Contains(first, "heavy/nasa-http") {
		t.Fatalf("with %v, first:\n%s\nsecond:\n%s", files, first, second)
	}
	if err := os.WriteFile(files[0], []byte(`{"CPU": {"objectives": [{"value": 0.4321}]}}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if table, _ := bench(); !strings.Contains(table, "43.21%") {
		t.Errorf("the cache was not read:\n%s", table)
	}
	if table, _ := bench("-peers-only=false", "-log"); strings.Count(table, " desired=") != 24 || !strings.Contains(table, "of 1 runs") {
		t.Errorf("the operator did not decide every 15 s:\n%s", table)
	}
	if table, files := bench("-seed", "2"); strings.Contains(table, "43.21%") || len(files) != 2 {
		t.Errorf("another seed was answered from the cache:\n%s", table)
	}
}

func TestTrafficIsScaledToTheServiceAndStartsWithTwiceTheNeed(t *testing.T) {
	// The first minute has half of the mean.
	content := []byte("seconds,requests\n0,10\n60,10\n120,30\n180,30\n")
	for i, want := range []struct{ rate, start int }{{226, 14}, {600, 6}} {
		one := trial{service: referenceServices(webSpec(t))[i]}
		s, err := one.scenario(content, &options{hours: 4.0 / 60})
		if err != nil || int(s.Traffic.MeanRate()+1e-6) != want.rate || s.StartReplicas != want.start || s.Warmup != 0 {
			t.Errorf("%s: %g/s from %d replicas, %v", one.name(), s.Traffic.MeanRate(), s.StartReplicas, err)
		}
	}
}

func TestDrawnServicesRepeatAndCanMeetTheirObjective(t *testing.T) {
	o := options{random: 1, seed: 3}
	first, err := o.trials(webSpec(t))
	if err != nil {
		t.Fatal(err)
	}
	o.random++
	more, err := o.trials(webSpec(t))
	if err != nil {
		t.Fatal(err)
	}
	if more[0].replica != first[0].replica || more[1].replica == more[0].replica || more[1].trace == more[0].trace || more[1].sustains <= 0 {
		t.Errorf("got %+v, then %+v and %+v", first[0].service, more[0].service, more[1].service)
	}
}

func TestOutput(t *testing.T) {
	result := func(replicas float64, holds bool) backtest.Result {
		return backtest.Result{MeanReplicas: replicas, HoldsSLO: holds, Objectives: []backtest.Outcome{{Value: 0.04}}}
	}
	s, tuned := referenceServices(webSpec(t))[0], &backtest.TunedRate{Result: result(10, true)}
	trials := []*trial{
		{service: s, trace: "a", own: new(result(9, false)), peers: peers{tuned, result(12, true)}},
		{service: s, trace: "b", own: new(result(16, true)), peers: peers{tuned, result(5, false)}},
		{service: s, trace: "c", own: new(result(40, true)), peers: peers{nil, result(5, false)}},
	}
	step := backtest.Step{At: 75 * time.Second, Counters: simulate.Counters{Now: 75, Arrived: 150, Completed: 100, ResponseOver: [simulate.MaxTails]int64{7}}}
	step.Input.Target.Ready, step.Decision.Desired, step.Decision.ScalingLimited.Reason = 3, 4, "Why"
	step.Decision.Capacity = &v1alpha1.Capacity{Origin: v1alpha1.CapacityLearned, RatePerReplica: new(18.5), LimitedBy: v1alpha1.LimitedByCPU}
	trials[0].log.add(step)
	var out strings.Builder
	if err := write(&out, trials); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"00:01:15 rate=2.0 ready=3 desired=4 slow=7.0% capacity=Learned/18.5/CPU limited=Why", "none holds",
		"in 2 of 3 runs, and hpa-cpu in 1", "geometric mean 1.200, worst 1.600 (cpu-limit/b)",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("missing %q in:\n%s", want, &out)
		}
	}
}

func TestMistakes(t *testing.T) {
	for want, args := range map[string][]string{
		"-hours": {"-hours", "NaN"}, "-random": {"-random", "-1"}, "-timer": {"-timer", "client"}, "no run has": {"-only", "x y"}, ".csv": nil,
	} {
		if err := run(t.Context(), append(args, "-traces", t.TempDir()), io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
