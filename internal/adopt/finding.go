package adopt

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// finding is a preset whose series seem to be the workload's, with what it reads now.
type finding struct {
	selection
	preset  v1alpha1.Preset
	isQueue bool
	// absent marks the signals that this installation of the exporter lacks.
	absent [observation.SignalCount]bool
	reads  observation.Observation
	// latencies is set on the best finding, if its queue can be learned.
	latencies *latencies
	// jobTimes is set on the best finding.
	jobTimes autoscale.JobTimes
}

func (f *finding) isPartitioned() bool { return f.preset.Name == "kafka" }

// routing is the one that the exporter implies, or else the one that needs the most replicas.
func (f *finding) routing() v1alpha1.Routing {
	if f.isQueue && !f.isPartitioned() {
		return v1alpha1.RoutingSharedQueue
	}
	return v1alpha1.RoutingRandom
}

// sameKind reports whether the other is more of the workload's traffic, rather than another view of the same.
func (f *finding) sameKind(other finding) bool {
	return other.preset.Name == f.preset.Name && other.preset.Metric == f.preset.Metric && !other.foreign
}

// complete gives a spec the finding's preset, and the queries that sum its routes.
func (f *finding) complete(spec *v1alpha1.QueueModelSpec) error {
	spec.Metrics.Preset = &f.preset
	if f.routes == nil {
		return nil
	}
	return metrics.SumOver(spec, f.routeLabel, f.routes, func(signal observation.Signal) bool { return f.absent[signal] })
}

func isAbsent(reading observation.Reading) bool {
	return reading.Optional && reading.Problem == observation.NoSeries
}

// missing lists the signals that would hold a decision now. An idle workload's means are not among them.
func (f *finding) missing() (problems []string) {
	for signal, reading := range f.reads.Readings {
		if reading.Problem != "" && reading.Problem != observation.NotANumber && !isAbsent(reading) && !observation.Signal(signal).Refines() {
			problems = append(problems, fmt.Sprintf("%s: %s", observation.Signal(signal), reading.Detail))
		}
	}
	return problems
}

// traffic returns the arrival rate, or else the completion rate.
func (f *finding) traffic() observation.Reading {
	return f.firstKnown(observation.ArrivalRate, observation.CompletionRate)
}

// time returns the service time, or else the response time.
func (f *finding) time() observation.Reading {
	return f.firstKnown(observation.ServiceTime, observation.ResponseTime)
}

func (f *finding) firstKnown(preferred, other observation.Signal) observation.Reading {
	if f.reads.Readings[preferred].Known {
		return f.reads.Readings[preferred]
	}
	return f.reads.Readings[other]
}

// faults are the signs that a finding is not the workload's traffic, the gravest first.
func (f *finding) faults() []bool {
	return []bool{
		f.foreign,
		len(f.missing()) > 0,
		!f.triggered,
		f.preset.Name == metrics.Generic,
		f.traffic().Value == 0,
		f.doubt != "",
		!f.isQueue,
		f.preset.Name == metrics.Generic && !strings.Contains(f.preset.Metric, "request"),
	}
}

// drawbacks ranks findings, the gravest first.
func (f *finding) drawbacks() []bool {
	return append(f.faults(), !f.reads.Readings[observation.ServiceTime].Known)
}

func compareFindings(a, b finding) int {
	theirs := b.drawbacks()
	for i, drawback := range a.drawbacks() {
		if drawback && !theirs[i] {
			return 1
		} else if !drawback && theirs[i] {
			return -1
		}
	}
	return cmp.Or(cmp.Compare(b.traffic().Value, a.traffic().Value), cmp.Compare(describe(&a.preset), describe(&b.preset)))
}

// window is empty where the default holds enough samples.
func (f *finding) window() v1alpha1.Duration {
	if f.reads.Cadence.Window == 0 {
		return ""
	}
	return v1alpha1.Duration(model.Duration(float64(f.reads.Cadence.Window) * float64(time.Second)).String())
}
