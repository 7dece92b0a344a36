package envtest_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	jsonpatch "github.com/evanphx/json-patch/v5"
	"github.com/google/go-cmp/cmp"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/config/crd"
	"github.com/queuemodel/queuemodel/internal/manifest"
)

const admissible = `{
  "apiVersion": "capacity.queuemodel.io/v1alpha1", "kind": "QueueModel", "metadata": {"name": "admission"},
  "spec": {
    "scaleTargetRef": {"name": "checkout"}, "maxReplicas": 60,
    "slo": {"maxWaitProbability": 0.05}, "queue": {"routing": "SharedQueue"},
    "metrics": {"arrivalRate": {"value": 400}, "serviceTime": {"value": "100ms"}}
  }
}`

// submit lays specPatch, in flow YAML, over an admissible spec, and offers the result to the API server and to the
// offline loader. The two must agree. It returns the defaulted object, or else the problems.
func submit(t *testing.T, namespace, specPatch string) (*v1alpha1.QueueModel, []string) {
	t.Helper()
	patch, err := yaml.YAMLToJSON([]byte("spec: {" + specPatch + "}"))
	if err != nil {
		t.Fatal(err)
	}
	text, err := jsonpatch.MergePatch([]byte(admissible), patch)
	if err != nil {
		t.Fatal(err)
	}
	served, problems := createDryRun(t, namespace, text)

	offline, err := manifest.Parse(string(text))
	var invalid *manifest.InvalidError
	switch {
	case errors.As(err, &invalid):
		if diff := cmp.Diff(problems, invalid.Problems); diff != "" {
			t.Errorf("{%s}: problems differ (-server +offline):\n%s", specPatch, diff)
		}
	case err != nil || served == nil:
		t.Errorf("{%s}: the server says %q, the offline loader %v", specPatch, problems, err)
	default:
		if diff := cmp.Diff(served.Spec, offline.Spec); diff != "" {
			t.Errorf("{%s}: specs differ (-server +offline):\n%s", specPatch, diff)
		}
	}
	return served, problems
}

func createDryRun(t *testing.T, namespace string, text []byte) (*v1alpha1.QueueModel, []string) {
	t.Helper()
	object := &unstructured.Unstructured{}
	if err := object.UnmarshalJSON(text); err != nil {
		t.Fatal(err)
	}
	object.SetNamespace(namespace)
	err := admin.Create(t.Context(), object, client.DryRunAll, client.FieldValidation("Strict"))
	if err == nil {
		model := &v1alpha1.QueueModel{}
		if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, model); err != nil {
			t.Fatalf("admitted, but Go cannot decode it: %v\n%s", err, text)
		}
		return model, nil
	}
	var refusal *apierrors.StatusError
	if !apierrors.IsInvalid(err) || !errors.As(err, &refusal) {
		t.Fatalf("%v\n%s", err, text)
	}
	var problems []string
	for _, cause := range refusal.Status().Details.Causes {
		// The server adds this note to every error of shape.
		if !strings.Contains(cause.Message, "some validation rules were not checked") {
			problems = append(problems, cause.Field+": "+cause.Message)
		}
	}
	slices.Sort(problems)
	return nil, problems
}

