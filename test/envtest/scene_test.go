package envtest_test

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	jsonpatch "github.com/evanphx/json-patch/v5"
	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/operator"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// interval is the default time between decisions.
const interval = 15 * time.Second

var signalName = regexp.MustCompile(`\$[a-z_]+`)

// app names the usual Deployment and its QueueModel.
const app = "app"

// baseSpec needs 8 replicas at 200 requests/s, 13 at 400 and 25 at 800. $name stands for the query of a signal that
// the test sets. Shrinking is immediate, so a count that holds is held by the rule under test.
const baseSpec = `
scaleTargetRef: {name: app}
minReplicas: 2
maxReplicas: 60
headroom: None
behavior: {scaleDown: {stabilizationWindowSeconds: 0}}
slo: {maxWaitProbability: 0.05}
queue: {routing: SharedQueue, concurrency: 4}
metrics:
  arrivalRate: {query: $arrivals}
  serviceTime: {query: $service}
`

// scene is one test's namespace, with an operator whose clock the test steps and whose source it can break.
type scene struct {
	*testing.T
	cluster    *harness.Cluster
	prometheus *local.Prometheus
	namespace  string
	proxy      *local.FaultProxy
	clock      *steppedClock
	api        *apiTap
	// options are those of the next operator to start.
	options  operator.Options
	operator *instance
	// models is how many QueueModels a tick waits for.
	models int
	// stuck keeps new replicas from becoming ready at a tick.
	stuck      bool
	lastSample time.Time
}

// newScene makes a parallel test in the shared cluster, with 400 requests/s of 100 ms each.
func newScene(t *testing.T) *scene {
	t.Helper()
	harness.Require(t)
	t.Parallel()
	return newSceneIn(t, cluster, prometheus)
}

func newSceneIn(t *testing.T, c *harness.Cluster, p *local.Prometheus) *scene {
	t.Helper()
	s := &scene{T: t, cluster: c, prometheus: p, namespace: newNamespaceIn(t, c.Client), clock: newSteppedClock(), api: &apiTap{}, models: 1}
	s.proxy = s.newProxy()
	s.options = operator.Options{PrometheusURL: s.proxy.URL, Namespaces: []string{s.namespace}, Clock: s.clock}
	s.grant(generatedRules(t))
	s.set("arrivals", 400)
	s.set("service", 0.1)
	return s
}

func (s *scene) newProxy() *local.FaultProxy {
	s.Helper()
	proxy, err := local.NewFaultProxy(s.prometheus.URL)
	s.must(err)
	s.Cleanup(proxy.Close)
	return proxy
}

// run makes the Deployment and the QueueModel, starts the operator and waits for its first decision.
func (s *scene) run(replicas int32, overrides ...string) {
	s.Helper()
	s.deploy(app, replicas)
	s.model(app, overrides...)
	s.start()
	s.await(app, current)
}

func (s *scene) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scene) eventually(check func() error) {
	s.Helper()
	local.Eventually(s.T, check)
}

func (s *scene) key(name string) types.NamespacedName {
	return types.NamespacedName{Namespace: s.namespace, Name: name}
}

func (s *scene) create(object client.Object) {
	s.Helper()
	s.must(s.cluster.Client.Create(s.Context(), object))
}

func (s *scene) kubectl(args ...string) string {
	s.Helper()
	out, err := s.cluster.Kubectl(append([]string{"--namespace", s.namespace}, args...)...)
	s.must(err)
	return out
}

func (s *scene) apply(manifest string) {
	s.Helper()
	_, err := s.cluster.KubectlWithInput(manifest, "apply", "--namespace", s.namespace, "-f", "-")
	s.must(err)
}

// deploy makes a Deployment whose replicas are all ready.
func (s *scene) deploy(name string, replicas int32) {
	s.Helper()
	s.create(harness.Deployment(s.namespace, name, replicas))
	s.setReady(name, replicas, replicas)
}

func (s *scene) deployment(name string) *appsv1.Deployment {
	s.Helper()
	deployment := &appsv1.Deployment{}
	s.must(s.cluster.Client.Get(s.Context(), s.key(name), deployment))
	return deployment
}

func (s *scene) replicas() int32 {
	s.Helper()
	return *s.deployment(app).Spec.Replicas
}

// setReady plays the kubelet.
func (s *scene) setReady(name string, existing, ready int32) {
	s.Helper()
	patch := fmt.Appendf(nil, `{"status":{"replicas":%d,"readyReplicas":%d,"availableReplicas":%[2]d}}`, existing, ready)
	s.must(s.cluster.Client.Status().Patch(s.Context(), harness.Deployment(s.namespace, name, 0), client.RawPatch(types.MergePatchType, patch)))
}

