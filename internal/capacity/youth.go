package capacity

import "github.com/queuemodel/queuemodel/internal/measure"

// behindFactor is the mean latency, over the delay and the first objective's time, at which some replicas are taken to have fallen behind.
const behindFactor = 1.5

// backlogWindows is about how long a new replica's backlog takes to build and to clear.
const backlogWindows = 10

// youth extends the warming up of new replicas for as long as a backlog from that time is being worked off.
type youth struct {
	// seasoned is the number of replicas that served before the new ones, or zero.
	seasoned float32
	// rate is the throughput over about backlogWindows, in which a backlog that builds and clears cancels out.
	rate float32
	// unaided times a spell behind with no replica that is new.
	unaided measure.Timer
}

// share returns the part of the replicas that are new, or have been behind ever since.
func (y *youth) share(c *Config, s *measure.Sample, behind bool, usualRate float32) float64 {
	serving := float64(s.Target.Serving())
	if unaidedFor := y.unaided.Track(behind && s.Young == 0, s.At); !behind || unaidedFor > longestDrain {
		y.seasoned, y.rate = 0, usualRate
		return s.Young
	}
	y.rate += (float32(s.Throughput) - y.rate) * float32(min(1, c.interval/(backlogWindows*c.window)))
	if y.seasoned == 0 && s.Young > 0 {
		y.seasoned = float32(max(0.5, serving*(1-s.Young)))
	}
	if y.seasoned == 0 {
		return 0
	}
	return max(s.Young, 1-float64(y.seasoned)/serving)
}

// isBehind reports whether a sample's mean latency is beyond any that a load within the SLO gives.
func (c *curve) isBehind(s *measure.Sample) bool {
	latency, waiting := s.Latency()
	return waiting && c.fitted.saturation > 0 && latency > behindFactor*(c.delay+max(c.delay, c.objectives[0].Within))
}
