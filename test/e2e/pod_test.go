//go:build e2e

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

// load is what one pod is told to do.
type load struct {
	rate, probes float64
	serviceTime  time.Duration
}

// pod is a process of hack/tools/exporters: real instrumentation around work that it sends to itself.
type pod struct {
	*local.Process
	t               *testing.T
	address, record string

	events []event
	parsed int
}

// event is a line of a pod's record. Its kind is sent, done or failed.
type event struct {
	Kind string
	At   time.Time
	Took time.Duration
}

// startPod starts a pod of a service, whose name OpenTelemetry pushes as the job.
func (s *site) startPod(service, kind string, l load, flags ...string) *pod {
	s.t.Helper()
	dir := s.t.TempDir()
	p := &pod{t: s.t, address: freeAddress(s.t), record: filepath.Join(dir, "record")}
	args := []string{
		"-listen=" + p.address, "-record=" + p.record,
		fmt.Sprint("-rate=", l.rate), fmt.Sprint("-probes=", l.probes), fmt.Sprint("-service-time=", l.serviceTime),
		// So many consumers that no job waits.
		fmt.Sprint("-workers=", 2+int(1.5*l.rate*l.serviceTime.Seconds())),
	}
	p.Process = serve(s.t, local.Command{
		Path: s.tools.Path("sample-app"),
		Args: append(append(args, flags...), kind),
		Env:  []string{"OTEL_SERVICE_NAME=" + service, "OTEL_RESOURCE_ATTRIBUTES=service.instance.id=" + p.address},
		Log:  filepath.Join(dir, "log"),
	}, "http://"+p.address+"/ready")
	return p
}

// serve runs a server until the test ends, and waits until the url answers.
func serve(t *testing.T, command local.Command, url string) *local.Process {
	t.Helper()
	process, err := command.Serve(http.DefaultClient, url)
	must(t, err)
	t.Cleanup(func() {
		if err := process.Err(); err != nil && t.Failed() {
			t.Log(err)
		}
		process.Kill()
	})
	return process
}

// catchUp reads the whole lines that the record has gained.
func (p *pod) catchUp() {
	record, err := os.ReadFile(p.record)
	must(p.t, err)
	for line := range bytes.Lines(record[p.parsed : bytes.LastIndexByte(record, '\n')+1]) {
		var e event
		must(p.t, json.Unmarshal(line, &e))
		p.events, p.parsed = append(p.events, e), p.parsed+len(line)
	}
}

// figures describe a workload. The rates are per second, and the time, in seconds, is that of requests that succeed.
type figures struct{ arrivals, completions, failures, serviceTime float64 }

// recorded returns what pods really did over the last span, which on a busy machine is not quite what they were told.
func recorded(pods []*pod, span time.Duration) figures {
	since, counts, busy := time.Now().Add(-span), map[string]float64{}, time.Duration(0)
	for _, p := range pods {
		p.catchUp()
		for _, e := range p.events {
			if e.At.After(since) {
				counts[e.Kind]++
				busy += e.Took
			}
		}
	}
	return figures{
		arrivals:    counts["sent"] / span.Seconds(),
		completions: (counts["done"] + counts["failed"]) / span.Seconds(),
		failures:    counts["failed"] / span.Seconds(),
		serviceTime: busy.Seconds() / max(1, counts["done"]),
	}
}
