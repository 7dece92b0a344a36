package autoscale_test

import (
	"math"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestBrokenSignalHoldsTheCount(t *testing.T) {
	for _, signal := range []observation.Signal{observation.ArrivalRate, observation.ServiceTime} {
		for _, problem := range []observation.Problem{
			observation.NoSeries, observation.MultipleSeries, observation.NotANumber, observation.InvalidValue, observation.SourceUnavailable,
		} {
			t.Run(signal.String()+" "+string(problem), func(t *testing.T) {
				r := newRig(t, 13, shrinksAtOnce)
				r.decide(traffic(400))
				r.holds(10*time.Minute, traffic(100).broken(signal, problem))
				r.verdict(r.last.MetricsAvailable, metav1.ConditionFalse, string(problem))
				if !strings.Contains(r.last.MetricsAvailable.Message, signal.String()) || r.last.Recommended != nil {
					t.Errorf("message %q, recommended %v", r.last.MetricsAvailable.Message, r.last.Recommended)
				}
				r.holds(time.Minute, traffic(100))
				r.expect(traffic(100), 5)
			})
		}
	}
}

func TestDoubtfulDataGrowsButNeverShrinks(t *testing.T) {
	for _, c := range []struct {
		reason  string
		partial bool
		spoil   func(readings) readings
	}{
		{string(observation.StaleSamples), false, func(r readings) readings { return r.with(observation.SampleAge, 50) }},
		{string(observation.NoSeries), false, func(r readings) readings { return r.broken(observation.Backlog, observation.NoSeries) }},
		{measure.ReasonPartialData, true, func(r readings) readings { return r }},
	} {
		t.Run(c.reason, func(t *testing.T) {
			r := newRig(t, 10, shrinksAtOnce)
			r.partial = c.partial
			r.holds(10*time.Minute, c.spoil(traffic(0)))
			r.verdict(r.last.MetricsAvailable, metav1.ConditionFalse, c.reason)
			r.expect(c.spoil(traffic(400)), 13)
		})
	}
}

func TestOneMissedScrapeStopsShrinking(t *testing.T) {
	r := newRig(t, 13, shrinksAtOnce)
	r.holds(time.Minute, traffic(400).with(observation.SampleAge, 5))
	r.expect(traffic(300).with(observation.SampleAge, 20), 13)
	r.expect(traffic(200).with(observation.SampleAge, 35), 13)
	r.expect(traffic(100).with(observation.SampleAge, 5), 5)
}

func TestMissingOptionalSignalIsAbsent(t *testing.T) {
	seen := traffic(100)
	seen[observation.Backlog] = observation.Reading{Optional: true, Problem: observation.NoSeries}
	newRig(t, 13, shrinksAtOnce).expect(seen, 5)
}

func TestFallbackIsOnlyAFloor(t *testing.T) {
	fallback := func(s *v1alpha1.QueueModelSpec) { s.FallbackReplicas = 20 }
	down := readings{}.broken(observation.ArrivalRate, observation.SourceUnavailable)
	newRig(t, 2, fallback).expect(down, 20, 20)
	newRig(t, 30, fallback, shrinksAtOnce).expect(down, 30, 30)
	newRig(t, 13, fallback).expect(traffic(400), 13)

	// The series of pods that the operator has just stopped are no outage.
	r := newRig(t, 13, fallback, shrinksAtOnce)
	r.expect(traffic(100), 5)
	r.holds(6*time.Minute-interval, traffic(100).with(observation.SampleAge, 100))
	r.expect(traffic(100).with(observation.SampleAge, 100), 20)
}

func TestIdleShrinksAndKeepsTheServiceTime(t *testing.T) {
	for _, r := range []*rig{newRig(t, 13), newRig(t, 13, adaptive)} {
		r.run(time.Hour, traffic(400))
		d := r.run(6*time.Minute, traffic(0).broken(observation.ServiceTime, observation.NotANumber))
		r.verdict(d.MetricsAvailable, metav1.ConditionTrue, measure.ReasonSignalsRead)
		if d.Desired != 1 || d.Observed.ServiceTime != "100ms" {
			t.Errorf("desired %d, service time %q", d.Desired, d.Observed.ServiceTime)
		}
	}
}

func TestSilenceWithPendingWork(t *testing.T) {
	silent := func() readings {
		return readings{}.with(observation.CompletionRate, 0).with(observation.InSystem, 30).broken(observation.ServiceTime, observation.NotANumber)
	}
	busy := func(service float64) readings {
		return silent().with(observation.CompletionRate, 30/service).with(observation.ServiceTime, service)
	}
	r := newRig(t, 13, shrinksAtOnce)
	r.decide(busy(0.1))
	r.holds(time.Hour, silent())
	r.verdict(r.last.MetricsAvailable, metav1.ConditionFalse, measure.ReasonNoCompletions)

	// Jobs of ten minutes may well leave a one-minute window empty.
	r = newRig(t, 13, shrinksAtOnce)
	r.decide(busy(600))
	r.holds(10*time.Minute, silent())
	r.verdict(r.last.MetricsAvailable, metav1.ConditionTrue, measure.ReasonSignalsRead)
	r.holds(30*time.Minute, silent())
	r.verdict(r.last.MetricsAvailable, metav1.ConditionFalse, measure.ReasonNoCompletions)
}

func TestZeroServiceTimeIsNotFreeWork(t *testing.T) {
	r := newRig(t, 13, shrinksAtOnce)
	r.expect(traffic(400).with(observation.ServiceTime, 0), 13)
	r.verdict(r.last.MetricsAvailable, metav1.ConditionFalse, string(observation.InvalidValue))
}

func TestSpikeIsBoundedAndForgotten(t *testing.T) {
	for _, spike := range []float64{400_000, 1e300} {
		r := newRig(t, 13, adaptive)
		r.run(2*time.Hour, traffic(400))
		r.expect(traffic(spike), 26)
		d := r.decide(traffic(400))
		if *d.Recommended != 13 || math.Abs(d.Forecast.ArrivalRateP95-400) > 4 {
			t.Errorf("after %g: recommended %d, forecast %+v", spike, *d.Recommended, d.Forecast)
		}
		if d = r.run(5*time.Minute, traffic(400)); d.Desired > 14 {
			t.Errorf("five minutes after %g: %s", spike, d.Explanation)
		}
	}
}

func TestBacklogDrainsWithinDrainTime(t *testing.T) {
	r := newRig(t, 13, shrinksAtOnce, func(s *v1alpha1.QueueModelSpec) { s.DrainTime = "20m" })
	backlog, began := 400.0*3600, r.now
	for backlog > 0 && r.now.Sub(began) < time.Hour {
		d := r.decide(traffic(400).with(observation.Backlog, backlog))
		if d.Desired > 41 {
			t.Fatalf("more than the drain needs: %s", d.Explanation)
		}
		backlog -= (40*float64(d.Desired) - 400) * interval.Seconds()
	}
	if took := r.now.Sub(began); took < 19*time.Minute || took > 23*time.Minute {
		t.Errorf("an hour of work drained in %s, want about 20m", took)
	}
	r.expect(traffic(400).with(observation.Backlog, 0), 13)
}

func TestSpikeBeforeDoubtfulDataDoesNotKeepGrowing(t *testing.T) {
	r := newRig(t, 13, adaptive)
	r.run(time.Hour, traffic(400))
	r.expect(traffic(400_000), 26)
	r.partial = true
	r.holds(10*time.Minute, traffic(400))
}

func TestPurgedBacklogIsNotIdleness(t *testing.T) {
	seen := func(backlog float64) readings {
		return readings{}.with(observation.CompletionRate, 400).with(observation.ServiceTime, 0.1).with(observation.Backlog, backlog)
	}
	r := newRig(t, 13, shrinksAtOnce)
	r.run(2*time.Minute, seen(100_000))
	r.expect(seen(0), 13)
}

func TestStandingBacklogCorrectsTheServiceTime(t *testing.T) {
	r := newRig(t, 13)
	var backlog float64
	for step := range 240 {
		service := 0.1 * float64(1+min(1, step/20))
		capacity := 4 * float64(r.replicas) / service
		served := min(capacity, 400+backlog/interval.Seconds())
		backlog += (400 - served) * interval.Seconds()
		r.decide(readings{}.with(observation.CompletionRate, served).with(observation.Backlog, backlog).
			with(observation.ResponseTime, service+backlog/capacity))
	}
	if backlog > 0 || r.replicas < 24 || r.replicas > 25 {
		t.Errorf("backlog %g; %s", backlog, r.last.Explanation)
	}
}
