package autoscale

import (
	"cmp"
	"fmt"
	"math"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/queueing/dist"
	"github.com/queuemodel/queuemodel/internal/units"
	"github.com/queuemodel/queuemodel/internal/verdict"
)

// ReasonGracePeriodTooShort is the reason of the ShrinkKillsWork condition.
const ReasonGracePeriodTooShort = "GracePeriodTooShort"

// The shares are of the jobs that outlast the grace period. They are chosen, not fitted, and lie apart so that noise
// does not toggle the warning and the advised period ends it.
const (
	warnedShare  = 0.1
	clearedShare = 0.05
	advisedShare = 0.01
	// warningHold, in seconds, bridges the windows in which only short jobs finish.
	warningHold = 1800
	// defaultGrace is Kubernetes' terminationGracePeriodSeconds.
	defaultGrace = 30
)

// GraceOf returns Target.Grace for a pod template's terminationGracePeriodSeconds. The kubelet gives a second at least.
func GraceOf(seconds *int64) float32 {
	if seconds == nil {
		return defaultGrace
	}
	return float32(max(1, *seconds))
}

// JobTimes describes the service time by its mean, in seconds, and its squared coefficient of variation.
type JobTimes struct{ Mean, SCV float32 }

// Outlast reports whether stopping a replica would kill a substantial share of jobs. It is false while the mean or the
// grace period is unknown.
func (j JobTimes) Outlast(grace float32) bool { return j.exceed(grace, warnedShare) }

func (j JobTimes) exceed(grace float32, share float64) bool {
	// By Markov's inequality the share is at most mean/grace, which settles it for short requests.
	return grace > 0 && float64(j.Mean) >= share*float64(grace) && j.distribution().Survival(float64(grace)) >= share
}

func (j JobTimes) distribution() dist.Distribution { return dist.Fit(float64(j.Mean), float64(j.SCV)) }

// GraceWarning says what a grace period that the jobs outlast does, and how to mend it.
func (j JobTimes) GraceWarning(grace float32) string {
	d := j.distribution()
	return fmt.Sprintf("A shrink kills running jobs: they take %s on average, so an estimated %.0f%% outlast the pods' grace period of %s. "+
		"Set terminationGracePeriodSeconds to %.0f or more, and let the worker finish its jobs on SIGTERM",
		units.FormatSeconds(d.Mean()), 100*d.Survival(float64(grace)), units.FormatSeconds(float64(grace)), math.Floor(d.Quantile(1-advisedShare))+1)
}

// graceWatch holds the last times that outlasted the grace period, while the warning stands.
type graceWatch struct {
	times JobTimes
	at    float64
}

// resumeGraceWatch keeps a warning that a status shows.
func resumeGraceWatch(qm *v1alpha1.QueueModel, now float64) graceWatch {
	o := qm.Status.Observed
	if o == nil || !meta.IsStatusConditionTrue(qm.Status.Conditions, v1alpha1.ConditionShrinkKillsWork) {
		return graceWatch{}
	}
	return graceWatch{JobTimes{float32(o.ServiceTime.Seconds()), firstSCV(qm.Spec.Queue.ServiceSCV, o.ServiceSCV)}, now}
}

// warns reports whether the last decision found that a shrink kills work.
func (w *graceWatch) warns() bool { return w.times.Mean > 0 }

// judge returns the ShrinkKillsWork verdict, which is empty unless it is true. serviceTime is the last good one.
func (w *graceWatch) judge(p *Policy, e *capacity.Estimate, serviceTime float64) Verdict {
	if timed, known := e.Value(observation.ServiceTime); known && serviceTime == 0 {
		serviceTime = timed
	}
	times, grace := JobTimes{float32(serviceTime), firstSCV(p.serviceSCV, e.Load.ServiceSCV)}, e.Target.Grace
	switch {
	case times.Outlast(grace), w.warns() && times.exceed(grace, clearedShare):
		*w = graceWatch{times, e.At}
	case e.At-w.at > warningHold || !w.times.exceed(grace, clearedShare):
		*w = graceWatch{}
		return Verdict{}
	}
	return verdict.Yes(ReasonGracePeriodTooShort, w.times.GraceWarning(grace))
}

// firstSCV takes exponential times where neither is known, as sizing does.
func firstSCV(declared, measured *float64) float32 {
	if scv := cmp.Or(declared, measured); scv != nil {
		return float32(*scv)
	}
	return 1
}
