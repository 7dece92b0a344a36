package forecast

import "math"

const (
	// spikeFactor is how far above the recent peak a reading is doubted.
	spikeFactor = 10
	// doubtSpan is for how long, in seconds. It outlasts the longest rate window in common use.
	doubtSpan = 900
	// A burst is plausible up to burstFactor times the peak, or up to burstRate per second after any quiet.
	burstFactor = 100
	burstRate   = 100
	// peakMemory is the time constant, in seconds, with which the peak fades. It outlasts a weekend.
	peakMemory = 72 * 3600
)

// spikeGuard keeps a false counter reset out of what is learned. A reading far above anything recent is held back
// until it has lasted longer than such a spike can.
type spikeGuard struct {
	// A doubted spell began at since, and has reached highest.
	since, highest float64
	doubting       bool
}

// admit reports whether a reading may be learned from, step seconds after the last one, and keeps the peak.
func (g *spikeGuard) admit(r Reading, step float64, peak *float64) bool {
	// A few events in a window are never a spike, however quiet it was.
	if r.Value > spikeFactor*(*peak+1/r.Window) {
		if !g.doubting {
			g.doubting, g.since, g.highest = true, r.At, 0
		}
		g.highest = max(g.highest, r.Value)
		if r.At-g.since <= max(doubtSpan, 1.5*r.Window) {
			return false
		}
	} else if g.doubting && g.highest <= max(burstFactor**peak, burstRate) {
		// Real bursts recur, so the next one of this size is believed.
		*peak = g.highest / spikeFactor * 2
	}
	g.doubting = false
	*peak = max(r.Value, *peak*math.Exp(-step/peakMemory))
	return true
}
