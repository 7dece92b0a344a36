package capacity

import (
	"fmt"
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/queueing"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/units"
)

const (
	// steadyWork is 2/(1+SCV) for an SCV of 0.25, by which such work drains a queue faster than exponential work does
	// (Kingman). A fitted station absorbs the error where a service varies more.
	steadyWork = 1.6
	// negligible is the part of a target below which a fitted value says nothing.
	negligible = 1e-4
	// leastSlack is the part of an objective's time that is taken to be left for waiting, however slow the service.
	leastSlack = 0.3
)

// station is one resource of a replica, as a queue. The zero value is no station.
type station struct {
	limit v1alpha1.CapacityLimit
	// saturation is the requests per second that one replica can finish, on that many servers.
	saturation, servers float64
	// drain is the rate, per second, at which the chance of a longer wait falls when the station is nearly idle.
	drain float64
	// credit is the wait, in seconds, that a burst is spared.
	credit float64
	// floor is the share of the allowance that requests use without any wait.
	floor float64
	// pooled is true when all replicas serve one queue.
	pooled bool
}

// slots returns a station whose servers are held for the whole of a request.
func slots(limit v1alpha1.CapacityLimit, saturation, delay float64, pooled bool) station {
	return station{limit: limit, saturation: saturation, servers: max(1, saturation*delay), drain: steadyWork * saturation, pooled: pooled}
}

// queue returns the share of requests that wait at a load per replica, by Erlang C, and the rate at which the chance of a
// longer wait falls. That rate is zero in overload.
func (s *station) queue(load, replicas float64) (waiting, decay float64) {
	utilization := load / s.saturation
	if utilization >= 1 {
		return 1, 0
	}
	if !s.pooled {
		replicas = 1
	}
	servers := min(s.servers*replicas, queueing.MaxCount)
	return queueing.ErlangC(servers, servers*utilization), s.drain * replicas * (1 - utilization)
}

func (s *station) meanWait(load, replicas float64) float64 {
	waiting, decay := s.queue(load, replicas)
	if decay == 0 {
		return math.Inf(1)
	}
	return waiting * math.Exp(-decay*s.credit) / decay
}

// value returns the figure that an objective bounds. A request takes a fixed delay and an exponential wait.
func (s *station) value(o sizing.Objective, delay, load, replicas float64) float64 {
	switch o.Kind {
	case sizing.MeanWait, sizing.MeanResponse:
		return s.best(o) + s.meanWait(load, replicas)
	case sizing.Utilization:
		return load / s.saturation
	case sizing.RejectProbability:
		return 0
	}
	slack := o.Within
	if o.Kind == sizing.ResponseTail {
		slack = max(o.Within-delay, leastSlack*o.Within)
	}
	waiting, decay := s.queue(load, replicas)
	best := min(1, s.best(o))
	return best + (1-best)*waiting*math.Exp(-decay*(slack+s.credit))
}

func (s *station) best(o sizing.Objective) float64 {
	if includesService(o) {
		return s.floor * o.Target
	}
	return 0
}

func includesService(o sizing.Objective) bool {
	return o.Kind == sizing.ResponseTail || o.Kind == sizing.MeanResponse
}

// used returns the share of its allowance that the tightest objective uses.
func (s *station) used(objectives []sizing.Objective, delay, load, replicas float64) (used float64) {
	if s.saturation == 0 {
		return 0
	}
	for _, o := range objectives {
		used = max(used, s.value(o, delay, load, replicas)/o.Target)
	}
	return used
}

// curve is a replica as measurement shows it: a fixed delay, and the worst of a few stations. It is a Model.
type curve struct {
	objectives []sizing.Objective
	delay      float64
	// fitted follows the measurements. cpu and hidden stand for queues that the timer may not see.
	fitted, cpu, hidden station
}

func (c *curve) stations(yield func(*station) bool) {
	for _, s := range [...]*station{&c.fitted, &c.cpu, &c.hidden} {
		if s.saturation > 0 && !yield(s) {
			return
		}
	}
}

// tightest returns the station that uses most of the allowance at a load per replica, and how much.
func (c *curve) tightest(load, replicas float64) (tightest *station, most float64) {
	tightest = &c.fitted
	for s := range c.stations {
		if used := s.used(c.objectives, c.delay, load, replicas); used > most {
			tightest, most = s, used
		}
	}
	return tightest, most
}

func (c *curve) used(load, replicas float64) float64 {
	_, used := c.tightest(load, replicas)
	return used
}

func (c *curve) attainable() bool { return c.fitted.floor < 1 }

