package capacity

import (
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// knee is the slowest queue that the evidence does not contradict. Sizing by it is safe, and leads to a load a little
// beyond those tried; what is measured there then rules out more slow queues.
type knee struct {
	saturation, floor, delay float64
	// fastest is the highest saturation rate that the evidence leaves open.
	fastest float64
	// seen is true when the use of the allowance has risen with load so that little lies between the two. near is true
	// when the mean latency has risen.
	seen, near bool
}

const (
	// plausibleLoss is how much worse than the best fit a queue may fit: one standard error. seenLoss is three.
	plausibleLoss, seenLoss = 1.0, 9.0
	// shapeError is the error of the curve's shape, in square roots of the allowance, which no weight removes. Beyond the
	// target it grows by overloadError, since a window there shows a queue that is still building.
	shapeError, overloadError = 0.04, 0.2
	// narrow is the ratio of the fastest to the slowest queue within which the knee counts as seen.
	narrow = 1.2
	// leastPace is the part of one request at a time that a replica is taken to manage, unless it is seen not to: that of
	// a thread under a limit of 100m.
	leastPace = 0.1
	// highestFloor leaves some allowance for waiting while the SLO is attainable at all.
	highestFloor = 0.9
)

// aim is the part of the allowance that steady traffic is to settle at. At the whole of it, half of all hours would miss.
const aim = 0.92

// guarded returns a point's use as a part of the aim.
func (p point) guarded() float64 { return min(worstUse, float64(p.used)/aim) }

// candidates are saturation rates, as multiples of the highest load measured. The last stands for no queue at all.
var candidates = [...]float64{0.15, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96, 1, 1.01, 1.025, 1.05, 1.1, 1.17, 1.27, 1.4, 1.6, 2, 2.7, 4, 10, 1000}

// fitter fits one station to evidence.
type fitter struct {
	*evidence
	objectives []sizing.Objective
	delay      float64
	pooledLine bool
}

func (f *fitter) station(saturation float64) station {
	return slots(v1alpha1.LimitedByQueueing, saturation, f.delay, f.pooledLine)
}

// fit finds the knee. timesWaiting says that the points' latency includes any wait. A saturation rate up to expected
// needs no proof, only to fit.
func (f *fitter) fit(timesWaiting bool, expected float64) knee {
	top := float64(f.points[f.count-1].load)
	var losses [len(candidates)]float64
	for i, multiple := range candidates {
		losses[i], _ = f.loss(top * multiple)
	}
	at := slices.Index(losses[:], slices.Min(losses[:]))
	best, least := f.refine(top*candidates[max(0, at-1)], top*candidates[min(at+1, len(candidates)-1)])
	if losses[at] < least {
		best, least = top*candidates[at], losses[at]
	}
	slowest := f.edge(&losses, best, least+plausibleLoss, -1)
	k := knee{delay: f.delay, fastest: f.edge(&losses, best, least+seenLoss, +1)}
	bound, rising := f.latencyBound(timesWaiting)
	k.saturation, k.near = slowest, rising
	if bound = max(bound, expected, leastPace/f.delay); bound > slowest {
		k.saturation = max(slowest, min(bound, f.edge(&losses, best, least+plausibleLoss/4, +1)))
	}
	k.seen = k.fastest < narrow*k.saturation
	if _, k.floor = f.loss(k.saturation); k.floor*aim >= 1 {
		k.floor *= aim
		return k
	}
	k.floor = min(k.floor*aim, highestFloor)
	// Where the shape fits badly, the curve still promises no more than a well-measured load near the limit has kept.
	for _, p := range f.all() {
		if used := p.guarded(); p.weight >= fullWeight/4 && used > 1 && used < 2 {
			k.saturation = min(k.saturation, f.through(float64(p.load), float64(p.replicas), used-k.floor))
		}
	}
	return k
}

// edge returns the saturation rate furthest from the best, in a direction of +1 or -1, whose loss is within a bound.
func (f *fitter) edge(losses *[len(candidates)]float64, best, most float64, direction int) float64 {
	top, last := float64(f.points[f.count-1].load), len(candidates)-1
	i := max(0, direction*last)
	inside, outside := best, top*candidates[i]
	for ; i >= 0 && i <= last && (top*candidates[i]-best)*float64(direction) > 0; i -= direction {
		if losses[i] <= most {
			inside = top * candidates[i]
			break
		}
		outside = top * candidates[i]
	}
	if inside == outside {
		return inside
	}
	return bisect(inside, outside, 7, func(saturation float64) bool {
		loss, _ := f.loss(saturation)
		return loss <= most
	})
}

// refine finds the least loss between two saturation rates, by golden section.
func (f *fitter) refine(low, high float64) (saturation, loss float64) {
	a, b := high-(high-low)/math.Phi, low+(high-low)/math.Phi
	lossA, _ := f.loss(a)
	lossB, _ := f.loss(b)
	for range 7 {
		if lossA <= lossB {
			high, b, lossB = b, a, lossA
			a = high - (high-low)/math.Phi
			lossA, _ = f.loss(a)
		} else {
			low, a, lossA = a, b, lossB
			b = low + (high-low)/math.Phi
			lossB, _ = f.loss(b)
		}
	}
	return a, lossA
}

// loss returns how badly a saturation rate fits, with the floor that suits it best. It adds up squared standard errors
// of the square root of the use, and counts large ones linearly (pseudo-Huber).
func (f *fitter) loss(saturation float64) (loss, floor float64) {
	s := f.station(saturation)
	var queued, precision [pointCount]float64
	var excess, weight float64
	for i, p := range f.all() {
		used := p.guarded()
		queued[i] = min(worstUse, s.used(f.objectives, f.delay, float64(p.load), float64(p.replicas)))
		noise, shape := measure.Noise(float64(p.weight)), shapeError+overloadError*max(0, math.Sqrt(used)-1)
		precision[i] = 1 / (noise*noise + shape*shape)
		// The variance of the use itself grows with its level.
		w := precision[i] / (max(used, queued[i]) + 0.05)
		excess, weight = excess+w*(used-queued[i]), weight+w
	}
	if slices.ContainsFunc(f.objectives, includesService) {
		floor = max(0, excess/weight)
	}
	for i, p := range f.all() {
		miss := math.Sqrt(min(worstUse, floor+queued[i])) - math.Sqrt(p.guarded())
		loss += 8 * (math.Sqrt(1+precision[i]*miss*miss/4) - 1)
	}
	return loss, floor
}

// The mean latency of a point is taken to be off by latencyDrift, and by latencyNoise over the root of its weight.
const latencyDrift, latencyNoise = 0.01, 0.05

// apart is the ratio of two loads whose latencies can be compared.
const apart = 0.94

// latencyBound returns the lowest saturation rate at which waiting would not have shown in the mean latency. A mean
// rises long before a tail does, so this allows longer steps while no request is slow yet. rising is true when some has shown.
func (f *fitter) latencyBound(timesWaiting bool) (saturation float64, rising bool) {
	// The latency of a miss is that of a queue still building.
	highest := int(f.count) - 1
	for highest > 0 && f.points[highest].used > max(2, 2*f.points[0].used) {
		highest--
	}
	top := f.pooled(highest, -1, solidWeight)
	if wider := f.pooled(highest, -1, 5*solidWeight); wider.load > apart*top.load {
		top = wider
	}
	load, latency := float64(top.load), float64(top.latency)
	if !timesWaiting {
		return max(load, 1/f.delay), false
	}
	var lighter point
	for _, p := range f.all() {
		if p.load <= apart*top.load {
			lighter.merge(p)
		}
	}
	noise := latency * (latencyDrift + latencyNoise/math.Sqrt(float64(min(top.weight, lighter.weight))))
	rise := latency - float64(lighter.latency)
	saturation = f.slowest(load, 4*load+10/f.delay, func(s station) bool {
		wait := s.meanWait(load, float64(top.replicas))
		return wait <= latency && wait-s.meanWait(float64(lighter.load), float64(max(1, lighter.replicas))) <= max(0, rise)+noise
	})
	if lighter.weight < solidWeight && top.weight >= solidWeight && top.used < 0.5 {
		// One load shows no slope. A first short step is seldom the one over the edge.
		saturation = max(saturation, f.through(load/(apart*apart), float64(top.replicas), 0.5))
	}
	return saturation, rise > 2*noise
}

// through returns the saturation rate of the station that uses that much of the allowance, above its floor, at a load.
func (f *fitter) through(load, replicas, queued float64) float64 {
	return f.slowest(load, 100*load+100/f.delay, func(s station) bool { return s.used(f.objectives, f.delay, load, replicas) <= queued })
}

// slowest returns the lowest saturation rate, up to mostSpare above a load, whose station is good enough. The search is for
// the logarithm of the spare rate, which ranges over decades.
func (f *fitter) slowest(load, mostSpare float64, enough func(station) bool) float64 {
	spare := bisect(math.Log(mostSpare), math.Log(load/1000), 12, func(spare float64) bool { return enough(f.station(load + math.Exp(spare))) })
	return load + math.Exp(spare)
}
