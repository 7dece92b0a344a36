package sizing

import (
	"math"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

func specOf(t testing.TB, text string) *v1alpha1.QueueModelSpec {
	t.Helper()
	var spec v1alpha1.QueueModelSpec
	if err := yaml.UnmarshalStrict([]byte("{"+text+"}"), &spec); err != nil {
		t.Fatal(err)
	}
	return &spec
}

func problem(t testing.TB, text string) *Problem {
	t.Helper()
	p, err := NewProblem(specOf(t, text))
	if err != nil {
		t.Fatal(err)
	}
	return &p
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

const (
	shared4     = "queue: {routing: SharedQueue, concurrency: 4}, "
	shared1     = "queue: {routing: SharedQueue}, "
	fivePercent = "slo: {maxWaitProbability: 0.05}"
)

var checkout = Load{ArrivalRate: 400, ServiceTime: 0.1}

func TestSizeAndExplain(t *testing.T) {
	for _, c := range []struct {
		spec         string
		load         Load
		model        string
		exact        bool
		explanation  string
		unattainable bool
	}{
		{
			spec: shared4 + fivePercent, load: checkout, model: "M/M/52", exact: true,
			explanation: "13 replicas: 4.6% would wait (target 5%); with 12, 16%",
		},
		{
			spec: "queue: {routing: Random, concurrency: 4}, " + fivePercent, load: checkout, model: "31 x M/M/4", exact: true,
			explanation: "31 replicas: 4.7% would wait (target 5%); with 30, 5.2%",
		},
		{
			spec: "queue: {routing: RoundRobin, balancers: 1, concurrency: 4}, " + fivePercent, load: checkout, model: "20 x E20/M/4", exact: true,
			explanation: "20 replicas: 3.9% would wait (target 5%); with 19, 5.3%",
		},
		{
			spec: shared1 + "slo: {maxMeanWait: 8m}", load: Load{ArrivalRate: 2.0 / 3600, ServiceTime: 1200}, model: "M/M/2", exact: true,
			explanation: "2 replicas: the mean wait would be 2m30s (target 8m0s); with 1, 40m0s",
		},
		{
			spec: "queue: {routing: SharedQueue, limit: 0}, slo: {maxRejectProbability: 0.01}", load: Load{ArrivalRate: 10, ServiceTime: 0.18},
			model: "M/M/6/6", exact: true, explanation: "6 replicas: 0.78% would be rejected (target 1%); with 5, 2.6%",
		},
		{
			spec: shared1 + "slo: {maxUtilization: 0.7, maxWaitProbability: 0.9}", load: Load{ArrivalRate: 100, ServiceTime: 0.07},
			model: "M/M/10", exact: true, explanation: "10 replicas: utilization would be 70% (target 70%); with 9, 78%",
		},
		{
			spec: shared4 + "slo: {maxUtilization: 1}", load: checkout, model: "M/M/44", exact: true,
			explanation: "11 replicas: utilization would be 91% (target 100%); with 10, the queue would grow without bound",
		},
		{
			spec: "queue: {routing: Random}, slo: {response: [{percentile: 99, within: 1s}]}", load: checkout, model: "75 x M/M/1", exact: true,
			explanation: "75 replicas: 0.94% would take longer than 1s (target 1%); with 74, 1.01%",
		},
		{
			spec: "queue: {routing: Random, discipline: ProcessorSharing, serviceSCV: 9}, slo: {maxMeanResponse: 500ms}", load: checkout,
			model: "50 x M/G/1/PS", exact: true, explanation: "50 replicas: the mean response would be 500ms (target 500ms); with 49, 544ms",
		},
		{
			spec: "queue: {routing: SharedQueue, clients: {count: 5, thinkTime: 10s}}, slo: {maxMeanResponse: 2s}", load: Load{ServiceTime: 1},
			model: "M/M/1//5", exact: true, explanation: "1 replica: the mean response would be 1.47s (target 2s)",
		},
		{
			spec: "queue: {routing: Random, throughputCurve: [18, 35, 50]}, slo: {maxMeanResponse: 80ms}", load: Load{ArrivalRate: 30},
			model: "1 x M/M/3", exact: true, explanation: "1 replica: the mean response would be 75.7ms (target 80ms)",
		},
		{
			spec: shared4 + "slo: {maxMeanResponse: 50ms}", load: checkout, model: "M/M/48", exact: true, unattainable: true,
			explanation: "12 replicas: the mean response would be 102ms (target 50ms); no count meets the target, because service alone gives 100ms",
		},
		{
			spec: shared4 + fivePercent, load: Load{ServiceTime: 0.1}, model: "0 x M/M/4", exact: true,
			explanation: "0 replicas: no requests arrive",
		},
	} {
		p := problem(t, c.spec)
		r := p.Size(c.load, 0)
		model, exact := p.Describe(c.load, r.Replicas)
		if got := p.Explain(c.load, r); got != c.explanation || model != c.model || exact != c.exact || r.Attainable == c.unattainable {
			t.Errorf("%s:\n got %s, %s, exact %v, attainable %v\nwant %s, %s", c.spec, got, model, exact, r.Attainable, c.explanation, c.model)
		}
	}
}

func TestWorkedFigures(t *testing.T) {
	p := problem(t, shared4+fivePercent)
	if rate, ok := p.SustainableRate(checkout, 13); !ok || !near(rate, 402.246, 2e-6) {
		t.Errorf("sustainable rate %v, %v", rate, ok)
	}
	random := problem(t, "queue: {routing: Random, concurrency: 4}, "+fivePercent)
	if f := random.Predict(checkout, 31); !near(f.WaitProbability, 0.0466952, 2e-6) || !near(f.Throughput, 400, 1e-12) {
		t.Errorf("31 random replicas: %+v", f)
	}
}

func TestSquareRootStaffing(t *testing.T) {
	p := problem(t, shared1+fivePercent)
	for load, want := range map[float64]int{1: 4, 10: 17, 100: 119, 1000: 1056, 10_000: 10_175} {
		if got := p.Size(Load{ArrivalRate: load, ServiceTime: 1}, 0).Replicas; got != want {
			t.Errorf("%v erlangs: %d servers, want %d", load, got, want)
		}
	}
	p = problem(t, shared1+"slo: {maxWaitProbability: 0.2}")
	var got int
	allocations := testing.AllocsPerRun(1, func() { got = p.Size(Load{ArrivalRate: 9e6, ServiceTime: 1}, 0).Replicas })
	if got != 9_003_185 || allocations > 0 {
		t.Errorf("nine million erlangs: %d servers, %v allocations", got, allocations)
	}
}

func TestUnattainableObjectiveGetsAModestCount(t *testing.T) {
	for _, c := range []struct {
		spec string
		want int
	}{
		{"queue: {routing: Random}, slo: {maxMeanResponse: 100ms}", 80},
		{"queue: {routing: Random}, slo: {response: [{percentile: 99, within: 200ms}]}", 80},
		{"queue: {routing: Random}, slo: {maxMeanResponse: 10ms, maxUtilization: 0.25}", 160},
	} {
		p := problem(t, c.spec)
		r := p.Size(checkout, 0)
		if _, ok := p.SustainableRate(checkout, r.Replicas); ok || r.Attainable || r.Replicas != c.want || r.Binding != p.Objectives()[0] {
			t.Errorf("%s: %+v, sustainable %v; want %d replicas", c.spec, r, ok, c.want)
		}
	}
}

func TestVastLoadIsCapped(t *testing.T) {
	if r := problem(t, shared1+fivePercent).Size(Load{ArrivalRate: 1e300, ServiceTime: 1}, 0); r.Replicas != MaxReplicas || r.Attainable {
		t.Errorf("%+v", r)
	}
}

func TestMeasuredServiceSCV(t *testing.T) {
	const slo = "slo: {maxMeanWait: 10ms}"
	size := func(queue string, scv float64) int {
		return problem(t, queue+slo).Size(Load{ArrivalRate: 400, ServiceTime: 0.1, ServiceSCV: &scv}, 0).Replicas
	}
	// Pollaczek-Khinchine: n = a (1 + (1+SCV)/2 · S/W).
	for scv, want := range map[float64]int{0: 240, 4: 1040, -1: 440, math.NaN(): 440, math.Inf(1): 200_240} {
		if got := size("queue: {routing: Random}, ", scv); got != want {
			t.Errorf("measured SCV %v: %d replicas, want %d", scv, got, want)
		}
	}
	if got := size("queue: {routing: Random, serviceSCV: 0}, ", 4); got != 240 {
		t.Errorf("a declared SCV must win: %d replicas, want 240", got)
	}
}

func TestUnknownShapeTakesTheWorseOne(t *testing.T) {
	for _, within := range []string{"250ms", "1s", "5s"} {
		tail := func(shape string) float64 {
			p := problem(t, "queue: {routing: Random, serviceSCV: 4"+shape+"}, slo: {response: [{percentile: 90, within: "+within+"}]}")
			return p.Value(p.Objectives()[0], checkout, 100)
		}
		phases, lognormal := tail(", serviceDistribution: Phases"), tail(", serviceDistribution: Lognormal")
		if got := tail(""); !near(got, max(phases, lognormal), 1e-9) || near(phases, lognormal, 0.02) {
			t.Errorf("within %s: %v, with phases %v, lognormal %v", within, got, phases, lognormal)
		}
	}
}

func TestCostWeighsWaitingAgainstServers(t *testing.T) {
	const day = 86400
	for _, c := range []struct{ perDay, price, want float64 }{{30, 500, 600}, {25, 350, 550}} {
		spec := specOf(t, shared1+"slo: {maxUtilization: 1}")
		spec.Cost = &v1alpha1.Cost{ReplicaHour: c.price / 24, InSystemHour: 50.0 / 24}
		p, err := NewProblem(spec)
		if err != nil {
			t.Fatal(err)
		}
		l := Load{ArrivalRate: 20.0 / day, ServiceTime: day / c.perDay}
		if cost, _ := p.HourlyCost(l, p.Size(l, 0).Replicas); !near(24*cost, c.want, 1e-9) {
			t.Errorf("%v a day, want %v", 24*cost, c.want)
		}
	}
}

// A charge for each busy server is the same as a price for each rejected request.
func TestCostFindsTheMostProfitableLossSystem(t *testing.T) {
	const load, charge, power = 40.0, 3.6, 1.0
	want, most := 0, math.Inf(-1)
	rejected := 1.0
	for n := 1; n < 200; n++ {
		rejected = load * rejected / (float64(n) + load*rejected) // Erlang B's recursion
		if profit := charge*load*(1-rejected) - power*float64(n); profit > most {
			want, most = n, profit
		}
	}
	p := problem(t, "queue: {routing: SharedQueue, limit: 0}, slo: {maxRejectProbability: 0.9}, cost: {replicaHour: 1, rejectedRequest: 0.0001}")
	r := p.Size(checkout, 0)
	const explanation = "48 replicas: the cheapest count, at 52.3 an hour (with 47, 52.32); 3% would be rejected (target 90%)"
	if got := p.Explain(checkout, r); r.Replicas != want || !r.ByCost || got != explanation {
		t.Errorf("%+v, want %d replicas: %s", r, want, got)
	}
}

func TestProblemKeepsNoPointerIntoTheSpec(t *testing.T) {
	spec := specOf(t, "queue: {routing: Random, throughputCurve: [10, 15, 18], concurrency: 2}, "+fivePercent)
	p, err := NewProblem(spec)
	if err != nil {
		t.Fatal(err)
	}
	spec.Queue.ThroughputCurve[1] = 1
	if seconds, ok := p.ServiceTime(); !ok || seconds != 0.1 || p.Slots() != 2 || p.ReplicaCapacity(Load{}) != 15 {
		t.Errorf("service time %v, %d slots, capacity %v", seconds, p.Slots(), p.ReplicaCapacity(Load{}))
	}
}

func TestFirstFindsTheEdgeFromAnyGuess(t *testing.T) {
	for edge := range 40 {
		for guess := range 40 {
			if got := First(0, guess, func(n int) bool { return n >= edge }); got != edge {
				t.Errorf("from %d: got %d, want %d", guess, got, edge)
			}
		}
	}
}
