package forecast

import "math"

// The sketch's bins are even in asinh(error/2): 0.4 standard deviations wide at the centre, and wider in the tails.
// Errors below the forecast cost no waiting, so they get fewer bins.
const (
	binCount   = 24
	centreBin  = 5
	binsPerOne = 5
)

// sketch is a fading histogram of standardised errors.
type sketch [binCount]float32

// add keeps the given share of the past and counts one error.
func (s *sketch) add(z, weight, keep float64) {
	for i := range s {
		s[i] *= float32(keep)
	}
	s[int(max(0, min(binCount-1, math.Round(math.Asinh(z/2)*binsPerOne)+centreBin)))] += float32(weight)
}

// shares yields the errors in rising order, each with its probability. The prior counts as priorSpan seconds of them.
func (s *sketch) shares(yield func(z, share float64) bool) {
	total := float64(priorSpan)
	for _, weight := range s {
		total += float64(weight)
	}
	for i, z := range binErrors {
		if share := float64(s[i]+priorSpan*priorErrors[i]) / total; share > 1e-5 && !yield(z, share) {
			return
		}
	}
}

// binErrors holds the error that each bin stands for.
var binErrors = func() (errors [binCount]float64) {
	for i := range errors {
		errors[i] = 2 * math.Sinh(float64(i-centreBin)/binsPerOne)
	}
	return errors
}()

// priorErrors is a logistic distribution with unit variance, whose tails are heavier than the normal's.
var priorErrors = func() sketch {
	const points = 400
	var s sketch
	for i := range points {
		p := (float64(i) + 0.5) / points
		s.add(math.Log(p/(1-p))*math.Sqrt(3)/math.Pi, 1.0/points, 1)
	}
	return s
}()
