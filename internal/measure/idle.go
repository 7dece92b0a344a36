package measure

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

const (
	// LongQueue is about the mean length of a queue at 97% utilisation. Much more is a backlog, not chance.
	LongQueue = 30
	// Work cannot be waiting for a slot while under idleShare of them are busy, although fetching a job takes time too. From
	// fullShare on they are full.
	idleShare, fullShare = 0.7, 0.93
	// A trial adds trialGrowth of the replicas, which shows in the completions of a busy window. It counts from trialReached on.
	trialGrowth, trialReached = 1.25, 1.15
	// slowestWorker is for how long, in seconds, a replica may be ready and not yet take work.
	slowestWorker = 600
	// changedLoad is the factor by which the completions must move for a trial to be made again.
	changedLoad = 1.5
)

// queueStands reports whether a gauge shows more waiting requests than chance gives.
func (s *Sample) queueStands() bool {
	waiting, known := s.Measured(observation.Backlog)
	if !known && s.ShowsQueue() {
		waiting = s.InFlight - s.Throughput*s.usualTime
	}
	return waiting > LongQueue+s.Throughput*s.usualTime
}

// idleness finds work that waits while slots stand idle, as in a paused queue or on one hot partition. Slots that only
// seem idle, because fewer exist than declared, look the same. A few more replicas tell the two apart.
type idleness struct {
	// slots is the most that a replica is taken to serve at a time, where that is not the declared number.
	slots float32
	// waiting times a spell in which work waits. It began with first replicas, each with before in service.
	waiting       spell
	first, before float32
	// The trial began when that many replicas did that much. grown times the spell in which more have served.
	replicas, done float32
	// unused times one in which those added since the work began to wait have none of it.
	grown, unused spell
	// helped counts the trials in a row that raised what is done.
	helped uint8
	state  suspicion
	// filled is true once the first replicas' slots have been full.
	filled bool
}

type suspicion uint8

const (
	unsuspected suspicion = iota
	// suspected ends when the slots fill.
	suspected
	// proven follows a trial that did not help, and retried a change of the load since. Only trials that help end them.
	proven
	retried
)

// slotsOf returns what a replica can serve at a time, as far as is known.
func (i *idleness) slotsOf(c *Config) float64 {
	if i.slots == 0 {
		return c.Slots
	}
	return float64(i.slots)
}

// service is what the replicas do.
type service struct {
	// busy is the most that the signals allow in service, and mean the same without the noise of one look.
	busy, mean float64
	// done is the steadiest measure of the work, with its standard error.
	done, noise float64
}

func (b *busySlots) service(c *Config, s *Sample) (w service, known bool) {
	_, counted := s.Measured(observation.CompletionRate)
	if _, backlog := s.Measured(observation.Backlog); b.gauged && backlog {
		w, known = service{b.now, b.mean, b.mean, math.Sqrt(b.mean / gaugeLooks)}, true
	}
	if !counted || s.usualTime == 0 || s.usualTime > c.Window {
		return w, known
	}
	noise := math.Sqrt(s.Throughput / c.Window)
	if !known || s.Throughput*c.Window > gaugeLooks*b.mean {
		w.done, w.noise = s.Throughput, noise
	}
	if b.timed && b.exact {
		// The completions stand in for a gauge, or correct one that plainly reads too low.
		errors := 2.0
		if known {
			errors = -2
		}
		w.mean = max(w.mean, b.byRate+min(0, errors)*noise*b.time)
		w.busy, known = max(w.busy, b.byRate+errors*noise*b.time), true
	}
	return w, known
}

// check is given whether more arrives than leaves or stays, and whether that is already known not to be load.
func (i *idleness) check(c *Config, s *Sample, b *busySlots, excess, phantom bool) {
	w, known := b.service(c, s)
	_, backlog := s.Measured(observation.Backlog)
	// Without a gauge, completions that go uncounted would pass for idle slots.
	waits := (s.OneQueue || backlog) && s.queueStands() && (!excess || phantom || b.gauged) || !s.ShowsQueue() && excess && c.Slots > 0
	if waits && (w.done == 0 || s.stopped) {
		// That is a hang or a start, which says nothing about the slots.
		return
	}
	if known && s.Past.Most > 0 && (c.Slots == 0 || i.slots > 0) {
		i.slots = max(i.slots, float32(min(w.busy, w.mean)/float64(s.Past.Most)))
	}
	if !waits || !known || s.Past.Fewest == 0 {
		*i = idleness{slots: i.slots}
		return
	}
	if i.suspect(c, s, b, w); i.state == unsuspected {
		return
	}
	if i.state != proven && !i.try(c, s, w, b.constant && !b.gauged) {
		// The slots were full, and fewer than was thought.
		*i = idleness{slots: float32(w.mean / s.Past.MeanServing), waiting: i.waiting}
		return
	}
	i.report(s, w.mean/s.Past.MeanServing/i.slotsOf(c))
}

