package adopt

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

func (w *world) testHandover(t *testing.T) {
	w.deploy(t, "everything", "timed", "eager", "parked")
	w.apply(t, "testdata/handover.yaml")

	t.Run("all that a ScaledObject loses is marked", func(t *testing.T) {
		d := w.draft(t, w.options("everything"))
		wantEqual(t, bounds(d), []int32{2, 30, 0})
		wantEqual(t, d.spec.Behavior, &v1alpha1.Behavior{
			ScaleDown: &v1alpha1.ScalingRules{StabilizationWindowSeconds: new(int32(60)), SelectPolicy: v1alpha1.SelectDisabled},
		})
		wantReviews(t, d, map[string][]string{
			"spec": {
				"leaves out: spec.advanced.horizontalPodAutoscalerConfig.behavior.scaleDown.laterRule, spec.laterField.",
				"leaves out: autoscaling.keda.sh/paused-on-fridays.",
			},
			"spec.mode": {
				"paused by autoscaling.keda.sh/paused.", "held at 5 replicas", "HorizontalPodAutoscaler forgotten scales",
				"restoreToOriginalReplicaCount, so deleting it makes KEDA set the count from before it existed, 1.",
			},
			"spec.minReplicas":                     {"idleReplicaCount of 0", "cooldownPeriod of 900s", "initialCooldownPeriod of 120s"},
			"spec.fallbackReplicas":                {"currentReplicasIfLower, is left out"},
			"spec.interval":                        {"pollingInterval of 7s"},
			"spec.behavior.scaleDown.selectPolicy": {"paused-scale-in"},
			"spec.slo": {
				"memory trigger spec.triggers[0]", "cpu trigger spec.triggers[1]", "rabbitmq trigger jobs", "aws-sqs-queue trigger",
				`sum(depth{instance="...", url="..."})`, "scalingModifiers",
			},
		})
	})

	t.Run("cron triggers become schedules", func(t *testing.T) {
		d := w.draft(t, w.options("timed"))
		wantEqual(t, d.spec.Schedules, []v1alpha1.Schedule{
			{Name: "office-hours", Start: "0 8 * * 1-5", End: "0 18 * * 1-5", TimeZone: "Europe/Berlin", MinReplicas: 12},
			{Name: "office-hours-1", Start: "0 22 * * *", End: "0 6 * * *", TimeZone: "Asia/Tokyo", MinReplicas: 30},
			{Name: "cron-2", Start: "0 8 * * 1-5", End: "0 18 * * *", TimeZone: "Etc/UTC", MinReplicas: 3},
		})
		wantReviews(t, d, map[string][]string{
			"spec":                               {"spec.triggers[2].metadata.holidays"},
			"spec.minReplicas":                   {"KEDA's default is 0", "force-activation"},
			"spec.behavior.scaleUp.selectPolicy": {"paused-scale-out"},
			"spec.schedules": {
				"office-hours-1 asked for 50", "cron-2 is not open at the same times", "trigger local: spec.schedules[3].timeZone",
				"trigger sunday: spec.schedules[3]", "zoneless: it has no timezone", "mixed: its start and end", "many: its desiredReplicas",
			},
		})
	})

	t.Run("an HPA whose maximum would cut the count at once", func(t *testing.T) {
		d := w.draft(t, w.options("eager"))
		wantEqual(t, bounds(d), []int32{1, 5, 0})
		wantEqual(t, d.spec.Behavior.ScaleDown.StabilizationWindowSeconds, new(int32(0)))
		wantEqual(t, d.spec.Behavior.ScaleUp, nil)
		wantNote(t, d, "spec.behavior", "tolerance", false)
		wantReviews(t, d, map[string][]string{
			"spec":             {"metric-config.external.depth.json-path/endpoint"},
			"spec.maxReplicas": {"Raised from 3"},
			"spec.behavior":    {"scaleUp.tolerance"},
			"spec.slo":         {"on memory", "cpu of the container app", "Pods metric sessions", "External metric depth"},
		})
	})

	rollout := func(name string) v1alpha1.ScaleTargetRef {
		return v1alpha1.ScaleTargetRef{APIVersion: "argoproj.io/v1alpha1", Kind: "Rollout", Name: name}
	}
	ledger := v1alpha1.ScaleTargetRef{APIVersion: "apps/v1", Kind: "StatefulSet", Name: "ledger"}
	for _, c := range []struct {
		target string
		ref    v1alpha1.ScaleTargetRef
		bounds []int32
		labels labelSet
	}{
		{"canary", rollout("canary"), []int32{7, 28, 0}, labelSet{"namespace": "shop", "job": "birds"}},
		{"rollouts.argoproj.io/moved", rollout("moved"), []int32{4, 25, 0}, labelSet{"service": "shop-stable-80@kubernetes"}},
		{"deploy/parked", rollout("moved"), []int32{4, 25, 0}, labelSet{"service": "shop-stable-80@kubernetes"}},
		{"StatefulSet/ledger", ledger, []int32{3, 12, 0}, labelSet{"namespace": "shop", "job": "books"}},
	} {
		t.Run(c.target, func(t *testing.T) {
			d := w.draft(t, w.options(c.target))
			wantEqual(t, d.spec.ScaleTargetRef, c.ref)
			wantEqual(t, bounds(d), c.bounds)
			wantEqual(t, d.spec.Metrics.Preset.Labels, c.labels)
			if c.ref == ledger {
				wantNote(t, d, presetPath, `"linkerd","labels":{"namespace":"shop","statefulset":"ledger"}`, false)
			}
			if c.ref.Name == "moved" {
				wantNote(t, d, "spec.startupTime", "cannot be learned", true)
				wantNote(t, d, "spec.scaleTargetRef", "in place of the Deployment parked", false)
				wantNote(t, d, "spec.scaleTargetRef", "left-behind scales the Deployment parked", true)
				wantNote(t, d, "spec.scaleTargetRef", "still has 5 replicas", true)
			}
		})
	}

	t.Run("targets that cannot be drafted for", func(t *testing.T) {
		for target, want := range map[string]string{
			"ro/orphan":                      `workloadRef of the Rollout orphan: deployments.apps "gone" not found`,
			"sts/canary":                     `no StatefulSet "canary"`,
			"daemonset/canary":               "give deployment/NAME, statefulset/NAME or rollout/NAME",
			"rollout.rollouts.kruise.io/web": "cannot draft for the kind",
			"rollout/":                       "not NAME or KIND/NAME",
		} {
			if _, err := Prepare(t.Context(), w.Config, w.options(target)); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", target, err, want)
			}
		}
	})
}

