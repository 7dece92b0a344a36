package forecast

import (
	"math"
	"math/rand/v2"
	"testing"
)

const (
	day  = 24 * hour
	week = 7 * day
)

// expectedAt returns the rate that is forecast at a time, five minutes ahead, and the cycle that it comes from.
func expectedAt(end float64, rate func(at float64) float64) (float64, string) {
	q, f := Question{Horizon: 300, ServiceTime: 0.1, Proof: short.Proof}, Forecaster{}
	for at := 60.0; at <= end; at += 60 {
		f.Observe(Reading{At: at, Value: rate(at), Window: 60}, q)
	}
	d := f.Predict(q, false)
	return d.Centre, d.Cycle
}

// during is 100/s for two hours from a time of each period, and 20/s otherwise.
func during(from, period float64) func(float64) float64 {
	return func(at float64) float64 {
		if since := math.Mod(at, period) - from; since >= 0 && since < 2*hour {
			return 100
		}
		return 20
	}
}

func TestARiseThatRecursIsExpected(t *testing.T) {
	const opening = 8*hour + 20*60
	shifted := func(at float64) float64 { return during(opening-hour*min(1, math.Floor(at/week)), day)(at) }
	for name, c := range map[string]struct {
		rate   func(float64) float64
		at     float64
		expect bool
	}{
		"on the third day":             {during(opening, day), 2*day + opening - 240, true},
		"not on the second":            {during(opening, day), day + opening - 240, false},
		"not half an hour early":       {during(opening, day), 4*day + opening - 1800, false},
		"on one day of the week":       {during(day+opening, week), 2*week + day + opening - 240, true},
		"not on the day after that":    {during(day+opening, week), 2*week + 2*day + opening - 240, false},
		"a day after the clocks moved": {shifted, week + day + opening - hour - 240, true},
	} {
		if rate, cycle := expectedAt(c.at, c.rate); (cycle != "") != c.expect || (rate > 90) != c.expect || rate > 110 {
			t.Errorf("%s: %.0f/s, by the pattern %q", name, rate, cycle)
		}
	}
}

func TestRisesAtRandomTimesAreNotExpected(t *testing.T) {
	rng, f, until := rand.New(rand.NewPCG(9, 10)), Forecaster{}, 0.0
	for at := 60.0; at < 3*week; at += 60 {
		if rng.IntN(240) == 0 {
			until = at + 600
		}
		rate := 20.0
		if at < until {
			rate = 80
		}
		f.Observe(Reading{At: at, Value: rate, Window: 60}, short)
		if _, cycle := f.Pattern.expected(short, 60); at > 3*day && cycle != "" {
			t.Fatalf("after %.1f days the pattern %q is believed", at/day, cycle)
		}
	}
}

func TestOneArrivalAfterASilenceIsNoFlood(t *testing.T) {
	var f Forecaster
	for at := 0.0; at < 6*hour; at += step {
		r := Reading{At: at, Window: step}
		if math.Mod(at, hour) == hour/2 {
			r.Value = 1.0 / step
		}
		if f.Observe(r, Question{Horizon: horizon, ServiceTime: 2400}); f.Level() > 3.0/hour {
			t.Fatalf("at %g s the level is %.1f an hour", at, f.Level()*hour)
		}
	}
}