// scale sets the count from outside.
func (s *scene) scale(replicas int32) {
	s.Helper()
	patch := fmt.Appendf(nil, `{"spec":{"replicas":%d}}`, replicas)
	s.must(s.cluster.Client.Patch(s.Context(), harness.Deployment(s.namespace, app, 0), client.RawPatch(types.MergePatchType, patch)))
}

// model makes a QueueModel from baseSpec, with YAML merge patches laid over it.
func (s *scene) model(name string, overrides ...string) {
	s.Helper()
	spec := s.toJSON(baseSpec)
	for _, override := range overrides {
		var err error
		spec, err = jsonpatch.MergePatch(spec, s.toJSON(override))
		s.must(err)
	}
	qm := s.stub(name)
	s.must(yaml.UnmarshalStrict(spec, &qm.Spec))
	s.create(qm)
}

// edit patches the usual QueueModel, and waits until its status describes the new spec.
func (s *scene) edit(spec string) {
	s.Helper()
	s.patch(app, fmt.Sprintf(`{"spec":%s}`, s.toJSON(spec)))
	s.await(app, current)
}

func (s *scene) patch(name, patch string) {
	s.Helper()
	s.must(s.cluster.Client.Patch(s.Context(), s.stub(name), client.RawPatch(types.MergePatchType, []byte(patch))))
}

func (s *scene) stub(name string) *v1alpha1.QueueModel {
	qm := &v1alpha1.QueueModel{}
	qm.Namespace, qm.Name = s.namespace, name
	return qm
}

func (s *scene) toJSON(text string) []byte {
	s.Helper()
	converted, err := yaml.YAMLToJSONStrict([]byte(text))
	s.must(err)
	return signalName.ReplaceAllFunc(converted, func(name []byte) []byte {
		quoted, _ := json.Marshal(fmt.Sprintf("%s{scene=%q}", name[1:], s.namespace))
		return quoted[1 : len(quoted)-1]
	})
}

// staleMarker is the NaN by which Prometheus ends a series.
var staleMarker = math.Float64frombits(0x7ff0000000000002)

// set gives a signal a value from now on. Labels are name=value.
func (s *scene) set(signal string, value float64, labels ...string) {
	s.Helper()
	// Prometheus counts milliseconds, and refuses two values for one.
	time.Sleep(time.Until(s.lastSample.Add(time.Millisecond)))
	s.lastSample = time.Now()
	s.load(signal, []local.Sample{{Time: s.lastSample, Value: value}}, labels...)
}

func (s *scene) load(metric string, samples []local.Sample, labels ...string) {
	s.Helper()
	series := local.Series{Name: metric, Labels: map[string]string{"scene": s.namespace}, Samples: samples}
	for _, label := range labels {
		name, value, _ := strings.Cut(label, "=")
		series.Labels[name] = value
	}
	s.must(s.prometheus.Load(s.Context(), series))
}

// count loads a counter that rises at a steady rate, from an hour ago until as far ahead as Prometheus accepts.
func (s *scene) count(metric string, perSecond float64, labels ...string) {
	s.Helper()
	start := time.Now().Add(-time.Hour).Truncate(time.Second)
	s.load(metric, local.Samples(start, start.Add(69*time.Minute), 5*time.Second, func(at time.Time) float64 {
		return perSecond * at.Sub(start).Seconds()
	}), labels...)
}

// tick makes all replicas ready, lets one default interval pass and waits for the decisions. It returns the count.
func (s *scene) tick() int32 {
	s.Helper()
	if d := s.deployment(app); !s.stuck && d.Status.ReadyReplicas != *d.Spec.Replicas {
		s.setReady(app, *d.Spec.Replicas, *d.Spec.Replicas)
	}
	s.step()
	return s.replicas()
}

// step is tick without any call to the API server.
func (s *scene) step() {
	s.Helper()
	s.awaitTimers()
	s.clock.Step(interval)
	s.awaitTimers()
}

// awaitTimers returns when no decision is under way: each ends by setting the timer of the next.
func (s *scene) awaitTimers() {
	s.Helper()
	s.eventually(func() error {
		if waiting := s.clock.Waiters(); waiting != s.models {
			return fmt.Errorf("%d QueueModels wait for their next decision, want %d", waiting, s.models)
		}
		return nil
	})
}

// holds requires that count at every decision for a span.
func (s *scene) holds(want int32, span time.Duration) {
	s.Helper()
	for passed := interval; passed <= span; passed += interval {
		if got := s.tick(); got != want {
			s.Fatalf("%d replicas after %s, want %d throughout %s\n%s", got, passed, want, span, s.describe(app))
		}
	}
}

// reaches requires that count within a span.
func (s *scene) reaches(want int32, span time.Duration) {
	s.Helper()
	for passed := time.Duration(0); s.replicas() != want; passed += interval {
		if passed >= span {
			s.Fatalf("%d replicas after %s, want %d\n%s", s.replicas(), span, want, s.describe(app))
		}
		s.tick()
	}
}
