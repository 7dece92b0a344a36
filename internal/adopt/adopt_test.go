package adopt

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/manifest"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// world is a real API server and a real Prometheus that hold the test data.
type world struct {
	*harness.Cluster
	prometheus *local.Prometheus
	sources    *metrics.Sources
}

func require(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func startWorld(t *testing.T) *world {
	tools := harness.Require(t)
	cluster, err := harness.StartCluster(tools)
	require(t, err)
	t.Cleanup(cluster.Stop)
	prometheus, err := local.StartPrometheus(tools, local.PrometheusOptions{})
	require(t, err)
	t.Cleanup(prometheus.Close)
	sources, err := metrics.NewSources(prometheus.URL, "")
	require(t, err, prometheus.Load(t.Context(), readSeries(t, "testdata/series.prom")...), cluster.CreateNamespace(t.Context(), "shop"))

	w := &world{cluster, prometheus, sources}
	w.deploy(t, "checkout", "web", "mailer", "unseen", "jobs", "api", "search", "no", "unlabelled", "cart", "meshed", "resizer", "quiet")
	return w
}

// deploy creates Deployments with five ready replicas.
func (w *world) deploy(t *testing.T, names ...string) {
	for _, name := range names {
		deployment := harness.Deployment("shop", name, 5)
		require(t, w.Client.Create(t.Context(), deployment))
		deployment.Status.Replicas, deployment.Status.ReadyReplicas = 5, 5
		require(t, w.Client.Status().Update(t.Context(), deployment))
	}
}

// apply waits for the CRDs that the file needs.
func (w *world) apply(t *testing.T, file string) {
	local.Eventually(t, func() error {
		_, err := w.Kubectl("-n", "shop", "apply", "-f", file)
		return err
	})
}

func readSeries(t *testing.T, file string) (series []local.Series) {
	text, err := os.ReadFile(file)
	require(t, err)
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(string(text)))
	require(t, err)
	start := time.Now().Add(-6 * time.Minute).Truncate(time.Second)
	for name, family := range families {
		for _, metric := range family.GetMetric() {
			one := local.Series{Name: name, Labels: map[string]string{}}
			for _, label := range metric.GetLabel() {
				one.Labels[label.GetName()] = label.GetValue()
			}
			one.Samples = local.Samples(start, start.Add(15*time.Minute), 15*time.Second, func(at time.Time) float64 {
				return metric.GetGauge().GetValue() + metric.GetUntyped().GetValue()*at.Sub(start).Seconds()
			})
			series = append(series, one)
		}
	}
	return series
}

func (w *world) options(target string) Options {
	return Options{Namespace: "shop", Target: target, Sources: w.sources, Source: metrics.DefaultSource}
}

// draft also checks what holds for every draft: the API server admits its text, which says what its model says, and
// has none of the test data's addresses and passwords.
func (w *world) draft(t *testing.T, options Options) *Draft {
	t.Helper()
	d, err := Prepare(t.Context(), w.Config, options)
	require(t, err)
	text, err := d.YAML()
	require(t, err)
	t.Logf("\n%s", text)
	stored, err := w.KubectlWithInput(string(text), "apply", "--dry-run=server", "-f", "-", "-o", "json")
	require(t, err)
	read, err := manifest.Parse(stored)
	require(t, err)
	if read.Name != read.Spec.ScaleTargetRef.Name || read.Spec.Mode != v1alpha1.ModeRecommend || !cmp.Equal(read.Spec.Metrics.Preset, d.spec.Metrics.Preset) {
		t.Errorf("the text reads as %+v", read)
	}
	for _, private := range []string{"hunter2", "example.invalid"} {
		if strings.Contains(string(text), private) {
			t.Errorf("the text shows %s", private)
		}
	}
	comments := strings.Join(strings.Fields(strings.ReplaceAll(string(text), "#", "")), " ")
	for _, note := range d.Notes {
		if !strings.Contains(comments, note.Text) || note.Review != strings.Contains(comments, "REVIEW: "+note.Text) {
			t.Errorf("the text does not show %+v", note)
		}
	}
	return d
}

func wantNote(t *testing.T, d *Draft, path, text string, review bool) {
	t.Helper()
	if !slices.ContainsFunc(d.Notes, func(n Note) bool { return n.Path == path && n.Review == review && strings.Contains(n.Text, text) }) {
		t.Errorf("%s has no note %q with review %v", path, text, review)
	}
}

