package capacity

import (
	"math"
	"slices"
)

const (
	pointCount = 12
	// sameLoad is the relative distance within which two loads share a point.
	sameLoad = 0.015
	// fullWeight caps a point, whose error is then 7%, so that new windows go on replacing old ones.
	fullWeight = 200
	// solidWeight is the evidence at which a load counts as tried: had it used the whole allowance, three independent
	// requests would have shown it.
	solidWeight = 3
	// worstUse clips a point, so that one outage does not outweigh hours.
	worstUse = 5
	// evidenceMemory is the time constant, in seconds of traffic, by which points fade: they outlast a night.
	evidenceMemory = 12 * 3600
	// leastWeight is where a faded point is dropped.
	leastWeight = 0.01
)

// point is what was measured at one load per replica, on that many replicas. weight is a measure.Outcome's evidence, and
// latency the mean at the timer.
type point struct{ load, used, latency, replicas, weight float32 }

// merge takes in another point.
func (p *point) merge(q point) {
	total := float64(p.weight) + float64(q.weight)
	if total == 0 {
		return
	}
	mean := func(a, b float32) float32 {
		return float32((float64(a)*float64(p.weight) + float64(b)*float64(q.weight)) / total)
	}
	*p = point{mean(p.load, q.load), mean(p.used, q.used), mean(p.latency, q.latency), mean(p.replicas, q.replicas), float32(total)}
}

// A point outside these loads, per second, or below this latency, in seconds, comes from a broken signal.
const leastLoad, mostLoad, leastLatency = 1e-6, 1e7, 1e-7

func (p point) usable() bool {
	return p.weight > 1e-12 && p.load >= leastLoad && p.load <= mostLoad && p.latency >= leastLatency
}

// evidence is a few points by rising load, closest together where the SLO begins to fail.
type evidence struct {
	// The last place is free between calls.
	points [pointCount + 1]point
	count  uint8
}

func (e *evidence) all() []point { return e.points[:e.count] }

func (e *evidence) add(p point) {
	if !p.usable() {
		return
	}
	p.used = min(p.used, worstUse)
	at, _ := slices.BinarySearchFunc(e.all(), p, func(a, b point) int { return int(math.Copysign(1, float64(a.load-b.load))) })
	e.count = uint8(len(slices.Insert(e.all(), at, p)))
	limit := max(e.held(), float64(e.points[0].load))
	for e.count > 1 {
		nearest, least := 0, math.Inf(1)
		for i := range int(e.count) - 1 {
			low, high := float64(e.points[i].load), float64(e.points[i+1].load)
			cost := (high - low) / (math.Abs((high+low)/2-limit) + 0.1*limit)
			if high-low < sameLoad*high {
				cost = -1
			}
			if cost < least {
				nearest, least = i, cost
			}
		}
		if least >= 0 && e.count <= pointCount {
			return
		}
		merged := &e.points[nearest]
		merged.merge(e.points[nearest+1])
		merged.weight = min(merged.weight, fullWeight)
		e.count = uint8(len(slices.Delete(e.all(), nearest+1, nearest+2)))
	}
}

// fade multiplies the weight of the points that match.
func (e *evidence) fade(factor float64, match func(point) bool) {
	kept := e.points[:0]
	for _, p := range e.all() {
		if match(p) {
			// A point that is still gathering its first weight stays.
			before := p.weight
			if p.weight *= float32(factor); before >= leastWeight && p.weight < leastWeight || !p.usable() {
				continue
			}
		}
		kept = append(kept, p)
	}
	e.count = uint8(len(kept))
}

// recost moves the points to where they would be had each request cost after, not before, seconds of CPU.
func (e *evidence) recost(before, after float64) {
	for i := range e.all() {
		p := &e.points[i]
		p.load = float32(max(leastLoad, min(mostLoad, float64(p.load)*before/after)))
		p.latency = max(leastLatency, p.latency/2, min(longestService, 2*p.latency, p.latency+float32(after-before)))
	}
}

// slow moves the points to where they would be had the replicas worked at that part of their speed. That is a guess, so
// they keep little weight.
func (e *evidence) slow(speed float64) {
	for i := range e.all() {
		p := &e.points[i]
		p.load, p.latency = float32(max(leastLoad, float64(p.load)*speed)), float32(min(longestService, float64(p.latency)/speed))
		p.weight = min(p.weight, solidWeight)
	}
}

// pooled merges points from the i-th on, in a direction of +1 or -1, until they have a weight or run out.
func (e *evidence) pooled(i, direction int, weight float32) (p point) {
	for ; i >= 0 && i < int(e.count) && p.weight < weight; i += direction {
		p.merge(e.points[i])
	}
	return p
}

// held returns the highest load that has solidly met the SLO, or zero.
func (e *evidence) held() float64 {
	for i := int(e.count) - 1; i >= 0; i-- {
		if p := e.pooled(i, -1, solidWeight); e.points[i].used <= 1 && p.used <= 1 && p.weight >= solidWeight {
			return float64(p.load)
		}
	}
	return 0
}

// rest returns the least latency and use of the allowance that any load has solidly shown: those of requests that do not
// wait, or a little more.
func (e *evidence) rest() (delay, used float64) {
	delay, used = math.Inf(1), math.Inf(1)
	var lighter point
	for i, p := range e.all() {
		lighter.merge(p)
		last := i == int(e.count)-1
		if lighter.weight >= solidWeight || last {
			delay = min(delay, float64(lighter.latency))
		}
		// A share is noisier than a mean.
		if lighter.weight >= 5*solidWeight || last {
			used = min(used, float64(lighter.used))
		}
	}
	return delay, used
}
