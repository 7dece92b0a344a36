package capacity

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

var p95 = []sizing.Objective{{Kind: sizing.ResponseTail, Target: 0.05, Percentile: 95, Within: 0.25}}

// measured returns the points of a pool, at loads up to a part of its saturation rate.
func measured(truth station, delay, upTo float64) *evidence {
	var e evidence
	for part := 0.3; part <= upTo; part += 0.02 {
		load := part * truth.saturation
		e.add(point{
			load: float32(load), used: float32(truth.used(p95, delay, load, 1)), latency: float32(delay + truth.meanWait(load, 1)), replicas: 1, weight: 50,
		})
	}
	return &e
}

func TestFitIsNeverFasterThanTheQueueAndNearsIt(t *testing.T) {
	const delay = 0.08
	for _, saturation := range []float64{25, 50, 250, 2000} {
		truth := slots(v1alpha1.LimitedByQueueing, saturation, delay, false)
		truth.floor = 0.1
		limit := (&curve{objectives: p95, delay: delay, fitted: truth}).highestLoad(1) / saturation
		earlier := 0.0
		for _, upTo := range []float64{0.4, (0.4 + limit) / 2, limit} {
			f := fitter{evidence: measured(truth, delay, upTo), objectives: p95, delay: delay}
			k := f.fit(true, 0)
			if k.saturation > 1.01*saturation || k.saturation < earlier || upTo == limit && k.saturation < 0.95*saturation {
				t.Errorf("up to %.0f%% of %g/s: %+v after %g", 100*upTo, saturation, k, earlier)
			}
			earlier = k.saturation
		}
	}
}

func TestEvidenceStaysFewSortedAndUnbiased(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var e evidence
	var sum float64
	const count, weight = 2000, 0.05
	for range count {
		p := point{load: float32(math.Exp(rng.NormFloat64())), used: rng.Float32(), latency: 0.1, replicas: 1, weight: weight}
		e.add(p)
		sum += float64(p.used)
		if e.count > pointCount || !slices.IsSortedFunc(e.all(), func(a, b point) int { return cmp.Compare(a.load, b.load) }) {
			t.Fatalf("got %v", e.all())
		}
	}
	if all := e.pooled(0, +1, 2*count*weight); math.Abs(float64(all.used)-sum/count) > 1e-3 || math.Abs(float64(all.weight)-count*weight) > 0.1 {
		t.Errorf("merged into %+v, from a mean of %g", all, sum/count)
	}
}
