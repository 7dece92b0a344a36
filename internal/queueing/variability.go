package queueing

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/queueing/dist"
)

// congestion describes a queue's spells with all servers busy, on which the effect of variable service depends.
type congestion struct {
	constants                 *Constants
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
		// LeastRequest avoids a held-up replica, which shortens the mean delay more than it spares the far end of a queue.
		c.stretch *= 1 + max(0, 1-1/g.heavy)*g.choice*g.utilization/(g.servers*g.servers)
	}
	s.setFigures(c.steer(t, &s.service))
	s.WaitProbability = max(s.WaitProbability, waits)
	if c.population == Unlimited && g.scv > 1 && t.routing != LeastRequest {
		s.rejectBehindLongRequests(t)
	}
}

// rejectBehindLongRequests raises the rejections to those that occur while long requests hold all servers, which with
// few servers and a light load a stretched chain misses. Of two balanced phases the long one has half of the load, and
// so holds m servers for C(m, a/2) of the time. Another request comes before one of them ends with chance q, so that
// q^(places+1)/(1-q) are rejected each time.
func (s *Solution) rejectBehindLongRequests(t *traffic) {
	c, scv := &s.chain, s.service.scv
	long := (scv + 1) * (1 + math.Sqrt((scv-1)/(scv+1))) / 2
	// The load of these gaps is the mean number of arrivals while the servers are held.
	g := gaps{scv: 1 - max(0, 1-t.longRunSCV())/t.streams(), load: c.utilization() * long}
	x, servers := g.exponent(1), float64(c.servers)
	whileHeld := math.Exp(-x*float64(c.top-c.servers)) / (math.Expm1(x) * g.load)
	// C(m, a) is at most a/m, which mostly saves working it out.
	if whileHeld*s.Utilization/2 <= s.RejectProbability {
		return
	}
	if p := whileHeld * ErlangC(servers, servers*s.Utilization/2); p > s.RejectProbability {
		s.rejectMore((p - s.RejectProbability) / (1 - s.RejectProbability))
	}
}

func (s *Solution) newCongestion(t *traffic) congestion {
	c, v := &s.chain, &s.service
	g := congestion{
		constants: c.constants, scv: v.scv, servers: float64(c.saturation()), utilization: s.Utilization, heavy: (1 + v.scv) / 2, shape: 1,
	}
	// Steering has already scaled the delay by the peakedness, so that is divided out of Kingman's factor.
	switch c.steering.shape {
	case bursty:
		g.heavy = (max(1, t.longRunSCV()) + v.scv) / (2 * c.steering.atTop)
	case smooth:
		share := overlap(max(v.scv, 1))
		g.regular = max(0, 1-t.longRunSCV())
		if c.top != endless {
			g.regular /= 1 + (t.streams()-1)/(1+c.load())
		} else if z := math.Log(ErlangC(g.servers, c.load())) / math.Log(s.WaitProbability); z >= 0 {
			g.regular = min(g.regular, max(0, 1-z)/share)
		}
		g.heavy = (1 - g.regular + v.scv) / (2 * (1 - g.regular*share))
	case balanced:
		g.choice = (1 - 1/t.replicas) / (1 + (t.balancers-1)/(1+c.load()))
	}
	if v.given != nil {
		g.shape = v.shapeOf(v.given)
	}
	return g
}

// leastShape keeps a distribution that is far from the fitted cases, such as a bounded one, from removing all delay.
const leastShape = 0.5

func (v *service) shapeOf(d dist.Distribution) float64 {
	if _, fitted := d.(dist.Hyperexponential); fitted || v.scv == 0 {
		return 1
	}
	rest := v.mean * (1 + v.scv) / 2
	return min(1, max(leastShape, d.Cut(rest).Excess()/dist.Fit(v.mean, v.scv).Cut(rest).Excess()))
}

// crowd is 0 for one server, where the formulas for M/G/1 hold, and nears 1 for many.
func (g *congestion) crowd() float64 { return 1 - 1/g.servers }

// stretch returns the factor on the mean delay, and the share of the heavy-traffic effect that is felt. A short spell
// ends at the first of many completions, before the shape of the service time can tell.
func (g *congestion) stretch() (stretch, felt float64) {
	k, idle := g.constants, 1-g.utilization
	// slack is the spare servers in standard deviations of the load, as in square-root staffing.
	slack := idle * math.Sqrt(g.servers) * (1 + k.ChoiceSlack*g.choice*g.crowd())
	escape := g.crowd() + g.choice*g.utilization/g.servers
	// Where arrivals take turns, those who wait do so behind a request that has already proved long.
	selection := 1.0
	if g.scv > 1 {
		slack *= 1 - k.RegularSlackLoss*g.regular
		selection += k.Selection * math.Pow(g.regular, k.SelectionExponent) * idle * math.Log(max(1, g.heavy))
	}
	damping := k.Damping + 1 - 1/max(1, g.scv)
	felt = 1 / (1 + damping*escape*slack*slack)
	shape := math.Pow(g.shape, escape*slack/(slack+k.ShapeSlack))
	return max(1+(g.heavy-1)*felt, 1e-3) * selection * shape, felt
}

// waitProbability raises the chance of waiting for a long-tailed service time. Regular service lowers it by up to a
// tenth, which is left as a margin.
func (g *congestion) waitProbability(exponential float64) float64 {
	gain := g.constants.WaitGain * max(0, 1-2*overlap(g.scv)) * g.crowd() * (1 - g.regular) * (1 - g.choice)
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
	margin := g.constants.TailMargin * min(1, math.Abs(g.scv-1)+1-g.shape) * (1 + g.utilization) * (1 - g.choice)
	mean *= stretch / solved * (1 + margin)
	law := delayLaw{service: d, mean: mean}
	likePhases := math.Pow(g.shape, g.constants.ShapeExponent)
	law.share = math.Pow(g.completions, -likePhases) / math.Sqrt(g.servers)
	if g.scv > 1 {
		law.share = min(1, law.share+(1-g.choice)*felt*(1-felt)*likePhases)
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
