package capacity

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// learnFromLatency solves the model backwards. Latency that a backlog or a change of the fleet has inflated would
// raise the service time and with it the count, without end; so a rise is believed only once it has outlasted the
// window, with no backlog in sight and no sign of draining.
func (s *serviceMemory) learnFromLatency(c *Config, e *Estimate, latency float64, method v1alpha1.ServiceMethod) {
	replicas := int(math.Round(e.Past.MeanServing))
	if latency == 0 || replicas == 0 {
		return
	}
	completions, knowsCompletions := e.Measured(observation.CompletionRate)
	stuckFor := s.stuck.Track(e.queued && knowsCompletions && e.Past.Growth > -completions/50, e.At)
	if stuckFor > max(3*c.window, 120) && !e.Past.Changing() {
		// A backlog that stays keeps every slot busy, so the completions give the time, whatever the latency.
		e.ServiceMethod = v1alpha1.ServiceLittlesLaw
		s.value = min(latency, e.Past.MeanServing*float64(c.problem.Slots())/completions)
		return
	}
	if s.value > 0 && (e.Past.Changing() || e.queued) {
		s.rise.Track(false, e.At)
		// Whatever else happened, service took no longer than the whole response.
		s.value = min(s.value, latency)
		return
	}
	load := e.Load
	if !c.limited {
		load.ArrivalRate = e.steadyThroughput
	}
	load.ServiceTime = c.serviceTimeBehind(latency, load, replicas)
	implied := load.ServiceTime
	if e.Unusual && implied < s.value || e.Fading && s.value > 0 {
		return
	}

	rising := s.value > 0 && implied > 1.1*s.value
	if !rising || !s.rise.Running() || s.moving(c, e) || latency < 0.8*s.riseLatency {
		s.rise.Track(false, e.At)
		s.riseValue, s.riseLatency = implied, latency
	}
	s.riseValue = min(s.riseValue, implied)
	if s.rise.Track(rising, e.At) <= c.window && rising {
		return
	}
	s.rise.Track(false, e.At)
	e.ServiceMethod, s.value = method, s.riseValue
	s.censored = !c.closed && !c.limited && latency > 3*implied &&
		load.ArrivalRate > 0.97*float64(replicas)*c.problem.ReplicaCapacity(load)
	if c.adaptive && method == v1alpha1.ServiceFromLatency {
		s.denoise(c.timeReading(e, s.value, s.level.Value))
	}
}

// serviceTimeBehind finds the service time at which the model gives a mean response time, by bisection on a log scale.
func (c *Config) serviceTimeBehind(response float64, load sizing.Load, replicas int) float64 {
	low, high := response*1e-7, response
	for high > low*(1+2e-5) {
		load.ServiceTime = math.Sqrt(low * high)
		if c.problem.Value(sizing.Objective{Kind: sizing.MeanResponse}, load, replicas) > response {
			high = load.ServiceTime
		} else {
			low = load.ServiceTime
		}
	}
	return low
}
