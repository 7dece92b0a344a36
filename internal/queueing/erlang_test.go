package queueing

import (
	"math"
	"math/big"
	"testing"
)

// oracle sums 1/B = 1 + m/a + m(m-1)/a² + ... in 128 bits, until the terms no longer count, and derives C.
func oracle(servers int, load float64) (b, c float64) {
	number := func(x float64) *big.Float { return new(big.Float).SetPrec(128).SetFloat64(x) }
	perLoad := number(1).Quo(number(1), number(load))
	sum, term, factor := number(1), number(1), number(0)
	for k := servers; k > 0 && term.MantExp(nil) > sum.MantExp(nil)-100; k-- {
		term.Mul(term, factor.SetInt64(int64(k))).Mul(term, perLoad)
		sum.Add(sum, term)
	}
	b, _ = number(1).Quo(number(1), sum).Float64()
	// C = m / ((m-a)/B + a)
	below := number(float64(servers))
	below.Sub(below, number(load)).Mul(below, sum).Add(below, number(load))
	c, _ = below.Quo(number(float64(servers)), below).Float64()
	return b, c
}

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*math.Abs(want)
}

func TestErlangAgreesWithBigArithmetic(t *testing.T) {
	worst, smallest := 0.0, 1.0
	for _, m := range []int{1, 2, 5, 31, 32, 33, 34, 50, 100, 333, 1000, 4097, 20_000, 100_000, 1_000_000, 10_000_000} {
		var loads []float64
		for _, deviations := range []float64{-36, -20, -6, -1, -1e-3, 0, 0.5, 5, 34, 37, 200} {
			loads = append(loads, float64(m)+deviations*math.Sqrt(float64(m)))
		}
		for _, share := range []float64{1e-6, 0.01, 0.319, 0.321, 0.6, 0.96, 0.962, 1.04, 1.042, 2.24, 2.26, 100, 1e9} {
			if share > 1 || m <= 100_000 {
				loads = append(loads, share*float64(m))
			}
		}
		for _, load := range loads {
			if load <= 0 {
				continue
			}
			b, c := oracle(m, load)
			if b < 1e-305 {
				continue
			}
			if got := erlangB(float64(m), load); !near(got, b, 1e-9) {
				t.Errorf("erlangB(%d, %v) = %v, want %v", m, load, got, b)
			}
			if got := ErlangC(float64(m), load); !near(got, min(c, 1), 1e-9) {
				t.Errorf("ErlangC(%d, %v) = %v, want %v", m, load, got, c)
			}
			worst, smallest = max(worst, math.Abs(erlangB(float64(m), load)/b-1)), min(smallest, b)
		}
	}
	t.Logf("worst relative error %.2g, smallest probability %.2g", worst, smallest)
}

func TestErlangBWorkedValues(t *testing.T) {
	for i, want := range []float64{0.6429, 0.3665, 0.1803, 0.0750, 0.0263, 0.0078} {
		if got := erlangB(float64(i+1), 1.8); math.Abs(got-want) > 5e-5 {
			t.Errorf("erlangB(%d, 1.8) = %v, want %v", i+1, got, want)
		}
	}
}

func TestErlangBRecursionHoldsForFractionsOfAServer(t *testing.T) {
	for _, m := range []float64{0.3, 1.5, 7.25, 31.5, 32.5, 90.1} {
		for _, load := range []float64{0.01, 3, 30, 71, 73, 5000} {
			below := erlangB(m, load)
			if got, want := erlangB(m+1, load), load*below/(m+1+load*below); !near(got, want, 1e-9) {
				t.Errorf("erlangB(%v, %v) = %v, want %v", m+1, load, got, want)
			}
		}
	}
}
