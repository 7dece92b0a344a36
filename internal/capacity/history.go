package capacity

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/internal/measure"
)

// sameRelease is the relative difference in CPU time per request within which past windows describe today's replicas.
const sameRelease = 0.3

// WantsHistory reports whether past windows could still teach the estimator anything. For a declared queue that takes
// a histogram, and so a first measurement by one.
func (m *Estimator) WantsHistory(c *Config) bool {
	return c.learns && !m.informed && (!c.declared || m.learner.evidence.count > 0)
}

// LearnFromHistory adds past windows, oldest first, to the evidence. Nobody looked into their misses, so one counts only
// at a load that hardly any window has held.
func (m *Estimator) LearnFromHistory(c *Config, past []measure.Sample) {
	if !m.WantsHistory(c) {
		return
	}
	m.informed = true
	l := &m.learner
	cost := cmp.Or(l.cost, latestCost(past))
	past = slices.DeleteFunc(slices.Clone(past), func(s measure.Sample) bool {
		otherRelease := cost > 0 && s.CPU.PerRequest > 0 && math.Abs(s.CPU.PerRequest/cost-1) > sameRelease
		return otherRelease || c.declared && !s.Outcome.Bucketed || !pointOf(&s, 1).usable()
	})
	for _, misses := range [...]bool{false, true} {
		held := l.evidence.held()
		for i := range past {
			s := &past[i]
			if c.declared {
				s.Outcome.Used = s.Outcome.Least
			}
			p := pointOf(s, 1)
			if s.Outcome.Missed(clearMiss) != misses || misses && (held == 0 || float64(p.load) < 0.9*held) {
				continue
			}
			l.pooled = s.OneQueue
			_, l.timesWaiting = s.Latency()
			l.evidence.add(p)
			if float64(p.load) >= l.evidence.held() {
				l.cpu.throttled = float32(s.CPU.Throttled)
			}
		}
	}
	if l.cost == 0 {
		l.cost, l.cpu.perRequest, l.cpu.costLoad = cost, cost, float32(l.evidence.held())
	}
	l.explorer.tried, l.fittedAt = l.evidence.held(), 0
}

// latestCost returns the median CPU time per request of the last few busy windows, or zero. In quiet ones it is mostly
// what a replica uses while idle.
func latestCost(past []measure.Sample) float64 {
	var most float64
	for i := range past {
		most = max(most, past[i].CPU.PerReplica)
	}
	var costs []float64
	for i := len(past) - 1; i >= 0 && len(costs) < 9; i-- {
		latency, _ := past[i].Latency()
		if cpu := past[i].CPU; cpu.PerReplica > most/2 && cpu.PerRequest < idleFactor*latency*max(1, cpu.PerReplica) {
			costs = append(costs, cpu.PerRequest)
		}
	}
	if len(costs) == 0 {
		return 0
	}
	slices.Sort(costs)
	return costs[len(costs)/2]
}

// Sketch is a replica as the evidence shows it, in terms that a simulator can take.
type Sketch struct {
	// Saturation is in requests per second, and Delay and CPU in seconds for each request. CPU is zero when unknown.
	Saturation, Delay, CPU float64
	// ByCPU is true when the replica runs out of CPU. Seen is false when its limit never showed, so that Saturation is
	// the lowest that fits.
	ByCPU, Seen bool
}

// Sketch returns false when nothing has been learned.
func (m *Estimator) Sketch(c *Config) (Sketch, bool) {
	l := m.learner
	l.refit(c, l.at)
	return Sketch{
		Saturation: l.knee.saturation, Delay: l.knee.delay, CPU: l.cost, ByCPU: l.cost > 0 && l.cpu.explains(l.knee.saturation),
		Seen: l.knee.seen || l.knee.near,
	}, l.knee.saturation > 0
}
