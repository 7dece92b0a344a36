package queueing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"
)

// balanceEquations solves the balance equations state by state, in logarithms. It also returns the share of admitted requests
// that find each number present.
func balanceEquations(q *Queue) (f Figures, found []float64) {
	top := min(orMost(q.Capacity), orMost(q.Population))
	births := func(k int) float64 {
		if q.Population != Unlimited {
			return float64(q.Population-k) / q.ThinkTime
		}
		return q.ArrivalRate
	}
	deaths := func(k int) float64 {
		if len(q.Curve) > 0 {
			return q.Curve[min(k, q.Servers, len(q.Curve))-1]
		}
		return float64(min(k, q.Servers)) / q.ServiceTime
	}
	p := make([]float64, top+1)
	for k := 1; k <= top; k++ {
		p[k] = p[k-1] + math.Log(births(k-1)/deaths(k))
	}
	highest, total := slices.Max(p), 0.0
	for k := range p {
		p[k] = math.Exp(p[k] - highest)
		total += p[k]
	}
	for k := range p {
		p[k] /= total
		f.MeanInSystem += float64(k) * p[k]
		f.MeanInQueue += float64(max(0, k-q.Servers)) * p[k]
		if k < top {
			f.Throughput += births(k) * p[k]
		}
	}
	for k := range top {
		found = append(found, births(k)*p[k]/f.Throughput)
		if k >= q.Servers {
			f.WaitProbability += found[k]
		}
	}
	rejected := births(top) * p[top]
	f.EmptyProbability, f.RejectProbability = p[0], rejected/(rejected+f.Throughput)
	f.MeanWait, f.MeanResponse = f.MeanInQueue/f.Throughput, f.MeanInSystem/f.Throughput
	f.Utilization = min(1, f.Throughput/deaths(q.Servers))
	return f, found
}

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

func randomFiniteQueue(t *testing.T, rng *rand.Rand, curves bool) Queue {
	t.Helper()
	servers := int(logUniform(rng, 1, 300))
	n := Notation{Servers: servers, Capacity: servers + int(logUniform(rng, 1, 600)) - 1}
	p, capacity := Parameters{ServiceTime: 0.25}, 4*float64(servers)
	if curves && rng.IntN(2) == 0 {
		p.ServiceTime, p.Curve = 0, []float64{4}
		for range rng.IntN(servers) {
			p.Curve = append(p.Curve, p.Curve[len(p.Curve)-1]*(0.7+0.7*rng.Float64()))
		}
		capacity = p.Curve[len(p.Curve)-1]
	}
	p.ArrivalRate = capacity * []float64{1, 1 - 1e-7, logUniform(rng, 0.8, 1.2), logUniform(rng, 0.05, 20)}[rng.IntN(4)]
	if rng.IntN(3) == 0 {
		n.Population, n.Capacity = int(logUniform(rng, 1, 2000)), n.Capacity*rng.IntN(2)
		p.ArrivalRate, p.ThinkTime = 0, float64(n.Population)/p.ArrivalRate
	}
	return mustQueue(t, n.String(), p)
}

func TestChainAgreesWithTheBalanceEquations(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		f := Fleet{Queue: randomFiniteQueue(t, rng, true), Replicas: 1}
		want, _ := balanceEquations(&f.Queue)
		got := byName(f.Solve().Figures)
		for name, value := range byName(want) {
			floor := 1e-250
			if name == "empty" {
				floor = 1e-15
			}
			if !near(got[name], value, 1e-9) && !(math.Abs(got[name]-value) < floor) {
				t.Fatalf("%+v: %s = %v, want %v", f.Queue, name, got[name], value)
			}
		}
	}
}

func TestChainTailsAreMixturesOfErlangWaits(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 60 {
		f := Fleet{Queue: randomFiniteQueue(t, rng, false), Replicas: 1}
		_, found := balanceEquations(&f.Queue)
		waitTail := func(within float64) (p float64) {
			for k := f.Servers; k < len(found); k++ {
				if found[k] > 1e-14 {
					p += found[k] * mathext.GammaIncRegComp(float64(k-f.Servers+1), within*float64(f.Servers)/f.ServiceTime)
				}
			}
			return p
		}
		s := f.Solve()
		within := s.MeanResponse * logUniform(rng, 0.3, 3)
		if got, _ := s.WaitTail(within); !(math.Abs(got-waitTail(within)) < 1e-9) {
			t.Errorf("%+v: P(wait > %v) = %v, want %v", f.Queue, within, got, waitTail(within))
		}
		want := math.Exp(-within/f.ServiceTime) + quad.Fixed(func(service float64) float64 {
			return math.Exp(-service/f.ServiceTime) / f.ServiceTime * waitTail(within-service)
		}, 0, min(within, 25*f.ServiceTime), 200, nil, 0)
		if got, _ := s.ResponseTail(within); !(math.Abs(got-want) < 1e-7) {
			t.Errorf("%+v: P(response > %v) = %v, want %v", f.Queue, within, got, want)
		}
	}
}

func TestTenMillionPlacesTakeNoMemory(t *testing.T) {
	const n = 10_000_000
	for _, c := range []struct {
		kendall, name string
		p             Parameters
		want          float64
	}{
		{"M/M/1/%d", "reject", open(1, 1), 1.0 / (n + 1)},
		{"M/M/1/%d", "inSystem", open(1, 1), n / 2},
		{"M/M/1/%d", "inSystem", open(2, 1), n - 1},
		{"M/M/1/%d", "inSystem", open(0.5, 1), 1},
		{"M/M/%[1]d/%[1]d", "reject", open(n, 1), erlangB(n, n)},
		{"M/M/inf//%d", "inSystem", Parameters{ThinkTime: 3, ServiceTime: 1}, n / 4},
		{"M/M/100//%d", "response", Parameters{ThinkTime: 3, ServiceTime: 1}, n/100 - 3},
		// The server is idle as often as n trunks offered the think time are all busy.
		{"M/M/1//%d", "empty", Parameters{ThinkTime: n, ServiceTime: 1}, erlangB(n, n)},
	} {
		f := Fleet{Queue: mustQueue(t, fmt.Sprintf(c.kendall, n), c.p), Replicas: 1}
		var s Solution
		// The count is the whole process's, so the runtime's own goroutines may add to one run.
		allocations := math.Inf(1)
		for tries := 0; tries < 3 && allocations > 0; tries++ {
			allocations = testing.AllocsPerRun(1, func() { s = f.Solve() })
		}
		if allocations > 0 {
			t.Errorf("%s: %v allocations", f.String(), allocations)
		}
		if got := byName(s.Figures)[c.name]; !near(got, c.want, 1e-9) {
			t.Errorf("%s: %s = %v, want %v", f.String(), c.name, got, c.want)
		}
	}
}
