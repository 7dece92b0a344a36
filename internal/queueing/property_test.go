package queueing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// checkSound checks what holds for every solution: ranges, Little's law, and tails that fall.
func checkSound(t *testing.T, label string, s *Solution, within float64) {
	t.Helper()
	wait, _ := s.WaitTail(within)
	response, _ := s.ResponseTail(within)
	later, _ := s.ResponseTail(2 * within)
	for name, p := range map[string]float64{
		"empty": s.EmptyProbability, "waits": s.WaitProbability, "reject": s.RejectProbability, "wait tail": wait, "response tail": response,
	} {
		if !(p >= 0 && p <= 1+1e-12) {
			t.Errorf("%s: %s = %v", label, name, p)
		}
	}
	if wait > s.WaitProbability*(1+1e-9) || wait > response*1.001+1e-9 || later > response*1.001+1e-9 {
		t.Errorf("%s: %v wait, %v longer than %v; %v take longer, %v twice as long", label, s.WaitProbability, wait, within, response, later)
	}
	if !s.Stable {
		return
	}
	if !(s.MeanWait >= 0 && s.MeanResponse >= s.MeanWait && s.Utilization >= 0 && s.Utilization <= 1) || math.IsInf(s.MeanInSystem, 0) ||
		!near(s.MeanInSystem, s.Throughput*s.MeanResponse, 1e-9) || !near(s.MeanInQueue, s.Throughput*s.MeanWait, 1e-9) {
		t.Errorf("%s: %+v", label, s.Figures)
	}
}

// randomFleet draws from every FCFS and PS model. Sizes and SCVs go up to the given ones.
func randomFleet(rng *rand.Rand, size, scv float64) Fleet {
	count := func() int { return int(logUniform(rng, 1, size)) }
	process := func() (Process, float64) {
		switch rng.IntN(5) {
		case 0:
			return Process{Kind: Deterministic}, 0
		case 1, 2:
			return Process{Kind: General}, logUniform(rng, 1/scv, scv)
		}
		return Process{Kind: Markov}, 1
	}
	f := Fleet{Replicas: count(), Routing: Routing(rng.IntN(4)), Balancers: pick(rng, 1, count())}
	f.Servers, f.ServiceTime, f.ArrivalSCV = pick(rng, 1, count(), count()), 1, 1
	f.Service, f.ServiceSCV = process()
	if f.Routing != SharedQueue {
		f.Discipline = pick(rng, FCFS, FCFS, PS)
	}
	if rng.IntN(3) == 0 {
		f.Capacity = f.Servers + count() - 1
	}
	capacity := float64(f.Servers)
	if rng.IntN(4) == 0 {
		for k := range 1 + rng.IntN(min(f.Servers, 8)) {
			capacity = math.Pow(float64(k+1), 0.7)
			f.Curve = append(f.Curve, capacity)
		}
	}
	f.ArrivalRate = capacity * float64(f.Replicas) * pick(rng, rng.Float64(), 1-logUniform(rng, 1/size, 1), logUniform(rng, 1/size, size))
	switch rng.IntN(5) {
	case 0:
		f.Population = count()
		f.ArrivalRate, f.ThinkTime = 0, float64(f.Population)/f.ArrivalRate
	case 1:
		f.Arrivals, f.ArrivalSCV = process()
	}
	return f
}

func describe(f *Fleet) string {
	return fmt.Sprintf("%d x %s routing %d by %d, rate %v think %v SCVs %v %v curve %v",
		f.Replicas, f.Notation, f.Routing, f.Balancers, f.ArrivalRate, f.ThinkTime, f.ArrivalSCV, f.ServiceSCV, f.Curve)
}

func TestEverySolutionIsSound(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for i := range 3000 {
		f := randomFleet(rng, pick(rng, 100, 100, 100, 1e6), pick(rng, 10.0, 1000))
		if err := f.Check(); err != nil {
			t.Fatal(err)
		}
		if i%5 == 0 {
			f.ArrivalRate *= logUniform(rng, 1e-20, 1e15)
		}
		s := f.Solve()
		checkSound(t, describe(&f), &s, logUniform(rng, 0.01, 100))
		if cycle := f.ThinkTime/(1-s.RejectProbability) + s.MeanResponse; f.Population > 0 && !near(s.Throughput*cycle, float64(f.Population), 1e-4) {
			t.Errorf("%s: Little's law counts %v clients", describe(&f), s.Throughput*cycle)
		}
	}
}

// harm holds the figures that more load must not improve. With a limit only rejections are sure to grow.
func harm(f *Fleet) map[string]float64 {
	s := f.Solve()
	if f.Capacity != Unlimited {
		return map[string]float64{"reject": s.RejectProbability}
	}
	wait, _ := s.WaitTail(0.5)
	response, _ := s.ResponseTail(4)
	return map[string]float64{"waits": s.WaitProbability, "response": s.MeanResponse, "wait tail": wait, "response tail": response}
}

