package measure

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

const (
	// A counter that seems to restart adds all that it has counted to one window: after half an hour, falseJump times the rate.
	falseJump = 30
	// beyondSlots times the slots is more than a mistaken concurrency usually explains.
	beyondSlots = 3
	// spikeWindows outlasts one false reset.
	spikeWindows = 3
	// mostGrowth bounds the doubling for a counter that is reset again and again.
	mostGrowth = 4
)

// spike doubts a rate that the replicas cannot have served, as a false counter reset gives.
type spike struct {
	lasted spell
	// replicas served when it began.
	replicas int32
}

// check is given the load of the last minutes, or zero, and the most that a replica was seen to serve at a time. It reports
// whether the rate is doubted.
func (k *spike) check(c *Config, s *Sample, b *busySlots, usual, seen float64) bool {
	served, signal := s.Throughput, observation.CompletionRate
	if _, counted := s.Measured(signal); !counted {
		if served, signal = 0, observation.ArrivalRate; s.ShowsQueue() && !s.queueStands() && !c.Limited {
			served = s.Rate
		}
	}
	if k.lasted == 0 {
		k.replicas = max(1, s.Past.Most)
	}
	failures, _ := s.Measured(observation.FailureRate)
	time := s.leastTime()
	// Long jobs that began together may all end in one window.
	load, slots := (served-failures)*time, max(1, c.Slots, seen)*float64(k.replicas)*(1+time/c.Window)
	jumped, longest := load > falseJump*usual && load > beyondSlots*slots || k.lasted > 0 && load > beyondSlots*usual, float64(LongestIncident)
	if usual == 0 {
		// With nothing to compare with, a mistake in the spec is as likely, and has checks of its own.
		jumped, longest = c.Slots > 0 && load > falseJump*slots, spikeWindows*c.Window
	}
	lasted := k.lasted.track(jumped, s.step)
	if lasted == 0 || lasted > longest {
		return false
	}
	// It may still be a crowd that is being turned away, unless a gauge shows free slots.
	growth := min(mostGrowth, math.Exp2(1+math.Floor(lasted/(spikeWindows*c.Window))))
	if b.gauged && b.mean < fullShare*max(c.Slots, seen)*s.Past.MeanServing {
		growth = 1
	}
	s.Trust, s.Doubt, s.Ceiling = min(s.Trust, TrustGrowth), "the rate is more than the replicas can have served", int32(min(growth*float64(k.replicas), math.MaxInt32))
	s.contradict(ReasonImpossibleRate, "%s jumped to %s, which at %s a request is far more than the replicas can have served. A counter may have been reset falsely",
		signal, units.FormatRate(served), units.FormatSeconds(time))
	return true
}
