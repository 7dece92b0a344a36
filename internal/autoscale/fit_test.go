package autoscale_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/observation"
)

func TestModelFitsNamesTheSetting(t *testing.T) {
	pinned := func(s *v1alpha1.QueueModelSpec) { s.MinReplicas, s.MaxReplicas = new(int32(13)), 13 }
	for _, c := range []struct {
		name            string
		routing         option
		seen            readings
		reason, setting string
	}{
		{"nothing to compare", pinned, traffic(400), capacity.ReasonNothingToCompare, "waitedShare"},
		{"agreement", pinned, traffic(400).with(observation.WaitedShare, 0.06), capacity.ReasonObservationsAgree, ""},
		{"a Service taken for one queue", pinned, traffic(400).with(observation.WaitedShare, 0.54), capacity.ReasonMoreWaiting, "queue.routing"},
		{"the same, by latency", pinned, traffic(400).with(observation.ResponseTime, 0.16), capacity.ReasonMoreWaiting, "queue.routing"},
		{"one queue taken for a Service", random, traffic(400).with(observation.WaitedShare, 0.05), capacity.ReasonLessWaiting, "queue.routing"},
		{"more slots than declared", pinned, traffic(900).with(observation.CompletionRate, 900), capacity.ReasonConcurrencyTooLow, "queue.concurrency"},
		{
			"fewer slots than declared", pinned, traffic(400).with(observation.CompletionRate, 130).with(observation.Backlog, 9000),
			capacity.ReasonMoreWaiting, "queue.concurrency",
		},
		{"milliseconds, by their size", pinned, traffic(400).with(observation.ServiceTime, 100), capacity.ReasonWrongUnit, "serviceTime.unit"},
		{"latency in milliseconds", pinned, traffic(400).with(observation.ResponseTime, 101), capacity.ReasonWrongUnit, "responseTime.unit"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := newRig(t, 13, pinned, c.routing).run(3*time.Minute, c.seen).ModelFits
			if got.Reason != c.reason || !strings.Contains(got.Message, c.setting) {
				t.Errorf("got %+v, want %s naming %q", got, c.reason, c.setting)
			}
		})
	}
}

func TestProvenWrongUnitStopsGrowth(t *testing.T) {
	for signal, value := range map[observation.Signal]float64{observation.CompletionRate: 400, observation.InSystem: 40, observation.ResponseTime: 0.1} {
		r := newRig(t, 13)
		r.holds(10*time.Minute, traffic(400).with(observation.ServiceTime, 100).with(signal, value))
		r.verdict(r.last.ModelFits, metav1.ConditionFalse, capacity.ReasonWrongUnit)
	}
}

func TestOneBurstDoesNotFailTheModel(t *testing.T) {
	r := newRig(t, 13)
	r.run(time.Minute, traffic(400).with(observation.WaitedShare, 0.05))
	r.verdict(r.run(time.Minute, traffic(400).with(observation.WaitedShare, 0.6)).ModelFits, metav1.ConditionTrue, capacity.ReasonObservationsAgree)
}

func TestGrowthStopsAtADependencyBottleneck(t *testing.T) {
	for _, utilization := range []float64{0.9, 1, 1.5} {
		for _, r := range []*rig{newRig(t, 13), newRig(t, 13, adaptive)} {
			r.run(time.Hour, traffic(400))
			most := int32(0)
			for step := range 1000 {
				if step == 500 {
					r.restart()
				}
				r.decide(traffic(400).with(observation.ServiceTime, utilization*4*float64(r.replicas)/400))
				most = max(most, r.replicas)
			}
			r.verdict(r.last.ModelFits, metav1.ConditionFalse, capacity.ReasonDependencyBottleneck)
			if most > 100 {
				t.Errorf("at utilisation %g the count reached %d", utilization, most)
			}
			if d := r.run(time.Hour, traffic(400)); d.Desired > 14 || d.ModelFits.Status == metav1.ConditionFalse {
				t.Errorf("after recovery: %s; %+v", d.Explanation, d.ModelFits)
			}
		}
	}
}

func TestSlowerServiceIsNotABottleneck(t *testing.T) {
	// The service time rises fourfold by itself, at once or as a long rate window would show it.
	for _, steps := range []int{1, 4, 20, 200} {
		r := newRig(t, 13)
		r.run(time.Hour, traffic(400))
		for step := range steps {
			r.decide(traffic(400).with(observation.ServiceTime, 0.1+0.3*float64(step+1)/float64(steps)))
		}
		if d := r.run(10*time.Minute, traffic(400).with(observation.ServiceTime, 0.4)); d.Desired != 46 {
			t.Errorf("after a rise over %d steps: %s", steps, d.Explanation)
		}
	}
}

func TestBottleneckIsFoundWhateverTheLags(t *testing.T) {
	for _, readyLag := range []int{0, 1, 2, 4} {
		for _, signalLag := range []int{0, 1, 2, 5} {
			for _, completions := range []bool{false, true} {
				r := newRig(t, 10, shrinksAtOnce)
				counts := slices.Repeat([]int32{10}, 6)
				for range 200 {
					r.unready = max(0, r.replicas-counts[len(counts)-1-readyLag])
					seen := traffic(400).with(observation.ServiceTime, float64(counts[len(counts)-1-signalLag])*4/400)
					if completions {
						delete(seen, observation.ArrivalRate)
						seen.with(observation.CompletionRate, 400)
					}
					counts = append(counts, r.decide(seen).Desired)
				}
				if r.last.ModelFits.Reason != capacity.ReasonDependencyBottleneck || slices.Max(counts) > 200 {
					t.Errorf("ready after %d, signals after %d, completions %t: %v", readyLag, signalLag, completions, slices.Compact(counts))
				}
			}
		}
	}
}
