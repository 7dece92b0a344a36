package metrics

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// writeFile replaces a file in one step, as the kubelet does with a mounted Secret.
func writeFile(t testing.TB, path, text string) string {
	t.Helper()
	if err := errors.Join(os.WriteFile(path+".new", []byte(text), 0o600), os.Rename(path+".new", path)); err != nil {
		t.Fatal(err)
	}
	return path
}

func startPrometheus(t testing.TB, options local.PrometheusOptions) *local.Prometheus {
	t.Helper()
	prometheus := must(local.StartPrometheus(local.Require(t), options))(t)
	t.Cleanup(prometheus.Close)
	return prometheus
}

func startProxy(t testing.TB, upstream string) *local.FaultProxy {
	t.Helper()
	proxy := must(local.NewFaultProxy(upstream))(t)
	t.Cleanup(proxy.Close)
	return proxy
}

func load(t testing.TB, prometheus *local.Prometheus, series ...local.Series) {
	t.Helper()
	if err := prometheus.Load(t.Context(), series...); err != nil {
		t.Fatal(err)
	}
}

// counter rises at a steady rate from two minutes ago until nine minutes from now.
func counter(name string, labels map[string]string, perSecond float64) local.Series {
	start := time.Now().Add(-2 * time.Minute).Truncate(time.Second)
	return local.Series{Name: name, Labels: labels, Samples: local.Samples(start, start.Add(11*time.Minute), 15*time.Second,
		func(at time.Time) float64 { return perSecond * (1000 + at.Sub(start).Seconds()) })}
}

// scraped loads counters that are written as name{label="value"} and their rise per second.
func scraped(t testing.TB, prometheus *local.Prometheus, counters map[string]float64) {
	t.Helper()
	var all []local.Series
	for text, perSecond := range counters {
		name, labels := parseSeries(text)
		all = append(all, counter(name, labels, perSecond))
	}
	load(t, prometheus, all...)
}

var labelPair = regexp.MustCompile(`(\w+)="([^"]*)"`)

func parseSeries(text string) (name string, labels map[string]string) {
	name, _, _ = strings.Cut(text, "{")
	labels = map[string]string{}
	for _, pair := range labelPair.FindAllStringSubmatch(text, -1) {
		labels[pair[1]] = pair[2]
	}
	return name, labels
}

func configured(t testing.TB, text string) *Sources {
	t.Helper()
	return must(NewSources("", writeFile(t, filepath.Join(t.TempDir(), "sources.yaml"), text)))(t)
}

// sourceAt returns a default source with a timeout that a loaded machine does not reach, and further YAML keys.
func sourceAt(t testing.TB, url string, keys ...string) *Sources {
	t.Helper()
	sources := configured(t, fmt.Sprintf("sources: [{name: default, url: %q, timeout: 2m, %s}]", url, strings.Join(keys, ", ")))
	// Tests make sources by the hundred, whose idle connections would fill the 512 that Prometheus accepts.
	client := sources.byName[DefaultSource].client
	client.Transport = closingTransport{client.Transport}
	return sources
}

// timeless stops the clock that ages shared answers, so that a slow machine asks no more often than a fast one.
func timeless(sources *Sources) *Sources {
	now := time.Now()
	sources.UseClock(func() time.Time { return now })
	return sources
}

type closingTransport struct{ next http.RoundTripper }

func (c closingTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Close = true
	return c.next.RoundTrip(request)
}

func planOf(t testing.TB, m v1alpha1.Metrics) *Plan {
	t.Helper()
	return must(NewPlan(&v1alpha1.QueueModelSpec{Metrics: m, Queue: v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue}}))(t)
}

func arrivalsPlan(t testing.TB, query string) *Plan {
	t.Helper()
	return planOf(t, v1alpha1.Metrics{ArrivalRate: &v1alpha1.Signal{Query: query}})
}

func readArrivals(t testing.TB, sources *Sources, query string) observation.Reading {
	t.Helper()
	return sources.Observe(t.Context(), "shop", arrivalsPlan(t, query), 0).Readings[arrivals]
}

// jobs is the generic preset on the metric job_seconds.
func jobs(labels map[string]string) *v1alpha1.Preset {
	return &v1alpha1.Preset{Name: Generic, Metric: "job_seconds", Measures: v1alpha1.MeasureResponseTime, Labels: labels}
}