func TestAdviceOnAScheduleFitsWhyItDiffersFromKEDA(t *testing.T) {
	const clocks, turns = "out of that hour", "starts and ends take turns"
	for _, c := range []struct {
		start, end v1alpha1.Cron
		want       string
	}{
		{"0 22 * * *", "0 2 * * *", clocks},
		{"30 2 * * *", "0 6 * * *", clocks},
		{"0 22 * * *", "30 1 * * *", clocks},
		{"0 8,12 * * *", "0 18 * * *", turns},
		{"0 22 * * MON-FRI", "0 2 * * *", turns},
		// These follow the advice.
		{"0 22 * * *", "0 3 * * *", ""},
		{"0 22 * * MON-FRI", "0 2 * * TUE-SAT", ""},
	} {
		t.Run(string(c.start+" to "+c.end), func(t *testing.T) {
			w := &workload{kind: deploymentKind, namespace: "shop", name: "night", scaler: &scaler{maxReplicas: 9, crons: []cronTrigger{
				{"a trigger", v1alpha1.Schedule{Name: "night", Start: c.start, End: c.end, TimeZone: "America/New_York", MinReplicas: 3}},
			}}}
			d, err := compose(w, results{}, Options{}, time.Date(2026, time.January, 7, 12, 0, 0, 0, time.UTC))
			require(t, err)
			wantEqual(t, len(d.spec.Schedules), 1)
			if c.want != "" {
				wantNote(t, d, "spec.schedules", c.want, true)
			} else if slices.ContainsFunc(d.Notes, func(n Note) bool { return n.Path == "spec.schedules" && n.Review }) {
				t.Errorf("it is still marked: %v", d.Notes)
			}
		})
	}
}

func TestSchedulesAgreeWithKEDAWhereStartsAndEndsAlternate(t *testing.T) {
	wednesday := time.Date(2026, time.March, 4, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		start, end v1alpha1.Cron
		want       string
	}{
		{"0 8 * * MON-FRI", "0 18 * * MON-FRI", ""},
		{"0 22 * * FRI", "0 6 * * MON", ""},
		{"0 9 25 12 *", "0 9 27 12 *", ""},
		{"0 8 * * MON-FRI", "0 18 * * *", "Fri 18:00 KEDA"},
		{"0 8 * * *", "0 18 * * FRI", "Wed 13:00 schedule"},
	} {
		got := ""
		if at, inKEDA, differs := firstDifference(v1alpha1.Schedule{Start: c.start, End: c.end, TimeZone: "Europe/Berlin"}, wednesday); differs {
			got = at.Format("Mon 15:04 ") + map[bool]string{true: "KEDA", false: "schedule"}[inKEDA]
		}
		if got != c.want {
			t.Errorf("%s to %s: got %q, want %q", c.start, c.end, got, c.want)
		}
	}
}