func TestAdmissionNamesTheFieldAndTheAcceptedFormOnce(t *testing.T) {
	namespace := newNamespace(t)
	for _, test := range []struct{ patch, field, form string }{
		{"minReplicas: 61", "minReplicas", "must not be above maxReplicas"},
		{"fallbackReplicas: 61", "fallbackReplicas", "must not be above maxReplicas"},
		{"maxReplicas: 0", "maxReplicas", "greater than or equal to 1"},
		{"maxReplicas: -5, fallbackReplicas: 2", "maxReplicas", "greater than or equal to 1"},
		{"maxReplicas: null", "maxReplicas", "Required"},
		{"minReplicas: -1, metrics: {arrivalRate: null, completionRate: {value: 1}}", "minReplicas", "greater than or equal to 0"},
		{"minReplicas: 0, metrics: {arrivalRate: null, completionRate: {value: 1}}", "minReplicas", "set metrics.arrivalRate"},
		{"slo: {maxWaitProbability: 5}", "slo.maxWaitProbability", "such as 0.05 for 5%"},
		{"slo: {maxWaitProbability: 0}", "slo.maxWaitProbability", "above 0 and below 1"},
		{"slo: {maxWaitProbability: 5%}", "slo.maxWaitProbability", "must be of type number"},
		{"slo: {maxUtilization: 80}", "slo.maxUtilization", "such as 0.8 for 80%"},
		{"slo: {maxWaitProbability: null}", "slo", "at least one of"},
		{"slo: {wait: [{percentile: 0.99, within: 1s}]}", "slo.wait[0].percentile", "such as 99.9"},
		{"slo: {maxMeanWait: 0s}", "slo.maxMeanWait", "above zero"},
		{"interval: 5 minutes", "interval", "such as 250ms"},
		{"interval: 99999999999h", "interval", "at most five digits"},
		{"interval: 15", "interval", "must be of type string"},
		{"interval: 10ms", "interval", "from 1s to 1h"},
		{"mode: apply", "mode", `"Apply", "Recommend"`},
		{"queue: {routing: null}", "queue.routing", "Required"},
		{"scaleTargetRef: {name: deployment/checkout}", "scaleTargetRef.name", "such as checkout"},
		{"metrics: {arrivalRate: {query: up}}", "metrics.arrivalRate", "exactly one of query and value"},
		{"metrics: {arrivalRate: null}", "metrics", "arrivalRate or completionRate"},
		{"behavior: {scaleUp: {tolerance: 11}}", "behavior.scaleUp.tolerance", "less than or equal to 10"},
		{"behavior: {scaleUp: {tolerance: 5%}}", "behavior.scaleUp.tolerance", "should match"},
		{"behavior: {scaleUp: {policies: [{type: Pods, value: 0, periodSeconds: 15}]}}", "behavior.scaleUp.policies[0].value", "greater than or equal to 1"},
	} {
		_, problems := submit(t, namespace, test.patch)
		if len(problems) != 1 || !strings.HasPrefix(problems[0], "spec."+test.field+": ") || !strings.Contains(problems[0], test.form) {
			t.Errorf("{%s}: got %q, want one problem at %s with %q", test.patch, problems, test.field, test.form)
		}
	}
}

func TestAdmissionWithoutAQueueNeedsObjectivesThatAreMeasured(t *testing.T) {
	namespace := newNamespace(t)
	const (
		preset   = "preset: {name: opentelemetry}"
		response = "response: [{percentile: 95, within: 250ms}]"
		wait     = "wait: [{percentile: 95, within: 1s}]"
	)
	for _, test := range []struct{ slo, metrics, more, field, remedy string }{
		{slo: response, metrics: preset},
		{slo: response, metrics: "responseHistogram: {query: a}"},
		{slo: wait, metrics: "waitHistogram: {query: a}"},
		{slo: "maxMeanResponse: 1s", metrics: "responseTime: {query: a}"},
		{slo: "maxWaitProbability: 0.1", metrics: "waitedShare: {query: a}"},
		{slo: "maxWaitProbability: 0.1", metrics: "waitHistogram: {query: a}"},
		{slo: "maxMeanWait: 1s", metrics: "responseTime: {query: a}"},
		{response, "waitHistogram: {query: a}", "", "slo.response", "metrics.responseHistogram"},
		{wait, "responseHistogram: {query: a}", "", "slo.wait", "metrics.waitHistogram"},
		{"maxMeanResponse: 1s", "responseTime: {value: 1s}", "", "slo.maxMeanResponse", "a query in metrics.responseTime"},
		{"maxWaitProbability: 0.1", "", "", "slo.maxWaitProbability", "metrics.waitedShare or metrics.waitHistogram"},
		{"maxMeanWait: 1s", "", "", "slo.maxMeanWait", "metrics.responseTime"},
		{"maxUtilization: 0.8", preset, "", "slo.maxUtilization", "spec.queue"},
		{"maxRejectProbability: 0.01", preset, "", "slo.maxRejectProbability", "add spec.queue with a limit"},
		{response, preset, "cost: {replicaHour: 1}", "cost", "add spec.queue, or remove cost"},
		{response, preset, "headroom: None", "headroom", "use Adaptive"},
	} {
		slo := test.slo
		if !strings.HasPrefix(slo, "maxWaitProbability") {
			slo += ", maxWaitProbability: null"
		}
		patch := fmt.Sprintf("queue: null, slo: {%s}, metrics: {%s}, %s", slo, test.metrics, test.more)
		model, problems := submit(t, namespace, patch)
		if test.field != "" {
			if len(problems) != 1 || !strings.HasPrefix(problems[0], "spec."+test.field+": ") || !strings.Contains(problems[0], test.remedy) {
				t.Errorf("{%s}: got %q, want one problem at %s with %q", patch, problems, test.field, test.remedy)
			}
			continue
		}
		if model == nil || !cmp.Equal(model.Spec.Queue, v1alpha1.Queue{}) {
			t.Fatalf("{%s}: got %+v %q, want no queue", patch, model, problems)
		}
		// A Go client must not send an empty block back.
		if err := admin.Create(t.Context(), model, client.DryRunAll); err != nil {
			t.Errorf("{%s}: %v", patch, err)
		}
	}
}

