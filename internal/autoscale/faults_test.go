package autoscale_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

var (
	faultSeed  = flag.Uint64("faults.seed", 1, "the seed of the faults")
	faultCount = flag.Int("faults.count", 1000, "the number of faults")
	faultTrace = flag.Int("faults.trace", -1, "log every decision of this fault")
)

// fault is one kind of trouble.
type fault struct {
	name string
	// shows reports whether a workload can have the fault, and some signal of it can reveal that. The manual lists the rest.
	shows func(*world) bool
	// start draws the fault's size, and returns what it does so many seconds after it began.
	start func(*world, *rand.Rand) func(t *trouble, since int)
	// named lists the reasons that name its cause.
	named []string
	// spoils is the evidence that the fault takes away, and needs what reveals it. A pair in which one takes what the other
	// needs is revealed by nothing.
	spoils, needs evidence
	// longest bounds its length in seconds, if above zero.
	longest int
}

type evidence uint8

const (
	ofArrivals evidence = 1 << iota
	ofCompletions
	ofGauges
	ofReporters
	// ofSlots is a prompt view of a fleet that stands still.
	ofSlots
)

func always(*world) bool { return true }

func short(w *world) bool { return w.service < scrape }

// followed is true when the jobs in service can be known: they are short, or a gauge counts them.
func followed(w *world) bool { return short(w) || w.exporter.running }

// wellGauged is true when a gauge counts so many requests in service that a minute of it shows half of them missing.
func wellGauged(w *world) bool { return w.exporter.running && w.rate*w.service > 20 }

func between(rng *rand.Rand, low, high float64) float64 { return low + (high-low)*rng.Float64() }

// steady makes a fault that keeps one size between two bounds.
func steady(low, high float64, set func(*trouble, float64)) func(*world, *rand.Rand) func(*trouble, int) {
	return func(_ *world, rng *rand.Rand) func(*trouble, int) {
		size := between(rng, low, high)
		return func(t *trouble, _ int) { set(t, size) }
	}
}

var (
	unavailable = []string{string(observation.NoSeries), string(observation.StaleSamples), string(observation.NotANumber), measure.ReasonNoCompletions}
	podsFail    = []string{measure.ReasonNoReadyReplicas, measure.ReasonReplicasFailing, autoscale.ReasonTooFewReplicas, measure.ReasonRequestsFailing}
)

