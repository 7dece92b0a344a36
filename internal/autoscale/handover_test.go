package autoscale_test

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
)

func TestHandoverGivesTheHighestRecentCount(t *testing.T) {
	type seen struct {
		after    time.Duration
		replicas int32
	}
	for name, c := range map[string]struct {
		zero   v1alpha1.ZeroOwner
		counts []seen
		want   int32
	}{
		"a reset":                       {counts: []seen{{0, 40}, {time.Second, 1}}, want: 40},
		"a reset in steps":              {counts: []seen{{0, 40}, {time.Second, 5}, {time.Second, 4}}, want: 40},
		"a reset between rare looks":    {counts: []seen{{0, 40}, {30 * time.Minute, 1}}, want: 40},
		"a reset after an older shrink": {counts: []seen{{0, 40}, {time.Second, 30}, {299 * time.Second, 1}, {2 * time.Second, 1}}, want: 30},
		"a count of another day":        {counts: []seen{{0, 40}, {24 * time.Hour, 1}}, want: 1},
		"an autoscaler's zero":          {v1alpha1.ZeroOfAutoscaler, []seen{{0, 40}, {time.Second, 0}}, 40},
		"a zero of unknown origin":      {counts: []seen{{0, 40}, {time.Second, 0}}, want: 0},
	} {
		var h autoscale.Handover
		now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
		for _, s := range c.counts {
			now = now.Add(s.after)
			h.Observe(s.replicas, now)
			h.Attribute(c.zero)
		}
		if got := h.Replicas(); got != c.want {
			t.Errorf("%s: %d, want %d", name, got, c.want)
		}
	}
}

func TestAnInheritedCountPassesRatePoliciesAndLastsAWindow(t *testing.T) {
	onePod := behavior(&v1alpha1.ScalingRules{Policies: []v1alpha1.ScalingPolicy{pods(1, 60)}}, nil)
	for _, options := range [][]option{{onePod}, {onePod, adaptive}} {
		r := newRig(t, 40, append(options, recommend)...)
		r.run(time.Hour, traffic(400))
		h := autoscale.ResumeHandover(&v1alpha1.Handover{Replicas: 40}, r.now)
		r.replicas = 1
		h.Observe(1, r.now)
		r.edit(options...)
		r.memory.TakeOver(h)
		r.expect(traffic(400), 40)
		r.holds(5*time.Minute-interval, traffic(400))
		r.verdict(r.last.Ready, metav1.ConditionTrue, autoscale.ReasonScaling)
		if d := r.decide(traffic(400)); d.Desired == 40 {
			t.Errorf("still at 40 after the window: %s", d.Explanation)
		}
	}
}
