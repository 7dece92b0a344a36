package main

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	metricName = "request_seconds"
	objective  = 250 * time.Millisecond
	// Latency is exponential with this mean, in seconds, so that 1.6% of requests miss the objective.
	meanLatency = 0.06
	// A request takes cpuPerRequest seconds of CPU, so a pod uses up to 0.4 of its cpuLimit. It is throttled in
	// throttledShare of the quota's periods.
	cpuLimit         = "1"
	cpuPerRequest    = 0.001
	throttledShare   = 0.001
	periodsPerSecond = 10
)

// bounds are fewer than an exporter's usual dozen. The operator asks for three of them either way.
var bounds = []float64{0.05, 0.1, objective.Seconds(), 1, math.Inf(1)}

func slowerThan(seconds float64) float64 { return math.Exp(-seconds / meanLatency) }

// counterSeries is a counter that rises with its workload's requests, or with time.
type counterSeries struct {
	name                  string
	labels                map[string]string
	perRequest, perSecond float64
}

func (c *counterSeries) value(requests, seconds float64) float64 {
	return c.perRequest*requests + c.perSecond*seconds
}

// series lists what the workload's pods and cAdvisor export.
func (w workload) series() (all []counterSeries) {
	if w.silent {
		return nil
	}
	share := 1 / float64(w.pods)
	for i := range w.pods {
		pod := fmt.Sprintf("%s-7d9fc6b5c8-x2k4%c", w.name, 'b'+i)
		own := map[string]string{"namespace": w.namespace, "service": w.name, "pod": pod}
		container := map[string]string{"namespace": w.namespace, "container": "app", "pod": pod}
		all = append(all,
			counterSeries{name: metricName + "_count", labels: own, perRequest: share},
			counterSeries{name: metricName + "_sum", labels: own, perRequest: share * meanLatency},
			counterSeries{name: "container_cpu_usage_seconds_total", labels: container, perRequest: share * cpuPerRequest},
			counterSeries{name: "container_cpu_cfs_periods_total", labels: container, perSecond: periodsPerSecond},
			counterSeries{name: "container_cpu_cfs_throttled_periods_total", labels: container, perSecond: periodsPerSecond * throttledShare})
		for _, bound := range bounds {
			bucket := maps.Clone(own)
			// Prometheus 3 stores a scraped "1" as "1.0", and the loaded past must be the same series.
			if bucket["le"] = strconv.FormatFloat(bound, 'f', -1, 64); bound == math.Floor(bound) && !math.IsInf(bound, 1) {
				bucket["le"] += ".0"
			}
			all = append(all, counterSeries{name: metricName + "_bucket", labels: bucket, perRequest: share * (1 - slowerThan(bound))})
		}
	}
	return all
}

// exposition returns a function that gives the series of all workloads at the time of its call.
func exposition(workloads []workload) func() string {
	type line struct {
		counterSeries
		start string
	}
	lines := make([][]line, len(workloads))
	for i, w := range workloads {
		for _, c := range w.series() {
			var pairs []string
			for name, value := range c.labels {
				pairs = append(pairs, name+"="+strconv.Quote(value))
			}
			c.labels = nil
			lines[i] = append(lines[i], line{c, c.name + "{" + strings.Join(pairs, ",") + "} "})
		}
	}
	return func() string {
		var text []byte
		now := time.Now()
		end := fmt.Sprintf(" %d\n", now.UnixMilli())
		for i, w := range workloads {
			requests, seconds := w.count(now), now.Sub(w.epoch).Seconds()
			for _, l := range lines[i] {
				text = append(strconv.AppendFloat(append(text, l.start...), l.value(requests, seconds), 'f', 3, 64), end...)
			}
		}
		return string(text)
	}
}

// history gives the series that scrapes of instance would have stored from start to end.
func (w workload) history(instance string, start, end time.Time) (all []local.Series) {
	requests := local.Samples(start, end, interval, w.count)
	for _, c := range w.series() {
		one := local.Series{Name: c.name, Labels: maps.Clone(c.labels), Samples: make([]local.Sample, len(requests))}
		one.Labels["job"], one.Labels["instance"] = "local", instance
		for i, sample := range requests {
			one.Samples[i] = local.Sample{Time: sample.Time, Value: c.value(sample.Value, sample.Time.Sub(w.epoch).Seconds())}
		}
		all = append(all, one)
	}
	return all
}