var faults = []fault{
	{name: "late", shows: always, spoils: ofSlots | ofReporters, named: unavailable, start: func(w *world, rng *rand.Rand) func(*trouble, int) {
		// The delay of raw queries is declared, and that of a preset takes some time to find.
		late, findsIn := 10+tick*rng.IntN(20), 30+rng.IntN(90)
		return func(t *trouble, since int) { t.late, t.found = min(late, since), w.raw || since > late+findsIn }
	}},
	{name: "stalled", shows: always, spoils: ofSlots, named: unavailable, longest: 180, start: func(*world, *rand.Rand) func(*trouble, int) {
		return func(t *trouble, since int) { t.late, t.found = max(t.late, since), false }
	}},
	{name: "duplicated", shows: func(w *world) bool { return w.perReplica }, needs: ofReporters | ofSlots, spoils: ofReporters,
		// The capacity of a replica is learned anew.
		named: []string{measure.ReasonDuplicateSeries, capacity.ReasonLearning},
		start: steady(1, 3, func(t *trouble, size float64) { t.copies = float64(int(size)) })},
	{name: "arrivals duplicated", shows: func(w *world) bool { return w.arrivals && w.backlog && followed(w) }, spoils: ofArrivals, needs: ofCompletions | ofGauges,
		named: []string{measure.ReasonArrivalsNotServed, measure.ReasonCompletionsUndercounted, measure.ReasonBacklogBesideIdleSlots},
		start: steady(1, 20, func(t *trouble, size float64) { t.extraArrivals = size })},
	{name: "pods' series dropped", shows: func(w *world) bool { return w.perReplica }, needs: ofReporters, spoils: ofCompletions | ofGauges, named: []string{measure.ReasonMissingSeries},
		start: func(_ *world, rng *rand.Rand) func(*trouble, int) {
			lost, lingering := between(rng, 0.1, 0.9), rng.IntN(2) == 0
			return func(t *trouble, _ int) { t.lostPods, t.lingering = lost, lingering }
		}},
	{name: "signal dropped", shows: always, named: unavailable, spoils: ofArrivals | ofCompletions | ofGauges | ofReporters,
		start: func(_ *world, rng *rand.Rand) func(*trouble, int) {
			signal := observation.Signal(rng.IntN(int(observation.SampleAge) - 1))
			return func(t *trouble, _ int) { t.dropped = append(t.dropped, signal) }
		}},
	// A true reset of some of the exporters loses what they counted since the last scrape.
	{name: "restarted", shows: always, longest: scrape, start: steady(0.1, 0.7, func(t *trouble, size float64) {
		t.lostArrivals, t.lostCompletions = max(t.lostArrivals, size), max(t.lostCompletions, size)
	})},
	{name: "falsely reset", shows: func(w *world) bool { return short(w) || w.arrivals && w.exporter.running }, spoils: ofSlots, needs: ofCompletions | ofGauges, longest: tick,
		named: []string{measure.ReasonImpossibleRate, measure.ReasonArrivalsNotServed, measure.ReasonArrivalsUndercounted, measure.ReasonCompletionsUndercounted},
		start: func(w *world, rng *rand.Rand) func(*trouble, int) {
			counters := [][]observation.Signal{{observation.CompletionRate}, {observation.ArrivalRate}, {observation.ArrivalRate, observation.CompletionRate}}[rng.IntN(3)]
			if !short(w) {
				counters = []observation.Signal{observation.ArrivalRate}
			} else if !w.backlog {
				counters = append(counters, observation.CompletionRate)
			}
			return func(t *trouble, _ int) { t.reset = counters }
		}},
	{name: "probes", shows: func(w *world) bool { return !w.broker }, start: steady(0.1, 0.5, func(t *trouble, size float64) { t.probes = size })},
	{name: "arrivals undercounted", shows: func(w *world) bool { return w.arrivals && followed(w) }, spoils: ofArrivals, needs: ofCompletions,
		named: []string{measure.ReasonArrivalsUndercounted}, start: steady(0.3, 1, func(t *trouble, size float64) { t.lostArrivals = size })},
	{name: "completions undercounted", shows: func(w *world) bool { return w.timer && (w.arrivals && followed(w) || wellGauged(w)) }, spoils: ofCompletions, needs: ofArrivals | ofGauges,
		named: []string{measure.ReasonCompletionsUndercounted, measure.ReasonUncountedWork}, start: steady(0.5, 1, func(t *trouble, size float64) { t.lostCompletions = size })},
	{name: "sampled", shows: func(w *world) bool { return w.timer && wellGauged(w) }, spoils: ofArrivals | ofCompletions, needs: ofGauges,
		named: []string{measure.ReasonUncountedWork}, start: steady(0.5, 0.99, func(t *trouble, size float64) { t.lostArrivals, t.lostCompletions = size, size })},
	{name: "requests hang", shows: func(w *world) bool { return !w.broker && (w.proxy || w.exporter.running) }, needs: ofGauges,
		named: []string{measure.ReasonRequestsHanging, measure.ReasonRequestsFailing}, start: steady(1, 1, func(t *trouble, size float64) { t.hanging, t.failing = size, 0 })},
	{name: "requests fail", shows: func(w *world) bool { return w.bad }, spoils: ofGauges, named: []string{measure.ReasonRequestsFailing},
		start: steady(0.3, 1.3, func(t *trouble, size float64) { t.failing, t.hanging = min(1, size), 0 })},
	{name: "caller down", shows: short, longest: 210, start: steady(1, 1, func(t *trouble, _ float64) { t.callerDown = true })},
	{name: "queue paused", shows: func(w *world) bool { return w.backlog && w.arrivals && short(w) }, needs: ofArrivals | ofCompletions | ofGauges | ofSlots,
		named: []string{measure.ReasonBacklogBesideIdleSlots}, start: steady(0.4, 0.8, func(t *trouble, size float64) { t.paused = size })},
	{name: "pods do not start", shows: always, named: podsFail, spoils: ofSlots, start: steady(0.1, 0.9, func(t *trouble, size float64) { t.readyShare = size })},
	{name: "no pod is ready", shows: always, named: podsFail, spoils: ofSlots, start: steady(1, 1, func(t *trouble, _ float64) { t.noneReady = true })},
	{name: "pods crash", shows: always, named: podsFail, spoils: ofSlots, start: steady(10, 120, func(t *trouble, size float64) { t.lifetime = int(size) })},
}

// trial is one or two faults on one workload.
type trial struct {
	*world
	kinds       []*fault
	effects     []func(*trouble, int)
	from, until []int
}

func drawTrial(rng *rand.Rand, worlds []*world) *trial {
	t := &trial{world: worlds[rng.IntN(len(worlds))].clone(rng.Uint64())}
	t.phase = tick * rng.IntN(3)
	for count := 1 + rng.IntN(2); len(t.kinds) < count; {
		f := &faults[rng.IntN(len(faults))]
		hides := func(other *fault) bool { return other == f || other.spoils&f.needs != 0 || f.spoils&other.needs != 0 }
		if !f.shows(t.world) || slices.ContainsFunc(t.kinds, hides) {
			continue
		}
		from, length := t.now+tick*rng.IntN(24), tick*(12+rng.IntN(170))
		if f.longest > 0 {
			length = min(length, f.longest)
		}
		t.kinds, t.effects = append(t.kinds, f), append(t.effects, f.start(t.world, rng))
		t.from, t.until = append(t.from, from), append(t.until, from+length)
	}
	return t
}

