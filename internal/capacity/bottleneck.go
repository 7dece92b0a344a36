package capacity

import (
	"fmt"
	"math"

	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

const (
	// smallestStep is the growth of the fleet whose effect can be told from noise.
	smallestStep = 1.1
	// uselessGrowth is the total growth, over two steps or more, that must have bought nothing.
	uselessGrowth = 1.5
	// The ceiling is tested after firstProbe seconds, and then half as often each time up to slowestProbe.
	firstProbe   = 180
	slowestProbe = 3600
)

// workPoint is what a fleet achieved at one time.
type workPoint struct {
	// serving is the mean over the rate window, and ready the count at its end.
	serving, ready      float64
	service, throughput float64
	// asked includes the replicas that are still starting.
	asked int32
}

// growth is the least by which the fleet has grown, whether the signals lag by the declared window or not at all.
func (w workPoint) growth(earlier workPoint) float64 {
	return min(w.serving/earlier.serving, w.ready/earlier.ready)
}

// gainedNothing reports whether the replicas added since an earlier point went into service time, not throughput.
func (w workPoint) gainedNothing(earlier workPoint) bool {
	growth := w.growth(earlier)
	return w.service >= earlier.service*math.Pow(growth, 0.7) && w.throughput <= earlier.throughput*math.Pow(growth, 0.3)
}

// bottleneck recognises a dependency that limits throughput. There each added replica lengthens the service time in
// proportion, so the model asks for more again, without end.
type bottleneck struct {
	// anchor is the point before the step of growth that is being judged.
	anchor workPoint
	// strikes counts the steps in a row that bought nothing, from origin on. Under a ceiling, origin is where it was set.
	strikes int
	origin  workPoint

	// ceiling stops growth when above zero. From probeAt on, one small step tests it.
	ceiling            int32
	probeAt, probeWait float64
	// lifted is true when an earlier ceiling in this spell of growth was lifted.
	lifted bool
	// calm times a spell in which no growth is wanted, and judged one in which a step has been in service.
	calm, judged measure.Timer
}

func (b *bottleneck) stopAt(ceiling int32, now float64) {
	b.ceiling, b.probeWait, b.probeAt = ceiling, firstProbe, now+firstProbe
}

// check returns a ceiling while growth is useless.
func (b *bottleneck) check(c *Config, e *Estimate, need Need) Fit {
	present := workPoint{e.Past.MeanServing, float64(e.Target.Serving()), e.Load.ServiceTime, e.Throughput, e.Target.Replicas}
	if c.closed {
		present.throughput = e.Load.ArrivalRate
	}
	if present.serving <= 0 || present.ready == 0 || present.service <= 0 || present.throughput <= 0 {
		*b = bottleneck{}
		return Fit{}
	}
	if e.Trust == measure.TrustFull {
		short := e.Saturated > 0 || float64(need.Textbook) > 1.03*present.serving
		b.observe(present, short, 2*c.window+c.interval, e.At)
	}
	if b.ceiling == 0 {
		return Fit{}
	}
	fit := Fit{Ceiling: b.ceiling, Verdict: verdict.No(ReasonDependencyBottleneck, fmt.Sprintf(
		"Added replicas raised the service time and not the throughput, so a dependency is the bottleneck; growth stops at %d replicas", b.ceiling))}
	if e.At >= b.probeAt {
		fit.Ceiling = sizing.RoundUp(float64(b.ceiling) * smallestStep * 1.05)
	}
	return fit
}

// observe judges growth. short says that the fleet is too small by the model; patience is how long, in seconds, an
// effect may take to show in the signals.
func (b *bottleneck) observe(present workPoint, short bool, patience, now float64) {
	if b.calm.Track(!short, now) > patience {
		*b = bottleneck{calm: b.calm}
		return
	}
	if b.ceiling > 0 && (now < b.probeAt || b.anchor.serving == 0) {
		b.hold(present)
		return
	}
	if b.anchor.serving == 0 || present.serving <= b.anchor.serving*(1+1e-9) && b.ceiling == 0 {
		// What changes before new replicas serve is not their doing.
		b.anchor = present
		return
	}
	grown := present.growth(b.anchor) >= smallestStep
	switch judgedFor := b.judged.Track(grown, now); {
	case grown && short && present.gainedNothing(b.anchor):
		b.strike(present, now)
	case judgedFor > patience:
		*b = bottleneck{}
	}
}

// hold lifts the ceiling when the workload moves by more than the fleet explains, since the fleet is then not the cause.
func (b *bottleneck) hold(present workPoint) {
	if b.origin.serving == 0 {
		b.origin = present
	}
	b.anchor = present
	// A query that lags more than its declared window also keeps rising for a while, so a second ceiling is firmer.
	slack := 1.08
	if b.lifted {
		slack = 1.25
	}
	explained := slack * max(1, max(present.serving, float64(b.origin.asked))/b.origin.serving)
	if present.service > explained*b.origin.service || present.throughput > explained*b.origin.throughput {
		*b = bottleneck{lifted: true}
	}
}

// strike books a step that bought nothing.
func (b *bottleneck) strike(present workPoint, now float64) {
	if b.strikes == 0 && b.ceiling == 0 {
		b.origin = b.anchor
	}
	b.strikes++
	b.anchor, b.judged = present, measure.Timer{}
	switch {
	case b.ceiling > 0:
		b.origin = present
		b.probeWait = min(2*b.probeWait, slowestProbe)
		b.probeAt = now + b.probeWait
	case b.strikes >= 2 && present.serving >= uselessGrowth*b.origin.serving:
		b.origin = present
		b.stopAt(present.asked, now)
	}
}
