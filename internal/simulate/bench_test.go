package simulate

import (
	"testing"
	"time"
)

var sink float64

// BenchmarkRequest reports the time of a request, and its ratio to drawing the same random numbers and nothing else.
func BenchmarkRequest(b *testing.B) {
	const rate, requests = 100, 100_000
	for _, bench := range []struct {
		name   string
		config Config
	}{
		{"shared", Config{Replicas: 17}},
		{"random", Config{Replicas: 38, Routing: Random}},
		{"least-request", Config{Replicas: 22, Routing: LeastRequest, Balancers: 3}},
		{"las", Config{Replicas: 20, Routing: Random, Discipline: LAS}},
		{"cpu-limit", Config{Replicas: 6, Replica: &Replica{CPU: 0.01, Limit: 0.25, HandlerTimer: true}}},
		{"hidden-pool", Config{Replicas: 3, Replica: &Replica{CPU: 0.001, Limit: 1, IO: 0.08, Pool: 4, HandlerTimer: true}}},
	} {
		b.Run(bench.name, func(b *testing.B) {
			bench.config.Traffic, bench.config.Concurrency = Poisson(rate, Exponential(0.5)), 4
			s, err := New(bench.config)
			if err != nil {
				b.Fatal(err)
			}
			rng := newRand(0, trafficStream)
			// The quickest round of each is the one that other processes disturbed least.
			drawing, simulating := time.Hour, time.Hour
			for b.Loop() {
				start, sum := time.Now(), 0.0
				for range requests {
					sum += rng.ExpFloat64()/rate + rng.ExpFloat64()*0.5
				}
				sink = sum
				drawn := time.Now()
				if err := s.Advance(s.now + requests/rate); err != nil {
					b.Fatal(err)
				}
				drawing, simulating = min(drawing, drawn.Sub(start)), min(simulating, time.Since(drawn))
			}
			b.ReportMetric(float64(simulating)/requests, "ns/request")
			b.ReportMetric(float64(simulating)/float64(drawing), "x-drawing")
		})
	}
}
