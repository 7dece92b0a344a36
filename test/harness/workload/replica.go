package workload

import (
	"context"
	"math"
	"math/rand/v2"
	"net/http"
	"runtime"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sys/unix"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

// Work is what one request asks of a replica. Both times are means.
type Work struct {
	// CPU is burnt first. Then the request waits IO for a dependency.
	CPU, IO time.Duration
	// Pool is how many requests may use the dependency at a time, and Threads how many may be handled. Zero is any number.
	Pool, Threads int
}

// workSCV is the squared coefficient of variation of both times, which are lognormal.
const workSCV = 0.25

// openTelemetryBounds are the advised bounds of http.server.request.duration, in seconds.
var openTelemetryBounds = []float64{0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10}

// The paths of a Replica besides /, which does the work. Requests for them are not timed.
const (
	MetricsPath = "/metrics"
	ReadyPath   = "/readyz"
)

// Replica is an ordinary HTTP service. It tells nothing of itself but the latency histogram of OpenTelemetry.
type Replica struct {
	http.Handler
	work          Work
	pool, threads slots
	durations     *prometheus.HistogramVec
}

// NewReplica returns a replica that has served nothing yet.
func NewReplica(work Work) *Replica {
	mux := http.NewServeMux()
	r := &Replica{Handler: mux, work: work, pool: newSlots(work.Pool), threads: newSlots(work.Threads)}
	r.durations = prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "http_server_request_duration_seconds", Help: "Duration of HTTP server requests.", Buckets: openTelemetryBounds,
		ConstLabels: prometheus.Labels{"http_request_method": http.MethodGet, "http_route": "/", "url_scheme": "http"},
	}, []string{"http_response_status_code"})
	registry := prometheus.NewRegistry()
	registry.MustRegister(r.durations)
	mux.Handle("GET "+MetricsPath, promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}))
	mux.HandleFunc("GET "+ReadyPath, func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("GET /{$}", r.handle)
	return r
}

// handle times the waits for a thread and for the pool, but cannot see a wait before it is called.
func (r *Replica) handle(w http.ResponseWriter, request *http.Request) {
	start, status := time.Now(), http.StatusOK
	if err := r.serve(request.Context()); err != nil {
		status = http.StatusServiceUnavailable
	}
	r.durations.WithLabelValues(strconv.Itoa(status)).Observe(time.Since(start).Seconds())
	w.WriteHeader(status)
}

func (r *Replica) serve(ctx context.Context) error {
	return r.threads.hold(ctx, func() error {
		if err := burn(lognormal(r.work.CPU, rand.NormFloat64())); err != nil {
			return err
		}
		return r.pool.hold(ctx, func() error { return local.Sleep(ctx, lognormal(r.work.IO, rand.NormFloat64())) })
	})
}

// lognormal turns a draw from the standard normal distribution into a time with that mean and workSCV.
func lognormal(mean time.Duration, normal float64) time.Duration {
	variance := math.Log1p(workSCV)
	return time.Duration(float64(mean) * math.Exp(math.Sqrt(variance)*normal-variance/2))
}

// burn uses that much CPU time. It goes by the thread's clock, which stands still while a quota throttles the process.
func burn(span time.Duration) error {
	if span == 0 {
		return nil
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start, err := threadTime()
	for now := start; err == nil && now-start < span; {
		now, err = threadTime()
	}
	return err
}

func threadTime() (time.Duration, error) {
	var now unix.Timespec
	err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now)
	return time.Duration(now.Nano()), err
}

// slots are given out in order of arrival. Nil has any number.
type slots chan struct{}

func newSlots(count int) slots {
	if count == 0 {
		return nil
	}
	return make(slots, count)
}

func (s slots) hold(ctx context.Context, work func() error) error {
	if s != nil {
		select {
		case s <- struct{}{}:
			defer func() { <-s }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return work()
}
