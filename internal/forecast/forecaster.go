// Package forecast gives the distribution of the work in the system a short time ahead, in fixed memory.
//
// That is what is left of the present work, plus what arrives and stays. The centre of the arrival rate is its denoised
// level plus a regression, learned online, on trends at several time scales, or else a rise that came at the same time
// before. The spread is that centre's own past errors, less the counting noise that the queueing formulas have already.
package forecast

import "math"

const (
	// memory is the span, in seconds, over which the mean rate, the regression and the errors are averaged.
	memory = 12 * 3600
	// priorError is the standard error, relative to the rate, that is assumed for the first priorSpan seconds.
	priorError, priorSpan = 0.15, 1200
	// A short history shows too few large errors. That doubt fades over doubtMemory seconds.
	firstDoubt, doubtMemory = 3, 2 * 3600
	// leastError keeps the standardisation finite on a noiseless signal.
	leastError = 0.002
	// outlier is the error, in standard errors, beyond which one step in the traffic would pass for lasting volatility.
	outlier = 4
	// quietShare is the part of the mean rate whose errors remain on a quiet night.
	quietShare = 0.1
	// beyondPeak bounds the outcomes, as a multiple of the recent peak.
	beyondPeak = 1.5
	// pendingCount is the number of forecasts that may await their outcome.
	pendingCount = 5
)

// Question is what a forecast is for: the arrivals that will be in service a horizon from now.
type Question struct {
	// Horizon and ServiceTime are in seconds.
	Horizon, ServiceTime float64
	// Proof is the share of the rises that a pattern announced which must have come. At 1 none is believed.
	Proof float64
}

// Learned is the part of a Forecaster that outlasts a restart. It has a fixed size, for encoding/binary.
type Learned struct {
	Trend      Level
	Regression regression
	Pattern    pattern
	Errors     sketch
	// Mean is the long-run rate, and Peak the highest of the last days.
	Mean, Peak float64
	// Error is the mean squared error, relative to scale.
	Error float64
	// Scored is the span, in seconds, of the forecasts whose errors are known.
	Scored float64
}

// Forecaster learns from readings of the arrival rate. The zero value has seen nothing, and copies are independent.
type Forecaster struct {
	Learned
	guard   spikeGuard
	pending [pendingCount]pending
	next    int
	// latest is the last reading, learned from or not.
	latest Reading
}

// pending is a forecast that awaits its outcome.
type pending struct {
	made                    float64
	features                features
	level, centre, expected float32
	// stayed over share is the mean rate since then, each arrival weighted by its chance to be in service still.
	stayed, share float32
	// weight is the span in seconds that the case stands for; zero marks a free place.
	weight float32
}

// Level returns the present rate without sampling noise.
func (f *Forecaster) Level() float64 {
	if f.Doubting() {
		return f.latest.Value
	}
	return f.Trend.Value
}

// Jumped reports whether the rate stands far above that of the last minutes.
func (f *Forecaster) Jumped() bool { return f.Level() > 1.5*f.Trend.Smoothers[minutesSmoother] }

// Doubting reports whether the last reading was too far above all before it to be learned from yet.
func (f *Forecaster) Doubting() bool { return f.guard.doubting }

// Learning reports whether there is too little history of the present level to trust the errors seen.
func (f *Forecaster) Learning() bool { return f.Scored < priorSpan || f.Doubting() }

// Observe takes in a reading, and scores the forecasts that were made a horizon before it.
func (f *Forecaster) Observe(r Reading, q Question) {
	if f.Trend.Age < doubtSpan && r.Value > 0 && r.Value < f.Mean/burstFactor {
		// The series began in a spike, with nothing before it to raise a doubt.
		*f = Forecaster{}
	}
	if !f.Trend.Started {
		f.Trend.Add(r)
		f.latest, f.Mean, f.Peak = r, r.Value, r.Value
		return
	}
	if r.At < f.latest.At {
		f.pending = [pendingCount]pending{}
	}
	step := max(r.At-max(f.latest.At, f.Trend.At), leastStep)
	if f.latest = r; !f.guard.admit(r, step, &f.Peak) {
		return
	}
	// After a gap, one reading stands for no more than the horizon.
	step = min(step, q.Horizon)
	f.score(r, step, q)
	f.Trend.Add(r)
	f.Mean += (r.Value - f.Mean) * gain(step, memory, f.Trend.Age+step)
	f.Pattern.add(r.At, f.Trend.Value)

	last := &f.pending[(f.next+pendingCount-1)%pendingCount]
	if since := r.At - last.made; last.weight == 0 || since >= q.Horizon/pendingCount {
		f.pending[f.next] = f.centre(q)
		f.pending[f.next].weight = float32(max(step, min(since, q.Horizon/pendingCount+step)))
		f.next = (f.next + 1) % pendingCount
	}
}

