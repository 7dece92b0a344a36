package autoscale

import (
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// RecentCounts is how far back a count of another writer is taken over: the HPA's scale-down window.
const RecentCounts = defaultDownWindow * time.Second

// Handover follows a target while another writer has its count. Removing that writer may reset the count, so the one
// found at the takeover is not to be trusted alone.
type Handover struct {
	counts extremes
	last   int32
	zero   v1alpha1.ZeroOwner
}

// ResumeHandover rebuilds a handover from a status that was written at that time.
func ResumeHandover(stored *v1alpha1.Handover, at time.Time) *Handover {
	h := &Handover{zero: stored.ZeroOwner}
	h.Observe(stored.Replicas, at)
	return h
}

// Observe takes in the target's count.
func (h *Handover) Observe(replicas int32, now time.Time) {
	at := seconds(now)
	if at-h.counts.latestAt <= resumeWithin.Seconds() {
		// The count before may have lasted until this moment.
		h.counts.add(h.last, at, RecentCounts.Seconds())
	}
	h.counts.add(replicas, at, RecentCounts.Seconds())
	h.last = replicas
}

// Attribute notes whose a zero would be, to judge by the target's other autoscalers at present. A zero that has an owner
// keeps it until the target runs again.
func (h *Handover) Attribute(owner v1alpha1.ZeroOwner) {
	if h.last != 0 || h.zero == "" {
		h.zero = owner
	}
}

// Unsettled is true while a running target has an owner for its next zero.
func (h *Handover) Unsettled() bool { return h.last != 0 && h.zero != "" }

// ZeroOwner returns whose a zero is, or would be.
func (h *Handover) ZeroOwner() v1alpha1.ZeroOwner { return h.zero }

// Replicas returns the count to take over at. A target that a person may have stopped has none.
func (h *Handover) Replicas() int32 {
	if h.last == 0 && h.zero != v1alpha1.ZeroOfAutoscaler {
		return 0
	}
	return h.counts.highest(RecentCounts.Seconds(), h.counts.latestAt)
}

// TakeOver makes the next decision start from the handover, which must have observed the present count.
func (m *Memory) TakeOver(h *Handover) {
	g := &m.governor
	if g.owner.role == recommending {
		g.changes = changes{}
	}
	g.owner = ownership{role: inheriting, count: h.Replicas(), zero: g.owner.zero}
	switch {
	case g.owner.zero != notZero:
	case h.zero == v1alpha1.ZeroOfAutoscaler:
		g.owner.zero = ownZero
	case h.zero == v1alpha1.ZeroOfPerson:
		g.owner.zero = personsZero
	}
}
