package capacity

import (
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

const (
	// longestStep is how far beyond the highest load that has held a shrinking may go, unless one replica is more.
	longestStep = 1.25
	// trialWindows is how long a trial lasts that does not fail.
	trialWindows = 7
	// usualRoom is the factor by which a load that shows no queue at all is taken to lie below the limit, at most.
	usualRoom = 3
	// nearOdds makes a trial rarer when the mean latency already says that it will fail.
	nearOdds = 5
	// mostSaved caps the unspent allowance, in seconds: a day's worth.
	mostSaved = 24 * 3600
)

// explorer paces the way to loads that have not been tried.
type explorer struct {
	// tried is the highest load per replica that has held.
	tried float64
	// saved is the allowance that has gone unspent, in seconds of traffic at exactly the target.
	saved float64
	// trial, when above zero, is a saturation rate that is assumed from trialAt on, so that one replica fewer is tried.
	trial, trialAt float64
}

// spend books step seconds in which that share of the allowance was used.
func (x *explorer) spend(used, step float64) { x.saved = max(0, min(mostSaved, x.saved+(1-used)*step)) }

// observe takes in a window that has been added to the evidence, and returns the highest load that has held.
func (x *explorer) observe(c *Config, l *learner, s *measure.Sample, p point) float64 {
	held := l.evidence.held()
	if l.knee.floor >= 1 {
		// No load holds, so any that adds no queue is as good.
		held = float64(l.evidence.pooled(int(l.evidence.count)-1, -1, solidWeight).load)
	}
	if !s.Past.Changing() {
		x.tried = max(x.tried, float64(p.load))
	}
	x.tried = min(x.tried, held)
	if s.At-x.trialAt > trialWindows*c.window {
		x.trial = 0
	}
	if x.trial == 0 && l.setback == 0 && x.tried > 0 && s.Past.Fewest == s.Past.Most && s.Past.Most > c.fewestTried {
		x.considerTrial(c, l, s)
	}
	return x.tried
}

// considerTrial tries one replica fewer although the evidence cannot vouch for it, once the saved allowance would pay
// for the risk. In a small fleet every step is such a leap.
func (x *explorer) considerTrial(c *Config, l *learner, s *measure.Sample) {
	k, fewer := l.curve(c), float64(s.Past.Most-1)
	load := s.Throughput / fewer
	worst := min(1/c.rarest, k.fitted.used(c.objectives, k.delay, load, fewer))
	// A failure must be seen, answered and worked off.
	cost := worst * (2*c.window + s.Startup)
	if l.knee.near || l.knee.seen {
		cost *= nearOdds
	} else {
		// With no sign of the limit, it is as likely to lie in any doubling of the load as in the next.
		cost *= min(1, math.Log(load/x.tried)/math.Log(usualRoom))
	}
	failed := slices.ContainsFunc(l.evidence.all(), func(p point) bool { return p.used > 2 && apart*float64(p.load) <= load })
	if failed || worst <= 1 || load <= x.tried || !k.attainable() || x.saved < cost || k.cpu.used(c.objectives, k.delay, load, fewer) > 1 {
		return
	}
	// A knee that rests on a slight rise may be too steep beyond the last point, as for a server that batches.
	top := l.evidence.pooled(int(l.evidence.count)-1, -1, 5*solidWeight)
	doubtful := worst < 3 && load > (1+2*sameLoad)*float64(top.load) && float64(top.used)-l.restingUse() < 0.25
	f := l.fitter(c)
	if needed := f.through(load, fewer, (1-l.knee.floor)/2); doubtful || !l.knee.seen && needed <= l.knee.fastest {
		x.trial, x.trialAt, x.saved = needed, s.At, x.saved-cost
	}
}

// fewest returns the count below which a sample's rate would go too far beyond the loads tried. One step beyond them
// must show in a whole window before the next. While blind, so must a step that seems to have stopped short of them.
func (x *explorer) fewest(s *measure.Sample, blind bool) int32 {
	rate, serving, frontier := s.Rate, s.Target.Serving(), x.tried
	if blind {
		frontier /= longestStep
	}
	switch {
	case rate == 0:
		return 0
	case x.tried == 0, serving < s.Past.Most && rate > frontier*float64(serving):
		return sizing.MaxReplicas
	}
	// The slack lets the noise of the rate pass.
	return min(sizing.RoundUp(rate/(longestStep*x.tried)), sizing.RoundUp(rate/(1.05*x.tried))-1)
}