// scale is the size of errors at a rate, up to a factor. It grows with the square root, as for independent sources.
func (f *Forecaster) scale(rate float64) float64 {
	mean := max(f.Mean, 1e-9)
	return math.Sqrt(mean * ((1-quietShare)*rate + quietShare*mean))
}

// relativeError is the measured standard error as a share of scale.
func (f *Forecaster) relativeError() float64 { return max(leastError, math.Sqrt(f.Error)) }

// noise is a little over the variance that counting alone gives an outcome. Long jobs count the whole horizon's arrivals.
func (f *Forecaster) noise(q Question, rate float64) float64 {
	counted := max(f.latest.Window, 2*q.ServiceTime*math.Tanh(q.Horizon/2/q.ServiceTime))
	floor := f.scale(rate) * leastError
	return 1.2 * (f.Trend.dispersion()*rate/counted + floor*floor)
}

// centre makes the point forecast.
func (f *Forecaster) centre(q Question) pending {
	level, unit := f.Trend.Value, f.scale(f.Trend.Value)
	x := featuresOf(&f.Trend, unit)
	// On steady traffic the regression fits only noise, which would move the count.
	change, noise := unit*f.Regression.predict(&x), f.noise(q, level)
	change *= max(garrote(unit*f.relativeError(), noise), garrote(change, 4*noise))
	expected, _ := f.Pattern.expected(q, f.latest.Window)
	return pending{made: f.Trend.At, features: x, level: float32(level), centre: float32(max(0, level+change)), expected: float32(expected)}
}

// score learns from the forecasts that are due, and drops those whose outcome fell into a gap.
func (f *Forecaster) score(r Reading, step float64, q Question) {
	stays := float32(Survival(step, q.ServiceTime))
	for i := range f.pending {
		p := &f.pending[(f.next+i)%pendingCount]
		p.stayed, p.share = stays*p.stayed+(1-stays)*float32(r.Value), stays*p.share+1-stays
		if age := r.At - p.made; p.weight > 0 && age >= q.Horizon-step/2 {
			if age <= 2*q.Horizon+r.Window && p.share > 0 {
				f.learn(p, float64(p.stayed/p.share))
			}
			p.weight = 0
		}
	}
}

func (f *Forecaster) learn(p *pending, outcome float64) {
	weight := float64(p.weight)
	keep := math.Exp(-weight / memory)
	f.Scored += weight
	// A rise is no error as far as it was expected.
	centre := max(float64(p.centre), min(outcome, float64(p.expected)))
	miss, usual := (outcome-centre)/f.scale(centre), max(f.relativeError(), priorError*(1-f.Scored/priorSpan))
	f.Error += (min(miss*miss, outlier*outlier*usual*usual) - f.Error) * gain(weight, memory, f.Scored)
	f.Errors.add(miss/usual, weight, keep)
	f.Regression.learn(&p.features, (outcome-float64(p.level))/f.scale(float64(p.level)), usual, weight, keep)
}

// Predict returns the distribution of the rate. A cautious one has at least the errors that a short history assumes.
func (f *Forecaster) Predict(q Question, cautious bool) Distribution {
	d := Distribution{Centre: f.Level(), Doubt: 1 + firstDoubt*math.Exp(-f.Scored/doubtMemory)}
	if !f.Doubting() {
		d.Centre = float64(f.centre(q).centre)
	}
	if expected, cycle := f.Pattern.expected(q, f.latest.Window); expected > d.Centre {
		d.Centre, d.Cycle = expected, cycle
	}
	spread, noise := f.scale(d.Centre)*f.relativeError(), f.noise(q, d.Centre)
	moving := math.Sqrt(garrote(spread, noise))
	if cautious && d.Centre*priorError > spread*moving {
		spread, moving, d.Doubt = d.Centre*priorError, 1, 1
	}
	d.Spread = spread * moving
	highest := beyondPeak * max(d.Centre, f.Peak)
	for z, share := range f.Errors.shares {
		// An error far beyond the noise is real, also where the usual one is not.
		miss := z * spread
		d.add(max(0, min(highest, d.Centre+miss*max(moving, garrote(miss, 16*noise)))), share)
	}
	return d
}