// Where no count meets the SLO, replicas are added until waiting is this part of the delay, but not to bring the
// utilisation below modestUtilization. A smaller wait could not be told from the noise of a mean latency.
const modestWait, modestUtilization = 0.2, 0.5

// holds reports whether a load per replica meets the SLO or, where none does, waits little.
func (c *curve) holds(load, replicas float64) bool {
	if c.attainable() {
		return c.used(load, replicas) <= 1
	}
	for s := range c.stations {
		if load > modestUtilization*s.saturation && s.meanWait(load, replicas) > modestWait*c.delay {
			return false
		}
	}
	return true
}

// highestLoad returns the most requests per second that one of that many replicas holds.
func (c *curve) highestLoad(replicas float64) float64 {
	return bisect(0, c.SaturationRate(), 14, func(load float64) bool { return c.holds(load, replicas) })
}

// bisect halves the span between a value at which ok holds and one at which it does not, and returns the first.
func bisect(holds, fails float64, times int, ok func(float64) bool) float64 {
	for range times {
		if middle := (holds + fails) / 2; ok(middle) {
			holds = middle
		} else {
			fails = middle
		}
	}
	return holds
}

func (c *curve) Size(rate float64, hint int) sizing.Result {
	r := sizing.Result{Attainable: true, Binding: c.objectives[0]}
	if !(rate > 0) {
		return r
	}
	r.Attainable = c.attainable()
	r.Replicas = sizing.First(1, hint, func(n int) bool { return c.holds(rate/float64(n), float64(n)) })
	for _, o := range c.objectives[1:] {
		if c.Value(o, rate, r.Replicas)/o.Target > c.Value(r.Binding, rate, r.Replicas)/r.Binding.Target {
			r.Binding = o
		}
	}
	return r
}

func (c *curve) Explain(rate float64, r sizing.Result) string {
	o, n := r.Binding, r.Replicas
	switch n {
	case 0:
		return "0 replicas: no requests arrive"
	case 1:
		return fmt.Sprintf("1 replica: at %s, %s (target %s)", units.FormatRate(rate), o.Phrase(c.Value(o, rate, 1)), o.PhraseTarget())
	}
	head := fmt.Sprintf("%d replicas: at %s each, ", n, units.FormatRate(rate/float64(n)))
	if !r.Attainable {
		return head + "requests wait little; no count meets the target, because they are too slow without waiting"
	}
	head += fmt.Sprintf("%s (target %s); with %d, ", o.Phrase(c.Value(o, rate, n)), o.PhraseTarget(), n-1)
	if rate >= float64(n-1)*c.SaturationRate() {
		return head + "the queue might grow without bound"
	}
	return head + "up to " + o.PhraseValue(c.Value(o, rate, n-1))
}

func (c *curve) Value(o sizing.Objective, rate float64, replicas int) (value float64) {
	load := 0.0
	if rate > 0 {
		load = rate / float64(replicas)
	}
	for s := range c.stations {
		value = max(value, s.value(o, c.delay, load, float64(max(1, replicas))))
	}
	if value < negligible*o.Target {
		return 0
	}
	return value
}

func (c *curve) Best(o sizing.Objective) float64 { return c.Value(o, 0, 1) }

func (c *curve) Predict(rate float64, replicas int) queueing.Figures {
	n := float64(max(1, replicas))
	most := n * c.SaturationRate()
	if rate >= most {
		return queueing.Overloaded(rate/most, most)
	}
	f := queueing.Figures{Stable: true, Utilization: rate / most, Throughput: rate}
	for s := range c.stations {
		waiting, _ := s.queue(rate/n, n)
		f.WaitProbability, f.MeanWait = max(f.WaitProbability, waiting), max(f.MeanWait, s.meanWait(rate/n, n))
	}
	f.MeanResponse = c.delay + f.MeanWait
	f.MeanInQueue, f.MeanInSystem = rate*f.MeanWait, rate*f.MeanResponse
	return f
}

func (c *curve) Describe(_ float64, replicas int) (string, bool) {
	if c.fitted.pooled {
		return "learned M/G/c", false
	}
	return fmt.Sprintf("%d x learned M/G/c", replicas), false
}

func (c *curve) SaturationRate() float64 {
	rate := math.Inf(1)
	for s := range c.stations {
		rate = min(rate, s.saturation)
	}
	return rate
}

func (c *curve) SustainableRate(replicas int) (float64, bool) {
	n := float64(replicas)
	return n * c.highestLoad(max(1, n)), c.attainable()
}
