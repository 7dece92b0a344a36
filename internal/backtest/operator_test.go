package backtest

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func steps(t *testing.T, s Scenario) (all []Step) {
	t.Helper()
	if _, err := Replay(t.Context(), s, func(step Step) { all = append(all, step) }); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestOperatorSeesOnlyItsSignalsOverItsWindow(t *testing.T) {
	s := steady(10 * time.Minute)
	s.Spec.MaxReplicas = 2
	s.Spec.Metrics = v1alpha1.Metrics{
		Window: "1m", CompletionRate: &v1alpha1.Signal{Query: "c"}, ServiceTime: &v1alpha1.TimeSignal{Value: "400ms"},
		Backlog: &v1alpha1.Signal{Query: "sum(waiting)"}, InSystem: &v1alpha1.Signal{Query: "avg_over_time(active[1m])"},
	}
	all := steps(t, s)
	at := func(i int) *Step { return &all[len(all)-1-i] }
	var want observation.Observation
	want.Readings[observation.CompletionRate] = observation.Measured(float64(at(0).Counters.Completed-at(4).Counters.Completed) / 60)
	want.Readings[observation.ServiceTime] = observation.Reading{Known: true, Constant: true, Value: 0.4}
	want.Readings[observation.Backlog] = observation.Measured(float64(at(0).Counters.Backlog))
	want.Readings[observation.InSystem] = observation.Measured(
		float64(at(0).Counters.InSystem+at(1).Counters.InSystem+at(2).Counters.InSystem+at(3).Counters.InSystem) / 4)
	if got := at(0).Input.Observation; !cmp.Equal(got, want) || len(all) != 40 {
		t.Errorf("after %d decisions got\n%+v, want\n%+v", len(all), got, want)
	}
}

func TestMeanTimeIsNotANumberWhileNothingCompletes(t *testing.T) {
	s := steady(0)
	s.Traffic = Synthetic(5*time.Minute, func(at float64) float64 { return max(0, 20-at/5) })
	all := steps(t, s)
	got := all[len(all)-1].Input.Observation.Readings
	if got[observation.ServiceTime].Problem != observation.NotANumber || got[observation.ArrivalRate] != observation.Measured(0) {
		t.Errorf("got %+v", got)
	}
}

func TestPresetGivesItsSignals(t *testing.T) {
	s := steady(10 * time.Minute)
	s.Spec.Metrics = v1alpha1.Metrics{Window: "1m", Preset: &v1alpha1.Preset{Name: "haproxy", Labels: map[string]string{"proxy": "web"}},
		ServiceHistogram: &v1alpha1.HistogramSignal{Query: "h"}}
	s.Service.Distribution, s.Service.SCV = Gamma, new(0.5)
	all := steps(t, s)
	got := all[len(all)-1].Input.Observation.Readings
	if !near(got[observation.ArrivalRate].Value, 20, 0.1) || !got[observation.SampleAge].Known || !near(got[observation.ServiceSCV].Value, 0.5, 0.1) {
		t.Errorf("got %+v", got)
	}
}

func TestGaugeInAHandlerDoesNotShowTheQueue(t *testing.T) {
	// Two replicas have 8 slots, and 10 are needed.
	for name, c := range map[string]struct {
		change func(*v1alpha1.QueueModelSpec)
		hidden bool
	}{
		"handler":           {func(*v1alpha1.QueueModelSpec) {}, true},
		"processor sharing": {func(s *v1alpha1.QueueModelSpec) { s.Queue = oneCore }, false},
		"own query":         {func(s *v1alpha1.QueueModelSpec) { s.Metrics.InSystem = &v1alpha1.Signal{Query: "n"} }, false},
		"proxy":             {func(s *v1alpha1.QueueModelSpec) { s.Metrics.Preset.Name = "traefik" }, false},
	} {
		s := steady(5 * time.Minute)
		s.Spec.MaxReplicas, s.Spec.Metrics = 2, v1alpha1.Metrics{Preset: &v1alpha1.Preset{Name: "opentelemetry"}}
		s.Spec.SLO = v1alpha1.SLO{MaxMeanResponse: "1s"}
		c.change(s.Spec)
		all := steps(t, s)
		last := all[len(all)-1]
		want := observation.Measured(float64(last.Counters.InSystem))
		if c.hidden {
			want.Value, want.ExcludesWaiting = 8, true
		}
		if got := last.Input.Observation.Readings[observation.InSystem]; got != want || last.Counters.Backlog < 100 {
			t.Errorf("%s: got %+v with %d waiting, want %+v", name, got, last.Counters.Backlog, want)
		}
	}
}

func TestDecisionsTakeEffectAfterTheStartupEvenInRecommendMode(t *testing.T) {
	s := steady(0)
	s.Spec.Mode, s.Spec.Headroom, s.Spec.Interval, s.Startup = v1alpha1.ModeRecommend, v1alpha1.HeadroomNone, "5s", 42*time.Second
	s.Traffic = Synthetic(15*time.Minute, func(at float64) float64 { return 20 + 80*float64(int(at/600)) })
	var asked, ready time.Duration
	for _, step := range steps(t, s) {
		if asked == 0 && step.Decision.Desired >= 9 {
			asked = step.At
		}
		if ready == 0 && step.Input.Target.Ready >= 9 {
			ready = step.At
		}
	}
	if asked < 600*time.Second || ready-asked != 45*time.Second {
		t.Errorf("asked at %v, first seen ready at %v", asked, ready)
	}
}
