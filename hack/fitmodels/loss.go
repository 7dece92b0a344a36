package main

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

// The errors are logarithms of a predicted over a simulated figure. A count is right if the error lies between 0 and
// the band: what one replica or 5% of them, whichever is more, change that logarithm by.
const (
	// The fit aims at the middle of the band, but no higher than mostLean.
	mostLean = 0.125
	// An error is counted in bands, but in none narrower or wider than these.
	narrowestBand, widestBand = 0.03, 1.0
	// lowWeight is how much more an error towards too few replicas counts.
	lowWeight = 1.2
	// Beyond so many bands the loss grows in proportion on the low side, and as a logarithm on the high side.
	outlier = 0.5
)

// useful is the range of each figure in which people set objectives.
var useful = [figureCount]struct{ low, high float64 }{
	waitProbability: {0.005, 0.3}, meanWait: {0.02, 1}, waitTail: {0.002, 0.1}, responseTail: {0.005, 0.15}, rejectProbability: {0.001, 0.1},
}

// leastOverService is how far a response tail must be above that of service alone for replicas to change it.
const leastOverService = 1.3

// logOf is the logarithm of a figure, levelled off far below any objective.
func logOf(f figure, value float64) float64 { return math.Log(value + useful[f].low/5) }

// term is one figure of a case: the logarithm to aim at, and the error that counts as one.
type term struct {
	figure     figure
	aim, scale float64
}

// residual returns the signed root of the term's loss.
func (t *term) residual(predicted float64) float64 {
	r := (logOf(t.figure, predicted) - t.aim) / t.scale / outlier
	if r < 0 {
		return -outlier * math.Sqrt(2*(math.Hypot(1, lowWeight*r)-1))
	}
	return outlier * math.Sqrt(math.Log1p(r*r))
}

// terms returns the figures of a case that are approximate and in a useful range. Their bands come from the formulas.
func (c *fitCase) terms(k *queueing.Constants) (terms []term) {
	fleet := c.fleet()
	fleet.Constants = k
	s := fleet.Solve()
	fleet.Replicas++
	larger := fleet.Solve()
	for f := range figureCount {
		exact := s.Exact && (s.ExactTails || f != waitTail && f != responseTail)
		if exact || c.sharing && (f == waitProbability || f == waitTail) || c.limit == 0 && f != rejectProbability {
			continue
		}
		predicted, simulated, low := c.predicted(f, &s), c.simulated[f], useful[f].low
		if f == responseTail {
			low = max(low, leastOverService*c.service().Survival(c.responseWithin))
		}
		if max(predicted, simulated.Value) < low || simulated.Value > useful[f].high {
			continue
		}
		band := math.Abs(logOf(f, predicted)-logOf(f, c.predicted(f, &larger))) * max(1, 0.05*float64(c.replicas))
		truth := logOf(f, simulated.Value)
		noise := simulated.HalfWidth / math.Exp(truth)
		terms = append(terms, term{f, truth + min(band/2, mostLean), math.Hypot(max(narrowestBand, min(band, widestBand)), noise)})
	}
	return terms
}

// loss is the terms of all cases.
type loss []caseTerms

type caseTerms struct {
	*fitCase
	fleet queueing.Fleet
	terms []term
}

func newLoss(cases []fitCase, k *queueing.Constants) (l loss) {
	for i := range cases {
		if c, terms := &cases[i], cases[i].terms(k); len(terms) > 0 {
			l = append(l, caseTerms{c, c.fleet(), terms})
		}
	}
	return l
}

func (l loss) residuals(k *queueing.Constants) (all []float64) {
	for _, c := range l {
		c.fleet.Constants = k
		s := c.fleet.Solve()
		for _, t := range c.terms {
			all = append(all, t.residual(c.predicted(t.figure, &s)))
		}
	}
	return all
}
