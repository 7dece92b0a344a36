package local

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/api"
	promv1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
)

const configFile = "prometheus.yml"

// PrometheusOptions says what a Prometheus scrapes. The zero value scrapes nothing, and still takes Load.
type PrometheusOptions struct {
	// Targets are host:port addresses that serve /metrics. Their own job and instance labels win.
	Targets []string
	// ScrapeInterval is also the scrape's timeout. The default is 500 ms.
	ScrapeInterval time.Duration
	// NativeHistograms scrapes those too. It needs Prometheus 3.8 or later.
	NativeHistograms bool
	// Args are added to the command line.
	Args []string
}

// Prometheus is a real server on loopback. Stop and Start keep its port and data; Close removes them.
type Prometheus struct {
	// URL is the base of its API.
	URL string

	dir     string
	command Command
	process *Process
	// reloading guards the configuration file.
	reloading sync.Mutex
}

// StartPrometheus starts tools.Prometheus and waits until it answers queries.
func StartPrometheus(tools Tools, options PrometheusOptions) (*Prometheus, error) {
	address, err := FreeAddress()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "queuemodel-prometheus-")
	if err != nil {
		return nil, err
	}
	config := filepath.Join(dir, configFile)
	p := &Prometheus{URL: "http://" + address, dir: dir, command: Command{
		Path: tools.Prometheus,
		Log:  filepath.Join(dir, "log"),
		Args: append([]string{
			"--config.file=" + config,
			"--web.listen-address=" + address,
			"--web.enable-remote-write-receiver",
			"--web.enable-lifecycle",
			"--storage.tsdb.path=" + filepath.Join(dir, "data"),
			"--storage.tsdb.retention.time=100y",
			"--scrape.discovery-reload-interval=50ms",
		}, options.Args...),
	}}
	if err = os.WriteFile(config, []byte(options.config()), 0o600); err == nil {
		err = p.Start()
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// ScrapeConfig returns the scrape_configs section of a configuration file.
func (o PrometheusOptions) ScrapeConfig() string {
	targets, _ := json.Marshal(append([]string{}, o.Targets...)) // strings always marshal
	interval := model.Duration(cmp.Or(o.ScrapeInterval, 500*time.Millisecond))
	var config strings.Builder
	fmt.Fprintf(&config, `scrape_configs:
- job_name: local
  honor_labels: true
  scrape_interval: %[1]s
  scrape_timeout: %[1]s
  static_configs:
  - targets: %[2]s
`, interval, targets)
	if o.NativeHistograms {
		config.WriteString("  scrape_native_histograms: true\n")
	}
	return config.String()
}

// The out-of-order window lets Load write samples of any age. The jobs come last, where AddJob appends to them.
func (o PrometheusOptions) config() string {
	return "storage:\n  tsdb:\n    out_of_order_time_window: 100y\n" + o.ScrapeConfig()
}

// Start brings a stopped server back. It does nothing to one that runs.
func (p *Prometheus) Start() (err error) {
	if p.process == nil {
		p.process, err = p.command.Serve(http.DefaultClient, p.URL+"/-/ready")
	}
	return err
}

// Stop kills the server, as a crash would. Its write-ahead log keeps the samples.
func (p *Prometheus) Stop() {
	if p.process != nil {
		p.process.Kill()
		p.process = nil
	}
}

// Close stops the server and removes its data.
func (p *Prometheus) Close() {
	p.Stop()
	_ = os.RemoveAll(p.dir)
}

// PID returns the running server's process id.
func (p *Prometheus) PID() int { return p.process.PID() }

// Value evaluates PromQL that gives exactly one series now.
func (p *Prometheus) Value(ctx context.Context, query string) (float64, error) {
	client, err := api.NewClient(api.Config{Address: p.URL})
	if err != nil {
		return 0, err
	}
	result, _, _, err := promv1.NewAPI(client).Query(ctx, query, time.Time{})
	if err != nil {
		return 0, err
	}
	vector, _ := result.(model.Vector)
	if len(vector) != 1 {
		return 0, fmt.Errorf("%s gave %d series, want 1", query, len(vector))
	}
	return float64(vector[0].Value), nil
}