// suspect moves the state by how busy the slots are, while work waits.
func (i *idleness) suspect(c *Config, s *Sample, b *busySlots, w service) {
	if i.waiting == 0 {
		i.first, i.before = float32(s.Past.Most), float32(w.busy/s.Past.MeanServing)
	}
	if i.waiting.track(true, s.step); s.Past.Span == 0 {
		// The queue is as old as anything that is known.
		i.waiting = spell(c.Window + s.usualTime)
	}
	// A rate shows full slots only for the part of the window in which work has waited and finished.
	slots, part := i.slotsOf(c), max(0, min(1, (float64(i.waiting)-s.usualTime)/c.Window))
	if b.gauged {
		part = 1
	}
	i.filled = i.filled || w.mean >= fullShare*slots*float64(i.first)
	// A replica that has just become ready may not take work yet.
	replicas := min(s.Past.MeanServing, float64(s.Target.Serving())*(1-s.Young), float64(s.Partitions()))
	low, high := min(w.done, float64(i.done)), max(w.done, float64(i.done))
	moved := high > changedLoad*low+3*w.noise
	switch {
	case i.state == unsuspected && w.busy < idleShare*(part*slots+(1-part)*float64(i.before))*replicas:
		i.state, i.replicas = suspected, 0
	case i.state == suspected && w.mean >= fullShare*slots*s.Past.MeanServing || i.state == suspected && b.gauged && b.now >= slots*s.Past.MeanServing:
		i.state, i.helped = unsuspected, 0
	case i.state == proven && (moved || w.mean >= fullShare*slots*s.Past.MeanServing):
		i.state, i.replicas, i.filled = retried, 0, false
	}
}

// try bounds the growth until added replicas have shown whether they get work. It returns false once they plainly do. A
// constant time is weak evidence of idle slots, and gets larger steps.
func (i *idleness) try(c *Config, s *Sample, w service, constant bool) bool {
	if i.replicas == 0 || float64(i.waiting) < c.Window+c.Delay+s.usualTime && i.helped == 0 {
		// The trial needs a whole window to compare with.
		i.replicas, i.done, s.Ceiling = float32(s.Past.MeanServing), float32(w.done), max(1, s.Target.Replicas)
		return true
	}
	growth, patience := s.Past.MeanServing/float64(i.replicas), s.Startup
	if i.filled {
		patience = max(patience, slowestWorker)
	}
	patience += c.Window/2 + s.usualTime
	// Both readings are noisy.
	grownFor, helps := i.grown.track(growth >= trialReached, s.step), w.done >= max(math.Sqrt(growth)*float64(i.done), float64(i.done)+3*w.noise)
	added, atFirst := s.Past.MeanServing/float64(i.first), float64(i.first*i.before)
	unusedFor := i.unused.track(i.state == suspected && !constant && added >= changedLoad && w.mean < trialReached*atFirst, s.step)
	switch {
	case helps && grownFor > 0:
		i.helped, i.replicas, i.done, i.grown = i.helped+1, float32(s.Past.MeanServing), float32(w.done), 0
	case max(grownFor, unusedFor) >= patience:
		i.state, i.helped, i.grown, i.done = proven, 0, 0, float32(w.done)
		return true
	}
	// A step must show through the noise.
	step := max(trialGrowth+float64(i.helped), min(2, 1+6*w.noise/w.done))
	if constant {
		step = max(step, 2)
	}
	s.Ceiling = int32(math.Round(max(float64(i.replicas)+1, float64(i.replicas)*step)))
	return i.helped < 2
}

func (i *idleness) report(s *Sample, used float64) {
	outcome := "A few more replicas show whether any would help"
	if i.state == proven {
		outcome = "More replicas did not help, so they are not asked for"
		arrivals := s.Rate
		s.Rate, s.RateMethod, s.stranded = min(arrivals, s.Throughput), v1alpha1.ArrivalFlowBalance, true
		s.mayBe(arrivals, backlogUnserved)
		s.InFlight, _ = s.Running()
	}
	if waiting, known := s.AsRead(observation.Backlog); known {
		s.contradict(ReasonBacklogBesideIdleSlots, "backlog is %s, yet only %s of the slots are busy: a queue may be paused, or one partition hot. %s",
			units.FormatNumber(waiting), units.FormatPercent(used), outcome)
		return
	}
	arrivals, _ := s.AsRead(observation.ArrivalRate)
	s.contradict(ReasonArrivalsNotServed, "arrivalRate is %s and completionRate only %s, yet only %s of the slots are busy. %s",
		units.FormatRate(arrivals), units.FormatRate(s.Throughput), units.FormatPercent(used), outcome)
}

// Partitions returns the most replicas that can take work.
func (s Signals) Partitions() int32 {
	if partitions, known := s.Measured(observation.Partitions); known && partitions >= 1 {
		return int32(min(partitions, math.MaxInt32))
	}
	return math.MaxInt32
}
