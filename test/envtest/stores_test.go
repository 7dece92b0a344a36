package envtest_test

import (
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	clocktesting "k8s.io/utils/clock/testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// remoteWrite plays the usual Deployment's pods, whose samples reach Prometheus late and with no staleness markers. As
// with a pool, the scene's time lies in the past.
type remoteWrite struct {
	*scene
	// now is in Unix seconds, as are a sender's times.
	now          atomic.Int64
	every, delay int64
	senders      []*remoteSender
	// rises gives each pod's metrics their rise per second.
	rises map[string]float64
	fault atomic.Pointer[local.Fault]
}

type remoteSender struct {
	pod         string
	first, next int64
}

const (
	remotePods = 13
	otelTimer  = "http_server_request_duration_seconds"
)

// steadyTraffic is 400 requests a second of 100 ms over all pods.
var steadyTraffic = map[string]float64{otelTimer + "_count": 400.0 / remotePods, otelTimer + "_sum": 40.0 / remotePods}

// newRemoteWrite has sent ten minutes of samples.
func (s *scene) newRemoteWrite(every, delay int64, rises map[string]float64) *remoteWrite {
	s.Helper()
	w := &remoteWrite{scene: s, every: every, delay: delay, rises: rises}
	w.now.Store(time.Now().Add(-3 * time.Hour).Unix())
	s.proxy.Set(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		r.URL.RawQuery += "&time=" + strconv.FormatInt(w.now.Load(), 10)
		if fault := w.fault.Load(); fault != nil {
			(*fault)(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	for i := range int64(remotePods) {
		first := w.now.Load() + i*every/remotePods
		w.senders = append(w.senders, &remoteSender{fmt.Sprint("pod-", i), first, first})
	}
	w.send(10 * time.Minute)
	return w
}

func (w *remoteWrite) send(span time.Duration) {
	w.Helper()
	arrived := w.now.Add(int64(span.Seconds())) - w.delay
	var all []local.Series
	for _, sender := range w.senders {
		for metric, perSecond := range w.rises {
			all = append(all, local.Series{
				Name: metric, Labels: map[string]string{"scene": w.namespace, "job": w.namespace, "instance": sender.pod},
				Samples: local.Samples(time.Unix(sender.next, 0), time.Unix(arrived, 0), time.Duration(w.every)*time.Second, func(at time.Time) float64 {
					return 1 + perSecond*float64(at.Unix()-sender.first)
				}),
			})
		}
		for sender.next <= arrived {
			sender.next += w.every
		}
	}
	w.must(w.prometheus.Load(w.Context(), all...))
}

func (w *remoteWrite) operate(overrides ...string) {
	w.Helper()
	w.clock = &steppedClock{clocktesting.NewFakeClock(time.Unix(w.now.Load(), 0))}
	w.options.Clock = w.clock
	preset := fmt.Sprintf("metrics: {arrivalRate: null, serviceTime: null, preset: {name: opentelemetry, labels: {scene: %s}}}", w.namespace)
	w.run(remotePods, append([]string{preset}, overrides...)...)
}

// keeps requires the 13 replicas that the traffic needs, and the expectations, at every decision for a span.
func (w *remoteWrite) keeps(span time.Duration, expectations ...expectation) {
	w.Helper()
	for range span / interval {
		w.awaitTimers()
		w.send(interval)
		w.tick()
		w.expectReplicas(13)
		w.await(app, expectations...)
	}
}

func hasCadence(every, delay, window v1alpha1.Span) expectation {
	return func(qm *v1alpha1.QueueModel) error {
		if o := qm.Status.Observed; o == nil || o.ScrapeInterval != every || o.SampleDelay != delay || o.Window != window {
			return fmt.Errorf("the interval, delay and window are not %q, %q and %q", every, delay, window)
		}
		return nil
	}
}

func TestLateAndRareSamplesNeedNoSetting(t *testing.T) {
	for name, c := range map[string]struct {
		every, delay int64
		cadence      expectation
		rangeShown   string
	}{
		"15 s scrapes, 28 s late": {15, 28, hasCadence("15s", "30s", ""), "[1m]"},
		"30 s scrapes, 12 s late": {30, 12, hasCadence("30s", "15s", "2m0s"), "[2m]"},
		"pushes every minute":     {60, 0, hasCadence("1m0s", "", "4m0s"), "[4m]"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newScene(t).newRemoteWrite(c.every, c.delay, steadyTraffic)
			w.operate()
			status := w.await(app, observes(400), runs(13), isTrue(metricsAvailable), c.cadence)
			w.must(contains(status.Signals[0].Query, c.rangeShown))
			w.keeps(90*time.Second, observes(400), isTrue(metricsAvailable))
		})
	}
}

func TestAStalledRemoteWriteIsStaleAndShrinksNothing(t *testing.T) {
	w := newScene(t).newRemoteWrite(15, 28, steadyTraffic)
	w.operate()
	w.keeps(interval)
	w.senders = nil
	w.keeps(time.Minute)
	w.keeps(2*time.Minute, isFalse(metricsAvailable, "StaleSamples"))
}

func TestAReplacedPodsLingeringSeriesAreNoFault(t *testing.T) {
	w := newScene(t).newRemoteWrite(15, 28, steadyTraffic)
	w.operate("{minReplicas: 13, fallbackReplicas: 40}")
	w.keeps(interval)
	next := w.senders[0].next
	w.senders[0] = &remoteSender{"successor", next, next}
	w.keeps(3*time.Minute, isTrue(metricsAvailable), hasCadence("15s", "30s", ""))
}

func TestALiveTargetWithNoFirstEventIsIdle(t *testing.T) {
	w := newScene(t).newRemoteWrite(15, 0, map[string]float64{"target_info": 0})
	w.model("mistyped", "{mode: Recommend, metrics: {arrivalRate: null, serviceTime: null, preset: {name: opentelemetry, labels: {scene: mistyped}}}}")
	w.operate()
	w.await(app, observes(0), runs(2), isTrue(metricsAvailable))
	w.await("mistyped", isFalse(metricsAvailable, "NoSeries", "labels"))
}

func TestAStoreThatRefusesUnknownParametersAndThenLosesAPart(t *testing.T) {
	w := newScene(t).newRemoteWrite(15, 0, steadyTraffic)
	w.fault.Store(new(local.Fault(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Form.Has("partial_response") || r.Form.Has("deny_partial_response") {
			const refusal = `{"error":{"code":400,"message":"Invalid JSON payload received. Unknown name \"partial_response\"","status":"INVALID_ARGUMENT"}}`
			local.Respond(http.StatusBadRequest, "application/json", refusal)(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})))
	w.operate()
	w.await(app, observes(400), runs(13), isTrue(metricsAvailable))

	w.fault.Store(new(local.Respond(http.StatusUnprocessableEntity, "application/json",
		`{"status":"error","errorType":"execution","error":"expanding series: proxy Series(): rpc error: code = Aborted desc = No StoreAPIs matched for this query"}`)))
	w.keeps(interval, isFalse(metricsAvailable, "SourceUnavailable"))
}
