package capacity

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Config is the part of a spec that describes the replicas. It is immutable. Its times are in seconds.
type Config struct {
	problem sizing.Problem

	adaptive, sharedQueue, closed, limited bool

	maxReplicas      int32
	window, interval float64
}

// NewConfig fails when the spec describes no sound model.
func NewConfig(spec *v1alpha1.QueueModelSpec, window, interval float64) (Config, error) {
	problem, err := sizing.NewProblem(spec)
	return Config{
		problem:     problem,
		adaptive:    spec.Headroom != v1alpha1.HeadroomNone,
		sharedQueue: spec.Queue.Routing == v1alpha1.RoutingSharedQueue,
		closed:      spec.Queue.Clients != nil,
		limited:     spec.Queue.Limit != nil,
		maxReplicas: spec.MaxReplicas, window: window, interval: interval,
	}, err
}

// Objectives returns those of the SLO. The caller must not change them.
func (c *Config) Objectives() []sizing.Objective { return c.problem.Objectives() }

// FixedTime returns the service time that a throughput curve fixes, or zero.
func (c *Config) FixedTime() float64 {
	seconds, _ := c.problem.ServiceTime()
	return seconds
}
