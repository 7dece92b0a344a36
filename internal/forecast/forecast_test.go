package forecast

import (
	"math"
	"math/rand/v2"
	"testing"
)

const (
	step    = 15
	horizon = 75
	hour    = 3600
)

var short = Question{Horizon: horizon, ServiceTime: 0.1, Proof: 0.5}

// counted returns a reading of a rate, with the noise of a Poisson count over one step.
func counted(rng *rand.Rand, at, rate float64) Reading {
	value := max(0, rate+math.Sqrt(rate/step)*rng.NormFloat64())
	return Reading{At: at, Value: value, Window: step}
}

// score feeds a day of traffic. Over its second half it measures how often the true rate passed the 95th percentile,
// and the median's mean error beside that of repeating the last reading.
func score(rate func(at float64) float64) (exceeded, medianError, naiveError float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	var f Forecaster
	var n float64
	for at := 0.0; at < 24*hour; at += step {
		r := counted(rng, at, rate(at))
		f.Observe(r, short)
		if at < 12*hour {
			continue
		}
		d, truth := f.Predict(short, f.Learning()), rate(at+horizon)
		if truth > d.Quantile(0.95) {
			exceeded++
		}
		medianError += math.Abs(d.Quantile(0.5) - truth)
		naiveError += math.Abs(r.Value - truth)
		n++
	}
	return exceeded / n, medianError / n, naiveError / n
}

// walk is a rate that keeps the given share of its distance from 1,000/s each step.
func walk(keep float64) func(float64) float64 {
	rng := rand.New(rand.NewPCG(3, 4))
	distance := make([]float64, 25*hour/step)
	for i := 1; i < len(distance); i++ {
		distance[i] = keep*distance[i-1] + 40*rng.NormFloat64()
	}
	return func(at float64) float64 { return 1000 + distance[int(at/step)] }
}

func TestPatternsBeatTheLastReading(t *testing.T) {
	for _, c := range []struct {
		name  string
		rate  func(float64) float64
		ratio float64
	}{
		{"constant", func(float64) float64 { return 100 }, 0.2},
		{"trend", func(at float64) float64 { return 1000 + 800*math.Sin(at/300) }, 0.3},
		{"return to the mean", walk(0.3), 0.8},
		{"hourly job", func(at float64) float64 { return 100 + 100*math.Floor(math.Mod(at, hour)/3300) }, 0.85},
	} {
		if _, got, naive := score(c.rate); got > c.ratio*naive {
			t.Errorf("%s: mean error %.3g, against %.3g for the last reading", c.name, got, naive)
		}
	}
}

func TestPercentileIsCalibrated(t *testing.T) {
	for _, keep := range []float64{0.3, 0.9, 0.98} {
		if exceeded, _, _ := score(walk(keep)); exceeded < 0.03 || exceeded > 0.075 {
			t.Errorf("keep %g: the 95th percentile was passed %.1f%% of the time", keep, 100*exceeded)
		}
	}
}

func TestLevelRemovesNoiseAndFollowsAStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	var l Level
	var at float64
	for ; at < 4*hour; at += step {
		if l.Add(counted(rng, at, 100)); at > hour && math.Abs(l.Value-100) > 4 {
			t.Fatalf("at %g s the level is %g", at, l.Value)
		}
	}
	if l.Add(counted(rng, at, 200)); math.Abs(l.Value-200) > 12 {
		t.Errorf("after a step to 200 the level is %g", l.Value)
	}
}

func TestSpikesAreNotLearned(t *testing.T) {
	for name, spiking := range map[string]func(at float64) bool{
		"five minutes": func(at float64) bool { return at >= hour && at < hour+300 },
		"recurring":    func(at float64) bool { return math.Mod(at, 600) == 300 },
		"at the start": func(at float64) bool { return at < 60 },
	} {
		var f Forecaster
		for at := 0.0; at <= 3*hour; at += step {
			rate := 400.0
			if spiking(at) {
				rate *= 1000
			}
			f.Observe(Reading{At: at, Value: rate, Window: step}, short)
		}
		if d := f.Predict(short, f.Learning()); math.Abs(d.Quantile(0.999)-400) > 10 {
			t.Errorf("%s: the forecast reaches %g", name, d.Quantile(0.999))
		}
	}
}

func TestRealRisesAreBelieved(t *testing.T) {
	for name, rate := range map[string]func(at float64) float64{
		"lasting":      func(at float64) float64 { return 1 + 5000*min(1, math.Floor(at/hour)) },
		"second burst": func(at float64) float64 { return 50 * math.Floor(math.Mod(at, 2400)/2300) },
	} {
		var f Forecaster
		for at := 0.0; at < 4800; at += step {
			f.Observe(Reading{At: at, Value: rate(at), Window: step}, short)
		}
		if want := rate(4785); f.Doubting() || math.Abs(f.Level()-want) > 0.05*want {
			t.Errorf("%s: doubted %t, level %g, want %g", name, f.Doubting(), f.Level(), want)
		}
	}
}

func TestReadingCountsWhateverTheClockDoes(t *testing.T) {
	var f Forecaster
	for i, at := range []float64{hour, hour + step, hour + step, 0, step} {
		rate := 100 * float64(i+1)
		f.Observe(Reading{At: at, Value: rate, Window: step}, short)
		if math.Abs(f.Level()-rate) > 0.05*rate {
			t.Errorf("at %g s: level %g, want %g", at, f.Level(), rate)
		}
	}
}
