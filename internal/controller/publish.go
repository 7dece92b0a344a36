package controller

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/telemetry"
)

// publish is the only way to the status. It takes in an outcome, if there is one, and writes what is unsent unless that
// outcome is patient.
func (r *reconciler) publish(ctx context.Context, qm *v1alpha1.QueueModel, m *model, out *outcome) error {
	if out != nil {
		m.stage(qm, out, r.clock.Now())
	}
	if !m.unsent || out != nil && out.patient {
		return nil
	}
	return r.sendStatus(ctx, m)
}

// stage gives an outcome to the telemetry and, if it is worth a write, makes it the status to send.
func (m *model) stage(qm *v1alpha1.QueueModel, out *outcome, now time.Time) {
	shown, status := m.shown(qm), m.newStatus(qm, out, now)
	m.series.Set(status, out.target.Ready, qm.Spec.MaxReplicas)

	difference := compareStatus(shown, status)
	if m.drifting++; difference == same {
		m.drifting = 0
	}
	// Past traffic is stored at once, so that a restart need not read it again. The reading sets the pace.
	if difference != material && m.drifting < driftDecisions && !m.unsent && len(m.unrecorded) == 0 && !m.history.unsaved && !heartbeatDue(m.uid, shown, status) {
		return
	}
	was := meta.FindStatusCondition(shown.Conditions, v1alpha1.ConditionReady)
	ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	if ready.Status == metav1.ConditionFalse && (was == nil || was.Reason != ready.Reason) {
		m.addEvent(status.ObservedAt.Time, corev1.EventTypeWarning, ready.Reason, "%s", ready.Message)
	}
	if slo := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionSLOMet); measure.IsOutage(slo.Reason) {
		if was := meta.FindStatusCondition(shown.Conditions, v1alpha1.ConditionSLOMet); was == nil || !measure.IsOutage(was.Reason) {
			m.addEvent(status.ObservedAt.Time, corev1.EventTypeWarning, slo.Reason, "%s", slo.Message)
		}
	}
	status.Decisions = m.takeDecisions(shown.Decisions)
	m.status, m.unsent, m.drifting, m.retargeted = status, true, 0, false
	m.history.unsaved = false
}

// sendStatus writes the staged status, and then its events. The operator is its only writer, so the patch is
// conditional on the object's identity alone, and an edit of the spec cannot make the record of a change fail.
func (r *reconciler) sendStatus(ctx context.Context, m *model) error {
	status := *m.status
	status.Signals = allSignals(m.plan, m.key.Namespace, &status)
	status.Learned = m.memory.Learned()
	body, err := json.Marshal(&status)
	if err != nil {
		return fmt.Errorf("encoding the status of %s: %w", m.key, err)
	}
	patch := fmt.Appendf(nil, `[{"op":"test","path":"/metadata/uid","value":%q},{"op":"add","path":"/status","value":%s}]`, m.uid, body)

	stored := &metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Namespace: m.key.Namespace, Name: m.key.Name}}
	stored.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("QueueModel"))
	if err := r.client.Status().Patch(ctx, stored, client.RawPatch(types.JSONPatchType, patch), client.FieldOwner(fieldOwner)); err != nil {
		m.series.CountError(telemetry.StageAPI)
		return fmt.Errorf("writing the status of %s: %w", m.key, err)
	}
	r.telemetry.CountStatusWrite()
	m.unsent, m.statusVersion = false, stored.ResourceVersion
	r.sendEvents(ctx, m)
	return nil
}
