package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

const (
	// start is the value of every constant before the fit, which so owes nothing to the last one.
	start = 0.3
	// digits is how many a constant keeps.
	digits = 3
	// leastGain is the share of the loss that a step must remove.
	leastGain = 2e-4
	// longestStep bounds the change of a constant's logarithm, and mostSteps their number.
	longestStep, mostSteps = 0.5, 200
)

// fit improves the constants from start until no step helps.
func fit(cases []fitCase, log io.Writer) (k queueing.Constants, err error) {
	for _, value := range fieldsOf(&k) {
		*value = start
	}
	if len(newLoss(cases, &k)) == 0 {
		return k, errors.New("no case has an approximate figure in a useful range")
	}
	for step := range mostSteps {
		better, before, after := improve(cases, k)
		fmt.Fprintf(log, "step %d: loss %.1f to %.1f\n", step+1, before, after)
		if math.IsNaN(before) {
			return k, errors.New("the loss is not a number")
		}
		if better == k {
			return k, nil
		}
		k = better
	}
	return k, fmt.Errorf("the fit has not settled after %d steps", mostSteps)
}

// improve takes the best of a few Levenberg-Marquardt steps in the logarithms of the constants. It returns k itself if
// none gains enough.
func improve(cases []fitCase, k queueing.Constants) (best queueing.Constants, before, after float64) {
	l := newLoss(cases, &k)
	r := l.residuals(&k)
	slopes := l.slopes(k, r)
	var gradient mat.VecDense
	gradient.MulVec(slopes, mat.NewVecDense(len(r), r))
	best, before = k, floats.Dot(r, r)
	after = before
	for _, damping := range []float64{0.1, 1, 10, 100} {
		var normal mat.Dense
		normal.Mul(slopes, slopes.T())
		for i := range gradient.Len() {
			normal.Set(i, i, normal.At(i, i)+damping)
		}
		var step mat.VecDense
		if step.SolveVec(&normal, &gradient) != nil {
			continue
		}
		next := k
		for i, value := range fieldsOf(&next) {
			*value = rounded(*value*math.Exp(max(-longestStep, min(-step.AtVec(i), longestStep))), digits)
		}
		r := l.residuals(&next)
		if sum := floats.Dot(r, r); sum < min(after, before*(1-leastGain)) {
			best, after = next, sum
		}
	}
	return best, before, after
}

// slopes has a row for each constant: the derivatives of the residuals r by its logarithm.
func (l loss) slopes(k queueing.Constants, r []float64) *mat.Dense {
	const nudge = 0.01
	fields := fieldsOf(&k)
	slopes := mat.NewDense(len(fields), len(r), nil)
	for i, value := range fields {
		old := *value
		*value *= 1 + nudge
		row := floats.SubTo(slopes.RawRowView(i), l.residuals(&k), r)
		floats.Scale(1/nudge, row)
		*value = old
	}
	return slopes
}

func fieldsOf(k *queueing.Constants) (fields []*float64) {
	for _, field := range reflect.ValueOf(k).Elem().Fields() {
		fields = append(fields, field.Addr().Interface().(*float64))
	}
	return fields
}
