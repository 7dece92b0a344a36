package capacity

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/observation"
)

const (
	// usualBusy is the share of the slots that is taken to be busy in a pool that was just found, and has no gauge.
	usualBusy = 0.7
	// longestUntimed is for how long, in seconds, jobs are taken to run while none has ever been timed.
	longestUntimed = 3600
	// overdue is the number of service times after which jobs that were counted in, and not out, are given up for lost.
	overdue = 3
	// longestQueue bounds a queue that no gauge confirms, in seconds of full capacity. A model that is wrong about capacity
	// would otherwise build one that never ends.
	longestQueue = 300
	// A rate of short requests that is implausible times the capacity may be a false counter reset, and builds no queue.
	implausible = 10
	// lastJob is the chance below which the last job is taken to have finished.
	lastJob = 0.05
	// While the load rises, the work depends on the shape of the service times: with equal ones, none leaves early. That
	// is a doubt of shapeDoubt times the rise over the last two service times, beyond chance: about the most that they differ.
	shapeDoubt = 0.35
)

// Work is the requests in hand.
type Work struct {
	// Work counts those that wait or hold a slot of a serving replica.
	forecast.Work
	// Queue is the part of them that waits.
	Queue float64
	// Counted is true when arrivals less completions show that queue.
	Counted bool
	// Slots is the number that one replica serves at a time, or zero while that is unknown.
	Slots float64
	// Occupied is the replicas that running jobs fill, at most. It is zero for requests that end before the next decision.
	Occupied float64
	// Untimed is the replicas that the jobs in hand fill, while all slots are taken and no job has ever finished.
	Untimed float64
	// Last is the time since the last decision. Its length is zero after a gap.
	Last Interval
}

// Interval is what the work did between two decisions.
type Interval struct {
	Length, Serving float64
	Before          forecast.Work
	// Full is the share of the time for which no slot was free, and Waiting the mean queue meanwhile.
	Full, Waiting float64
}

// ledger follows the work in hand: by a gauge, or else by arrivals and completions, or else by arrivals alone.
type ledger struct {
	at, replicaSeconds float64
	// active is when a job last arrived or finished, or may have.
	active float64
	// count is the best estimate, and fluid the one that arrivals and the service time give.
	count, variance, fluid float64
	// leaving is the jobs on replicas that are stopping, and unseen those that may have begun before the ledger did.
	leaving, unseen float32
	// settled is the mean of fluid over two service times.
	settled float32
	// done is the completions per second over about one service time.
	done    float32
	serving int32
	// stuck is true while the gauge shows nothing, although long jobs have arrived.
	stuck bool
}

// throughput returns the completions per second over the window or, for longer jobs, over about their time.
func (l *ledger) throughput(c *Config, e *Estimate, time float64) float64 {
	return e.Throughput + (float64(l.done)-e.Throughput)*forecast.Survival(c.interval, time-c.window)
}

// follow gives an estimate its work.
func (l *ledger) follow(c *Config, e *Estimate, jobs *jobTimes) {
	if e.Model == nil {
		l.guess(c, e)
		return
	}
	w, time := &e.Work, e.Load.ServiceTime
	w.Slots = e.Model.SaturationRate() * time
	slots := w.Slots * float64(e.Target.Serving())
	if step := e.At - l.at; step > 0 && step <= 4*c.interval+c.window {
		l.advance(e, step, c.window, time*jobs.shortfall(slots))
	} else {
		*l = ledger{active: e.At, count: usualBusy * slots, fluid: usualBusy * slots, settled: float32(usualBusy * slots), unseen: float32((1 - usualBusy) * slots)}
	}
	l.at, l.replicaSeconds, l.serving = e.At, e.ReplicaSeconds, e.Target.Serving()
	l.done = float32(l.throughput(c, e, time))
	l.correct(c, e, slots, jobs.unsure())
	if l.count >= lastJob {
		w.Work, w.Queue = forecast.Work{Mean: l.count, Variance: l.variance}, max(0, l.count-slots)
	}
	if time > c.interval && !c.closed {
		w.Occupied = min(slots, math.Ceil(l.count+float64(l.leaving+l.unseen)-lastJob)) / w.Slots
	}
}

