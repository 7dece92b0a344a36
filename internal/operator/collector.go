package operator

import (
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// garbageBytes is about how much garbage may build up between collections.
	garbageBytes = 8 << 20
	// leastGCPercent keeps the collector's share of the CPU bounded on the largest heaps.
	leastGCPercent = 12
	pacingPeriod   = 2 * time.Second
)

// paceCollector trades CPU for memory as the fleet grows, for the life of the process. The heap is mostly long-lived
// caches, which Go's default would double; one low setting would instead waste CPU on a small fleet.
func paceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	time.AfterFunc(pacingPeriod, paceCollector)
}

func gcPercent(liveBytes uint64) int {
	return int(max(leastGCPercent, 100*garbageBytes/max(liveBytes, garbageBytes)))
}
