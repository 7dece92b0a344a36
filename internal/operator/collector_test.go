package operator

import "testing"

func TestCollectorTightensAsTheHeapGrows(t *testing.T) {
	for liveMiB, want := range map[uint64]int{0: 100, 8: 100, 16: 50, 64: 12, 40: 20, 4096: leastGCPercent} {
		if got := gcPercent(liveMiB << 20); got != want {
			t.Errorf("at %d MiB: GOGC %d, want %d", liveMiB, got, want)
		}
	}
}
