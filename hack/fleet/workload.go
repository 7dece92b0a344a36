package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

const (
	// interval is the default of QueueModels and HPAs, and the scrape interval too.
	interval = 15 * time.Second
	// swing is how far each rate moves, as a share of its mean.
	swing        = 0.02
	maxReplicas  = 100
	perNamespace = 100
)

// workload is one service of the fleet. Its rate is a sine wave, so that its counter is known at any time.
type workload struct {
	namespace, name string
	mean, period    float64
	// epoch is when its counter started.
	epoch time.Time
	// silent workloads have no series.
	silent bool
	// pods is the count that it runs at, which holds its objective. It is small because Prometheus shares the machine,
	// and the operator gets one answer for a workload however many pods it has.
	pods int
}

func newWorkloads(size int, epoch time.Time) []workload {
	random := rand.New(rand.NewPCG(1, 1))
	workloads := make([]workload, size)
	for i := range workloads {
		workloads[i] = workload{
			namespace: fmt.Sprintf("team-%d", i/perNamespace), name: fmt.Sprintf("service-%d", i),
			mean: 20 + 380*random.Float64(), period: 150 + 300*random.Float64(), epoch: epoch, silent: i%100 == 7, pods: 1,
		}
		if i%10 == 3 {
			workloads[i].pods = 3
		}
	}
	return workloads
}

func byName(workloads []workload) map[string]workload {
	named := make(map[string]workload, len(workloads))
	for _, w := range workloads {
		named[w.name] = w
	}
	return named
}

func (w workload) angle(at time.Time) float64 {
	return 2 * math.Pi * at.Sub(w.epoch).Seconds() / w.period
}

func (w workload) rate(at time.Time) float64 { return w.mean * (1 + swing*math.Cos(w.angle(at))) }

// count is the integral of rate.
func (w workload) count(at time.Time) float64 {
	return w.mean * w.period / (2 * math.Pi) * (w.angle(at) + swing*math.Sin(w.angle(at)))
}

// plausible says whether a count could be right: enough for the traffic, and with no more headroom than caution explains.
func (w workload) plausible(replicas int) bool {
	if w.silent {
		return replicas == w.pods
	}
	return replicas >= w.pods && replicas <= w.pods*3/2+1
}

func (w workload) meta() metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: w.namespace, Name: w.name}
}

// queueModel declares no queue, and leaves the interval, the window and the headroom at their defaults. Its minimum
// keeps it from trying fewer pods, to which the series would not respond.
func (w workload) queueModel() *v1alpha1.QueueModel {
	return &v1alpha1.QueueModel{ObjectMeta: w.meta(), Spec: v1alpha1.QueueModelSpec{
		ScaleTargetRef: v1alpha1.ScaleTargetRef{Name: w.name},
		MinReplicas:    new(int32(w.pods)),
		MaxReplicas:    maxReplicas,
		SLO:            v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 95, Within: v1alpha1.Duration(objective.String())}}},
		Metrics: v1alpha1.Metrics{Preset: &v1alpha1.Preset{
			Name: "generic", Metric: metricName, Measures: v1alpha1.MeasureResponseTime,
			Labels: map[string]string{"namespace": w.namespace, "service": w.name},
		}},
	}}
}
