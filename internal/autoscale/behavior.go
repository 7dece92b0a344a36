package autoscale

import (
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Windows, in seconds.
const (
	defaultDownWindow = 300
	longestWindow     = 3600
)

// rules limit one direction of scaling, as in the HPA.
type rules struct {
	// window is in seconds, and negative when the spec leaves the scale-down window open.
	window    float64
	selection v1alpha1.SelectPolicy
	policies  []v1alpha1.ScalingPolicy
	tolerance float64
	// usual is true while the spec neither sets nor disables the policies.
	usual bool
}

// defaultUpPolicies are the HPA's. Its default for shrinking, 100%, is no limit.
var defaultUpPolicies = []v1alpha1.ScalingPolicy{
	{Type: v1alpha1.PolicyPercent, Value: 100, PeriodSeconds: 15},
	{Type: v1alpha1.PolicyPods, Value: 4, PeriodSeconds: 15},
}

func newRules(behavior *v1alpha1.Behavior) (up, down rules) {
	up, down = rules{policies: defaultUpPolicies, usual: true}, rules{window: -1}
	if behavior != nil {
		up.override(behavior.ScaleUp)
		down.override(behavior.ScaleDown)
	}
	return up, down
}

func (r *rules) override(given *v1alpha1.ScalingRules) {
	if given == nil {
		return
	}
	if given.StabilizationWindowSeconds != nil {
		r.window = float64(*given.StabilizationWindowSeconds)
	}
	if len(given.Policies) > 0 {
		r.policies = slices.Clone(given.Policies)
	}
	r.usual = len(given.Policies) == 0 && (given.SelectPolicy == "" || given.SelectPolicy == v1alpha1.SelectMax)
	r.selection, r.tolerance = given.SelectPolicy, given.Tolerance.Get()
}

// reach returns how far the rate policies let the count move from current now, in a direction of +1 or -1.
func (r *rules) reach(current int32, direction float64, past *changes, now float64) int32 {
	if r.selection == v1alpha1.SelectDisabled {
		return 0
	}
	reach := math.Inf(1)
	for i, policy := range r.policies {
		period := float64(policy.PeriodSeconds)
		if direction > 0 {
			// With a period equal to the interval, the jitter of queries would otherwise skip every other step.
			period -= min(0.5, period/20)
		}
		moved, complete := past.within(period, now)
		allowed := float64(policy.Value)
		if policy.Type == v1alpha1.PolicyPercent {
			// From zero, any percentage would allow nothing.
			allowed = math.Ceil(max(1, float64(current)-moved) * allowed / 100)
		}
		left := max(0, allowed-direction*moved)
		if !complete && direction < 0 {
			left = 0
		}
		if i == 0 || (r.selection == v1alpha1.SelectMin) == (left < reach) {
			reach = left
		}
	}
	return sizing.RoundUp(reach)
}

// changeCount is the number of the operator's own changes that are remembered singly.
const changeCount = v1alpha1.MaxDecisions

// changes lists the operator's recent changes of the count, oldest first.
type changes struct {
	at    [changeCount]float64
	delta [changeCount]int32
	count int
	// unknownBefore is the time before which changes were lost in a restart.
	unknownBefore float64
}

func resumeChanges(decisions []v1alpha1.Decision) changes {
	var c changes
	for _, d := range decisions {
		// Stored times are cut to the second.
		c.add(d.To-d.From, seconds(d.Time.Time)+1)
	}
	if len(decisions) >= v1alpha1.MaxDecisions {
		c.unknownBefore = c.at[0]
	}
	return c
}

// add records a change. When the list is full, the two changes nearest in time count as made at the later time, which
// can only delay the next one.
func (c *changes) add(delta int32, now float64) {
	if c.count == changeCount {
		nearest := 0
		for i := range changeCount - 1 {
			if c.at[i+1]-c.at[i] < c.at[nearest+1]-c.at[nearest] {
				nearest = i
			}
		}
		c.delta[nearest+1] += c.delta[nearest]
		copy(c.at[nearest:], c.at[nearest+1:])
		copy(c.delta[nearest:], c.delta[nearest+1:])
		c.count--
	}
	if c.count > 0 {
		// A clock that steps back must not reorder the list.
		now = max(now, c.at[c.count-1])
	}
	c.at[c.count], c.delta[c.count] = now, delta
	c.count++
}

// within returns the net change in the last period, and whether all changes in it are known.
func (c *changes) within(period, now float64) (moved float64, complete bool) {
	for i := range c.count {
		if now-c.at[i] < period {
			moved += float64(c.delta[i])
		}
	}
	return moved, now-c.unknownBefore >= period
}

// shrankWithin reports whether the last change was a shrinking, made in the last period.
func (c *changes) shrankWithin(period, now float64) bool {
	return c.count > 0 && c.delta[c.count-1] < 0 && now-c.at[c.count-1] < period
}
