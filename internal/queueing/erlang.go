package queueing

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// fewServers is the count up to which the plain recursion is quicker than the expansion.
const fewServers = 32

// ErlangC returns the share of arrivals that wait in M/M/m, and 1 when the load is too much for the servers.
func ErlangC(servers, load float64) float64 {
	if load >= servers {
		return 1
	}
	b := erlangB(servers, load)
	return servers * b / (servers - load + load*b)
}

// erlangB returns the share of arrivals that find all servers busy when nothing may wait, at the offered load λS.
// It takes constant time, and its relative error is below 1e-9 for up to 10 million servers.
// It is continued to fractions of a server by 1/B = e^a a^-m Γ(m+1, a).
func erlangB(servers, load float64) float64 {
	switch {
	case servers <= 0 || math.IsInf(load, 1):
		return 1
	case load <= 0:
		return 0
	case load > 2.25*servers && (servers > fewServers || load > 2.25*fewServers):
		return overloadedErlangB(servers, load)
	case servers <= fewServers:
		return recursiveErlangB(servers, load)
	case load < 0.32*servers:
		return lightErlangB(servers, load)
	}
	return uniformErlangB(servers, load)
}

// recursiveErlangB uses 1/B(m) = 1 + (m/a)/B(m-1).
func recursiveErlangB(servers, load float64) float64 {
	whole, part := math.Modf(servers)
	inverse := 1.0
	if part > 0 {
		inverse = math.Exp(load-part*math.Log(load)) * math.Gamma(part+1) * mathext.GammaIncRegComp(part+1, load)
	}
	perLoad := 1 / load
	for k := 1.0; k <= whole; k++ {
		inverse = 1 + inverse*((k+part)*perLoad)
	}
	return 1 / inverse
}

// overloadedErlangB sums 1/B = 1 + m/a + m(m-1)/a² + ..., whose terms more than halve.
func overloadedErlangB(servers, load float64) float64 {
	sum := 1.0
	for k, term := servers, 1.0; math.Abs(term) > 1e-16; k-- {
		term *= k / load
		sum += term
	}
	return 1 / sum
}

// lightErlangB divides the Poisson probability of m by one less the tail above m, whose terms fall threefold.
func lightErlangB(servers, load float64) float64 {
	at := math.Exp(-deviance(servers, load)-logStirling(servers)) / math.Sqrt(2*math.Pi*servers)
	above := 0.0
	for k, term := servers+1, at; term > 1e-16; k++ {
		term *= load / k
		above += term
	}
	return at / (1 - above)
}

// uniformErlangB uses Temme's uniform expansion of the incomplete gamma function. With mη²/2 the deviance,
//
//	1/B = 1 + Γ*(m) √(πm/2) erfcx(η √(m/2)) + Σ βₙηⁿ,  βₙ = dₙ₊₁ + (n+2) βₙ₊₂/m,  Γ*(m) = 1 + β₁/m,
//
// for |η| < 1. Library versions of that function lose the far tails at millions of servers.
func uniformErlangB(servers, load float64) float64 {
	root := math.Copysign(math.Sqrt(deviance(servers, load)), load-servers)
	perServer := 1 / servers
	eta := root * math.Sqrt(2*perServer)
	var sum, next, afterNext float64
	for n := len(temme) - 2; n >= 0; n-- {
		next, afterNext = temme[n+1]+float64(n+2)*perServer*afterNext, next
		sum = sum*eta + next
	}
	scale := (1 + afterNext*perServer) * math.Sqrt(math.Pi/2*servers)
	if root < 0 {
		small := math.Exp(-root * root)
		return small / (small*(1+sum) + scale*math.Erfc(root))
	}
	return 1 / (1 + sum + scale*erfcx(root))
}

// temme holds the Taylor coefficients dₙ of η/u, where η²/2 = u - ln(1+u).
var temme = func() (d [22]float64) {
	// The coefficients of u follow from u u' = η(1+u).
	u := [len(d) + 1]float64{1: 1}
	for n := 2; n < len(u); n++ {
		u[n] = u[n-1] / float64(n+1)
		for j := 2; j < n; j++ {
			u[n] -= u[j] * u[n+1-j] / 2
		}
	}
	d[0] = 1
	for n := 1; n < len(d); n++ {
		for j := 1; j <= n; j++ {
			d[n] -= u[j+1] * d[n-j]
		}
	}
	return d
}()

// deviance returns a - m - m ln(a/m), by a series where the terms would cancel.
func deviance(m, a float64) float64 {
	v := (m - a) / (m + a)
	if math.Abs(v) > 0.02 {
		return a - m - m*math.Log(a/m)
	}
	w := v * v
	return (m-a)*v + 2*m*v*w*(1.0/3+w*(1.0/5+w*(1.0/7+w*(1.0/9+w/11))))
}

// logStirling returns ln m! less Stirling's formula for it, for m above 30.
func logStirling(m float64) float64 {
	w := 1 / (m * m)
	return (1.0/12 - w*(1.0/360-w/1260)) / m
}

// erfcx returns e^(x²) erfc(x) for x >= 0.
func erfcx(x float64) float64 {
	if x < 25 {
		return math.Exp(x*x) * math.Erfc(x)
	}
	w := 1 / (2 * x * x)
	return (1 - w*(1-3*w*(1-5*w*(1-7*w*(1-9*w))))) / (x * math.SqrtPi)
}
