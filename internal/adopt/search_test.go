package adopt

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// traffic is what the operator reads when it is given the draft.
func (w *world) traffic(t *testing.T, d *Draft) string {
	plan, err := metrics.NewPlan(d.spec)
	require(t, err)
	f := finding{reads: w.sources.Observe(t.Context(), "shop", plan, 0)}
	return units.FormatRate(f.traffic().Value)
}

func (w *world) patchContainer(t *testing.T, deployment, fields string) {
	_, err := w.Kubectl("-n", "shop", "patch", "deployment", deployment, "-p", "spec: {template: {spec: {containers: [{name: app, "+fields+"}]}}}")
	require(t, err)
}

func (w *world) testSearch(t *testing.T) {
	cases := []struct {
		deployment, preset string
		labels             labelSet
		traffic, review    string
	}{
		{"gated", "envoy", labelSet{"envoy_cluster_name": "httproute/shop/front/rule/0"}, "40/s", "2 values of envoy_cluster_name"},
		{"guessed", "envoy", labelSet{"envoy_cluster_name": "httproute/shop/guessed/rule/0"}, "7/s", "served by this workload and by no other"},
		{"routed", "traefik", nil, "11/s", "2 values of exported_service"},
		{"listened", "traefik", nil, "3/s", "2 values of exported_service"},
		{"ambient", "istio", labelSet{"destination_workload": "ambient", "destination_workload_namespace": "shop", "reporter": "waypoint"}, "20/s", ""},
		{"collected", "opentelemetry", labelSet{"exported_job": "shop/collected"}, "12/s", ""},
		{"honoured", "opentelemetry", labelSet{"job": "shop/honoured"}, "13/s", ""},

		{"dotted", "opentelemetry", labelSet{"k8s.namespace.name": "shop", "k8s.deployment.name": "dotted"}, "14/s", ""},
		{"node", "opentelemetry", labelSet{"job": "shop/node"}, "15/s", ""},
		{"spring", "spring-boot", labelSet{"job": "shop/spring"}, "16/s", ""},
		{"traced", "spanmetrics", labelSet{"service_name": "traced"}, "17/s", "sampled"},
		{"probed", "opentelemetry", labelSet{"namespace": "shop", "job": "probed"}, "100/s", "probes call /, which has 60/s"},

		{"doubled", "opentelemetry", labelSet{"namespace": "shop", "job": "doubled", "service": "doubled", "scraper": "a"}, "18/s", `each scraper of ["a" "b"]`},
		{"spread", "opentelemetry", labelSet{"namespace": "shop", "job": "spread", "site": "west"}, "19/s", "has this cluster's pods"},
		{"fronted", "haproxy", labelSet{"proxy": "shop_svc_fronted_http", "cluster": "east", "prometheus_replica": "a"}, "21/s", "Nothing shows which is this cluster"},
		{"ported", "opentelemetry", labelSet{"namespace": "shop", "job": "ported"}, "22/s", "more than once, with another instance"},

		{"biller", "kafka", labelSet{"consumergroup": "billing", "topic": "orders"}, "25/s", ""},
		{"thumbnailer", "sqs", labelSet{"dimension_QueueName": "thumbnails.fifo"}, "26/s", "taken from busy workers"},
		{"streamer", "nats", labelSet{"consumer_name": "workers", "stream_name": "EVENTS"}, "27/s", ""},
		{"invoicer", "rabbitmq", labelSet{"queue": "invoices", "vhost": "eu"}, "28/s", ""},
	}
	for _, c := range cases {
		w.deploy(t, c.deployment)
	}
	w.apply(t, "testdata/search.yaml")
	w.patchContainer(t, "biller", "env: [{name: GROUP, value: billing}]")
	w.patchContainer(t, "dotted", "livenessProbe: {httpGet: {port: 80, path: /alive}}")
	w.patchContainer(t, "probed", "livenessProbe: {httpGet: {port: 80, path: '/alive?deep=1'}}, "+
		"readinessProbe: {httpGet: {port: 80, path: /healthz}}, startupProbe: {httpGet: {port: 80}}")
	require(t, w.prometheus.Load(t.Context(), readSeries(t, "testdata/search.prom")...))

	drafts := map[string]*Draft{}
	for _, c := range cases {
		d := w.draft(t, w.options(c.deployment))
		drafts[c.deployment] = d
		t.Run(c.preset+" for "+c.deployment, func(t *testing.T) {
			wantEqual(t, d.spec.Metrics.Preset.Name, c.preset)
			if c.labels != nil {
				wantEqual(t, d.spec.Metrics.Preset.Labels, c.labels)
			}
			wantEqual(t, w.traffic(t, d), c.traffic)
			if c.review != "" {
				wantNote(t, d, presetPath, c.review, true)
			}
		})
	}

	t.Run("the time and the objective are those of all routes", func(t *testing.T) {
		wantNote(t, drafts["gated"], presetPath, "40/s, taking 200ms", false)
		wantEqual(t, drafts["gated"].spec.SLO, objectiveOn(observation.ResponseHistogram, "1s"))
	})

	t.Run("more routes than a query can list", func(t *testing.T) {
		w.deploy(t, "sprawling")
		for i := range 100 {
			require(t, w.prometheus.Load(t.Context(), local.Series{
				Name: "traefik_service_requests_total", Samples: []local.Sample{{Time: time.Now(), Value: 1}},
				Labels: labelSet{"service": fmt.Sprintf("httproute-shop-www-gw-infra-edge-ep-web-%d-%020x-svc-shop-sprawling-0@kubernetesgateway", i, i)},
			}))
		}
		d := w.draft(t, w.options("sprawling"))
		wantEqual(t, d.spec.Metrics.CompletionRate, nil)
		wantNote(t, d, presetPath, "select one of 100 values", true)
	})

	t.Run("times in milliseconds", func(t *testing.T) {
		for _, name := range []string{"node", "spring", "traced"} {
			wantNote(t, drafts[name], presetPath, "taking 100ms", false)
		}
	})

	t.Run("only a probe's own route is excluded, and only if the preset counts it", func(t *testing.T) {
		wantEqual(t, drafts["probed"].spec.Metrics.Preset.Exclude, map[string]v1alpha1.LabelValues{"http_route": {"/alive"}})
		wantEqual(t, drafts["dotted"].spec.Metrics.Preset.Exclude, map[string]v1alpha1.LabelValues{"http.route": {"/alive"}})
	})

	t.Run("where nothing is timed", func(t *testing.T) {
		wantNote(t, drafts["thumbnailer"], presetPath, "taking 500ms", false)
		wantEqual(t, drafts["thumbnailer"].spec.Metrics.ServiceTime, nil)
		wantEqual(t, drafts["biller"].spec.Metrics.ServiceTime, &v1alpha1.TimeSignal{Value: "95ms"})
		wantEqual(t, drafts["biller"].spec.Queue.Routing, v1alpha1.RoutingRandom)
		wantEqual(t, drafts["biller"].spec.SLO, v1alpha1.SLO{MaxUtilization: new(0.5)})
		wantNote(t, drafts["biller"], "spec.maxReplicas", "12 partitions", false)
		for _, name := range []string{"biller", "streamer"} {
			wantNote(t, drafts[name], "spec.metrics.serviceTime", "a declared constant", true)
		}
	})

	t.Run("a trigger names the queue without Prometheus", func(t *testing.T) {
		d := w.draft(t, Options{Namespace: "shop", Target: "biller", Source: metrics.DefaultSource})
		wantEqual(t, d.spec.Metrics.Preset, &v1alpha1.Preset{Name: "kafka", Labels: labelSet{"consumergroup": "billing", "topic": "orders"}})
		wantNote(t, d, "spec.metrics.serviceTime", "only an example", true)
	})

	t.Run("CloudWatch is late although its samples are not", func(t *testing.T) {
		wantNote(t, drafts["thumbnailer"], "spec.metrics.window", "every 15s", false)
		wantNote(t, drafts["thumbnailer"], "spec.startupTime", "minutes old", true)
	})

	t.Run("a queue that has only just been scraped", w.testYoungQueue)
	t.Run("the topics of a trigger", w.testTopics)
	t.Run("slow and late samples", w.testCadence)
	t.Run("a source that takes only exact names", w.testExactNames)
}

