package local

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/prometheus/common/model"
)

// Job is a scrape job as users configure one: its series get its name as their job, whatever the exporter says.
type Job struct {
	Name string
	// Targets are host:port addresses.
	Targets []string
	// Path is /metrics when empty, and Params is its query.
	Path   string
	Params url.Values
	// Interval is also the scrape's timeout.
	Interval time.Duration
}

// AddJob makes a running server scrape one more job. Those that it has go on undisturbed.
func (p *Prometheus) AddJob(ctx context.Context, job Job) error {
	type static struct {
		Targets []string `json:"targets"`
	}
	entry, err := json.Marshal(struct {
		Name     string         `json:"job_name"`
		Path     string         `json:"metrics_path,omitempty"`
		Params   url.Values     `json:"params,omitempty"`
		Interval model.Duration `json:"scrape_interval"`
		Static   []static       `json:"static_configs"`
	}{job.Name, job.Path, job.Params, model.Duration(job.Interval), []static{{job.Targets}}})
	if err != nil {
		return err
	}
	p.reloading.Lock()
	defer p.reloading.Unlock()
	path := filepath.Join(p.dir, configFile)
	config, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, fmt.Appendf(config, "- %s\n", entry), 0o600); err != nil {
		return err
	}
	return Call(ctx, http.MethodPost, p.URL+"/-/reload")
}