// wantReviews takes the texts by their paths.
func wantReviews(t *testing.T, d *Draft, reviews map[string][]string) {
	t.Helper()
	for path, texts := range reviews {
		for _, text := range texts {
			wantNote(t, d, path, text, true)
		}
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func bounds(d *Draft) []int32 {
	return []int32{*d.spec.MinReplicas, d.spec.MaxReplicas, d.spec.FallbackReplicas}
}

func TestPrepare(t *testing.T) {
	w := startWorld(t)

	t.Run("without KEDA, an autoscaler or Prometheus", func(t *testing.T) {
		d := w.draft(t, Options{Namespace: "shop", Target: "checkout", Source: metrics.DefaultSource})
		wantEqual(t, bounds(d), []int32{5, 20, 0})
		wantNote(t, d, "spec.minReplicas", "guesses", true)
		wantNote(t, d, "spec.metrics", "--prometheus-url", true)
	})

	w.apply(t, "testdata/crds.yaml")
	w.apply(t, "testdata/cluster.yaml")
	t.Run("handover", w.testHandover)
	t.Run("search", w.testSearch)

	t.Run("an HPA, and two exporters", func(t *testing.T) {
		d := w.draft(t, w.options("checkout"))
		wantEqual(t, bounds(d), []int32{3, 40, 0})
		wantEqual(t, d.spec.Behavior.ScaleDown, &v1alpha1.ScalingRules{
			StabilizationWindowSeconds: new(int32(600)), SelectPolicy: v1alpha1.SelectMax, Tolerance: new(v1alpha1.Fraction(0.05)),
			Policies: []v1alpha1.ScalingPolicy{{Type: v1alpha1.PolicyPods, Value: 2, PeriodSeconds: 60}},
		})
		wantEqual(t, d.spec.Metrics.Preset, &v1alpha1.Preset{Name: "opentelemetry", Labels: labelSet{"namespace": "shop", "app": "checkout"}})
		wantNote(t, d, presetPath, "400/s, taking 100ms", false)
		wantNote(t, d, presetPath, `"destination_workload":"checkout","destination_workload_namespace":"shop"`, false)
		wantNote(t, d, "spec.mode", "HorizontalPodAutoscaler checkout-cpu", false)
		wantNote(t, d, "spec.queue.routing", "Not known", true)
		wantNote(t, d, "spec.queue.concurrency", "A lower bound. The rate times the service time shows 40 in service on 5 replicas, so each now serves 8.0", true)
		wantEqual(t, d.spec.Queue.Concurrency, 8)
	})

	for _, c := range []struct {
		deployment, preset string
		want               v1alpha1.SLO
		note               string
	}{
		{"cart", "opentelemetry", v1alpha1.SLO{Response: percentileWithin("250ms")}, "last week, 98.0% of requests took at most 75ms. The rest is room for up to 100ms"},
		{"meshed", "istio", v1alpha1.SLO{Response: percentileWithin("100ms")}, "99.0% of requests took at most 100ms. Replace"},
		{"resizer", "sidekiq", v1alpha1.SLO{Wait: percentileWithin("5s")}, "may not be met: in the last week, 20.0% of requests waited longer"},
		{"quiet", metrics.Generic, v1alpha1.SLO{Response: percentileWithin(exampleTime)}, "too few"},
	} {
		t.Run("the histogram of "+c.deployment+" saves declaring its queue", func(t *testing.T) {
			d := w.draft(t, w.options(c.deployment))
			wantEqual(t, d.spec.Metrics.Preset.Name, c.preset)
			wantEqual(t, d.spec.SLO, c.want)
			wantEqual(t, d.spec.Queue, v1alpha1.Queue{})
			wantNote(t, d, "spec.slo", c.note, true)
			_, err := metrics.NewPlan(d.spec)
			require(t, err)
		})
	}

	t.Run("a ScaledObject on a queue", func(t *testing.T) {
		d := w.draft(t, w.options("mailer"))
		wantEqual(t, bounds(d), []int32{0, 100, 6})
		wantEqual(t, d.spec.Behavior, &v1alpha1.Behavior{ScaleUp: &v1alpha1.ScalingRules{StabilizationWindowSeconds: new(int32(30))}})
		wantEqual(t, d.spec.Metrics.Preset, &v1alpha1.Preset{Name: "rabbitmq", Labels: labelSet{"queue": "outbox"}})
		wantEqual(t, d.spec.Queue.Routing, v1alpha1.RoutingSharedQueue)
		wantNote(t, d, presetPath, "prefetch", true)
		wantNote(t, d, "spec.maxReplicas", "KEDA's default is 100", true)
		wantNote(t, d, "spec.fallbackReplicas", "failureThreshold of 3", true)
	})

	t.Run("a ScaledObject that a QueueModel cannot copy", func(t *testing.T) {
		d := w.draft(t, w.options("unseen"))
		wantEqual(t, bounds(d), []int32{1, largestCount, 0})
		wantNote(t, d, "spec.minReplicas", "minimum of 0", true)
		wantNote(t, d, "spec.behavior", "stabilizationWindowSeconds", true)
		wantNote(t, d, "spec.metrics", "no known exporter", true)
		wantNote(t, d, "spec.slo", "sum(rate(a_total[1m])) spec: {mode: Apply} b: [2J", true)
	})

	for _, c := range []struct {
		deployment string
		want       v1alpha1.Preset
		path       string
		review     string
	}{
		{"web", v1alpha1.Preset{Name: "ingress-nginx", Labels: labelSet{"exported_namespace": "shop", "exported_service": "storefront"}}, "", "responseTime: no series"},
		{"api", v1alpha1.Preset{Name: "traefik", Labels: labelSet{"service": "shop-api-8080@kubernetes"}}, "", "responseTime"},
		{"search", v1alpha1.Preset{Name: "haproxy", Labels: labelSet{"proxy": "shop_svc_search_http"}}, "", "responseTime"},
		{"jobs", v1alpha1.Preset{Name: "sidekiq", Labels: labelSet{"namespace": "shop", "queue": "reports"}}, "", "several queues"},
		{"unlabelled", v1alpha1.Preset{Name: "opentelemetry", Labels: labelSet{"namespace": "shop"}}, "", "No lasting label"},
		{"no", v1alpha1.Preset{
			Name: "generic", Metric: "api_request_duration_milliseconds", Measures: v1alpha1.MeasureServiceTime, Labels: labelSet{"job": "no"},
		}, ".measures", "Not known"},
	} {
		t.Run(c.want.Name+" for "+c.deployment, func(t *testing.T) {
			d := w.draft(t, w.options(c.deployment))
			wantEqual(t, *d.spec.Metrics.Preset, c.want)
			wantNote(t, d, presetPath+c.path, c.review, true)
		})
	}

	t.Run("jobs outlast the grace period, and none has finished for hours", func(t *testing.T) {
		killsWork := func() bool {
			return slices.ContainsFunc(w.draft(t, w.options("resizer")).Notes, func(n Note) bool { return n.Path == "spec.scaleTargetRef" })
		}
		wantEqual(t, killsWork(), false)
		labels, start := labelSet{"namespace": "shop", "pod": "resizer-7d9fc6b5c8-x2k4q", "queue": "images"}, time.Now().Add(-5*time.Hour)
		for part, each := range map[string]float64{"count": 1, "sum": 540} {
			require(t, w.prometheus.Load(t.Context(), local.Series{
				Name: "sidekiq_job_runtime_seconds_" + part, Labels: labels,
				Samples: local.Samples(start, start.Add(time.Hour), time.Minute, func(at time.Time) float64 { return each * (100 + at.Sub(start).Minutes()) }),
			}))
		}
		wantNote(t, w.draft(t, w.options("resizer")), "spec.scaleTargetRef", "9min on average, so an estimated 95% outlast the pods' grace period of 30s", true)
		_, err := w.Kubectl("-n", "shop", "patch", "deployment", "resizer", "-p", `{"spec":{"template":{"spec":{"terminationGracePeriodSeconds":3600}}}}`)
		require(t, err)
		wantEqual(t, killsWork(), false)
	})

	t.Run("a QueueModel of that name exists", func(t *testing.T) {
		require(t, w.Client.Create(t.Context(), w.draft(t, w.options("api")).Model))
		wantNote(t, w.draft(t, w.options("api")), "metadata.name", "replaces it", true)
	})

	t.Run("a user who may only get Deployments", func(t *testing.T) {
		config, err := w.ServiceAccountConfig("shop", "reader")
		require(t, err)
		_, err = w.Kubectl("-n", "shop", "create", "role", "reader", "--verb=get", "--resource=deployments")
		require(t, err)
		_, err = w.Kubectl("-n", "shop", "create", "rolebinding", "reader", "--role=reader", "--serviceaccount=shop:reader")
		require(t, err)
		var d *Draft
		local.Eventually(t, func() (err error) {
			d, err = Prepare(t.Context(), config, w.options("checkout"))
			return err
		})
		wantNote(t, d, "spec", "ScaledObjects or HorizontalPodAutoscalers", true)
	})

	t.Run("failures", func(t *testing.T) {
		w.prometheus.Stop()
		for deployment, want := range map[string]string{"chekout": `no Deployment "chekout"`, "checkout": "refused the connection"} {
			if _, err := Prepare(t.Context(), w.Config, w.options(deployment)); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}
