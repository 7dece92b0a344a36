package main

import (
	"fmt"
	"time"

	"github.com/queuemodel/queuemodel/test/harness/workload"
)

const (
	// spareReplicas is how far above the fewest a run may be once it has settled.
	spareReplicas = 1
	// leastSent is the share of its traffic that a client must have sent. One that is short of CPU sends less, which
	// would flatter the service.
	leastSent = 0.9
)

// record is what a client saw.
type record []workload.Interval

// outcome sums up a record.
type outcome struct {
	workload.Tally
	Seconds float64 `json:"seconds"`
	// NodeCPU is the mean busy share of the client's machine, and PeakNodeCPU that of the busiest interval.
	NodeCPU     *float64 `json:"nodeCPU,omitempty"`
	PeakNodeCPU *float64 `json:"peakNodeCPU,omitempty"`
}

func (r record) outcome() (o outcome) {
	var busy, measured, peak float64
	for _, interval := range r {
		if share := interval.NodeCPU; share != nil {
			span := interval.End - o.Seconds
			busy, measured, peak = busy+*share*span, measured+span, max(peak, *share)
		}
		o.Tally, o.Seconds = o.Add(interval.Tally), interval.End
	}
	if measured > 0 {
		o.NodeCPU, o.PeakNodeCPU = new(busy/measured), &peak
	}
	return o
}

func (o outcome) holds() bool { return o.Requests > 0 && 100*o.Slow <= (100-percentile)*o.Requests }

// complete returns nil when the client sent the traffic that it was asked for.
func (o outcome) complete(rate float64, span time.Duration) error {
	if o.Seconds < span.Seconds() {
		return fmt.Errorf("the client's record ends after %.0f of %.0f s", o.Seconds, span.Seconds())
	}
	if want := rate * span.Seconds(); float64(o.Requests) < leastSent*want {
		return fmt.Errorf("the client sent only %d of about %.0f requests", o.Requests, want)
	}
	return nil
}

// count is a Deployment's spec.replicas at one time.
type count struct {
	at       time.Duration
	replicas int
}

// verdict is the result of one run.
type verdict struct {
	Run    string  `json:"run"`
	Rate   float64 `json:"rate"`
	Fewest int     `json:"fewest"`
	outcome
	MeanReplicas float64 `json:"meanReplicas"`
	// SettledReplicas is the highest count from the settling time on.
	SettledReplicas int `json:"settledReplicas"`
	// Misses is empty for a run that passed.
	Misses []string `json:"misses"`
}

// judge takes counts that were read at even intervals.
func judge(r run, fewest int, seen record, counts []count, duration, settle time.Duration) verdict {
	v := verdict{Run: r.name, Rate: r.service.rate, Fewest: fewest, outcome: seen.outcome(), Misses: []string{}}
	for _, c := range counts {
		v.MeanReplicas += float64(c.replicas) / float64(len(counts))
		if c.at >= settle {
			v.SettledReplicas = max(v.SettledReplicas, c.replicas)
		}
	}
	if err := v.complete(v.Rate, duration); err != nil {
		v.Misses = append(v.Misses, err.Error())
	}
	if v.Requests > 0 && !v.holds() {
		v.Misses = append(v.Misses, fmt.Sprintf("%.2f%% too slow, %d%% allowed", 100*v.SlowShare(), 100-percentile))
	}
	if allowed := fewest + spareReplicas; v.SettledReplicas > allowed {
		v.Misses = append(v.Misses, fmt.Sprintf("%d replicas after %v, %d allowed", v.SettledReplicas, settle, allowed))
	} else if v.SettledReplicas == 0 {
		v.Misses = append(v.Misses, fmt.Sprintf("no replica was seen after %v", settle))
	}
	return v
}
