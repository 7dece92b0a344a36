//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/test/harness/local"
	"github.com/queuemodel/queuemodel/test/harness/workload"
)

// The short form of `make race`. The run has as many windows as the race, but they are shorter.
const (
	learningWindow   = 8 * time.Second
	learningInterval = learningWindow / 4
	learningDuration = 25 * learningWindow
	learningSettled  = 20 * learningWindow

	learningMaxReplicas = 40
	learningWithin      = 250 * time.Millisecond
	// One replica of hiddenPool holds the objective up to about 40 requests a second. Six get 35 each, and five 42.
	learningRate, learningFewest = 210, 6
)

var hiddenPool = workload.Work{IO: 80 * time.Millisecond, Pool: 4, Threads: 16}

func TestAHiddenPoolIsLearnedWithinTheObjective(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	web := startReplicas(t, hiddenPool)
	s.startOperator(s.startPrometheus(web.metricsAddresses...).URL)
	s.deploy("web", 2*learningFewest, web.setReady)
	local.Eventually(t, func() error {
		if web.ready() == 0 {
			return fmt.Errorf("none of %d replicas is ready", 2*learningFewest)
		}
		return nil
	})
	// The scale-down window is the one that the operator would choose. Unset, it also keeps the first count for five
	// minutes. The start-up time is that of the stand-in kubelet.
	s.apply("web", "", fmt.Sprintf(`
scaleTargetRef: {name: web}
maxReplicas: %d
interval: %v
startupTime: 1s
behavior: {scaleDown: {stabilizationWindowSeconds: %v}}
slo:
  response: [{percentile: 95, within: %v}]
metrics:
  window: %v
  preset: {name: opentelemetry, labels: {job: local}}
`, learningMaxReplicas, learningInterval, (learningWindow+learningInterval).Seconds(), learningWithin, learningWindow))

	recorder := workload.Recorder{Within: learningWithin}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var traffic sync.WaitGroup
	traffic.Go(func() {
		workload.Traffic{URL: web.url, Rate: func() float64 { return learningRate }, Timeout: 5 * time.Second, Observe: recorder.Observe}.Run(ctx)
	})
	var seen workload.Tally
	settled, start := 0, time.Now()
	for at := time.Second; at <= learningDuration; at += time.Second {
		must(t, local.Sleep(ctx, at-time.Since(start)))
		if at >= learningSettled {
			settled = max(settled, web.ready())
		}
		if at%learningWindow == 0 {
			recent := recorder.Take()
			seen = seen.Add(recent)
			t.Logf("%v: %d replicas, %.1f%% too slow; %s", at, web.ready(), 100*recent.SlowShare(), s.status("web").Explanation)
		}
	}
	stop()
	traffic.Wait()
	seen = seen.Add(recorder.Take())

	t.Logf("%.1f%% of %d requests were too slow; at most %d replicas from %v on", 100*seen.SlowShare(), seen.Requests, settled, learningSettled)
	if want := 0.9 * learningRate * learningDuration.Seconds(); float64(seen.Requests) < want {
		t.Fatalf("the client sent too little to judge by, want at least %v requests", want)
	}
	if seen.SlowShare() > 0.05 {
		t.Error("more than 5% were too slow")
	}
	if settled > learningFewest+1 {
		t.Errorf("it settled on more than %d replicas", learningFewest+1)
	}
}

// replicas stands in for a Service and its pods: each request goes to a ready replica at random, and each replica is
// scraped at an address of its own.
type replicas struct {
	url              string
	metricsAddresses []string

	work    workload.Work
	mu      sync.Mutex
	serving []*workload.Replica
}

func startReplicas(t *testing.T, work workload.Work) *replicas {
	r := &replicas{work: work}
	listen := func(index func(ready int) int) *httptest.Server {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			// A removed pod is no target that fails, so its address answers a scrape, with no series.
			if replica := r.pick(index); replica != nil {
				replica.ServeHTTP(w, request)
			} else if request.URL.Path == workload.MetricsPath {
				w.Header().Set("Content-Type", "text/plain; version=0.0.4")
			} else {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		}))
		t.Cleanup(server.Close)
		return server
	}
	r.url = listen(func(ready int) int { return rand.IntN(max(1, ready)) }).URL
	for i := range learningMaxReplicas {
		r.metricsAddresses = append(r.metricsAddresses, listen(func(int) int { return i }).Listener.Addr().String())
	}
	return r
}

// pick returns nil for a replica that is not ready.
func (r *replicas) pick(index func(ready int) int) *workload.Replica {
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := index(len(r.serving)); i < len(r.serving) {
		return r.serving[i]
	}
	return nil
}

// setReady lets a replica that goes finish its requests. One that comes starts afresh.
func (r *replicas) setReady(count int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.serving) < count {
		r.serving = append(r.serving, workload.NewReplica(r.work))
	}
	r.serving = r.serving[:count]
}

func (r *replicas) ready() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.serving)
}
