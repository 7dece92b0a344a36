package planning

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Routing is a QueueModel behind one kind of balancer.
type Routing struct {
	Routing   v1alpha1.Routing
	Balancers int32
	// Refused says why the QueueModel has no sound answer under this routing. The fields below are then empty.
	Refused  error
	Replicas int
	MeetsSLO bool
	Prediction
}

// CompareRoutings solves a QueueModel under every routing, and where it matters for each number of balancers.
// With replicas 0, each routing gets the count that it needs.
func CompareRoutings(spec *v1alpha1.QueueModelSpec, load sizing.Load, balancers []int32, replicas int) []Routing {
	all := []Routing{{Routing: v1alpha1.RoutingSharedQueue}}
	for _, routing := range []v1alpha1.Routing{v1alpha1.RoutingLeastRequest, v1alpha1.RoutingRoundRobin} {
		for _, count := range balancers {
			all = append(all, Routing{Routing: routing, Balancers: count})
		}
	}
	all = append(all, Routing{Routing: v1alpha1.RoutingRandom})
	for i := range all {
		all[i].solve(*spec, load, replicas)
	}
	return all
}

func (r *Routing) solve(spec v1alpha1.QueueModelSpec, load sizing.Load, replicas int) {
	spec.Queue.Routing, spec.Queue.Balancers = r.Routing, r.Balancers
	problem, err := sizing.NewProblem(&spec)
	if err != nil {
		r.Refused = err
		return
	}
	if replicas == 0 {
		replicas = problem.Size(load, 0).Replicas
	}
	r.Replicas, r.Prediction, r.MeetsSLO = replicas, Predict(&problem, load, replicas), problem.Meets(load, replicas)
}
