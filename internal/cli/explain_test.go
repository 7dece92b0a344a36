package cli

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/manifest"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// decidedStatus is what the operator writes for 400 requests a second at 100 ms.
func decidedStatus(at time.Time) v1alpha1.QueueModelStatus {
	when := metav1.NewTime(at)
	return v1alpha1.QueueModelStatus{
		ObservedGeneration: 1, ObservedAt: &when, Model: "M/M/52", Accuracy: v1alpha1.AccuracyExact,
		CurrentReplicas: new(int32(13)), RecommendedReplicas: new(int32(13)), DesiredReplicas: new(int32(13)),
		Breakdown: &v1alpha1.Breakdown{Load: 10, QueueingMargin: 3},
		Observed: &v1alpha1.Observed{
			ArrivalRate: new(400.0), ArrivalRateMethod: v1alpha1.ArrivalMeasured, OfferedLoad: new(40.0),
			ServiceTime: "100ms", ServiceTimeMethod: v1alpha1.ServiceMeasured, SampleAge: "5s",
		},
		SustainableRate: new(402.0),
		Explanation:     "13 replicas: 4.6% would wait (target 5%); with 12, 16%",
		Signals: []v1alpha1.SignalStatus{
			{Name: "arrivalRate", Query: "sum(rate(jobs_total[1m]))"},
			{Name: "serviceTime"},
			{Name: "backlog", Query: "sum(\n\tjobs_waiting)", Problem: "the query gave no series"},
		},
		Decisions: []v1alpha1.Decision{{Time: when, From: 7, To: 13, Reason: "traffic rose"}},
		Conditions: []metav1.Condition{
			{Type: v1alpha1.ConditionReady, Status: metav1.ConditionTrue, Reason: "InCharge", LastTransitionTime: when},
			{Type: v1alpha1.ConditionScalingLimited, Status: metav1.ConditionTrue, Reason: "Window", Message: "held by the window", LastTransitionTime: when},
		},
	}
}

// learned makes it a QueueModel whose count comes from measurement.
func learned(m *v1alpha1.QueueModel) {
	m.Spec.SLO = v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 95, Within: "250ms"}}, MaxMeanResponse: "150ms"}
	s := &m.Status
	s.Observed.CPUUsage = new(2.5)
	s.Signals = append(s.Signals, v1alpha1.SignalStatus{Name: "responseHistogram", Query: "h"}, v1alpha1.SignalStatus{Name: "cpuUsage", Query: "c"})
	s.Objectives = []v1alpha1.ObjectiveStatus{
		{Name: "maxMeanResponse", Target: 0.15, Measured: new(0.12)},
		{Name: "response p95 within 250ms", Target: 0.05, Predicted: new(0.04), Measured: new(0.07), Note: "allows for\nthrottling"},
	}
	s.Capacity = &v1alpha1.Capacity{
		Origin: v1alpha1.CapacityLearned, RatePerReplica: new(31.0), LimitedBy: v1alpha1.LimitedByCPU, Explanation: "CPU limits a replica",
		Points: []v1alpha1.CapacityPoint{{Rate: 20, Used: 0.2, Weight: 5000}, {Rate: 32, Used: 1.4, Weight: 5000}},
		Curve:  &v1alpha1.CapacityCurve{Delay: "80ms", SaturationRate: new(40.0)},
	}
}

// withoutSeries leaves only the named signals, none of which matches a series.
func withoutSeries(available metav1.ConditionStatus, names ...string) func(*v1alpha1.QueueModel) {
	return func(m *v1alpha1.QueueModel) {
		m.Status.Conditions = []metav1.Condition{{Type: v1alpha1.ConditionMetricsAvailable, Status: available}}
		m.Status.Signals = nil
		for _, name := range names {
			m.Status.Signals = append(m.Status.Signals, v1alpha1.SignalStatus{Name: name, Query: "q", Problem: "NoSeries: none matches"})
		}
	}
}

const explainReaderRole = `{apiVersion: rbac.authorization.k8s.io/v1, kind: Role, metadata: {name: get, namespace: shop},
  rules: [{apiGroups: [capacity.queuemodel.io], resources: [queuemodels], verbs: [get]}]}
---
{apiVersion: rbac.authorization.k8s.io/v1, kind: RoleBinding, metadata: {name: get, namespace: shop},
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: get}, subjects: [{kind: ServiceAccount, name: reader, namespace: shop}]}
`