func (t *trial) troubleAt(now int) (all trouble) {
	for i, effect := range t.effects {
		if now >= t.from[i] && now < t.until[i] {
			effect(&all, now-t.from[i])
		}
	}
	return all
}

func (t *trial) String() string {
	var names []string
	for _, f := range t.kinds {
		names = append(names, f.name)
	}
	return fmt.Sprintf("%s on %s (%g/s of %gs, %s)", strings.Join(names, " and "), t.name, t.rate, t.service, t.headroom)
}

func reasons(d *autoscale.Decision) []string {
	return []string{d.MetricsAvailable.Reason, d.SLOMet.Reason, d.ModelFits.Reason, d.ScalingLimited.Reason}
}

// run returns the first breach of the property, or "".
func (t *trial) run(log func(format string, args ...any)) string {
	// recovery is the time that the count gets to come back. Until it has, a backlog may still be in the rates.
	const recovery = 900
	need, began, end := t.need(t.rate), t.now, slices.Max(t.until)
	var backlogs []float64
	var unexplained string
	for t.now < end+recovery {
		before := int32(len(t.pods))
		t.step(t.troubleAt)
		d, at := &t.last, t.now-began
		log("%4ds %d/%d -> %d %v %.0f waiting, time %s: %s", at, t.ready, before, d.Desired, reasons(d), t.waiting, d.Observed.ServiceTime, d.Explanation)
		// Requests that really wait are part of the need, for as long as the signals may still show them.
		backlogs = append(backlogs, t.waiting)
		behind := slices.Max(backlogs[max(0, len(backlogs)-16):]) > t.rate*t.service
		named := slices.ContainsFunc(t.kinds, func(f *fault) bool {
			return slices.ContainsFunc(reasons(d), func(reason string) bool { return slices.Contains(f.named, reason) })
		})
		floor := t.floor
		if !short(t.world) {
			floor = min(floor, int32(t.running/podSlots))
		}
		switch {
		case unexplained != "" && !named:
			return unexplained
		case d.Desired < before && d.Desired < floor:
			return fmt.Sprintf("after %d s it is cut to %d, below the need of %d: %v %s", at, d.Desired, need, reasons(d), d.Explanation)
		case d.Desired > before && d.Desired > 2*max(need, t.usual) && !named && !behind:
			// One reading cannot tell a fault from a surge, and a surge must not wait. The next must name the cause.
			unexplained = fmt.Sprintf("after %d s it grows to %d for a need of %d, and no condition says why: %v %s", at, d.Desired, need, reasons(d), d.Explanation)
		default:
			unexplained = ""
		}
		if t.now > end+180 && d.Desired <= 2*t.usual && d.Desired >= need && t.ready == len(t.pods) && d.ScalingLimited.Reason == autoscale.ReasonNotLimited {
			return ""
		}
	}
	if d := &t.last; d.Desired > 2*t.usual && short(t.world) {
		return fmt.Sprintf("%d s after the fault it still has %d for a need of %d: %v %s", recovery, d.Desired, need, reasons(d), d.Explanation)
	}
	return ""
}

func settledWorlds(t *testing.T) (worlds []*world) {
	for _, e := range exporters {
		loads := [][2]float64{{400, 0.1}, {35, 0.25}, {3000, 0.05}}
		if e.broker {
			loads = append(loads, [2]float64{20, 3}, [2]float64{0.2, 240})
		}
		for i, load := range loads {
			headroom := []v1alpha1.Headroom{v1alpha1.HeadroomAdaptive, v1alpha1.HeadroomNone}[i%3/2]
			w, err := world{exporter: e, rate: load[0], service: load[1], headroom: headroom}.settle()
			if err != nil {
				t.Fatal(err)
			}
			// Without any fault, noise in the signals moves the count too, and long jobs come and go.
			w.usual, w.floor = w.last.Desired, w.need(w.rate*0.95)
			for control := w.clone(0); control.now < w.now+2*3600; control.step(healthy) {
				w.floor = min(w.floor, control.last.Desired)
			}
			worlds = append(worlds, w)
		}
	}
	return worlds
}

func TestNoFaultCutsANeededPoolOrGrowsItUnexplained(t *testing.T) {
	t.Parallel()
	worlds, rng := settledWorlds(t), rand.New(rand.NewPCG(*faultSeed, 0))
	for i := range *faultCount {
		trial, log := drawTrial(rng, worlds), func(string, ...any) {}
		if i == *faultTrace {
			t.Logf("%s from %v until %v, at %d", trial, trial.from, trial.until, trial.now)
			log = t.Logf
		} else if *faultTrace >= 0 {
			continue
		}
		if breach := trial.run(log); breach != "" {
			t.Errorf("fault %d, %s: %s", i, trial, breach)
		}
	}
}