// advance moves the work on to the present.
func (l *ledger) advance(e *Estimate, step, window, time float64) {
	last := &e.Work.Last
	*last = Interval{Length: step, Serving: (e.ReplicaSeconds - l.replicaSeconds) / step}
	// The rate is as old as its window, so short requests are set beside the replicas of that time.
	last.Serving += (e.Past.MeanServing - last.Serving) * (1 - forecast.Survival(window, time))
	if stopped := l.serving - e.Target.Serving(); stopped > 0 && (e.Target.Grace == 0 || float64(e.Target.Grace) > time) {
		// A stopping replica takes its jobs along, unless they are killed and come back.
		left := min(l.count/float64(l.serving), e.Work.Slots) * float64(stopped)
		l.count, l.fluid, l.leaving = l.count-left, max(0, l.fluid-left), l.leaving+float32(left)
	}
	last.Before = forecast.Work{Mean: l.count, Variance: l.variance}
	slots, stays := last.Serving*e.Work.Slots, forecast.Survival(step, time)
	rate := e.Rate
	if time < step && rate*time > implausible*slots {
		rate = slots / time
	}
	_, last.Full, last.Waiting = forecast.Flow(l.count, e.Rate, slots, e.Load.ServiceTime, step)
	l.fluid, _, _ = forecast.Flow(l.fluid, rate, slots, time, step)
	l.fluid = min(l.fluid, max(1, slots)*max(longestQueue/time, 100))
	l.settled += (float32(l.fluid) - l.settled) * float32(1-forecast.Survival(step, 2*time))
	all := l.count + float64(l.leaving)
	l.leaving *= float32(stays)

	// Counting in and out drifts with every miscount, so the count is drawn to the fluid's, except while nothing finishes.
	keep := 0.0
	if completions, counted := countsBothWays(e); counted {
		all = max(0, all+(e.Rate-completions)*step)
		l.leaving = min(l.leaving, float32(all))
		l.count = max(0, all-float64(l.leaving))
		if completions > 0 || e.Rate > 0 {
			l.active = e.At
		}
		switch {
		case l.count > slots && float64(l.done)*e.Load.ServiceTime > usualBusy*slots && e.Rate*time <= implausible*slots:
			// A fleet that works flat out confirms the queue.
			keep, l.fluid, e.Work.Counted = 1, l.count, true
		case completions > 0:
			keep = math.Sqrt(stays)
		case e.At-l.active < overdue*e.Load.ServiceTime:
			keep, stays = 1, 1
		default:
			l.fluid, l.leaving, stays = 0, 0, 0
		}
	}
	l.count, l.unseen = l.fluid+keep*(l.count-l.fluid), l.unseen*float32(stays)
}

func countsBothWays(e *Estimate) (left float64, ok bool) {
	completions, known := e.Measured(observation.CompletionRate)
	rejections, _ := e.Measured(observation.RejectionRate)
	return completions + rejections, known && e.RateMethod == v1alpha1.ArrivalMeasured
}

// correct takes in the gauges. unsure is the relative variance of the service time.
func (l *ledger) correct(c *Config, e *Estimate, slots, unsure float64) {
	backlog, showsBacklog := e.Measured(observation.Backlog)
	running, gauged := e.Running()
	if lost := gauged && running+backlog == 0 && (l.stuck || e.Rate > 0 && e.Load.ServiceTime > 4*c.window); lost != l.stuck {
		l.stuck, l.count = lost, max(l.count, float64(l.settled))
		l.fluid = l.count
	}
	if gauged && !l.stuck {
		// A gauge that leaves out stopping replicas shows itself by a backlog beside slots that seem free.
		l.leaving = min(l.leaving, float32(running))
		if showsBacklog && (backlog > 0 || running-slots > float64(l.leaving)) {
			l.leaving = float32(max(0, running-slots))
		}
		l.count = running - float64(l.leaving) + backlog
		l.fluid, l.variance, l.unseen = l.count, float64(l.leaving), 0
		return
	}
	_, counted := countsBothWays(e)
	if showsBacklog {
		l.count, l.fluid = min(l.count, slots+backlog), min(l.fluid, slots+backlog)
	}
	// Only a replica that is ready holds jobs. The rates will yet count what the gauge shows before them.
	if full := e.Work.Slots*float64(e.Target.Ready) + backlog; backlog > 0 && e.OneQueue && (!counted || e.Work.Last.Length == 0) {
		l.count, l.fluid = full, full
	}
	// Given when jobs arrived, the number still running has half the variance of a Poisson count, and a skew.
	shape := shapeDoubt * max(0, l.fluid-float64(l.settled)-math.Sqrt(l.fluid))
	l.variance = 0.6*l.count + l.count*l.count*unsure + shape*shape
	if counted {
		// Only the pull toward the fluid brings its error in.
		l.variance /= 2
	}
}

// guess stands in while no job has been timed.
func (l *ledger) guess(c *Config, e *Estimate) {
	if l.active == 0 && e.JobQueue || e.Rate > 0 {
		l.active = e.At
	}
	running, gauged := e.Running()
	backlog, _ := e.Measured(observation.Backlog)
	serving := float64(e.Target.Serving())
	if c.declared {
		e.Work.Slots = float64(c.problem.Slots())
	} else if backlog > 0 && serving > 0 {
		e.Work.Slots = running / serving
	}
	switch {
	case gauged && running > 0 && e.Work.Slots > 0:
		e.Work.Occupied = running / e.Work.Slots
	case running > 0, !gauged && l.active > 0 && e.At-l.active < longestUntimed:
		e.Work.Occupied = serving
	}
	if slots := e.Work.Slots * serving; backlog > 0 && slots > 0 && e.Target.Ready > 0 && e.Silence > 0 && (!gauged || running >= slots) {
		e.Work.Untimed = serving + backlog/e.Work.Slots
	}
}