func TestAdmissionTakesAnHPAsBehavior(t *testing.T) {
	namespace := newNamespace(t)
	const behavior = `behavior: {scaleDown: {tolerance: %s, stabilizationWindowSeconds: 300, selectPolicy: Min,
  policies: [{type: Percent, value: 10, periodSeconds: 60}, {type: Pods, value: 4, periodSeconds: 60}]}}`
	for text, want := range map[string]float64{`0.05`: 0.05, `50m`: 0.05, `"0.05"`: 0.05, `50e-3`: 0.05, `500u`: 0.0005, `0`: 0, `"1"`: 1} {
		model, problems := submit(t, namespace, fmt.Sprintf(behavior, text))
		if model == nil || model.Spec.Behavior.ScaleDown.Tolerance.Get() != want {
			t.Errorf("tolerance %s: got %+v %q, want %v", text, model, problems, want)
		}
	}
	// kubectl's three-way merge and the server's field manager must cope with a field that has no one type.
	for _, apply := range []string{"--server-side=false", "--server-side=true"} {
		for _, text := range []string{"0.05", "50m"} {
			object := strings.Replace(admissible, `"maxReplicas"`, fmt.Sprintf(behavior, text)+`, "maxReplicas"`, 1)
			if _, err := cluster.KubectlWithInput("---\n"+object, "apply", apply, "-n", namespace, "-f", "-"); err != nil {
				t.Errorf("tolerance %s: %v", text, err)
			}
		}
	}
	for _, text := range []string{`true`, `{}`, `{a: 1}`, `[]`, `[0.05]`, `""`, `-0.1`, `-50m`, `1Gi`, `"1e-999999999"`, `"0.05\n"`, `1e300`} {
		if model, _ := submit(t, namespace, fmt.Sprintf(behavior, text)); model != nil {
			t.Errorf("tolerance %s is admitted", text)
		}
	}
}

// schemaLeaf is a scalar field of the spec.
type schemaLeaf struct {
	path   string
	schema apiextensionsv1.JSONSchemaProps
	// patch has %s for the field's value, and fills the fields that the schema requires beside it.
	patch string
}

func isDuration(s apiextensionsv1.JSONSchemaProps) bool {
	return slices.ContainsFunc(s.XValidations, func(rule apiextensionsv1.ValidationRule) bool {
		return strings.HasPrefix(rule.Message, "must be a duration")
	})
}

func schemaLeaves(path, patch string, s apiextensionsv1.JSONSchemaProps) []schemaLeaf {
	if s.Items != nil {
		return schemaLeaves(path+"[0]", fmt.Sprintf(patch, "[%s]"), *s.Items.Schema)
	}
	if s.Type != "object" {
		return []schemaLeaf{{path, s, patch}}
	}
	var leaves []schemaLeaf
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		fields := name + ": %s"
		for _, required := range s.Required {
			switch sibling := s.Properties[required]; {
			case required == name:
			case len(sibling.Enum) > 0:
				fields += fmt.Sprintf(", %s: %s", required, sibling.Enum[0].Raw)
			case isDuration(sibling):
				fields += ", " + required + ": 1s"
			case sibling.Type == "integer" || sibling.Type == "number":
				fields += ", " + required + ": 50"
			}
		}
		if path != "spec" {
			fields = "{" + fields + "}"
		}
		leaves = append(leaves, schemaLeaves(path+"."+name, fmt.Sprintf(patch, fields), s.Properties[name])...)
	}
	return leaves
}

