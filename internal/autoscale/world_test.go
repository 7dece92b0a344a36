package autoscale_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// The world plays a workload under steady demand, its pods and its Prometheus, as flows with counting noise. It shares no
// formula with the operator. Its times are in seconds.
const (
	tick, scrape, rateWindow = 5, 15, 60
	podStartup, podSlots     = 30, 4
	// clientPatience is how long a caller waits before it gives up.
	clientPatience = 10
	probeTime      = 0.001
)

// exporter is the set of signals that a kind of preset, or of raw queries, gives.
type exporter struct {
	name                                                string
	broker, proxy, perReplica, raw, learned             bool
	arrivals, completions, timer, running, backlog, bad bool
}

var exporters = []exporter{
	{name: "workers", broker: true, perReplica: true, arrivals: true, completions: true, timer: true, running: true, backlog: true},
	{name: "workers without a busy gauge", broker: true, arrivals: true, completions: true, timer: true, backlog: true},
	{name: "broker without a timer", broker: true, arrivals: true, completions: true, running: true, backlog: true},
	{name: "raw rates", broker: true, raw: true, arrivals: true, completions: true, timer: true},
	{name: "raw completions and gauges", broker: true, raw: true, completions: true, timer: true, running: true, backlog: true},
	{name: "handler", perReplica: true, completions: true, timer: true, running: true, bad: true},
	{name: "handler without a gauge", perReplica: true, completions: true, timer: true, bad: true},
	{name: "handler, learned", perReplica: true, learned: true, completions: true, timer: true, running: true, bad: true},
	{name: "proxy", proxy: true, completions: true, timer: true, bad: true},
	{name: "proxy, learned", proxy: true, learned: true, completions: true, timer: true, bad: true},
}

// trouble is what goes wrong at one time. The zero value is health.
type trouble struct {
	// late is the delay of the samples, and found is true once the reader knows it.
	late  int
	found bool
	// copies is the number of further copies of every series, and extraArrivals the factor of arrivals that are no work.
	copies, extraArrivals float64
	// These are the shares that go uncounted. lostPods have no series, and lingering ones have no staleness marker.
	lostArrivals, lostCompletions, lostPods float64
	lingering                               bool
	// dropped signals have no series, and the counters of reset ones jump.
	dropped, reset []observation.Signal
	// probes are per second and pod. streams are in flight for good.
	probes, streams float64
	// prefetched jobs wait in the workers, where the backlog does not show them.
	prefetched bool
	// hanging and failing are shares of the real requests. paused is a share of the arrivals that no worker takes.
	hanging, failing, paused float64
	callerDown               bool
	// readyShare, when above zero, bounds the ready pods by a share of the need. lifetime is how long a pod lasts.
	readyShare float64
	noneReady  bool
	lifetime   int
	// lazy is for how long a new pod is ready without taking work.
	lazy int
}

func healthy(int) trouble { return trouble{} }

// flows is what the exporter counted during one tick, and its gauges at the end.
type flows struct{ arrived, completed, failed, timed, seconds, slow, running, waiting, reporters, age float64 }

type pod struct{ readyAt, crashes int }

type world struct {
	exporter
	rate, service float64
	headroom      v1alpha1.Headroom
	policy        *autoscale.Policy
	memory        autoscale.Memory
	rng           *rand.Rand
	// phase is by how much the arrivals are scraped after the other series.
	phase, now int
	pods       []pod
	trouble
	ready, working, lostFor int
	// leaving is the long jobs that stopping pods still finish, and stuck those in a paused queue.
	waiting, running, leaving, stuck float64
	past                             []flows
	last                             autoscale.Decision
	// usual is the count in health, and floor the least that is no cut.
	usual, floor int32
}

// limit is the time within which 95% of the responses are due.
func (w *world) limit() float64 { return 4 * w.service }

