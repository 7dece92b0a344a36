package queueing

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/queueing/dist"
)

// congestion describes a queue's spells with all servers busy, on which the effect of variable service depends.
type congestion struct {
	scv, servers, utilization float64
	// regular is the share of the arrivals' variance that taking turns removes, on the time scale of a spell.
	regular float64
	// choice is how well LeastRequest can avoid a replica that a long request holds up, from 0 to 1.
	choice float64
	// heavy is what variable service multiplies a delay by in heavy traffic.
	heavy float64
	// shape is the work beyond the mean residual time, over that in dist.Fit. It is below 1 for the lognormal, whose
	// variance comes from fewer and longer requests.
	shape float64
	// completions is the mean number that a delay would last with exponential service.
	completions float64
}

// varyService corrects figures that were worked out for exponential service.
func (s *Solution) varyService(t *traffic) {
	c, g := &s.chain, s.newCongestion(t)
	stretch, _ := g.stretch()
	waits, delay := g.waitProbability(s.WaitProbability), s.meanDelay()
	g.completions = max(1, delay*c.capacity())
	s.congestion = g
	if c.top == endless {
		s.WaitProbability = waits
		s.setTimes(waits*delay*stretch, s.timeInService())
		return
	}
	// A limit or a population answers back to a longer queue, so the chain itself is stretched.
	c.stretch = stretch
	if c.top != c.population && g.scv > 1 {
		c.stretch = g.deepStretch(stretch, float64(c.top-c.servers))
	}
	s.setFigures(c.steer(t, &s.service))
	s.WaitProbability = max(s.WaitProbability, waits)
}

func (s *Solution) newCongestion(t *traffic) congestion {
	c, v := &s.chain, &s.service
	g := congestion{scv: v.scv, servers: float64(c.saturation()), utilization: s.Utilization, heavy: (1 + v.scv) / 2, shape: 1}
	// Steering has already scaled the delay by the peakedness, so that is divided out of Kingman's factor.
	switch c.steering.shape {
	case bursty:
		g.heavy = (max(1, t.longRunSCV()) + v.scv) / (2 * c.steering.atTop)
	case smooth:
		share := overlap(max(v.scv, 1))
		g.regular = max(0, 1-t.longRunSCV())
		if c.top != endless {
			g.regular /= 1 + 1.4*(t.streams()-1)/(1+c.load())
		} else if z := math.Log(ErlangC(g.servers, c.load())) / math.Log(s.WaitProbability); z >= 0 {
			g.regular = min(g.regular, max(0, 1-z)/share)
		}
		g.heavy = (1 - g.regular + v.scv) / (2 * (1 - g.regular*share))
	case balanced:
		g.choice = (1 - 1/t.replicas) / (1 + 0.3*(t.balancers-1)/(1+c.load()))
	}
	if v.given != nil {
		g.shape = v.shapeOf(v.given)
	}
	return g
}

func (v *service) shapeOf(d dist.Distribution) float64 {
	if _, fitted := d.(dist.Hyperexponential); fitted || v.scv == 0 {
		return 1
	}
	rest := v.mean * (1 + v.scv) / 2
	return min(1, max(0.5, d.Cut(rest).Excess()/dist.Fit(v.mean, v.scv).Cut(rest).Excess()))
}

// crowd is 0 for one server, where the formulas for M/G/1 hold, and nears 1 for many.
func (g *congestion) crowd() float64 { return 1 - 1/g.servers }

// stretch returns the factor on the mean delay, and the share of the heavy-traffic effect that is felt. A short spell
// ends at the first of many completions, before the shape of the service time can tell.
func (g *congestion) stretch() (stretch, felt float64) {
	idle, tail := 1-g.utilization, max(1, g.scv)
	slack := idle * math.Sqrt(g.servers) * (1 + 1.33*g.choice*g.crowd())
	escape := g.crowd() + 1.25*g.choice*g.utilization/g.servers
	// Where arrivals take turns, those who wait do so behind a request that has already proved long.
	selection := 1.0
	if g.scv > 1 {
		slack *= 1 - 0.25*g.regular
		selection += 0.35 * math.Pow(g.regular, 3.7) * idle * math.Log(max(1, g.heavy))
	}
	damping := 0.35 + 0.3*math.Log(tail) + 0.48*(1-1/tail)
	felt = 1 / (1 + damping*escape*slack*slack)
	shape := math.Pow(g.shape, 0.33*escape*slack/(slack+0.15)+0.29*g.choice)
	return max(1+(g.heavy-1)*felt, 1e-3) * selection * shape, felt
}

// deepStretch is the stretch that decides rejections. With few servers the far end of a queue is reached behind one long
// request, more often than the mean delay suggests.
func (g *congestion) deepStretch(stretch, places float64) float64 {
	idle := 1 - g.utilization
	depth := places * idle / stretch
	extra := (1 - 1/g.heavy) * (1.3*idle*depth/(depth+3) + 0.5*(g.choice+g.regular))
	return stretch * (1 + max(0, extra)/(g.servers*g.servers))
}

// waitProbability raises the chance of waiting for a long-tailed service time. Regular service lowers it by up to a
// tenth, which is left as a margin.
func (g *congestion) waitProbability(exponential float64) float64 {
	gain := 0.68 * max(0, 1-2*overlap(g.scv)) * g.crowd() * (1 - g.regular) * (1 - g.choice)
	return min(1, exponential*(1+gain*math.Sqrt(g.utilization*max(0, 1-exponential))))
}

// delayLaw is the distribution of the wait of those who wait. It mixes the two shapes that this has at the ends of the
// load range: that of the rest of one service time, and that of the exponential model.
type delayLaw struct {
	service dist.Distribution
	// share of the delays have the first shape.
	share, mean float64
}

// delayLaw gives the residual part the share 1 - ρ in M/G/1, which makes the variance right as well as the mean. With
// many servers, long requests hold some of them for a while and give the delay a long tail too.
func (s *Solution) delayLaw(d dist.Distribution) delayLaw {
	g, mean := s.congestion, s.meanDelay()
	if g.servers == 0 {
		return delayLaw{service: d, mean: mean}
	}
	solved, _ := g.stretch()
	g.shape = s.service.shapeOf(d)
	stretch, felt := g.stretch()
	margin := 0.023 * min(1, math.Abs(g.scv-1)+4*(1-g.shape)) * (1.15 + g.utilization) * (1 - g.choice)
	mean *= stretch / solved * (1 + margin)
	law := delayLaw{service: d, mean: mean}
	law.share = math.Pow(g.completions, -math.Pow(g.shape, 9)) / math.Sqrt(g.servers)
	if g.scv > 1 {
		law.share = min(1, law.share+1.63*(1-g.choice)*felt*(1-felt)*math.Pow(g.shape, 14))
	}
	return law
}

// overlap returns ∫P(S>x)²dx / E[S]: exactly for two balanced phases, and closely for a gamma distribution. In heavy
// traffic, arrivals with SCV c have peakedness 1 + (c-1) overlap.
func overlap(scv float64) float64 {
	if scv >= 1 {
		return 0.25 + 0.5/(1+scv)
	}
	return 1 - math.Sqrt(scv/(math.Pi+(4-math.Pi)*scv))
}
