package allocate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

func service(name string, arrivalRate float64) Service {
	return Service{Name: name, Load: sizing.Load{ArrivalRate: arrivalRate, ServiceTime: 1}, Spec: &v1alpha1.QueueModelSpec{
		MaxReplicas: 100,
		SLO:         v1alpha1.SLO{MaxWaitProbability: new(v1alpha1.Probability(0.05))},
		Queue:       v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue},
	}}
}

// profitFromStates sums over the states of M/M/m/K. A request that finds j others waiting waits for j+1 completions.
func profitFromStates(s Service, servers, limit int) float64 {
	var total, earned float64
	weight, rate := 1.0, s.Load.ArrivalRate
	for n := range servers + limit {
		late := 0.0
		if n >= servers {
			late = distuv.Gamma{Alpha: float64(n - servers + 1), Beta: float64(servers)}.Survival(s.Deadline.Within.Seconds())
		}
		total += weight
		earned += weight * rate * (*s.Charge - s.Penalty*late)
		weight *= rate / float64(min(n+1, servers))
	}
	return earned / (total + weight)
}

func bruteForce(services []Service, budget int) float64 {
	if len(services) == 0 {
		return 0
	}
	best := math.Inf(-1)
	for servers := 1; servers <= budget; servers++ {
		rest := bruteForce(services[1:], budget-servers)
		for limit := range 40 {
			best = max(best, profitFromStates(services[0], servers, limit)+rest)
		}
	}
	return best
}

func TestDivideFindsWhatBruteForceFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 20 {
		services := make([]Service, 3)
		for i := range services {
			s := service("s", 0.5+5*random.Float64())
			s.Charge = new(1 + 9*random.Float64())
			s.Penalty = *s.Charge * (1 + 2*random.Float64())
			s.Deadline = &Deadline{Within: time.Duration(random.IntN(2000)) * time.Millisecond, OnWait: true}
			services[i] = s
		}
		budget := 3 + random.IntN(8)
		shares, err := Divide(t.Context(), services, budget, false)
		if err != nil {
			t.Fatal(err)
		}
		claimed, earned, used := 0.0, 0.0, 0
		for i, share := range shares {
			limit := 200
			if share.Limit != nil {
				limit = int(*share.Limit)
			}
			claimed, earned, used = claimed+share.Profit, earned+profitFromStates(services[i], share.Replicas, limit), used+share.Replicas
		}
		if want := bruteForce(services, budget); used > budget || math.Abs(earned-want) > 1e-5*want || math.Abs(claimed-earned) > 1e-7*want {
			t.Errorf("%d of %d replicas earn %g (claimed %g), brute force %g: %+v", used, budget, earned, claimed, want, shares)
		}
	}
}

func TestWithoutChargesTheSLOsDecide(t *testing.T) {
	services := []Service{service("small", 1), service("large", 10)}
	ample, err := Divide(t.Context(), services, 50, false)
	if err != nil {
		t.Fatal(err)
	}
	if ample[0].Replicas != 4 || ample[1].Replicas != 17 || ample[1].Limit != nil {
		t.Errorf("an ample budget gave %+v, want 4 and 17 without limits", ample)
	}
	// Both queues are stable from 13 replicas on.
	for _, c := range []struct {
		budget                    int
		keepLimits, stable, sheds bool
	}{{18, false, true, false}, {13, false, true, false}, {12, false, true, true}, {12, true, false, false}} {
		got, err := Divide(t.Context(), services, c.budget, c.keepLimits)
		if err != nil {
			t.Fatal(err)
		}
		if got[0].Replicas+got[1].Replicas != c.budget || (got[0].Stable && got[1].Stable) != c.stable || (got[1].Limit != nil) != c.sheds {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
}

func TestBoundsAndReplicaCostsHold(t *testing.T) {
	floor, ceiling, dear := service("floor", 1), service("ceiling", 20), service("dear", 2)
	floor.Spec.MinReplicas, floor.Charge = new(int32(6)), new(0.0)
	ceiling.Spec.MaxReplicas, ceiling.Charge = 5, new(1.0)
	dear.Spec.Cost, dear.Charge = &v1alpha1.Cost{ReplicaHour: 2 * 3600}, new(1.0)
	shares, err := Divide(t.Context(), []Service{floor, ceiling, dear}, 50, false)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []int{6, 5, 1} {
		if shares[i].Replicas != want || !shares[i].Stable {
			t.Errorf("got %+v, want a stable %d", shares[i], want)
		}
	}
}

func TestAServiceThatOnlyLosesIsSwitchedOff(t *testing.T) {
	s := service("late", 3)
	s.Spec.MinReplicas, s.Charge, s.Penalty, s.Deadline = new(int32(0)), new(1.0), 5, &Deadline{Within: time.Second}
	if shares, err := Divide(t.Context(), []Service{s}, 9, false); err != nil || shares[0].Replicas != 0 || shares[0].Profit != 0 {
		t.Errorf("got %+v, %v", shares, err)
	}
}

func TestDivideRefuses(t *testing.T) {
	priced, sharing, wide := service("priced", 1), service("sharing", 1), service("wide", 1)
	priced.Charge, wide.Charge, wide.Spec.MaxReplicas = new(1.0), new(1.0), MaxBudget
	sharing.Charge, sharing.Penalty = new(1.0), 1
	sharing.Spec.Queue = v1alpha1.Queue{Routing: v1alpha1.RoutingRandom, Discipline: v1alpha1.DisciplineSRPT}
	sharing.Spec.SLO = v1alpha1.SLO{MaxMeanResponse: "2s"}
	for _, c := range []struct {
		services []Service
		budget   int
		want     string
	}{
		{[]Service{priced, priced}, 1, "below the 2 replicas"},
		{[]Service{priced, service("free", 1)}, 9, "free needs a charge"},
		{[]Service{sharing}, 9, "sharing: its queue cannot tell which requests are late"},
		{slices.Repeat([]Service{wide}, 11), MaxBudget, "lower maxReplicas"},
	} {
		if _, err := Divide(t.Context(), c.services, c.budget, false); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Divide(ctx, []Service{priced}, 9, false); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted search gave %v", err)
	}
}