func (w *world) testCadence(t *testing.T) {
	for _, c := range []struct {
		deployment      string
		interval, until time.Duration
		window          v1alpha1.Duration
		note            string
	}{
		{"slow", time.Minute, 8 * time.Minute, "4m", "every 60s, with no delay"},
		{"late", 15 * time.Second, -30 * time.Second, "", "every 15s, and are read with a delay of"},
	} {
		w.deploy(t, c.deployment)
		start := time.Now().Add(-20 * time.Minute)
		require(t, w.prometheus.Load(t.Context(), local.Series{
			Name: "http_server_request_duration_seconds_count", Labels: labelSet{"namespace": "shop", "job": c.deployment},
			Samples: local.Samples(start, time.Now().Add(c.until), c.interval, func(at time.Time) float64 { return 400 * at.Sub(start).Seconds() }),
		}))
		d := w.draft(t, w.options(c.deployment))
		wantEqual(t, d.spec.Metrics.Window, c.window)
		wantNote(t, d, "spec.metrics.window", c.note, false)
		wantNote(t, d, presetPath, "400/s", false)
	}
}

// testExactNames refuses what Google's managed Prometheus does.
func (w *world) testExactNames(t *testing.T) {
	proxy, err := local.NewFaultProxy(w.prometheus.URL)
	require(t, err)
	defer proxy.Close()
	options := w.options("no")
	options.Sources, err = metrics.NewSources(proxy.URL, "")
	require(t, err)

	namePattern := regexp.MustCompile(`__name__\s*(=~|!)`)
	refuse := func(listsNames bool) local.Fault {
		return func(response http.ResponseWriter, r *http.Request, next http.Handler) {
			switch {
			case r.Form.Has("partial_response"):
				local.Respond(http.StatusBadRequest, "application/json", `{"error":{"code":400,"status":"INVALID_ARGUMENT","message":`+
					`"Invalid JSON payload received. Unknown name \"partial_response\": Cannot bind query parameter."}}`)(response, r, nil)
			case namePattern.MatchString(r.Form.Get("query")), r.Form.Has("match[]"), !listsNames && strings.HasSuffix(r.URL.Path, "/values"):
				local.Respond(http.StatusBadRequest, "application/json",
					`{"status":"error","errorType":"bad_data","error":"=~ is an unsupported matchtype for the __name__ label"}`)(response, r, nil)
			default:
				next.ServeHTTP(response, r)
			}
		}
	}
	proxy.Set(refuse(true))
	wantEqual(t, w.draft(t, options).spec.Metrics.Preset.Metric, "api_request_duration_milliseconds")

	proxy.Set(refuse(false))
	wantNote(t, w.draft(t, options), "spec.metrics", "Only the known exporters were looked for", true)
	options.Target = "checkout"
	d := w.draft(t, options)
	wantEqual(t, w.traffic(t, d), "400/s")
	wantEqual(t, slices.ContainsFunc(d.Notes, func(n Note) bool { return strings.Contains(n.Text, "cannot be read") }), false)
}