func (w *world) spec() *v1alpha1.QueueModelSpec {
	spec := newSpec(func(s *v1alpha1.QueueModelSpec) { s.Headroom, s.StartupTime = w.headroom, "30s" })
	if !w.broker {
		spec.Queue.Routing = v1alpha1.RoutingRandom
		spec.SLO = v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 95, Within: v1alpha1.Duration(time.Duration(w.limit() * 1e9).String())}}}
	}
	if w.learned {
		spec.Queue, spec.Headroom = v1alpha1.Queue{}, v1alpha1.HeadroomAdaptive
	}
	return spec
}

func erlangC(slots int, load float64) float64 {
	blocked := 1.0
	for n := 1; n <= slots; n++ {
		blocked = load * blocked / (float64(n) + load*blocked)
	}
	return blocked / (1 - load/float64(slots)*(1-blocked))
}

// latency gives the mean response time and the share of slow responses of one M/M/c replica at a load.
func (w *world) latency(load float64) (mean, slow float64) {
	load = min(load, podSlots-0.05)
	waits, drain, t := erlangC(podSlots, load), podSlots-load, w.limit()/w.service
	if math.Abs(drain-1) < 1e-6 {
		drain += 1e-5
	}
	return w.service * (1 + waits/drain), math.Exp(-t) + waits*(math.Exp(-t)-math.Exp(-drain*t))/(drain-1)
}

// need is the fewest replicas that meet the SLO at a rate.
func (w *world) need(rate float64) int32 {
	load := rate * w.service
	for n := int(load/podSlots) + 1; ; n++ {
		missed := erlangC(n*podSlots, load)
		if !w.broker {
			_, missed = w.latency(load / float64(n))
		}
		if missed <= 0.05 {
			return int32(n)
		}
	}
}

func (w *world) poisson(mean float64) float64 {
	if mean > 30 {
		return math.Round(max(0, mean+math.Sqrt(mean)*w.rng.NormFloat64()))
	}
	var n float64
	for sum := w.rng.ExpFloat64(); sum < mean; sum += w.rng.ExpFloat64() {
		n++
	}
	return n
}

func (w *world) clone(seed uint64) *world {
	c := *w
	c.pods, c.past, c.rng = slices.Clone(w.pods), slices.Clone(w.past[max(0, len(w.past)-60):]), rand.New(rand.NewPCG(seed, 1))
	return &c
}

func (w *world) resize(replicas int32) {
	// Pods that are not ready are stopped first.
	slices.SortStableFunc(w.pods, func(a, b pod) int { return a.readyAt - b.readyAt })
	for len(w.pods) < int(replicas) {
		w.pods = append(w.pods, pod{readyAt: w.now + podStartup})
	}
	if w.ready > int(replicas) && w.service > scrape {
		left := math.Round(w.running * (1 - float64(replicas)/float64(w.ready)))
		w.running, w.leaving = w.running-left, w.leaving+left
	}
	w.pods = w.pods[:replicas]
}

func (w *world) runPods() {
	most := len(w.pods)
	if w.readyShare > 0 {
		most = max(1, int(w.readyShare*float64(w.need(w.rate))))
	}
	w.ready, w.working = 0, 0
	for i := range w.pods {
		p := &w.pods[i]
		if w.lifetime > 0 && w.now-p.readyAt >= w.lifetime+i%4*tick {
			p.readyAt, p.crashes = w.now+min(300, 10<<min(p.crashes, 5)), p.crashes+1
		}
		if w.noneReady || w.ready >= most {
			p.readyAt = max(p.readyAt, w.now+tick)
		}
		if p.readyAt <= w.now {
			w.ready++
		}
		if p.readyAt+w.lazy <= w.now {
			w.working++
		}
	}
}