func TestExplainOnACluster(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cluster, err := harness.StartCluster(harness.Require(t))
	check(err)
	t.Cleanup(cluster.Stop)
	reader, err := cluster.ServiceAccountKubeconfig("shop", "reader")
	check(err)
	_, err = cluster.KubectlWithInput(explainReaderRole, "apply", "-f", "-")
	check(err)
	model, err := manifest.Parse(sizeManifest("metadata: {", "metadata: {namespace: shop, "))
	check(err)
	check(cluster.Client.Create(t.Context(), model))
	as := func(kubeconfig string, args ...string) []string {
		return append([]string{"explain", "--kubeconfig", kubeconfig, "-n", "shop"}, args...)
	}

	requireContains(t, succeed(t, "", as(cluster.Kubeconfig, "checkout")...), "no decision has been made yet")

	model.Status = decidedStatus(time.Now())
	model.Status.Learned = []byte("opaque")
	check(cluster.Client.Status().Update(t.Context(), model))
	local.Eventually(t, func() error {
		_, err := cluster.Kubectl("auth", "can-i", "get", "qm", "-n", "shop", "--as", "system:serviceaccount:shop:reader")
		return err
	})
	requireContains(t, succeed(t, "", as(reader, "qm/checkout")...), "shop/checkout for Deployment checkout", "Little's law", "13 <", "7 -> 13")
	report := succeedJSON[explainReport](t, "", as(reader, "checkout")...)
	firstMet := slices.IndexFunc(report.ByReplicas, func(o replicaOutcome) bool { return o.SLOMet })
	if report.Learned != nil || firstMet < 1 || report.ByReplicas[firstMet].Replicas != 13 || *report.SpareRate != 2 || *report.Inputs[0].Value != 400 {
		t.Errorf("got %+v", report)
	}

	requireContains(t, fail(t, "", as(reader, "cart")...), `namespace "shop" has no QueueModel "cart"`)
	requireContains(t, fail(t, "", as(reader, "checkout", "-n", "default")...), "forbidden")
	requireContains(t, succeed(t, "", append([]string{"__complete"}, as(cluster.Kubeconfig, "ch")...)...), "checkout\n")

	_, err = cluster.Kubectl("delete", "crd", "queuemodels.capacity.queuemodel.io")
	check(err)
	local.Eventually(t, func() error {
		if got := fail(t, "", as(cluster.Kubeconfig, "checkout")...); !strings.Contains(got, "CRD is not installed") {
			return errors.New(got)
		}
		return nil
	})
}

