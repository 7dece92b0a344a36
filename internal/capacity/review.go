package capacity

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// standing is what measurement has made of a declared queue.
type standing uint8

const (
	unproven standing = iota
	confirmed
	tooHopeful
	tooCareful
)

const (
	// reviewWindows is the memory of the comparison, which stretches until it holds reviewEvidence.
	reviewWindows, reviewEvidence = 4, 12
	// Measured and predicted use of the allowance disagree when their roots differ by wrongGap beyond noise: half against
	// the whole. They agree within rightGap, which tells something only from tellingUse on.
	wrongGap, rightGap, tellingUse = 0.3, 0.12, 0.3
	// steadyRate is the change of the rate within which a window shows a stationary queue.
	steadyRate = 0.1
)

// review compares a declared queue with the measured objective.
type review struct {
	standing                    standing
	measured, predicted, weight float32
	at                          float64
}

func (r *review) overruled() bool { return r.standing >= tooHopeful }

func (r *review) observe(c *Config, e *Estimate, s *measure.Sample, l *learner, k *curve) {
	step := max(0, min(s.At-r.at, c.window))
	r.at = s.At
	ep := &l.episode
	draining := ep.phase != noMiss && ep.grown(s) && ep.phase != notLoad
	if s.Trust != measure.TrustFull || s.Outcome.Evidence == 0 || s.Past.Changing() || draining || ep.phase == warming || l.moving(c, s) && s.Outcome.Used > 1 {
		return
	}
	replicas, behindQueue := max(1, int(math.Round(s.Past.MeanServing))), s.Reading(observation.ResponseHistogram).ExcludesWaiting
	var predicted float64
	for _, o := range c.objectives {
		switch {
		case s.Measure(o).Requests == 0:
		case behindQueue && includesService(o):
			predicted = max(predicted, e.Model.Best(o)/o.Target)
		default:
			predicted = max(predicted, e.Model.Value(o, s.Throughput, replicas)/o.Target)
		}
	}
	measured := max(s.Outcome.Used, k.cpu.used(c.objectives, k.delay, s.Throughput/s.Past.MeanServing, 1))

	memory := min(evidenceMemory, c.window*max(reviewWindows, reviewEvidence/s.Outcome.Evidence))
	fresh := float32(s.Outcome.Evidence * step / c.window)
	if r.weight = r.weight*float32(math.Exp(-step/memory)) + fresh; r.weight == 0 {
		return
	}
	r.measured += (float32(min(measured, worstUse)) - r.measured) * fresh / r.weight
	r.predicted += (float32(min(predicted, worstUse)) - r.predicted) * fresh / r.weight
	gap, noise := math.Sqrt(float64(r.measured))-math.Sqrt(float64(r.predicted)), measure.Noise(float64(r.weight))
	switch {
	case gap > wrongGap+2*noise || r.standing != tooCareful && asksTooMuch(e, l, k, replicas):
		r.standing = tooHopeful
	case r.weight >= solidWeight && -gap > wrongGap+2*noise && s.Outcome.Whole && s.Outcome.Exact:
		r.standing = tooCareful
	case math.Abs(gap)+noise < rightGap+shapeError && min(r.measured, r.predicted) > tellingUse && r.measured < 2 && !behindQueue:
		r.standing = confirmed
	}
}

// plainlyHolds reports whether a sample shows the whole SLO as met, by a timer that would see a replica's own queue.
func (c *Config) plainlyHolds(s *measure.Sample) bool {
	o := s.Outcome
	return o.Evidence > 0 && o.Whole && o.Exact && o.Used <= 1 && !c.priced && !c.sharedQueue && !s.Reading(observation.ResponseHistogram).ExcludesWaiting
}

// agrees reports whether enough has been measured to say that it is near the prediction.
func (r *review) agrees() bool {
	return r.weight >= solidWeight && math.Abs(math.Sqrt(float64(r.measured))-math.Sqrt(float64(r.predicted))) < wrongGap+measure.Noise(float64(r.weight))
}

// asksTooMuch reports whether the declaration would give a replica clearly more than a limit that is known. This needs no
// miss, nor a prediction that a timer of service and waiting together would bend toward the measurement.
func asksTooMuch(e *Estimate, l *learner, k *curve, replicas int) bool {
	if !k.attainable() || !l.knee.seen && !l.knee.near && k.cpu.saturation == 0 {
		return false
	}
	load, s := k.limit(float64(replicas))
	if s == &k.fitted && (l.explorer.tried == 0 || !l.knee.seen && !l.knee.near) || e.Throughput/float64(replicas) < nearLimit*load {
		return false
	}
	declared, ok := e.Model.SustainableRate(replicas)
	return ok && declared > longestStep*load*float64(replicas)
}

// hiddenQueue returns the declared slots as a station, if the timer starts behind their queue and so cannot refute them.
// More requests in service than slots do refute them.
func (r *review) hiddenQueue(c *Config, e *Estimate, l *learner) station {
	saturation := c.problem.ReplicaCapacity(e.Load)
	if !e.Reading(observation.ResponseHistogram).ExcludesWaiting || max(l.explorer.tried, e.Throughput/max(1, e.Past.MeanServing)) > impossibleUtilization*saturation {
		return station{}
	}
	s := slots(v1alpha1.LimitedByConcurrency, saturation, e.Load.ServiceTime, c.sharedQueue)
	s.floor = l.restingUse()
	if r.standing == tooHopeful {
		// Nothing shows that the work varies less than declared.
		s.drain = saturation
	}
	return s
}

func (r *review) verdict(c *Config, e *Estimate) verdict.Verdict {
	if _, contradiction := c.compareSlots(e); contradiction.Reason != "" {
		contradiction.Message += ". The learned curve sets the count instead"
		return contradiction
	}
	const remedy = "than spec.queue predicts, so the learned curve sets the count; correct spec.queue, or remove it"
	if r.standing == tooHopeful {
		return verdict.No(ReasonMoreWaiting, "More requests are slow "+remedy)
	}
	return verdict.No(ReasonLessWaiting, "Fewer requests are slow "+remedy)
}
