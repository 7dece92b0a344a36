//go:build e2e

package e2e

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/utils/ptr"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	// usualTolerance is how far the status may be from what the pods recorded.
	usualTolerance = 0.1
	// farOff is a factor that neither a busy machine nor a few samples of a gauge explain.
	farOff = 2
	// A reading must stay right for rightFor, so that a wrong one does not pass on its way through the right value.
	rightFor = 10 * time.Second

	// The usual 15 s scrapes and window of a minute are scaled down.
	scrapeInterval, usualWindow = time.Second, 15 * time.Second

	// Every Deployment starts with neededReplicas, which is right for 26 to 53 busy slots.
	neededReplicas, mostReplicas = 2, 9
)

type labels = map[string]string

// app is a Deployment whose QueueModel reads real pods by a preset.
type app struct {
	*stage
	name   string
	pods   []*pod
	preset string
	labels labels
	// These two are the usual ones when zero.
	window    time.Duration
	tolerance float64
	// signals is YAML to add under metrics.
	signals string
}

// observe creates the Deployment, and a QueueModel that only recommends.
func (s *stage) observe(a app) *app {
	s.t.Helper()
	a.stage, a.window, a.tolerance = s, cmp.Or(a.window, usualWindow), cmp.Or(a.tolerance, usualTolerance)
	deployment := harness.Deployment(key(a.name).Namespace, a.name, neededReplicas)
	must(s.t, s.Client.Create(s.t.Context(), deployment))
	must(s.t, harness.ReportReady(s.t.Context(), s.Client, deployment, neededReplicas))
	a.createModel("mode: Recommend")
	s.t.Cleanup(func() {
		if s.t.Failed() { // the pods still run
			s.t.Log(s.Kubectl("get", "queuemodel", a.name, "--output=jsonpath={.status.observed} {.status.conditions}"))
		}
	})
	return &a
}

// createModel creates the QueueModel, with some more fields in YAML.
func (a *app) createModel(fields string) {
	a.t.Helper()
	labels, err := json.Marshal(a.labels)
	must(a.t, err)
	a.apply(a.name, "", fmt.Sprintf(`
%s
scaleTargetRef: {name: %s}
maxReplicas: %d
interval: 1s
slo: {maxWaitProbability: 0.3}
queue: {routing: SharedQueue, concurrency: 30}
metrics:
  window: %v
  preset: {name: %s, labels: %s}
  %s
`, fields, a.name, mostReplicas, a.window, a.preset, labels, a.signals))
}

// await waits until the status has passed a check once a second for a whole span, while the operator kept deciding.
func (a *app) await(span time.Duration, check func(*v1alpha1.QueueModelStatus) error) {
	a.t.Helper()
	wrongAt, wrong := time.Now(), error(nil)
	local.Eventually(a.t, func() error {
		must(a.t, local.Sleep(a.t.Context(), time.Second))
		status := a.status(a.name)
		if err := check(status); err != nil {
			wrongAt, wrong = time.Now(), fmt.Errorf("%w; the status says: %s", err, status.Explanation)
			return wrong
		}
		if right := time.Since(wrongAt); right < span {
			return errors.Join(wrong, fmt.Errorf("since then it has been right for only %v of %v", right, span))
		}
		return a.decidedAfter(a.operator, a.name, wrongAt.Add(span))
	})
}

// awaitReading waits until the status has what the pods really do. Until the window has filled, a rate may be low, but a
// time that is far off must not be shown.
func (a *app) awaitReading() {
	a.t.Helper()
	var got, want figures
	a.await(rightFor, func(status *v1alpha1.QueueModelStatus) error {
		got, want = shown(status), recorded(a.pods, a.window)
		if off := got.serviceTime / want.serviceTime; available(status) == nil && off > 0 && want.serviceTime > 0 && max(off, 1/off) > farOff {
			a.t.Fatalf("the status has %.1f ms, and the pods recorded %.1f ms", 1000*got.serviceTime, 1000*want.serviceTime)
		}
		return errors.Join(
			available(status),
			a.near("arrivalRate", got.arrivals, want.arrivals),
			a.near("serviceTime", got.serviceTime, want.serviceTime),
		)
	})
	a.t.Logf("the status has %.4g/s and %.1f ms; the pods recorded %.4g/s and %.1f ms",
		got.arrivals, 1000*got.serviceTime, want.arrivals, 1000*want.serviceTime)
	a.awaitFigure("completionRate", func(f figures) float64 { return f.completions })
}

