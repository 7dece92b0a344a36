package autoscale_test

import (
	"math"
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestAdaptiveIsCautiousUntilItHasHistory(t *testing.T) {
	// Caution adds to a growth and limits a shrinking, but does not move a count that covers the traffic.
	newRig(t, 12, adaptive).expect(traffic(400), 16)
	newRig(t, 30, adaptive, shrinksAtOnce).expect(traffic(400), 16)
	r := newRig(t, 13, adaptive)
	r.holds(5*time.Minute, traffic(400))
	r.verdict(r.last.ScalingLimited, metav1.ConditionTrue, autoscale.ReasonForecastLearning)

	_, hours := r.policy.HistoryWanted(&r.memory)
	span, step := hours.Span, hours.Step
	rates := slices.Repeat([]float64{400}, int(span/step))
	rates[100], rates[200], rates[300] = math.NaN(), math.Inf(1), 400_000
	r.memory = r.policy.WithHistory(r.memory, observation.History{}, observation.History{Start: r.now.Add(-span), Step: step, Rates: rates})
	d := r.decide(traffic(400))
	if *d.Recommended != 13 {
		t.Fatalf("with a flat history: %s", d.Explanation)
	}

	r.memory = r.policy.WithHistory(r.memory, observation.History{}, observation.History{Start: r.now.Add(-time.Hour), Step: step, Rates: rates[:10]})
	if got := r.decide(traffic(400)).Forecast.History; got.Seconds() < d.Forecast.History.Seconds() {
		t.Errorf("a shorter history replaced %s with %s", d.Forecast.History, got)
	}
}

func TestHistoryRestoresTheForecastAfterARestart(t *testing.T) {
	const age = 24 * time.Hour
	rate, began := wandering(age+time.Hour), newRig(t, 1).now
	at := func(now time.Time) float64 { return 20 * rate(now.Sub(began).Seconds()) }
	live := newRig(t, 13, adaptive)
	for live.now.Sub(began) < age {
		live.decide(traffic(at(live.now.Add(interval))))
	}

	restarted := *live
	restarted.restart(func(qm *v1alpha1.QueueModel) { qm.Status.Learned = nil })
	_, hours := live.policy.HistoryWanted(&restarted.memory)
	span, step := hours.Span, hours.Step
	history := observation.History{Start: live.now.Add(-span), Step: step}
	for now := history.Start; !now.After(live.now); now = now.Add(step) {
		history.Rates = append(history.Rates, at(now))
	}
	restarted.memory = restarted.policy.WithHistory(restarted.memory, observation.History{}, history)

	var want, got float64
	for range 40 {
		seen := traffic(at(live.now.Add(interval)))
		want += float64(*live.decide(seen).Recommended)
		got += float64(*restarted.decide(seen).Recommended)
	}
	if math.Abs(got/want-1) > 0.05 {
		t.Errorf("mean recommendation %.1f after the restart, %.1f without", got/40, want/40)
	}
}

func TestConstantRateNeedsNoForecastMargin(t *testing.T) {
	seen := traffic(400)
	seen[observation.ArrivalRate] = observation.Reading{Known: true, Constant: true, Value: 400}
	newRig(t, 13, adaptive).expect(seen, 13)
}

func TestAdaptiveMeetsASmallRiseAtOnce(t *testing.T) {
	r := newRig(t, 13, adaptive)
	r.run(3*time.Hour, traffic(400))
	r.expect(traffic(420), 14)
}

func TestMeasuredWaitingCorrectsTheModel(t *testing.T) {
	r := newRig(t, 13, adaptive)
	// Four times as many wait as the model says.
	waited := map[int32]float64{13: 0.18, 14: 0.042, 15: 0.008}
	var sum float64
	for step := range 12 * 240 {
		r.decide(traffic(400).with(observation.WaitedShare, waited[r.replicas]))
		if step >= 6*240 {
			sum += waited[r.replicas]
		}
	}
	if mean := sum / (6 * 240); mean > 0.05 || r.replicas > 15 {
		t.Errorf("%.3f wait on %d replicas", mean, r.replicas)
	}
}

func TestCorrectedQueryForgetsTheForecast(t *testing.T) {
	query := func(text string) option {
		return func(s *v1alpha1.QueueModelSpec) { s.Metrics.ArrivalRate = &v1alpha1.Signal{Query: text} }
	}
	r := newRig(t, 13, adaptive, query("per minute"))
	for step := range 480 {
		r.decide(traffic(24_000 + 5000*math.Sin(float64(step*step))))
	}
	r.edit(adaptive, query("per second"))
	if d := r.run(30*time.Minute, traffic(400)); *d.Recommended != 13 {
		t.Error(d.Explanation)
	}
}

func TestCautionRestsWhileReplicasDoNotCome(t *testing.T) {
	unready, ignored := newRig(t, 13, adaptive), newRig(t, 5, adaptive, recommend)
	unready.unready = 8
	for _, r := range []*rig{unready, ignored} {
		if caution := r.run(time.Hour, traffic(400)).Forecast.Caution; caution > 3 {
			t.Errorf("caution %g", caution)
		}
	}
}
