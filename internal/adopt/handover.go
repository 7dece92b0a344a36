package adopt

import (
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// largestCount is the highest count of replicas or slots that admission accepts.
const largestCount = 1_000_000

func (d *Draft) guessBounds(w *workload) {
	const growth, leastCeiling = 4, 10
	current := min(max(w.replicas, 1), largestCount)
	d.spec.MinReplicas, d.spec.MaxReplicas = &current, min(max(growth*current, leastCeiling), largestCount)
	d.review("spec.minReplicas", "No HPA or ScaledObject was found for this %s, so both bounds are guesses from its present count of %d. "+
		"Lower minReplicas to let it shrink.", w.kind.Kind, w.replicas)
}

// takeOver copies the scaler's settings. Admission decides which of them a QueueModel can have.
func (d *Draft) takeOver(w *workload, best *finding, now time.Time) {
	s := w.scaler
	d.spec.MaxReplicas = min(max(s.maxReplicas, w.replicas, 1), largestCount)
	d.spec.FallbackReplicas = min(max(s.fallbackReplicas, 0), d.spec.MaxReplicas)
	d.spec.MinReplicas = new(min(max(s.minReplicas, 0), d.spec.MaxReplicas))
	d.note("spec.minReplicas", "The bounds are those of the %s.", s.title)
	d.Notes = append(d.Notes, s.Notes...)
	if w.replicas > s.maxReplicas {
		d.review("spec.maxReplicas", "Raised from %d to the present count, which taking over would otherwise cut at once. Lower it when the count has come down.", s.maxReplicas)
	}
	if *d.spec.MinReplicas == 0 && (!best.reads.Readings[observation.ArrivalRate].Known || d.admit() != nil) {
		d.spec.MinReplicas = new(int32(1))
		d.review("spec.minReplicas", "It has a minimum of 0. That needs arrivals which are counted while no replica runs, and none were found: set metrics.arrivalRate.")
	}
	d.takeSchedules(s, now)
	d.takeBehavior(s)
}

func (d *Draft) takeBehavior(s *scaler) {
	const path = "spec.behavior"
	take := func(direction string, rules *v1alpha1.ScalingRules, set func(*v1alpha1.Behavior)) {
		if rules == nil {
			return
		}
		err := d.try(func() {
			if d.spec.Behavior == nil {
				d.spec.Behavior = &v1alpha1.Behavior{}
			}
			set(d.spec.Behavior)
		})
		if err != nil {
			d.review(path, "The behavior.%s of the %s is left out: %v. Correct it and add it here.", direction, s.title, err)
		}
	}
	up, down := s.behavior.ScaleUp, s.behavior.ScaleDown
	take("scaleUp", up, func(b *v1alpha1.Behavior) { b.ScaleUp = up })
	take("scaleDown", down, func(b *v1alpha1.Behavior) { b.ScaleDown = down })

	if d.spec.Behavior != nil {
		d.note(path, "Copied from the %s.", s.title)
	}
	if up == nil || up.Tolerance == nil || down == nil || down.Tolerance == nil {
		d.note(path, "An HPA ignores changes within the cluster's tolerance, usually 10%%. Here there is none unless behavior sets it, since it would hide a predicted miss.")
	}
	if down == nil || down.StabilizationWindowSeconds == nil {
		d.note(path, "The operator chooses how long to wait before a shrink. For an HPA's fixed wait, set behavior.scaleDown.stabilizationWindowSeconds: 300.")
	}
}
