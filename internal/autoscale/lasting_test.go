package autoscale_test

import (
	"slices"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// These states last longer than the faults of the property test, or are no fault and only look like one.
func TestLastingStatesSettle(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		exporter string
		// change is made once, and trouble lasts.
		change  func(*world)
		trouble trouble
		// The count must stay from least to most, and within the last two bounds from settled seconds on.
		least, most, settled, low, high int32
		// says is a reason at the end, and never one that no decision may give.
		says, never string
	}{
		"a tenth of the queue is paused": {exporter: "workers", trouble: trouble{paused: 0.1},
			least: 12, most: 26, settled: 600, low: 12, high: 14, says: measure.ReasonBacklogBesideIdleSlots},
		"workers take jobs three minutes after they are ready": {exporter: "workers", trouble: trouble{lazy: 180}, change: func(w *world) { w.rate = 2000 },
			least: 13, most: 1000, settled: 1200, low: 55, high: 70},
		"a surge waits in the prefetch buffers": {exporter: "workers without a busy gauge", trouble: trouble{prefetched: true}, change: func(w *world) { w.rate = 1200 },
			least: 13, most: 110, settled: 1500, low: 33, high: 45},
		"a trickle of failures is all that is left": {exporter: "handler", trouble: trouble{failing: 0.9}, change: func(w *world) { w.rate = 0.3 },
			least: 1, most: 14, settled: 900, low: 1, high: 1},
		"streams stay open": {exporter: "handler", trouble: trouble{streams: 300},
			least: 14, most: 15, low: 14, high: 15, says: measure.ReasonUncountedWork, never: measure.ReasonRequestsHanging},
		"a counter is reset again and again": {exporter: "proxy", trouble: trouble{reset: []observation.Signal{observation.CompletionRate}},
			least: 14, most: 56, low: 14, high: 56, says: measure.ReasonImpossibleRate, never: autoscale.ReasonTooFewReplicas},
		"no pod is ready at the first decision, and probes are counted": {exporter: "handler", trouble: trouble{noneReady: true, probes: 0.2},
			change: func(w *world) {
				w.trouble, w.memory = trouble{noneReady: true, probes: 0.2}, autoscale.Memory{}
				for range 2 * rateWindow / tick {
					w.pass()
				}
			}, least: 14, most: 14, low: 14, high: 14, says: measure.ReasonNoReadyReplicas},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := exporters[slices.IndexFunc(exporters, func(e exporter) bool { return e.name == c.exporter })]
			w, err := world{exporter: e, rate: 400, service: 0.1, headroom: v1alpha1.HeadroomAdaptive}.settle()
			if err != nil {
				t.Fatal(err)
			}
			if c.change != nil {
				c.change(w)
			}
			for began := w.now; w.now < began+3000; {
				w.step(func(int) trouble { return c.trouble })
				d, at := &w.last, int32(w.now-began)
				if d.Desired < c.least || d.Desired > c.most || at >= c.settled && (d.Desired < c.low || d.Desired > c.high) || slices.Contains(reasons(d), c.never) {
					t.Fatalf("after %d s: %v %s", at, reasons(d), d.Explanation)
				}
			}
			if c.says != "" && !slices.Contains(reasons(&w.last), c.says) || w.waiting > 0 {
				t.Errorf("at the end %.0f wait: %v %s", w.waiting, reasons(&w.last), w.last.Explanation)
			}
		})
	}
}

func TestAHangIsNotIdlenessUnderAConstantTime(t *testing.T) {
	seen := func(completions float64) readings {
		r := readings{observation.ServiceTime: {Known: true, Constant: true, Value: 0.1}}
		return r.with(observation.CompletionRate, completions).with(observation.InSystem, 45)
	}
	r := newRig(t, 13, shrinksAtOnce)
	r.holds(20*interval, seen(400))
	r.holds(120*interval, seen(10))
	if r.last.SLOMet.Reason != measure.ReasonRequestsHanging {
		t.Errorf("SLOMet is %+v", r.last.SLOMet)
	}
}

func TestRecommendationsStartFromTheTargetDuringAnOutage(t *testing.T) {
	r := newRig(t, 13, recommend)
	r.unready = 13
	r.expect(traffic(0), 13, 13)
}

func TestASecondCopyIsNoticedSoonAfterAShrink(t *testing.T) {
	r := newRig(t, 7, shrinksAtOnce)
	r.perReplica = true
	r.expect(traffic(150).with(observation.Reporters, 7), 6)
	r.decide(traffic(150).with(observation.Reporters, 7))
	if r.last.ModelFits.Reason == measure.ReasonDuplicateSeries {
		t.Fatal("the pod that is stopping passed for a copy")
	}
	r.decide(traffic(150).with(observation.Reporters, 12))
	r.verdict(r.last.ModelFits, metav1.ConditionFalse, measure.ReasonDuplicateSeries)
}

func TestOneExporterMaySpeakForAllReplicas(t *testing.T) {
	for _, reporters := range []float64{1, 3} {
		r := newRig(t, 16, shrinksAtOnce)
		r.perReplica = true
		r.expect(traffic(400).with(observation.Reporters, reporters), 13, 13)
		r.expect(traffic(100).with(observation.Reporters, reporters), 5)
	}
}
