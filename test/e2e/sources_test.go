//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func startOldPrometheus(s *site, target string) string {
	tools := s.tools
	tools.Prometheus = debian(s.t, "/usr/bin/prometheus")
	prometheus, err := local.StartPrometheus(tools, local.PrometheusOptions{Targets: []string{target}})
	must(s.t, err)
	s.t.Cleanup(prometheus.Close)
	return prometheus.URL
}

// startVictoriaMetrics keeps its defaults, so its answers are 30 s behind.
func startVictoriaMetrics(s *site, target string) string {
	address, config := freeAddress(s.t), filepath.Join(s.Dir, "scrape.yml")
	must(s.t, os.WriteFile(config, []byte(local.PrometheusOptions{Targets: []string{target}}.ScrapeConfig()), 0o600))
	server, err := local.Command{
		Path: debian(s.t, "/usr/bin/victoria-metrics"),
		Log:  filepath.Join(s.Dir, "victoria-metrics.log"),
		Args: []string{"-httpListenAddr=" + address, "-storageDataPath=" + filepath.Join(s.Dir, "victoria-metrics"), "-promscrape.config=" + config},
	}.Serve(http.DefaultClient, "http://"+address+"/health")
	must(s.t, err)
	s.t.Cleanup(server.Kill)
	return "http://" + address
}

func presetSpec(target, mode, headroom string) string {
	return fmt.Sprintf(`
scaleTargetRef: {name: %[1]s}
mode: %[2]s
headroom: %[3]s
maxReplicas: 60
interval: 1s
behavior:
  scaleUp: {policies: [{type: Percent, value: 100, periodSeconds: 1}]}
  scaleDown: {stabilizationWindowSeconds: 0}
slo: {maxWaitProbability: 0.05}
queue: {routing: SharedQueue, concurrency: 4}
metrics:
  window: 6s
  preset: {name: generic, metric: job_seconds, measures: ServiceTime, labels: {app: %[1]s}}
`, target, mode, headroom)
}

func TestOtherSources(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(s *site, target string) (url string){
		"Debian's Prometheus": startOldPrometheus,
		"VictoriaMetrics":     startVictoriaMetrics,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			exporter := local.NewExporter()
			t.Cleanup(exporter.Close)
			var shop, mail counter
			shop.setRate(385)
			mail.setRate(145)
			exporter.SetFunc("shop", shop.summary("shop"))
			exporter.SetFunc("mail", mail.summary("mail"))
			url := start(s, exporter.Address)
			s.loadPast(url, "shop")
			s.startOperator(url)

			// The two share their queries.
			for _, app := range []string{"shop", "mail"} {
				s.deploy(app, 16, nil)
				s.apply(app, "", presetSpec(app, "Apply", "None"))
			}
			s.awaitReplicas("shop", needs[385])
			s.awaitReplicas("mail", needs[145])
			shop.setRate(215)
			mail.setRate(215)
			s.awaitReplicas("shop", needs[215])
			s.awaitReplicas("mail", needs[215])
			s.expectHistory("shop")

			exporter.Close()
			for _, app := range []string{"shop", "mail"} {
				s.awaitCondition(app, v1alpha1.ConditionMetricsAvailable, metav1.ConditionFalse, "")
			}
			must(t, local.Sleep(t.Context(), 8*time.Second)) // outlasts the rate window
			for _, app := range []string{"shop", "mail"} {
				deployment, err := s.deployment(app)
				must(t, err)
				if got := int(*deployment.Spec.Replicas); got < needs[215] {
					t.Errorf("%s shrank to %d when its scrapes stopped", app, got)
				}
			}
		})
	}
}

// loadPast stores an hour of traffic that ended too long ago for an instant query to see.
func (s *site) loadPast(url, app string) {
	end := time.Now().Add(-10 * time.Minute)
	start := end.Add(-time.Hour)
	source := local.Prometheus{URL: url} // VictoriaMetrics takes the same remote write
	must(s.t, source.Load(s.t.Context(), local.Series{
		Name: "job_seconds_count", Labels: map[string]string{"app": app},
		Samples: local.Samples(start, end, time.Second, func(at time.Time) float64 { return 215 * at.Sub(start).Seconds() }),
	}))
}

// expectHistory checks range queries: a new QueueModel learns from that hour.
func (s *site) expectHistory(app string) {
	s.apply("forecast", "", presetSpec(app, "Recommend", "Adaptive"))
	local.Eventually(s.t, func() error {
		if forecast := s.status("forecast").Forecast; forecast == nil || forecast.History.Seconds() < 1800 {
			return fmt.Errorf("the forecast is %+v, want most of an hour's history", forecast)
		}
		return nil
	})
}
