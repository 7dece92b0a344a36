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
	// idleShare is the use of the slots below which work cannot be waiting for one. Fetching a job takes time too.
	idleShare = 0.7
	// A trial adds trialGrowth of the replicas, which shows in the completions of a busy window. It counts from trialReached on.
	trialGrowth, trialReached = 1.25, 1.15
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
	// waiting times a spell in which work waits, and before is what a replica had in service when it began.
	waiting spell
	before  float32
	// The trial began when that many replicas did that much. grown times the spell in which more have served.
	replicas, done float32
	grown          spell
	// helped counts the trials in a row that raised what is done.
	helped uint8
	// proven is true once one has not.
	proven bool
}

// slotsOf returns what a replica can serve at a time, as far as is known.
func (i *idleness) slotsOf(c *Config) float64 {
	if i.slots == 0 {
		return c.Slots
	}
	return float64(i.slots)
}

// inService returns the most that the signals show in service, and the steadiest measure of what is being done.
func (b *busySlots) inService(c *Config, s *Sample) (slots, done float64, known bool) {
	_, counted := s.Measured(observation.CompletionRate)
	_, backlog := s.Measured(observation.Backlog)
	if b.gauged && backlog {
		slots, done, known = b.now, b.mean, true
	}
	if b.timed && b.exact {
		slots, known = max(slots, b.byRate), true
	}
	if counted && s.usualTime > 0 && s.usualTime <= shortJob*c.Window {
		done = s.Throughput
	}
	return slots, done, known
}

// check is given whether more arrives than leaves or stays, and whether that is already known not to be load.
func (i *idleness) check(c *Config, s *Sample, b *busySlots, excess, phantom bool) {
	busy, done, known := b.inService(c, s)
	// A replica that has just become ready may not take work yet.
	replicas := min(s.Past.MeanServing, float64(s.Target.Serving())*(1-s.Young), float64(s.Partitions()))
	if !known || s.stopped || s.Past.Fewest == 0 {
		*i = idleness{slots: i.slots}
		return
	}
	if each := float32(min(busy, max(b.mean, b.byRate)) / float64(s.Past.Most)); (c.Slots == 0 || i.slots > 0) && each > i.slots {
		i.slots = each
	}
	// Without a gauge, completions that go uncounted would pass for idle slots.
	waits := s.OneQueue && s.queueStands() && (!excess || phantom || b.gauged) || !s.ShowsQueue() && excess && c.Slots > 0
	fresh := i.waiting == 0
	if waits && done == 0 {
		// That is a hang or a start, which says nothing about the slots.
		return
	}
	waited := i.waiting.track(waits, s.step)
	if waited == 0 {
		*i = idleness{slots: i.slots}
		return
	}
	if fresh {
		i.before = float32(busy / s.Past.MeanServing)
		if s.Past.Span == 0 {
			// The queue is as old as anything that is known.
			i.waiting, waited = spell(c.Window), c.Window
		}
	}
	// A rate shows full slots only for the part of the window in which work has waited.
	slots, part := i.slotsOf(c), min(1, waited/c.Window)
	if b.gauged {
		part = 1
	}
	idle := busy < idleShare*(part*slots+(1-part)*float64(i.before))*replicas
	if moved := done / float64(i.done); i.proven && (moved > changedLoad || moved < 1/changedLoad) || busy >= idleShare*slots*s.Past.MeanServing {
		i.replicas, i.proven = 0, false
	}
	if !idle && i.replicas == 0 {
		return
	}
	if !i.proven && !i.try(c, s, done, waited) {
		// The slots were full, and fewer than was thought.
		*i = idleness{slots: float32(busy / s.Past.MeanServing), waiting: i.waiting}
		return
	}
	i.report(s, busy/s.Past.MeanServing/slots)
}

// try bounds the growth until added replicas have shown whether they get work. It returns false once they plainly do.
func (i *idleness) try(c *Config, s *Sample, done, waited float64) bool {
	if i.replicas == 0 || waited < c.Window+c.Delay && i.helped == 0 {
		// The trial needs a whole window to compare with.
		i.replicas, i.done, s.Ceiling = float32(s.Past.MeanServing), float32(done), max(1, s.Target.Replicas)
		return true
	}
	growth := s.Past.MeanServing / float64(i.replicas)
	if i.grown.track(growth >= trialReached, s.step) >= c.Window/2+s.Startup {
		if i.proven = done < math.Sqrt(growth)*float64(i.done); i.proven {
			i.helped, i.grown = 0, 0
			return true
		}
		i.helped, i.replicas, i.done, i.grown = i.helped+1, float32(s.Past.MeanServing), float32(done), 0
	}
	s.Ceiling = int32(math.Round(max(float64(i.replicas)+1, float64(i.replicas)*(trialGrowth+float64(i.helped)))))
	return i.helped < 2
}

func (i *idleness) report(s *Sample, used float64) {
	outcome := "A few more replicas show whether any would help"
	if i.proven {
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