// serve passes one tick of work, and returns what an exporter without faults would show of it.
func (w *world) serve() (f flows) {
	slots := float64(w.working * podSlots)
	if !w.callerDown {
		f.arrived = w.poisson(w.rate * tick)
	}
	paused := math.Round(f.arrived * w.paused)
	if w.stuck += paused; w.paused == 0 {
		w.waiting, w.stuck = w.waiting+w.stuck, 0
	}
	f.failed = f.arrived * w.failing * min(1, slots)
	hung := f.arrived * w.hanging * min(1, slots)
	w.waiting += f.arrived - paused - f.failed - hung
	if w.service > scrape {
		f.timed = min(w.running, w.poisson(w.running*tick/w.service))
		started := max(0, min(w.waiting, slots-w.running+f.timed))
		w.waiting, w.running = w.waiting-started, w.running-f.timed+started
		left := min(w.leaving, w.poisson(w.leaving*tick/w.service))
		w.leaving, f.timed = w.leaving-left, f.timed+left
	} else {
		f.timed = min(w.waiting, slots/w.service*tick)
		w.waiting, w.running = w.waiting-f.timed, min(slots, w.poisson(f.timed/tick*w.service))
		if w.waiting > 0 || hung > 0 {
			w.running = slots
		}
	}
	each := w.service * max(0.05, 1+w.rng.NormFloat64()/math.Sqrt(max(1, f.timed)))
	if !w.broker {
		gaveUp := max(0, w.waiting-slots/w.service*clientPatience)
		w.waiting -= gaveUp
		mean, slow := w.latency(f.timed / tick * w.service / float64(max(1, w.ready)))
		if w.waiting > 0 {
			mean, slow = mean+w.waiting*w.service/slots, 1
		}
		if f.slow = min(f.timed, w.poisson(slow*f.timed)); w.proxy || w.learned {
			each *= mean / w.service
			w.running = max(w.running, w.poisson(f.timed/tick*mean))
		}
		if w.proxy {
			f.failed += gaveUp + hung
		}
	}
	f.seconds, f.completed, f.running, f.waiting = f.timed*each, f.timed+f.failed, w.running+w.leaving, w.waiting+w.stuck
	return f
}

// export applies the faults of the signals.
func (w *world) export(f flows) flows {
	probes := w.probes * tick * float64(len(w.pods))
	f.arrived, f.completed, f.timed, f.seconds = f.arrived+probes, f.completed+probes, f.timed+probes, f.seconds+probes*probeTime
	f.reporters = 2
	if w.perReplica {
		f.reporters = float64(w.ready)
	}
	if w.lostFor += tick; w.lostPods == 0 {
		w.lostFor = 0
	}
	present := 1.0
	if lost := math.Floor(f.reporters * w.lostPods); lost > 0 {
		present = 1 - lost/f.reporters
		if !w.lingering || w.lostFor > 3*scrape/2 {
			f.reporters -= lost
		}
		if w.lingering && w.lostFor < 300 {
			f.age = float64(w.lostFor)
		}
	}
	copies := 1 + w.copies
	counted := copies * present * (1 - w.lostCompletions)
	f.arrived *= copies * (1 - w.lostArrivals) * (1 + w.extraArrivals)
	f.completed, f.failed, f.timed, f.seconds, f.slow = f.completed*counted, f.failed*counted, f.timed*counted, f.seconds*counted, f.slow*counted
	f.running, f.reporters = f.running*copies*present+w.streams, f.reporters*copies
	if w.prefetched {
		f.waiting = 0
	}
	for _, signal := range w.reset {
		// A counter that seems to restart adds all that it has ever counted.
		const uptime = 1000
		if signal == observation.ArrivalRate {
			f.arrived *= uptime
		} else {
			f.completed, f.timed, f.seconds, f.slow = f.completed*uptime, f.timed*uptime, f.seconds*uptime, f.slow*uptime
		}
	}
	return f
}

// rates averages the window that ended some seconds ago. As with rate(), what has not arrived counts as nothing, once that
// is more than a scrape.
func (w *world) rates(ago, missing int) (sum flows) {
	end := len(w.past) - ago/tick
	span := rateWindow / tick
	if missing > scrape {
		span = max(0, span-(missing-scrape/2)/tick)
	}
	for _, f := range w.past[end-span : end] {
		sum.arrived, sum.completed, sum.failed = sum.arrived+f.arrived/rateWindow, sum.completed+f.completed/rateWindow, sum.failed+f.failed/rateWindow
		sum.timed, sum.seconds, sum.slow = sum.timed+f.timed/rateWindow, sum.seconds+f.seconds/rateWindow, sum.slow+f.slow/rateWindow
	}
	last := w.past[end-1]
	sum.running, sum.waiting, sum.reporters, sum.age = last.running, last.waiting, last.reporters, max(last.age, float64(missing))
	return sum
}