func TestMoreLoadOrFewerReplicasNeverHelp(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 3000 {
		f := randomFleet(rng, 100, 10)
		// More replicas bring in more of the chance of routing, which can make regular arrivals worse.
		if f.Routing != SharedQueue && (f.ArrivalSCV != 1 || f.Population > 0) {
			f.Replicas++
		}
		if f.Routing == Random && f.ArrivalSCV < 1 {
			continue
		}
		busier, larger := f, f
		busier.ArrivalRate, busier.ThinkTime = 1.05*f.ArrivalRate, f.ThinkTime/1.05
		larger.Replicas += 1 + f.Replicas/20
		more, less := harm(&busier), harm(&larger)
		for name, value := range harm(&f) {
			if slack := 1e-3*value + 1e-7; more[name] < value-slack || less[name] > value+slack {
				t.Errorf("%s: %s is %v, with more load %v, with more replicas %v", describe(&f), name, value, more[name], less[name])
			}
		}
	}
}

func TestModelsCoincide(t *testing.T) {
	one := func(kendall string, p Parameters) Fleet { return Fleet{Queue: mustQueue(t, kendall, p), Replicas: 1} }
	routed := func(routing Routing, replicas, balancers int) Fleet {
		return Fleet{Queue: mustQueue(t, "M/M/4", open(3*float64(replicas), 1)), Replicas: replicas, Routing: routing, Balancers: balancers}
	}
	for _, c := range []struct {
		name      string
		f         Fleet
		tolerance float64
	}{
		{"a vast limit", one("M/M/4/100000", open(3, 1)), 1e-9},
		{"a vast population", one("M/M/4//90000000", Parameters{ThinkTime: 3e7, ServiceTime: 1}), 1e-6},
		{"a straight curve", one("M/M/1", Parameters{ArrivalRate: 3, Curve: []float64{1, 2, 3, 4}}), 1e-9},
		{"both SCVs 1", one("G/G/4", open(3, 1)), 1e-9},
		{"a service SCV near 1", one("M/G/4", general(3, 1, 0.9999)), 1e-3},
		{"an arrival SCV below 1", one("G/M/4", Parameters{ArrivalRate: 3, ServiceTime: 1, ArrivalSCV: new(0.9999)}), 1e-3},
		{"an arrival SCV above 1", one("G/M/4", Parameters{ArrivalRate: 3, ServiceTime: 1, ArrivalSCV: new(1.0001)}), 1e-3},
		{"processor sharing", one("M/G/4/PS", general(3, 1, 9)), 1e-9},
		{"random routing", routed(Random, 7, 0), 1e-9},
		{"round robin over one replica", routed(RoundRobin, 1, 3), 1e-9},
		{"least request over one replica", routed(LeastRequest, 1, 3), 1e-9},
		{"round robin from countless balancers", routed(RoundRobin, 7, 1_000_000), 1e-3},
		{"least request from countless balancers", routed(LeastRequest, 7, 1_000_000), 1e-3},
	} {
		s := c.f.Solve()
		// M/M/4 at a load of 3.
		if !near(s.WaitProbability, 27.0/53, c.tolerance) || !near(s.MeanResponse, 80.0/53, c.tolerance) || !near(s.EmptyProbability, 2.0/53, c.tolerance) {
			t.Errorf("%s: %+v", c.name, s.Figures)
		}
	}
}

func TestMoreBalancersComeCloserToRandom(t *testing.T) {
	for _, routing := range []Routing{RoundRobin, LeastRequest} {
		f := Fleet{Queue: mustQueue(t, "M/M/4", open(400, 0.1)), Replicas: 20}
		last := f.Solve().WaitProbability
		f.Routing = routing
		for _, f.Balancers = range []int{1, 2, 3, 10, 100, 1000} {
			got := f.Solve().WaitProbability
			if got <= last || got >= ErlangC(4, 2) {
				t.Errorf("%s: %v wait, after %v", describe(&f), got, last)
			}
			last = got
		}
	}
}

func TestUnstableQueueIsAnAnswer(t *testing.T) {
	for _, kendall := range []string{"M/M/1", "G/G/1", "D/M/1", "M/M/1/PS", "M/M/1/SRPT"} {
		// 49 times 1/49 is just below 1 in floating point.
		for _, rate := range []float64{49, 98} {
			s := mustSolve(t, kendall, open(rate, 1.0/49))
			if s.Stable || !math.IsInf(s.MeanResponse, 1) || !near(s.Throughput, 49, 1e-12) || !near(s.Utilization, rate/49, 1e-12) {
				t.Errorf("%s at %v/s: %+v", kendall, rate, s.Figures)
			}
		}
	}
}

func TestTailsOfOneExponentialServer(t *testing.T) {
	s := mustSolve(t, "M/M/1", open(30, 0.02))
	wait, _ := s.WaitTail(0.1)
	response, _ := s.ResponseTail(0.1)
	if !near(wait, 0.6*math.Exp(-2), 1e-12) || !near(response, math.Exp(-2), 1e-12) || !s.ExactTails {
		t.Errorf("tails %v and %v, exact %v", wait, response, s.ExactTails)
	}
	s = mustSolve(t, "M/M/1/LCFS", open(30, 0.02))
	_, hasWait := s.WaitTail(0.1)
	if _, hasResponse := s.ResponseTail(0.1); hasWait || hasResponse {
		t.Error("LCFS has only the means of FCFS, yet gives a tail")
	}
}