// The fields come from the CRD, so a new one is covered without being listed here.
func TestAdmissionBoundsEveryNumberAndDuration(t *testing.T) {
	namespace := newNamespace(t)
	var definition apiextensionsv1.CustomResourceDefinition
	if err := yaml.Unmarshal(crd.QueueModel, &definition); err != nil {
		t.Fatal(err)
	}
	tried := 0
	for _, leaf := range schemaLeaves("spec", "%s", definition.Spec.Versions[0].Schema.OpenAPIV3Schema.Properties["spec"]) {
		values := map[string][]string{"number": {"-1", "1e300"}, "integer": {"-1", "2147483648"}}[leaf.schema.Type]
		if isDuration(leaf.schema) {
			values = []string{"5 minutes", "99999999999h", "-1s", "1d", `"15"`, `""`}
		}
		for _, value := range values {
			tried++
			_, problems := submit(t, namespace, fmt.Sprintf(leaf.patch, value))
			all := strings.Join(problems, "\n")
			named := strings.Count(all, leaf.path+": ")
			if named == 0 || (named > 1 && isDuration(leaf.schema)) || strings.Contains(all, "evaluating rule") {
				t.Errorf("%s: %s gives:\n%s", leaf.path, value, all)
			}
		}
	}
	if tried < 100 {
		t.Errorf("only %d values were tried", tried)
	}
}

// kstatus takes an object without a status for healthy, so a new one must say that nothing has looked at it.
func TestAdmissionMarksANewQueueModelUnobserved(t *testing.T) {
	model, err := manifest.Parse(admissible)
	if err != nil {
		t.Fatal(err)
	}
	model.Namespace = newNamespace(t)
	if err := admin.Create(t.Context(), model); err != nil {
		t.Fatal(err)
	}
	if model.Status.ObservedGeneration != -1 {
		t.Errorf("observedGeneration is %d, want -1", model.Status.ObservedGeneration)
	}
	if err := admin.Delete(t.Context(), model); err != nil {
		t.Fatal(err)
	}
}

func TestAdmissionOfPresetsNamesTheRemedy(t *testing.T) {
	namespace := newNamespace(t)
	const kafka = "preset: {name: kafka, labels: {consumergroup: a}}"
	for _, test := range []struct{ metrics, field, remedy string }{
		{metrics: kafka},
		{metrics: "serviceTime: null, preset: {name: nats, labels: {consumer_name: a}}"},
		{metrics: "serviceTime: null, preset: {name: sqs, labels: {dimension_QueueName: a}, period: 5m, exclude: {region: [a], b: []}}"},
		{"serviceTime: null, " + kafka, "metrics.serviceTime", "give a constant"},
		{"preset: {name: kafka, labels: {topic: a}}", "metrics.preset.labels", "consumergroup"},
		{"preset: {name: sqs, labels: {a: b}, period: 90s}", "metrics.preset.period", "whole minutes"},
		{"preset: {name: nats, labels: {a: b}, exclude: {a: [c]}}", "metrics.preset.exclude", "selects one value already"},
		{"preset: {name: spanmetrics, labels: {service_name: a}}", "minReplicas", "set metrics.arrivalRate"},
	} {
		patch := "minReplicas: 0, metrics: {arrivalRate: null, " + test.metrics + "}"
		model, problems := submit(t, namespace, patch)
		if test.field == "" && model == nil ||
			test.field != "" && (len(problems) != 1 || !strings.HasPrefix(problems[0], "spec."+test.field+": ") || !strings.Contains(problems[0], test.remedy)) {
			t.Errorf("{%s}: got %q, want a problem at %q with %q", patch, problems, test.field, test.remedy)
		}
	}
}