func TestExplainText(t *testing.T) {
	now := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for _, test := range []struct {
		name    string
		edit    func(*v1alpha1.QueueModel)
		want    []string
		without string
	}{
		{"decided", func(*v1alpha1.QueueModel) {}, []string{
			"Decided 30s ago: 13 replicas", "arrivalRate 400/s 35s", "serviceTime 100ms - (a constant)",
			"backlog - - problem: the query gave no series", "= offered load 40", "Load 10", "+ queueing margin 3",
			"12 83.33% 15.6% 1.95ms 101.9ms missed ###", "ok Ready=True", "! ScalingLimited=True Window held by the window",
			"Desired (13) meets the SLO up to 402/s", "maxReplicas (60)", "30s ago 7 -> 13 traffic rose",
			"traffic rose Queries arrivalRate sum(rate(jobs_total[1m])) backlog sum( jobs_waiting)",
		}, "Warning"},
		{"conditions come before the figures", learned, []string{"(exact) Limits and conditions ok Ready=True", "held by the window Objectives"}, "Warning"},
		{"an optional signal is absent", withoutSeries(metav1.ConditionTrue, "inSystem"), []string{"inSystem - - absent, and optional: none matches"}, "problem"},
		{"a needed signal is absent", withoutSeries(metav1.ConditionFalse, "arrivalRate", "responseHistogram", "cpuUsage"), []string{
			"arrivalRate - - problem: NoSeries", "responseHistogram - - problem: NoSeries", "cpuUsage - - absent, and optional",
		}, "cpuUsage - - problem"},
		{"an optional signal fails", func(m *v1alpha1.QueueModel) {
			withoutSeries(metav1.ConditionTrue, "cpuUsage")(m)
			m.Status.Signals[0].Problem = "QueryRejected: bad syntax"
		}, []string{"cpuUsage - - problem: QueryRejected"}, "optional"},
		{"fewer partitions than maxReplicas", func(m *v1alpha1.QueueModel) { m.Status.Observed.Partitions = new(13.0) },
			[]string{"Partitions (13) meets the SLO up to 402.2/s"}, "maxReplicas (60)"},
		{"no queue", func(m *v1alpha1.QueueModel) {
			learned(m)
			m.Spec.Queue, m.Status.Observed.OfferedLoad = v1alpha1.Queue{}, nil
		}, []string{
			"maxMeanResponse 150ms - 120ms response p95 within 250ms 5% 4% 7% ! allows for throttling",
			"Limit CPU limits a replica Origin Learned: from measurement Given at most 31/s Load now 30.77/s", "* learned curve o measured",
			"responseHistogram buckets -", "cpuUsage 2.5 cores 35s", "Arrival rate 400/s", "maxReplicas (60) meets the SLO up to 1860/s",
		}, "Waiting against replicas"},
		{"no queue, and nothing learned yet", func(m *v1alpha1.QueueModel) { m.Spec.Queue = v1alpha1.Queue{} }, []string{"Desired 13"}, "Little's law"},
		{"jobs outlast the grace period", func(m *v1alpha1.QueueModel) {
			m.Status.Conditions = append(m.Status.Conditions, metav1.Condition{
				Type: v1alpha1.ConditionShrinkKillsWork, Status: metav1.ConditionTrue, Reason: "GracePeriodTooShort", Message: "raise it",
			})
		}, []string{"! ShrinkKillsWork=True GracePeriodTooShort raise it"}, "ok ShrinkKillsWork"},
		{"a rise is expected", func(m *v1alpha1.QueueModel) {
			m.Status.Forecast = &v1alpha1.Forecast{Horizon: "5m", History: "8h", ArrivalRate: 800, InSystem: new(80.0), Pattern: "Daily"}
		}, []string{"800/s expected", "Daily pattern", "80 requests will need a slot"}, "headroom is None"},
		{"prompt samples", func(m *v1alpha1.QueueModel) { m.Status.Observed.ScrapeInterval = "15s" }, []string{"Samples Interval 15s", "Delay none"}, "widened"},
		{"late and rare samples", func(m *v1alpha1.QueueModel) {
			o := m.Status.Observed
			o.ScrapeInterval, o.SampleDelay, o.Window = "30s", "15s", "2m"
		}, []string{"arrivalRate 400/s 50s", "Interval 30s", "Delay 15s samples come late", "Window 2min widened"}, "Delay none"},
		{"measurement overrules the queue", learned, []string{"Rate per replica 31/s"}, "Waiting against replicas"},
		{"objectives changed", func(m *v1alpha1.QueueModel) { learned(m); m.Generation++ }, []string{"o measured"}, "learned curve"},
		{"spec changed", func(m *v1alpha1.QueueModel) { m.Generation++ }, []string{"the spec has changed"}, "Waiting against replicas"},
		{"operator gone", func(m *v1alpha1.QueueModel) { m.Status = decidedStatus(now.Add(-24 * time.Hour)) }, []string{"overdue"}, "changed"},
		{"no metrics", func(m *v1alpha1.QueueModel) {
			m.Status.Observed, m.Status.Breakdown, m.Status.RecommendedReplicas = nil, nil, nil
		}, []string{"arrivalRate - - serviceTime", "Desired 13"}, "0/s"},
		{"idle at zero", func(m *v1alpha1.QueueModel) {
			m.Status.Observed.ArrivalRate, m.Status.DesiredReplicas = new(0.0), new(int32(0))
		}, []string{"Arrival rate 0/s", "Desired 0"}, "Inf"},
	} {
		t.Run(test.name, func(t *testing.T) {
			model, err := manifest.Parse(sizeManifest())
			if err != nil {
				t.Fatal(err)
			}
			model.Generation, model.Status = 1, decidedStatus(now.Add(-30*time.Second))
			test.edit(model)
			var text strings.Builder
			newExplainReport(model, now).write(&text)
			words := strings.Join(strings.Fields(text.String()), " ")
			requireContains(t, words, test.want...)
			if strings.Contains(words, test.without) {
				t.Errorf("found %q in:\n%s", test.without, &text)
			}
		})
	}
}
