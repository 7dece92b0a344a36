package measure

const (
	// assumedStartup stands in, in seconds, until a start has been timed.
	assumedStartup = 60
	longestStartup = 1800
	// warmUpWindows is for how many windows a new replica may be slow, as with a cold cache or compiler: with the usual
	// window, two minutes and then the window that shows them.
	warmUpWindows = 3
)

// Target is the state of the scaled workload.
type Target struct {
	// Replicas is the count that its spec asks for.
	Replicas int32
	// Ready is the number of replicas that serve. During a rollout it may exceed Replicas.
	Ready int32
	// ReadyUnknown is true where Ready counts the replicas that exist, whether they serve or not.
	ReadyUnknown bool
	// CPULimit is the cores that its template allows a replica, or zero when that has no limit or is not known.
	CPULimit float32
	// Grace is the seconds that its template gives a stopping replica before it is killed, or zero when that is not known.
	Grace float32
}

// Serving is the number of replicas that take requests. Some kinds report no ready count, so zero is not believed.
func (t Target) Serving() int32 {
	if t.Ready > 0 {
		return t.Ready
	}
	return t.Replicas
}

// Fleet follows the target's replicas: how many serve, and how long a new one takes to.
type Fleet struct {
	target Target
	seen   bool
	at     float64
	// replicaSeconds is the integral of the serving replicas over time.
	replicaSeconds float64
	// wokeAt is when the count last rose from zero.
	wokeAt float64
	// progressAt is when a replica last became ready, or all were.
	progressAt float64
	// newcomers is the number of young replicas at joinedAt, when the last of them became ready. joined more have since.
	newcomers float32
	joined    int32
	joinedAt  float64

	// startup is the learned start-up time, or zero.
	startup float64
	// The growth being timed began at startedAt, from startFrom toward startTo replicas. startTo is zero when none is.
	startedAt          float64
	startFrom, startTo int32
}

// ResumeFleet returns a fleet that has learned a start-up time.
func ResumeFleet(startup float64) Fleet { return Fleet{startup: startup} }

// Observe takes in the target's present state.
func (f *Fleet) Observe(t Target, now float64) {
	if f.seen {
		f.replicaSeconds += float64(f.target.Serving()) * max(0, now-f.at)
		if f.target.Replicas == 0 && t.Replicas > 0 {
			f.wokeAt = now
		}
		f.timeStartup(t, now)
		if t.Ready > f.target.Ready {
			f.joined = min(t.Ready, f.joined+t.Ready-f.target.Ready)
		}
	}
	if t.Ready > f.target.Ready || f.target.Ready >= f.target.Replicas {
		f.progressAt = now
	}
	f.target, f.at, f.seen = t, now, true
}

// timeStartup measures from a growth of a fully ready fleet until the added replicas are ready.
func (f *Fleet) timeStartup(t Target, now float64) {
	switch {
	case f.startTo == 0:
		if t.Replicas > f.target.Replicas && f.target.Ready == f.target.Replicas && t.Ready < t.Replicas {
			f.startedAt, f.startFrom, f.startTo = now, f.target.Replicas, t.Replicas
		}
	case t.Replicas <= f.startFrom || now-f.startedAt > longestStartup:
		f.startTo = 0
	case t.Ready >= min(f.startTo, t.Replicas):
		took := max(now-f.startedAt, 0.001)
		if f.startup == 0 {
			f.startup = took
		}
		// One pod that waited for a node must not triple the horizon.
		f.startup += (min(took, 3*f.startup+assumedStartup) - f.startup) / 4
		f.startTo = 0
	}
}

// LearnedStartup returns the measured time until a new replica serves, or zero.
func (f *Fleet) LearnedStartup() float64 { return f.startup }

// StartupTime returns the declared, learned or assumed time until a new replica serves.
func (f *Fleet) StartupTime(c *Config) float64 {
	switch {
	case c.Startup >= 0:
		return c.Startup
	case f.startup > 0:
		return f.startup
	default:
		return assumedStartup
	}
}

// young returns the share of the serving replicas that may still be warming up.
func (f *Fleet) young(c *Config, now float64) float64 {
	left := max(0, 1-(now-f.joinedAt)/(warmUpWindows*c.Window))
	if f.joined > 0 {
		f.newcomers, f.joined, f.joinedAt = f.newcomers*float32(min(1, left))+float32(f.joined), 0, now
	} else if left == 0 {
		f.newcomers = 0
	}
	return min(1, float64(f.newcomers)/float64(max(1, f.target.Serving())))
}

// stuck reports whether some replicas serve and the others are long overdue.
func (f *Fleet) stuck(c *Config, now float64) bool {
	return f.target.Ready < f.target.Replicas && f.target.Ready > 0 && now-f.progressAt > 2*f.StartupTime(c)+c.Interval
}
