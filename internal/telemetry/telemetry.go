// Package telemetry holds the operator's own metrics. A QueueModel costs a few hundred bytes: its series exist only
// while a scrape writes them out.
package telemetry

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Telemetry holds the metrics of one operator. It is safe for concurrent use.
type Telemetry struct {
	registry     *prometheus.Registry
	decisions    prometheus.Counter
	lateness     *prometheus.HistogramVec
	scaleWrites  prometheus.Counter
	statusWrites prometheus.Counter

	mu     sync.Mutex
	models map[*Model]struct{}
}

// New returns metrics with no QueueModel in them.
func New() *Telemetry {
	writes := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "queuemodel_api_writes_total", Help: "Writes of a scale subresource or a status that the API server applied.",
	}, []string{"kind"})
	t := &Telemetry{
		registry: prometheus.NewRegistry(),
		decisions: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "queuemodel_decisions_total", Help: "Decisions made, whether or not they changed a count.",
		}),
		lateness: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "queuemodel_decision_lateness_seconds",
			Help:    "Time from when a decision was due until it was made, the wait for its source included.",
			Buckets: []float64{0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60},
		}, []string{"source"}),
		scaleWrites:  writes.WithLabelValues("scale"),
		statusWrites: writes.WithLabelValues("status"),
		models:       map[*Model]struct{}{},
	}
	count := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "queuemodel_models", Help: "QueueModels that this process decides; 0 on a standby.",
	}, func() float64 {
		t.mu.Lock()
		defer t.mu.Unlock()
		return float64(len(t.models))
	})
	t.registry.MustRegister(t.decisions, t.lateness, writes, count)
	return t
}

// Add starts the series of a QueueModel.
func (t *Telemetry) Add(namespace, name string) *Model {
	m := newModel(namespace, name)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.models[m] = struct{}{}
	return m
}

// Remove ends the series of a QueueModel.
func (t *Telemetry) Remove(m *Model) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.models, m)
}

// CountDecision counts a decision that was made that long after it was due. source is empty if none was asked.
func (t *Telemetry) CountDecision(source string, late time.Duration) {
	t.decisions.Inc()
	t.lateness.WithLabelValues(source).Observe(max(0, late.Seconds()))
}

// CountScale counts a change of a target's count.
func (t *Telemetry) CountScale(m *Model) {
	t.scaleWrites.Inc()
	m.increment(scaleChanges)
}

// CountStatusWrite counts a write of a status.
func (t *Telemetry) CountStatusWrite() { t.statusWrites.Inc() }
