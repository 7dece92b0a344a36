package forecast

// featureCount covers the gaps between neighbouring smoothers, and the reading's gap to the level.
const featureCount = smootherCount

const (
	// ridge is in the units of the case weights: seconds of evidence at one standard error.
	ridge  = 100
	sweeps = 4
	// influence is the size of a case, in standard errors, from which it counts less, so that one step rewrites nothing.
	influence = 6
)

type features [featureCount]float32

func featuresOf(l *Level, unit float64) (x features) {
	for i := range smootherCount - 1 {
		x[i] = float32((l.Smoothers[i] - l.Smoothers[i+1]) / unit)
	}
	x[smootherCount-1] = float32((l.Smoothers[0] - l.Value) / unit)
	return x
}

// regression is least squares with exponential forgetting and a ridge toward zero weights, which mean "no change".
// A positive weight on a gap between smoothers continues a trend, and a negative one returns to the mean.
type regression struct {
	// Gram is the lower triangle of the symmetric matrix of the normal equations, row by row.
	Gram    [featureCount * (featureCount + 1) / 2]float32
	Moment  features
	Weights features
}

func (r *regression) cell(i, j int) *float32 {
	row, column := max(i, j), min(i, j)
	return &r.Gram[row*(row+1)/2+column]
}

func (r *regression) predict(x *features) float64 {
	var sum float32
	for i, weight := range r.Weights {
		sum += weight * x[i]
	}
	return float64(sum)
}

// learn keeps the given share of the past and adds one case. Gauss-Seidel sweeps from the last weights stand in for a
// full solve, since the normal equations hardly move between cases.
func (r *regression) learn(x *features, y, standardError, weight, keep float64) {
	size := y * y
	for _, each := range x {
		size += float64(each * each)
	}
	w, k := float32(weight/(standardError*standardError+size/(influence*influence))), float32(keep)
	for i := range featureCount {
		for j := range i + 1 {
			*r.cell(i, j) = *r.cell(i, j)*k + w*x[i]*x[j]
		}
		r.Moment[i] = k*r.Moment[i] + w*x[i]*float32(y)
	}
	for range sweeps {
		for i := range r.Weights {
			rest := r.Moment[i]
			for j, other := range r.Weights {
				if j != i {
					rest -= *r.cell(i, j) * other
				}
			}
			r.Weights[i] = rest / (*r.cell(i, i) + ridge)
		}
	}
}
