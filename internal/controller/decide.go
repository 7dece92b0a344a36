package controller

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/telemetry"
)

const (
	// scaleAttempts bounds how often one decision is made again because the target changed under it.
	scaleAttempts = 5
	// behind is the lateness that suggests that other decisions are waiting.
	behind = time.Second
)

// outcome is the end of one round.
type outcome struct {
	observation *observation.Observation
	// decision is nil when the spec or the target allowed none.
	decision *autoscale.Decision
	// target is the state after any write.
	target autoscale.Target
	// problem overrides the decision's own Ready condition.
	problem *problem
	// warning is added to the message of Ready.
	warning string
	// failed is true when the target could not be read or written.
	failed bool
	// patient is true when the status may wait its turn behind other decisions.
	patient bool
}

// decide acts on the finished round.
func (r *reconciler) decide(ctx context.Context, qm *v1alpha1.QueueModel, m *model) *outcome {
	warned := meta.IsStatusConditionTrue(m.shown(qm).Conditions, v1alpha1.ConditionShrinkKillsWork)
	out, conflict := r.attempt(ctx, qm, m, m.doubt != nil || m.rivalMayHaveReset())
	for attempts := 1; conflict && attempts < scaleAttempts; attempts++ {
		out, conflict = r.attempt(ctx, qm, m, true)
	}
	if out.failed = out.problem != nil; out.failed {
		m.series.CountError(telemetry.StageAPI)
	} else {
		m.endHandover(qm, r.clock.Now())
		out.problem = cmp.Or(m.rival, specProblem(out.decision))
		out.warning = m.handoverWarning(qm, out.target.Replicas)
	}
	late := r.clock.Since(m.round.due)
	if out.decision != nil {
		r.telemetry.CountDecision(sourceLabel(m.plan, out.observation), late)
		if out.decision.MetricsAvailable.Status == metav1.ConditionFalse {
			m.series.CountError(telemetry.StageMetrics)
		} else {
			r.requestHistory(m)
		}
		if kills := out.decision.ShrinkKillsWork; kills.Status == metav1.ConditionTrue && !warned {
			m.addEvent(r.clock.Now(), corev1.EventTypeWarning, kills.Reason, "%s", kills.Message)
		}
	}

	changed := len(m.unrecorded) > 0
	shrank := changed && m.unrecorded[len(m.unrecorded)-1].To < m.unrecorded[len(m.unrecorded)-1].From
	// The next leader resumes from the record of a change, and would take an unrecorded shrinking for another writer's.
	// That of a growth waits only when decisions are falling behind.
	out.patient = !changed || !shrank && late >= behind
	return &out
}

// attempt reads the target, decides and writes. With live it asks the API server rather than the cache.
func (r *reconciler) attempt(ctx context.Context, qm *v1alpha1.QueueModel, m *model, live bool) (out outcome, conflict bool) {
	out.observation = m.round.result.Load()
	target, problem := r.look(ctx, m, live)
	if problem != nil {
		out.problem = problem
		return out, false
	}
	if m.doubt != nil && m.doubt.record.To == target.Replicas {
		r.commit(m, m.doubt)
	}
	m.doubt = nil

	now := r.clock.Now()
	m.followHandover(qm, target.Replicas, now)
	decision, memory := m.policy.Decide(autoscale.Input{Now: now, Target: target.Target, Observation: *out.observation}, m.memory)
	out.decision, out.target = &decision, target.Target
	if !m.writes(qm) || decision.Desired == target.Replicas {
		m.memory = memory
		return out, false
	}

	if decision.Desired == 0 {
		// Stored first: a zero that no status claims would pass for a person's after a restart.
		if err := r.publish(ctx, qm, m, &out); err != nil {
			out.problem = waiting(ReasonScaleFailed, "not scaling to zero before the status records it: %v", err)
			return out, false
		}
	}
	change := newChange(now, target.Replicas, &decision, memory)
	if err := r.targets.write(ctx, qm.Namespace, m.ref, &m.fresh, target, decision.Desired); err != nil {
		if !refused(err) {
			m.doubt = change
		}
		out.problem = writeProblem(m.ref, err)
		return out, apierrors.IsConflict(err)
	}
	r.commit(m, change)
	out.target.Replicas = decision.Desired
	m.expect(decision.Desired)
	return out, false
}

// look returns the target: from the cache, unless live is set or the kind is not watched. Whatever the API server
// answers, it notes what the cache showed, so that only a change in the cache brings a decision forward.
func (r *reconciler) look(ctx context.Context, m *model, live bool) (*scale, *problem) {
	cached, watched := r.targets.cached(m.key.Namespace, m.ref, &m.fresh)
	m.looked, m.seen = true, nil
	if cached != nil {
		m.seen = new(cached.Target)
	}
	if watched && !live {
		if cached == nil {
			return nil, notFound(m.ref)
		}
		return cached, nil
	}
	target, problem := r.targets.read(ctx, m.key.Namespace, m.ref, &m.fresh)
	if problem == nil && cached != nil {
		// A scale subresource has no template, and counts replicas that exist, ready or not.
		cached.Replicas = target.Replicas
		target.Target = cached.Target
		m.expect(target.Replicas)
	}
	return target, problem
}

// commit notes a change that the API server has applied.
func (r *reconciler) commit(m *model, c *change) {
	m.memory = c.memory
	m.unrecorded = append(m.unrecorded, c.record)
	r.telemetry.CountScale(m.series)

	reason := "ScaledUp"
	if c.record.To < c.record.From {
		reason = "ScaledDown"
	}
	m.addEvent(c.record.Time.Time, corev1.EventTypeNormal, reason, "Scaled %s from %d to %d. %s", describe(m.ref), c.record.From, c.record.To, c.record.Reason)
	r.log.Info("Scaled", "queueModel", m.key.String(), "target", describe(m.ref), "from", c.record.From, "to", c.record.To, "reason", c.record.Reason)
}

// specProblem stalls a QueueModel that names a source which it cannot use, or has a schedule that cannot be read. Other
// failures of metrics may pass.
func specProblem(decision *autoscale.Decision) *problem {
	if verdict := decision.MetricsAvailable; verdict.Reason == string(observation.UnknownSource) {
		return stalled(verdict.Reason, "%s", verdict.Message)
	}
	if verdict := decision.Ready; verdict.Reason == autoscale.ReasonInvalidSchedule {
		return stalled(verdict.Reason, "%s", verdict.Message)
	}
	return nil
}

// sourceLabel names the source only if it was asked, so that tenants cannot make up label values.
func sourceLabel(plan *metrics.Plan, o *observation.Observation) string {
	for i := range o.Readings {
		if reading := &o.Readings[i]; reading.Known && !reading.Constant || reading.Problem != "" && reading.Problem != observation.UnknownSource {
			return plan.Source()
		}
	}
	return ""
}

// refused reports whether a failed write is certain not to have been applied.
func refused(err error) bool {
	var status apierrors.APIStatus
	return errors.As(err, &status) && status.Status().Code < http.StatusInternalServerError
}
