package capacity

import (
	"math"

	"github.com/queuemodel/queuemodel/internal/measure"
)

const (
	// firstPause is how long, in seconds, a plateau is believed. Each return to the same one multiplies that by
	// pauseGrowth, up to longestPause.
	firstPause, pauseGrowth, longestPause = 1800, 8, 7 * 24 * 3600
	// plateauStep is the rise of the load that a shrinking must promise for its absence to be telling.
	plateauStep = 1.06
)

// plateau finds a queue in front of the timer, as that of a server with a few worker processes. Latency never shows it.
// Its one sign is that fewer replicas finish fewer requests, and no more each. Falling traffic can look the same, so a
// plateau is believed only for a time, and until a replica exceeds it.
type plateau struct {
	// load is the completions per second that a replica did not get beyond, or zero.
	load, pause float32
	until       float64
	// top is the highest load seen on a steady fleet.
	top float32
	// The shrinking being watched went to that many replicas at that rate.
	rate     float32
	replicas int32
}

// holds returns the load that a replica is believed not to exceed, or zero.
func (p *plateau) holds(now float64) float64 {
	if now >= p.until {
		return 0
	}
	return float64(p.load)
}

// observe takes in a window that met the SLO with no sign of a queue.
func (p *plateau) observe(c *Config, s *measure.Sample) {
	if s.Past.Fewest != s.Past.Most {
		if serving := s.Target.Serving(); serving == s.Past.Most {
			p.replicas = 0
		} else if p.replicas == 0 {
			p.replicas, p.rate = serving, float32(s.Throughput)
		}
		return
	}
	load, top := s.Throughput/s.Past.MeanServing, float64(max(p.top, p.load))
	slack := 0.01 + 2/math.Sqrt(s.Throughput*c.window)
	promised := float64(p.rate) / s.Past.MeanServing
	switch {
	case load > float64(p.load)*(1+2*slack) && p.load > 0:
		p.load, p.pause, p.until = 0, 0, 0
	case p.replicas > 0 && promised > top*max(plateauStep, 1+3*slack) && math.Abs(load/top-1) < slack:
		p.pause = min(longestPause, max(firstPause, pauseGrowth*p.pause))
		p.load, p.until = float32(load), s.At+float64(p.pause)
	}
	p.replicas, p.top = 0, max(p.top, float32(load))
}