func within(times ...v1alpha1.Duration) (objectives []v1alpha1.PercentileObjective) {
	for _, time := range times {
		objectives = append(objectives, v1alpha1.PercentileObjective{Percentile: 95, Within: time})
	}
	return objectives
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func wantValue(reading observation.Reading, want float64) error {
	if !reading.Known || reading.Problem != "" || !near(reading.Value, want, 0.002) {
		return fmt.Errorf("got %+v, want %v", reading, want)
	}
	return nil
}

func wantProblem(reading observation.Reading, problem observation.Problem, detail string) error {
	if reading.Known || reading.Problem != problem || !strings.Contains(reading.Detail, detail) {
		return fmt.Errorf("got %+v, want %s with %q", reading, problem, detail)
	}
	return nil
}

func check(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Error(err)
	}
}

// risingValue matches the one addition that test data makes to the exposition format: "40/s" or "1000+40/s" in place of
// a value.
var risingValue = regexp.MustCompile(`^(.* )(?:([\d.]+)\+)?([\d.]+)/s$`)

// serve exposes the text. Rising values carry their timestamp, so that a late scrape does not bend their rate.
func serve(t testing.TB, text string) *local.Exporter {
	exporter := local.NewExporter()
	t.Cleanup(exporter.Close)
	start := time.Now().Add(-time.Minute).UnixMilli()
	var lines [][]string
	for line := range strings.SplitSeq(text, "\n") {
		lines = append(lines, append([]string{line}, risingValue.FindStringSubmatch(line)...))
	}
	exporter.SetFunc("all", func() string {
		var out strings.Builder
		now := time.Now().UnixMilli()
		for _, line := range lines {
			if len(line) == 1 {
				fmt.Fprintln(&out, line[0])
				continue
			}
			base, _ := strconv.ParseFloat(line[3], 64)
			perSecond, _ := strconv.ParseFloat(line[4], 64)
			fmt.Fprintf(&out, "%s%f %d\n", line[2], base+perSecond*float64(now-start)/1e3, now)
		}
		return out.String()
	})
	return exporter
}

// backend is a server that presets must work on. The build tag e2e adds older and other ones.
type backend struct {
	name    string
	command func(t *testing.T, address, config, data string) local.Command
	ready   string
}

var backends = []backend{{"prometheus", func(t *testing.T, address, config, data string) local.Command {
	return prometheusCommand(local.Require(t).Prometheus, address, config, data)
}, "/-/ready"}}

func prometheusCommand(path, address, config, data string) local.Command {
	return local.Command{Path: path, Args: []string{
		"--web.listen-address=" + address, "--config.file=" + config, "--storage.tsdb.path=" + data,
		"--scrape.discovery-reload-interval=50ms",
	}}
}

// scraper is a running backend whose targets come and go, as under service discovery.
type scraper struct{ url, targetsFile string }

func (s scraper) setTargets(t *testing.T, exporters ...*local.Exporter) {
	t.Helper()
	targets := []string{}
	for _, exporter := range exporters {
		targets = append(targets, exporter.Address)
	}
	writeFile(t, s.targetsFile, fmt.Sprintf(`[{"targets": %s}]`, must(json.Marshal(targets))(t)))
}

func onEachBackend(t *testing.T, test func(*testing.T, scraper)) {
	for _, b := range backends {
		t.Run(b.name, func(t *testing.T) {
			t.Parallel()
			dir, address := t.TempDir(), must(local.FreeAddress())(t)
			s := scraper{url: "http://" + address, targetsFile: filepath.Join(dir, "targets.json")}
			s.setTargets(t)
			config := writeFile(t, filepath.Join(dir, "scrape.yaml"), fmt.Sprintf(`scrape_configs:
- {job_name: pods, honor_labels: true, scrape_interval: 500ms, scrape_timeout: 500ms, file_sd_configs: [{files: [%q]}]}
`, s.targetsFile))
			command := b.command(t, address, config, filepath.Join(dir, "data"))
			command.Log = filepath.Join(dir, "log")
			t.Cleanup(must(command.Serve(http.DefaultClient, s.url+b.ready))(t).Kill)
			test(t, s)
		})
	}
}
