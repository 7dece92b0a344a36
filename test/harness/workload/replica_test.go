package workload

import (
	"context"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestTimesHaveTheirMeanAndVariability(t *testing.T) {
	const draws = 200_000
	random := rand.New(rand.NewPCG(1, 2))
	var mean, square float64
	for range draws {
		seconds := lognormal(time.Second, random.NormFloat64()).Seconds()
		mean += seconds / draws
		square += seconds * seconds / draws
	}
	if scv := square/(mean*mean) - 1; math.Abs(mean-1) > 0.01 || math.Abs(scv-workSCV) > 0.01 {
		t.Errorf("mean %v s with an SCV of %v, want 1 s and %v", mean, scv, workSCV)
	}
}

func TestBurnUsesCPUTime(t *testing.T) {
	const span = 5 * time.Millisecond
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before, _ := threadTime()
	err := burn(span)
	if after, _ := threadTime(); err != nil || after-before < span {
		t.Errorf("used %v (%v), want at least %v", after-before, err, span)
	}
}

func TestWaitsForPoolAndThreadsAreTimed(t *testing.T) {
	const wait = 30 * time.Millisecond
	replica := NewReplica(Work{Pool: 1, Threads: 1})
	server := httptest.NewServer(replica)
	defer server.Close()
	replica.pool <- struct{}{}
	var requests sync.WaitGroup
	requests.Go(func() {
		if _, err := local.Get(t.Context(), server.Client(), server.URL); err != nil {
			t.Error(err)
		}
	})
	local.Eventually(t, func() error {
		if len(replica.threads) == 0 {
			return context.DeadlineExceeded
		}
		return nil
	})
	// The first request has the thread and waits for the pool, so this one gives up while it waits for the thread.
	ctx, cancel := context.WithTimeout(t.Context(), wait)
	defer cancel()
	replica.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
	<-replica.pool
	requests.Wait()

	metrics, err := local.Scrape(t.Context(), server.Client(), server.URL+MetricsPath, "http_server_request_duration_seconds")
	if err != nil {
		t.Fatal(err)
	}
	counts := metrics.Named("http_server_request_duration_seconds_count")
	if counts.Sum() != 2 || counts.With("http_response_status_code", "503").Sum() != 1 {
		t.Errorf("counted %v, want one success and one failure", counts)
	}
	if took := metrics.Named("http_server_request_duration_seconds_sum").With("http_response_status_code", "200").Sum(); took < wait.Seconds() {
		t.Errorf("the success was timed at %v s, want at least %v", took, wait)
	}
}
