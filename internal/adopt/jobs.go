package adopt

import (
	"context"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// readJobTimes takes the mean of the last day, since few long jobs finish in a window, and failing that the present one.
func (s search) readJobTimes(ctx context.Context, f *finding) autoscale.JobTimes {
	times := autoscale.JobTimes{Mean: float32(f.time().Value), SCV: 1}
	if scv := f.reads.Readings[observation.ServiceSCV]; scv.Known {
		times.SCV = float32(scv.Value)
	}
	plan, err := s.plan(f, v1alpha1.QueueModelSpec{Queue: v1alpha1.Queue{Routing: f.routing()}, Metrics: v1alpha1.Metrics{Window: "24h"}})
	if err != nil {
		return times
	}
	now := time.Now()
	if day, err := s.sources.Range(ctx, s.namespace, plan, observation.ServiceTime, now, now, time.Minute); err == nil && day[0] > 0 {
		times.Mean = float32(day[0])
	}
	return times
}
