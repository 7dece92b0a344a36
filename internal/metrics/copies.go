package metrics

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

const (
	// copiedTargets gives, for one target of each job that is in the source more than once, all its copies.
	copiedTargets = "up and on (job, instance) topk by (job) (1, count by (job, instance) (up) > 1)"
	// copyLabelsLast is how long their labels are used. mostCopyLabels bounds what they add to a query.
	copyLabelsLast = time.Minute
	mostCopyLabels = 20
)

// copyLabels returns the labels in which the copies of a target differ, such as an HA pair's. A workload's own series
// cannot show that: there such a label looks like a route's. An up series has only the labels of its target.
func (v view) copyLabels(ctx context.Context) []string {
	deadline, _ := ctx.Deadline()
	r := v.refine(groupKey{own: ownSignal{query: copiedTargets}, apart: keySeparator}, nil, copyLabelsLast, func(ctx context.Context, r *round) {
		first, differing := map[[2]string]map[string]string{}, map[string]bool{}
		_, failure := v.instant(ctx, copiedTargets, largeAnswer, everyLabel, func(one *series) {
			target := [2]string{one.labels["job"], one.labels["instance"]}
			if first[target] == nil {
				first[target] = one.labels
			}
			for _, labels := range []map[string]string{first[target], one.labels} {
				for name := range labels {
					if first[target][name] != one.labels[name] && labelName.MatchString(name) {
						differing[name] = true
					}
				}
			}
		})
		if failure == nil {
			for name := range strings.SplitSeq(senderLabels, ", ") {
				delete(differing, name)
			}
			r.copyLabels = slices.Sorted(maps.Keys(differing))[:min(len(differing), mostCopyLabels)]
		}
	}).answer(ctx, deadline, math.MaxInt64)
	if r == nil {
		return nil
	}
	return r.copyLabels
}
