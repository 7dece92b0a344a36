package forecast

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestWorkAheadMatchesJobsPlayedOneByOne(t *testing.T) {
	const inHand, rate, service = 40, 0.2, 120.0
	rng := rand.New(rand.NewPCG(7, 8))
	for _, span := range []float64{10, 120, 900} {
		counts := make([]float64, 4000)
		for i := range counts {
			for range inHand {
				if service*rng.ExpFloat64() > span {
					counts[i]++
				}
			}
			for at := rng.ExpFloat64() / rate; at < span; at += rng.ExpFloat64() / rate {
				if at+service*rng.ExpFloat64() > span {
					counts[i]++
				}
			}
		}
		mean, variance := stat.MeanVariance(counts, nil)
		got := Work{Mean: inHand}.Ahead(Survival(span, service), rate*service)
		if math.Abs(got.Mean/mean-1) > 0.01 || math.Abs(got.Variance/variance-1) > 0.08 {
			t.Errorf("after %g s: %+v, played %.2f and %.2f", span, got, mean, variance)
		}
	}
}

func TestStationaryLoadKeepsTheDistanceToTheSlots(t *testing.T) {
	for _, c := range []struct {
		work        Work
		slots, want float64
	}{{Work{30, 30}, 44, 30}, {Work{32, 4}, 36, 25.83}, {Work{36, 4}, 36, 36}, {Work{38, 4}, 36, 42.52}, {Work{}, 4, 0}} {
		if got := c.work.Stationary(c.slots); math.Abs(got-c.want) > 0.01 {
			t.Errorf("%+v on %g slots: %.2f, want %g", c.work, c.slots, got, c.want)
		}
	}
}

func TestFlowMatchesSmallSteps(t *testing.T) {
	const slots, service, span, tick = 20, 10.0, 60.0, 0.001
	for _, start := range []float64{0, 15, 20, 60} {
		for _, rate := range []float64{0, 1, 2.5, 8} {
			work, full := start, 0.0
			for range int(span / tick) {
				if work += (rate - min(work, slots)/service) * tick; work > slots {
					full += tick / span
				}
			}
			if gotWork, gotFull, _ := Flow(start, rate, slots, service, span); math.Abs(gotWork-work) > 0.01 || math.Abs(gotFull-full) > 0.001 {
				t.Errorf("from %g at %g/s: %.2f and full for %.3f, want %.2f and %.3f", start, rate, gotWork, gotFull, work, full)
			}
		}
	}
}