// awaitFigure waits for a figure whose change alone does not make the operator write the status. An edit of the spec does.
func (a *app) awaitFigure(name string, of func(figures) float64) {
	a.t.Helper()
	drainTime := time.Minute
	a.await(0, func(status *v1alpha1.QueueModelStatus) error {
		wrong := a.near(name, of(shown(status)), of(recorded(a.pods, a.window)))
		if wrong != nil {
			drainTime += time.Second
			_, err := a.Kubectl("patch", "queuemodel", a.name, "--type=merge", fmt.Sprintf(`--patch={"spec": {"drainTime": %q}}`, drainTime))
			must(a.t, err)
		}
		return wrong
	})
}

// awaitIdle waits until the status reads a workload that has never had a request as idle, and not as unknown.
func (a *app) awaitIdle() {
	a.t.Helper()
	a.await(rightFor, func(status *v1alpha1.QueueModelStatus) error {
		if rate, count := shown(status).arrivals, ptr.Deref(status.RecommendedReplicas, -1); rate != 0 || count < 0 || count > 1 {
			return errors.Join(available(status), fmt.Errorf("%v/s need %d replicas, want no traffic and at most 1", rate, count))
		}
		return available(status)
	})
}

// shrinksSoon takes away every reason to keep a count but the signals of one window.
var shrinksSoon = fmt.Sprintf("headroom: None\nbehavior: {scaleDown: {stabilizationWindowSeconds: %v}}\n", usualWindow.Seconds())

// keepsItsCount replaces the QueueModel by one with these fields that scales, and fails if a disturbance then cuts the
// pool or more than doubles it.
func (a *app) keepsItsCount(fields string, disturb func()) {
	a.t.Helper()
	_, err := a.Kubectl("delete", "queuemodel", a.name)
	must(a.t, err)
	a.createModel(fields)
	a.await(0, available)
	disturb()
	// The old rates leave the window, and then the old recommendations do.
	a.await(2*a.window+rightFor, func(status *v1alpha1.QueueModelStatus) error {
		for _, change := range status.Decisions {
			if change.To < neededReplicas || change.To > 2*neededReplicas {
				a.t.Fatalf("the count went from %d to %d: %s", change.From, change.To, change.Reason)
			}
		}
		return nil
	})
	a.t.Logf("the status says: %s", a.status(a.name).Explanation)
}

// awaitReason waits until a condition names that cause.
func (a *app) awaitReason(conditionType, reason string) {
	a.t.Helper()
	a.await(0, func(status *v1alpha1.QueueModelStatus) error {
		if got := meta.FindStatusCondition(status.Conditions, conditionType); got == nil || got.Reason != reason {
			return fmt.Errorf("%s is %+v, want the reason %s", conditionType, got, reason)
		}
		return nil
	})
}

// inject makes every real request fail or hang, while probes are still answered.
func (a *app) inject(fault string) {
	a.t.Helper()
	for _, p := range a.pods {
		must(a.t, local.Call(a.t.Context(), http.MethodPut, "http://"+p.address+"/fault/"+fault))
	}
}

// shown returns a status's figures, with NaN for a rate that it lacks.
func shown(status *v1alpha1.QueueModelStatus) figures {
	observed := ptr.Deref(status.Observed, v1alpha1.Observed{})
	return figures{
		arrivals:    ptr.Deref(observed.ArrivalRate, math.NaN()),
		completions: ptr.Deref(observed.CompletionRate, math.NaN()),
		failures:    ptr.Deref(observed.FailureRate, math.NaN()),
		serviceTime: observed.ServiceTime.Seconds(),
	}
}

func available(status *v1alpha1.QueueModelStatus) error {
	if !meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionMetricsAvailable) {
		return fmt.Errorf("the metrics are not available: %+v", meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionMetricsAvailable))
	}
	return nil
}

// near fails for a truth of zero too, so that pods which do nothing prove nothing.
func (a *app) near(name string, got, want float64) error {
	if math.Abs(got-want) < a.tolerance*want {
		return nil
	}
	return fmt.Errorf("%s is %.4g, and the pods recorded %.4g", name, got, want)
}
