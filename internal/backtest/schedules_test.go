package backtest

import (
	"math"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/capacity"
)

func TestScheduledReplicasServeWhenTheWindowOpens(t *testing.T) {
	s := steady(30 * time.Minute)
	s.Traffic.Origin = time.Date(2026, time.March, 29, 0, 40, 7, 0, time.UTC)
	s.Startup, s.Spec.StartupTime = 5*time.Minute, "5m"
	// 02:30 is skipped that night, so the window opens at the jump.
	s.Spec.Schedules = []v1alpha1.Schedule{{Name: "batch", Start: "30 2 * * *", Duration: "5m", TimeZone: "Europe/Berlin", MinReplicas: 50}}
	opens := time.Date(2026, time.March, 29, 1, 0, 0, 0, time.UTC)
	for _, step := range steps(t, s) {
		since, target := step.Input.Now.Sub(opens), step.Input.Target
		if since > -scrapeInterval && since < 5*time.Minute && target.Ready != 50 || (since < -s.Startup || since > 6*time.Minute) && target.Replicas >= 50 {
			t.Errorf("%s after the opening: %+v", since, target)
		}
	}
}

func TestAFloorLeavesWhatIsLearnedAlone(t *testing.T) {
	t.Parallel()
	// The traffic doubles for just as long as the floor holds, from minute 40 to 70.
	f := learning(t, pooled, 200, pooledRate, 100, func(s *Scenario) {
		s.Spec.Schedules = []v1alpha1.Schedule{{Name: "sale", Start: "40 0 * * *", Duration: "30m", MinReplicas: 30}}
		s.Traffic = Synthetic(100*time.Minute, func(at float64) float64 {
			if at >= 40*60 && at < 70*60 {
				return 400
			}
			return 200
		})
	})
	f.minutes(38, 45).holds(t, 30)
	// The forecast may keep a margin after such a step, but no more than the peak needed.
	f.minutes(80, 100).holds(t, int(math.Ceil(400/pooledRate)))
	f.learned(t, v1alpha1.LimitedByQueueing, pooledRate)
	for _, step := range f.minutes(38, 100) {
		if d := &step.Decision; d.ModelFits.Reason != capacity.ReasonObservationsAgree || d.ScalingLimited.Reason == autoscale.ReasonOutsideChange {
			t.Fatalf("at %s: %+v, %+v", step.At, d.ModelFits, d.ScalingLimited)
		}
	}
}
