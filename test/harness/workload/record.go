package workload

import (
	"sync"
	"time"
)

// Tally counts requests as their client saw them.
type Tally struct {
	Requests int `json:"requests"`
	// Slow counts those that took too long or failed, and Failed only the latter.
	Slow   int `json:"slow"`
	Failed int `json:"failed"`
}

// Add returns the sum of two tallies.
func (t Tally) Add(other Tally) Tally {
	return Tally{t.Requests + other.Requests, t.Slow + other.Slow, t.Failed + other.Failed}
}

// SlowShare is NaN without requests.
func (t Tally) SlowShare() float64 { return float64(t.Slow) / float64(t.Requests) }

// Interval is one line of a client's record: the requests that ended since the line before.
type Interval struct {
	// End is in seconds since the client's start.
	End float64 `json:"end"`
	Tally
	// NodeCPU is the busy share of all cores of the client's machine, where that can be read.
	NodeCPU *float64 `json:"nodeCPU,omitempty"`
}

// Recorder tallies the requests of a Traffic.
type Recorder struct {
	// Within is the longest time that is not slow.
	Within time.Duration

	mu    sync.Mutex
	tally Tally
}

// Observe counts one request.
func (r *Recorder) Observe(took time.Duration, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tally.Requests++
	if err != nil {
		r.tally.Failed++
	}
	if err != nil || took > r.Within {
		r.tally.Slow++
	}
}

// Take returns what was counted since the last call.
func (r *Recorder) Take() Tally {
	r.mu.Lock()
	defer r.mu.Unlock()
	tally := r.tally
	r.tally = Tally{}
	return tally
}