func (w *world) observe() (o observation.Observation) {
	const age = 10
	missing := age + w.late
	if !w.raw {
		o.Cadence.Interval = scrape
	}
	if w.found {
		missing, o.Cadence.Delay = age, float32(w.late)
	}
	f := w.rates(age+w.late, missing)
	set := func(has bool, signal observation.Signal, value float64) {
		switch r := &o.Readings[signal]; {
		case !has:
		case slices.Contains(w.dropped, signal) || missing > rateWindow && signal != observation.SampleAge:
			*r = observation.Reading{Problem: observation.NoSeries, Optional: !w.raw && (signal.Quantity() == observation.Count || signal.Refines() || w.arrivals && signal.Quantity() == observation.Rate)}
		case math.IsNaN(value):
			r.Problem = observation.NotANumber
		default:
			*r = observation.Measured(value)
		}
	}
	if missing > 3*scrape/2 {
		f.reporters = 0
	}
	includesWaiting := w.proxy || w.learned
	set(w.arrivals, observation.ArrivalRate, w.rates(age+w.late-w.phase, missing).arrived)
	set(w.completions, observation.CompletionRate, f.completed)
	set(w.bad, observation.FailureRate, f.failed)
	set(w.timer && !includesWaiting, observation.ServiceTime, f.seconds/f.timed)
	set(w.timer && includesWaiting, observation.ResponseTime, f.seconds/f.timed)
	set(w.backlog, observation.Backlog, f.waiting)
	if w.broker {
		f.running += f.waiting
	}
	set(w.exporter.running, observation.InSystem, f.running)
	set(true, observation.SampleAge, f.age)
	set(!w.raw, observation.Reporters, f.reporters)
	set(w.learned, observation.ResponseHistogram, f.timed*f.timed/f.timed)
	if o.Readings[observation.ResponseHistogram].Known {
		o.Response = observation.Histogram{{Bound: w.limit(), Above: f.slow / f.timed}}
		o.Readings[observation.ResponseHistogram].InProcess = !w.proxy
	}
	o.Readings[observation.InSystem].ExcludesWaiting = !w.broker && w.exporter.running
	o.OneQueue, o.PerReplica = w.broker && !w.raw, w.perReplica
	return o
}

func (w *world) target() (time.Time, autoscale.Target) {
	return time.Unix(1_800_000_000+int64(w.now), 0), autoscale.Target{Replicas: int32(len(w.pods)), Ready: int32(w.ready), Grace: 3600}
}

func (w *world) pass() {
	w.now += tick
	w.runPods()
	w.past = append(w.past, w.export(w.serve()))
}

// step lets an interval pass under the given trouble, and carries out the operator's decision.
func (w *world) step(at func(now int) trouble) {
	for range scrape / tick {
		w.trouble = at(w.now)
		w.pass()
		now, target := w.target()
		w.memory, _ = w.policy.Watch(w.memory, target, now)
	}
	now, target := w.target()
	w.last, w.memory = w.policy.Decide(autoscale.Input{Now: now, Target: target, Observation: w.observe()}, w.memory)
	w.resize(w.last.Desired)
}

// settle returns the world after it has run in health for an hour.
func (w world) settle() (*world, error) {
	var err error
	if w.policy, err = autoscale.NewPolicy(w.spec()); err != nil {
		return nil, err
	}
	w.rng, w.pods, w.running = rand.New(rand.NewPCG(1, 1)), make([]pod, w.need(w.rate)+1), math.Round(w.rate*w.service)
	for range 60 {
		w.pass()
	}
	for range 3600 / scrape {
		w.step(healthy)
	}
	return &w, nil
}
