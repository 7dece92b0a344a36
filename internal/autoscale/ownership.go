package autoscale

import (
	"math"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

const (
	// freeRestores is how many overwrites in a row are undone at once.
	freeRestores = 2
	// The wait before undoing a further one starts at firstBackoff seconds, and doubles up to longestBackoff.
	firstBackoff   = 30
	longestBackoff = 300
	// overwriteMemory is the quiet time, in seconds, that ends a series of overwrites.
	overwriteMemory = 900
)

// keeper says where a kept count came from.
type keeper uint8

const (
	keptAsFound keeper = iota
	keptFromHandover
	keptFromOutside
)

// role is what the last decision did with the count.
type role uint8

const (
	// undecided has no decision behind it.
	undecided role = iota
	// resumedAside and resumedScaling know the last decision only from the status. The first did not set the count, or
	// not lately.
	resumedAside
	resumedScaling
	recommending
	// inheriting is about to take over at the count that another writer lately had.
	inheriting
	scaling
)

// writes reports whether the count of the last decision was the target's, rather than a recommendation.
func (r role) writes() bool { return r == scaling || r == resumedScaling }

// zeroOwner says who stopped the target. Only the operator's own zero may be woken.
type zeroOwner uint8

const (
	notZero zeroOwner = iota
	ownZero
	personsZero
)

// ownership tells the operator's own changes of the count from those of people and other tools.
type ownership struct {
	role role
	zero zeroOwner
	// count is the outcome of the last decision, made at that time.
	count int32
	at    float64

	// kept is a count that the operator did not choose, and keeps as a floor for a scale-down window from keptAt.
	kept   int32
	keptAt float64
	keptBy keeper

	// restore is the count to return to at restoreAt, after an outside decrease.
	restore   int32
	restoreAt float64
	// overwrites counts a series of outside changes. The last set overwriteTo at overwriteAt.
	overwrites  int32
	overwriteTo int32
	overwriteAt float64
}

// resumeWithin is well above the time that an unchanged status goes unwritten.
const resumeWithin = time.Hour

func resumeOwnership(qm *v1alpha1.QueueModel, now time.Time) ownership {
	status := &qm.Status
	var o ownership
	var reason string
	if ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); ready != nil {
		reason = ready.Reason
	}
	// A status from before the field manuallyStopped has only the reason.
	if status.ScaledToZero {
		o.zero = ownZero
	} else if status.ManuallyStopped || reason == ReasonManuallyStopped {
		o.zero = personsZero
	}
	if status.DesiredReplicas == nil {
		return o
	}
	o.record(*status.DesiredReplicas, resumedAside, seconds(now))
	// An invalid schedule stops nothing, and takes the place of either mode's reason.
	scaled := reason == ReasonScaling || reason == ReasonInvalidSchedule && qm.Spec.Mode != v1alpha1.ModeRecommend
	// The stored count is not one to restore if it is old, or if the spec may have named another target since.
	if scaled && status.ObservedGeneration == qm.Generation && status.ObservedAt != nil && now.Sub(status.ObservedAt.Time) < resumeWithin {
		o.role = resumedScaling
	}
	return o
}

// differsFrom reports whether a count is not the one that the last decision left.
func (o *ownership) differsFrom(replicas int32) bool {
	return o.role != undecided && replicas != o.count
}

// release forgets all but who stopped the target, for as long as that stays at zero.
func (o *ownership) release(current int32) {
	*o = ownership{zero: o.zero}
	if current != 0 {
		o.zero = notZero
	}
}

// review compares the target's count with the one that the last decision left.
func (o *ownership) review(current int32, mayIdle bool, now float64) {
	switch {
	case current != 0:
		o.zero = notZero
	case o.zero != notZero:
	case mayIdle && !o.role.writes():
		// Whoever takes over a target at zero, and allows zero, expects it to be woken.
		o.zero = ownZero
	default:
		o.zero = personsZero
	}
	// Earlier recommendations are unknown, and any of them may have been this high.
	switch o.role {
	case undecided, resumedAside, recommending:
		o.kept, o.keptAt, o.keptBy = current, now, keptAsFound
	case resumedScaling:
		o.kept, o.keptAt, o.keptBy = max(current, o.count), now, keptAsFound
	case inheriting:
		o.kept, o.keptAt, o.keptBy, o.restore = o.count, now, keptFromHandover, o.count
	}
	if !o.role.writes() || current == o.count || now-o.at > overwriteMemory+longestWindow {
		return
	}
	if current == 0 {
		o.restore, o.overwrites = 0, 0
		return
	}

	// People raise a count step by step in an emergency. Only a tool sets the same higher count again and again.
	if now-o.overwriteAt > overwriteMemory || current > o.count && current != o.overwriteTo {
		o.overwrites = 0
	}
	o.overwrites++
	o.overwriteTo, o.overwriteAt = current, now
	if current > o.count {
		o.kept, o.keptAt, o.keptBy = current, now, keptFromOutside
		return
	}
	if o.keptBy == keptFromOutside {
		// Whoever raised the count may take that back.
		o.kept = min(o.kept, current)
	}
	o.restore, o.restoreAt = max(o.restore, o.count), now+o.backoff()
}

// backoff is the wait, in seconds, before the last overwrite is undone.
func (o *ownership) backoff() float64 {
	if o.overwrites <= freeRestores {
		return 0
	}
	return min(longestBackoff, firstBackoff*math.Exp2(float64(o.overwrites-freeRestores-1)))
}

// contested reports whether another writer has lately overwritten the count again and again.
func (o *ownership) contested(now float64) bool {
	return o.overwrites > freeRestores && now < o.overwriteAt+o.backoff()+longestBackoff
}

// record notes the outcome of a decision.
func (o *ownership) record(replicas int32, as role, now float64) {
	o.role, o.count, o.at = as, replicas, now
}
