package measure

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

const (
	// shortJob is the part of the window below which a request's completions show, by Little's law, how many are in service.
	shortJob = 0.25
	// A gauge disagrees with the completions from gaugeGap times their load on, since it also holds what the timer leaves
	// out, such as sending the answer. That is reported from notableGap on, and is a hang from hangingGap on.
	gaugeGap, notableGap, hangingGap = 1.3, 2, 10
	// gaugeLooks is the number of samples in a gauge's mean over a window.
	gaugeLooks = 4
	// A sudden rate is impossible when it needs beyondSlots times the slots of the replicas that served it. Where those are
	// not declared, it takes beyondSeen times the most that was seen.
	beyondSlots, beyondSeen = 3, 10
	// spikeWindows outlasts a false counter reset, which stays in a rate for one window.
	spikeWindows = 3
)

// busySlots is the requests in service, as two kinds of signal show them.
type busySlots struct {
	// now is the gauge, and mean that over about a window.
	now, mean float64
	gauged    bool
	// byRate is the completions times time, where requests are short and a timer that is not the gauge shows their time.
	byRate, time float64
	timed        bool
	// exact is true when that time excludes waiting.
	exact bool
}

// exceeds reports whether the gauge is clearly above a load.
func (b *busySlots) exceeds(load float64) bool {
	// The mean lags a fall, which the latest look shows.
	least := min(b.mean, b.now+2*math.Sqrt(b.now))
	return b.gauged && b.timed && least > gaugeGap*load+gaugeNoise(load)
}

// mostRate is the highest rate that the gauge allows.
func (b *busySlots) mostRate() float64 { return (b.mean + gaugeNoise(b.mean)) / b.time }

// gaugeNoise is three standard errors of the mean of a gauge that is about Poisson, and one request.
func gaugeNoise(load float64) float64 { return 3*math.Sqrt(load/gaugeLooks) + 1 }

// occupancy follows the busy slots.
type occupancy struct {
	mean float32
	// uncounted times a spell in which the gauge is far above the completions, and spike one of an impossible rate.
	uncounted, spike spell
	// beyond is true from when the gauge was clearly above them until it no longer is at all.
	gauged, beyond bool
}

func (o *occupancy) read(c *Config, s *Sample) (b busySlots) {
	service, knowsService := s.Value(observation.ServiceTime)
	response, knowsResponse := s.Measured(observation.ResponseTime)
	if b.time, b.exact = response, knowsService || c.FixedTime > 0; b.exact {
		b.time = max(service, c.FixedTime)
	}
	_, counted := s.Measured(observation.CompletionRate)
	b.timed = counted && b.time > 0 && max(b.time, s.usualTime) <= shortJob*c.Window
	b.byRate = s.Throughput * b.time

	b.now, b.gauged = s.Running()
	if _, backlog := s.Measured(observation.Backlog); !backlog && !s.readings[observation.InSystem].ExcludesWaiting {
		// The gauge holds the waiting requests too, so only a time that does is comparable.
		b.gauged = b.gauged && knowsResponse && !b.exact
	}
	keep := forecast.Survival(s.step, c.Window)
	if !o.gauged {
		keep = 0
	}
	b.mean = b.now + keep*(float64(o.mean)-b.now)
	o.mean, o.gauged = float32(b.mean), b.gauged
	return b
}

// checkGauge takes the work in service as a floor on the load. It only holds the count, since a stream or a prefetched
// message is in service for a gauge and needs no replica.
func (o *occupancy) checkGauge(c *Config, s *Sample, b *busySlots) {
	load := max(s.Rate, s.Throughput) * b.time
	_, constant := s.Value(observation.ServiceTime)
	constant = constant && s.readings[observation.ServiceTime].Constant || c.FixedTime > 0
	o.beyond = !constant && (b.exceeds(load) || o.beyond && b.gauged && b.timed && b.mean > gaugeGap*load+0.5)
	beyond := o.beyond
	lasted := o.uncounted.track(beyond && b.exceeds(notableGap/gaugeGap*load), s.step)
	if !beyond {
		return
	}
	s.mayBe(b.mostRate(), workUncounted)
	// In a sudden overload the gauge runs ahead of the timer, but the completions do not fall.
	hanging := b.exceeds(hangingGap*load) && b.now >= float64(s.Target.Serving())
	switch {
	case hanging && lasted >= 2*c.Window:
		s.outage(mostHang, "inSystem shows %s requests in service, yet only %s finish, in %s each: most requests hang",
			units.FormatNumber(b.now), units.FormatRate(s.Throughput), units.FormatSeconds(b.time))
	case hanging:
		s.mayBe(unbounded, mostHang)
	case lasted >= 2*c.Window:
		s.contradict(ReasonUncountedWork, "inSystem shows about %s requests in service, yet completionRate times their time gives %s. Requests may be sampled, hang, or be streams",
			units.FormatNumber(b.mean), units.FormatNumber(load))
	}
}

// checkSpike doubts a sudden rate that the replicas cannot have served, as a false counter reset gives. It may still be a
// crowd that is being turned away, so the count grows as it does in saturation. usual is the load of the last minutes, and
// slots those of a replica.
func (o *occupancy) checkSpike(c *Config, s *Sample, usual, slots float64) bool {
	served, signal := s.Throughput, observation.CompletionRate
	if _, counted := s.Measured(signal); !counted {
		if served, signal = 0, observation.ArrivalRate; s.ShowsQueue() && !s.queueStands() && !c.Limited {
			served = s.Rate
		}
	}
	failures, _ := s.Measured(observation.FailureRate)
	load, limit := (served-failures)*s.leastTime(), beyondSeen*max(1, slots)
	if c.Slots > 0 {
		limit = beyondSlots * max(c.Slots, slots)
	}
	impossible := usual > 0 && s.usualTime <= shortJob*c.Window && load > beyondSlots*usual && load > limit*float64(s.Past.Most)
	if lasted := o.spike.track(impossible || o.spike > 0 && load > beyondSlots*usual, s.step); lasted == 0 || lasted > spikeWindows*c.Window {
		return false
	}
	s.Trust, s.Doubt, s.Ceiling = min(s.Trust, TrustGrowth), "the rate is more than the replicas can have served", max(1, 2*s.Past.Fewest)
	s.contradict(ReasonImpossibleRate, "%s jumped to %s, which at %s a request is far more than the replicas can have served. A counter may have been reset falsely",
		signal, units.FormatRate(served), units.FormatSeconds(s.leastTime()))
	return true
}

// leastTime is how long a request takes now, without any waiting that is in the timer.
func (s *Sample) leastTime() float64 {
	if latency, _ := s.Latency(); latency > 0 && (latency < s.usualTime || s.usualTime == 0) && s.TimeSignal() != observation.InSystem {
		return latency
	}
	return s.usualTime
}
