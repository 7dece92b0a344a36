package autoscale_test

import (
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestJobsOutlastAGracePeriodByTheirTail(t *testing.T) {
	for _, c := range []struct {
		mean, scv, grace float32
		want             bool
	}{
		// For exponential times, exp(-30/mean) is a tenth at 13.03 s.
		{13.1, 1, 30, true}, {13, 1, 30, false},
		{29, 0, 30, false}, {31, 0, 30, true},
		{0.1, 1000, 30, false}, {1e7, 1000, 30, true},
		{540, 1, 0, false}, {0, 1, 30, false},
	} {
		if got := (autoscale.JobTimes{Mean: c.mean, SCV: c.scv}).Outlast(c.grace); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestTheWarningOfAShortGracePeriod(t *testing.T) {
	jobsOf := func(seconds float64) readings {
		// A constant is not averaged, so that each time counts at once.
		seen := traffic(1)
		seen[observation.ServiceTime] = observation.Reading{Known: true, Constant: true, Value: seconds}
		return seen
	}
	start := func(t *testing.T, options ...option) *rig {
		r := newRig(t, 5, options...)
		r.grace = 30
		return r
	}
	warns := func(r *rig, want bool, span time.Duration, seen readings) {
		r.t.Helper()
		for i := range span / interval {
			if got := r.decide(seen).ShrinkKillsWork; (got.Status == metav1.ConditionTrue) != want {
				r.t.Fatalf("decision %d: %+v, want a warning: %v", i+1, got, want)
			}
		}
	}

	t.Run("does not flap at the boundary, nor at a restart", func(t *testing.T) {
		r := start(t)
		warns(r, false, time.Minute, jobsOf(12))
		warns(r, true, interval, jobsOf(14))
		warns(r, true, time.Hour, jobsOf(12))
		r.restart(func(qm *v1alpha1.QueueModel) {
			meta.SetStatusCondition(&qm.Status.Conditions, metav1.Condition{Type: v1alpha1.ConditionShrinkKillsWork, Status: metav1.ConditionTrue})
		})
		warns(r, true, time.Minute, jobsOf(12))
	})
	t.Run("outlasts a spell of short jobs and an outage", func(t *testing.T) {
		r := start(t)
		warns(r, true, interval, jobsOf(540))
		warns(r, true, time.Hour, readings{}.broken(observation.ArrivalRate, observation.SourceUnavailable))
		warns(r, true, 30*time.Minute, jobsOf(1))
		warns(r, false, time.Minute, jobsOf(1))
	})
	t.Run("ends at once with the period that it advises", func(t *testing.T) {
		r := start(t)
		// 540 s times ln 100.
		if got := r.decide(jobsOf(540)).ShrinkKillsWork.Message; !strings.Contains(got, "95% outlast") || !strings.Contains(got, "to 2487 or more") {
			t.Fatal(got)
		}
		r.grace = 2487
		warns(r, false, interval, jobsOf(540))
	})
	t.Run("believes the variability that is declared or measured", func(t *testing.T) {
		warns(start(t), true, interval, jobsOf(20))
		warns(start(t), false, interval, jobsOf(20).with(observation.ServiceSCV, 0))
		warns(start(t, func(s *v1alpha1.QueueModelSpec) { s.Queue.ServiceSCV = new(0.0) }), false, interval, jobsOf(20).with(observation.ServiceSCV, 1))
	})
	t.Run("needs no declared queue", func(t *testing.T) {
		warns(start(t, adaptive, func(s *v1alpha1.QueueModelSpec) { s.Queue = v1alpha1.Queue{} }), true, time.Minute, jobsOf(540))
	})
}
