package forecast

import (
	"cmp"
	"math"
)

// smootherCount is the number of exponential smoothers, the reading itself included.
const smootherCount, minutesSmoother = 6, 3

// timeConstants are in seconds. They grow by about four, so that one is near the time scale of any traffic.
var timeConstants = [smootherCount]float64{0, 20, 60, 240, 900, 3600}

// significance is the distance, in standard deviations of sampling noise, at which a smoother is believed over the
// slower ones. The fast ones get more chances to be wrong, so they need more.
var significance = [smootherCount]float64{3, 2.6, 2.2, 1.7, 1.5}

// noiseMemory is the span, in seconds, over which the jitter of readings is averaged.
const noiseMemory = 1800

// leastStep stands in, in seconds, when the clock stood still or went back: the reading is still the newest.
const leastStep = 1e-3

// Reading is a mean over a recent window.
type Reading struct {
	// At is the time in seconds, on any clock.
	At    float64
	Value float64
	// Window is the span in seconds that Value averages.
	Window float64
	// Variance is what chance alone gives Value. It is left zero for a rate, which has that of a Poisson count.
	Variance float64
}

// variance returns that of one reading from a level.
func (r *Reading) variance(level float64) float64 { return cmp.Or(r.Variance, level/r.Window) }

// Level removes sampling noise from a series of readings, and follows a real change at once.
// The zero value has seen nothing.
type Level struct {
	// Value is the estimate of the present level.
	Value     float64
	Smoothers [smootherCount]float64
	// Jitter is the variance that successive readings show, as a share of that of chance, over JitterAge seconds.
	Jitter, JitterAge float32
	At, Age           float64
	Started           bool
}

// Add takes in a reading.
func (l *Level) Add(r Reading) {
	if !l.Started {
		*l = Level{Value: r.Value, Jitter: 1, At: r.At, Started: true}
		for i := range l.Smoothers {
			l.Smoothers[i] = r.Value
		}
		return
	}
	step, change := max(r.At-l.At, leastStep), r.Value-l.Smoothers[0]
	l.At, l.Age = r.At, l.Age+step
	for i := range l.Smoothers {
		l.Smoothers[i] += (r.Value - l.Smoothers[i]) * gain(step, timeConstants[i], l.Age+step)
	}
	l.denoise(&r, max(r.Window, step))
	if variance := r.variance(r.Value - change/2); variance > 0 {
		// Windows that overlap share all but step/Window of their events.
		seen := change * change / 2 * max(1, r.Window/step) / variance
		l.JitterAge += float32(step)
		l.Jitter += (float32(min(seen, 4)) - l.Jitter) * float32(gain(step, noiseMemory, float64(l.JitterAge)))
	}
}

// dispersion is the share of the variance of chance that the readings have. A series that is smoother than counting
// allows (a longer window than declared, a paced producer) is believed.
func (l *Level) dispersion() float64 { return min(1, 2*float64(l.Jitter)) }

// denoise starts from the slowest smoother and moves toward each faster one by as much as noise cannot explain. The
// variance is taken halfway between the two, so that one arrival after a silence is no flood.
func (l *Level) denoise(r *Reading, window float64) {
	l.Value = l.Smoothers[smootherCount-1]
	for i := smootherCount - 2; i >= 0; i-- {
		gap := l.Smoothers[i] - l.Value
		variance := l.dispersion() * r.variance(l.Value+gap/2) * window / (window + min(2*timeConstants[i], l.Age))
		l.Value += gap * garrote(gap, significance[i]*significance[i]*variance)
	}
}

// garrote is Breiman's shrinkage factor max(0, 1 - threshold/gap²): none of a small gap, nearly all of a large one.
func garrote(gap, threshold float64) float64 {
	if gap*gap <= threshold {
		return 0
	}
	return 1 - threshold/(gap*gap)
}

// gain is the weight of a new value in an exponential mean with the given time constant. While the series is younger
// than that, it is the weight in the plain mean, so that the first value does not linger.
func gain(step, timeConstant, age float64) float64 {
	return min(1, max(-math.Expm1(-step/timeConstant), step/age))
}
