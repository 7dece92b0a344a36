package sizing

import (
	"errors"
	"fmt"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// checkSupported refuses the combinations that have no sound model. The CRD's rules refuse the same ones in the same
// words; this guards against a cluster whose CRD is older than the operator.
func checkSupported(spec *v1alpha1.QueueModelSpec) error {
	q, slo := &spec.Queue, &spec.SLO
	if _, ok := routings[q.Routing]; !ok {
		return fmt.Errorf("spec.queue.routing: %q is not SharedQueue, Random, RoundRobin or LeastRequest", q.Routing)
	}
	if _, ok := disciplines[q.Discipline]; !ok {
		return fmt.Errorf("spec.queue.discipline: %q is not FCFS, ProcessorSharing, SRPT, LAS or TwoLevelPS", q.Discipline)
	}
	objectives := len(ObjectivesOf(slo))
	if objectives == 0 {
		return errors.New("spec.slo: needs at least one of maxWaitProbability, maxMeanWait, maxMeanResponse, wait, response, maxRejectProbability and maxUtilization")
	}
	var (
		fcfs       = disciplines[q.Discipline] == ""
		bySize     = !fcfs && q.Discipline != v1alpha1.DisciplineProcessorSharing
		balanced   = q.Routing == v1alpha1.RoutingRoundRobin || q.Routing == v1alpha1.RoutingLeastRequest
		nonPoisson = q.ArrivalSCV != nil && *q.ArrivalSCV != 1
		boundsWait = slo.MaxWaitProbability != nil || slo.MaxMeanWait != "" || len(slo.Wait) > 0
	)
	for _, rule := range [...]struct {
		broken  bool
		message string
	}{
		{balanced && q.Balancers < 1,
			"queue.balancers: is required with RoundRobin and LeastRequest: the number of proxies that route independently"},
		{!fcfs && q.Routing == v1alpha1.RoutingSharedQueue,
			"queue.discipline: ProcessorSharing, SRPT, LAS and TwoLevelPS work within a replica, so they need routing Random, RoundRobin or LeastRequest, not SharedQueue"},
		{bySize && (q.Concurrency > 1 || q.Limit != nil || q.Clients != nil || len(q.ThroughputCurve) > 0 || nonPoisson),
			"queue.discipline: SRPT, LAS and TwoLevelPS have a model only with concurrency 1 and without limit, clients, throughputCurve and arrivalSCV"},
		{q.Discipline == v1alpha1.DisciplineTwoLevelPS && q.ServiceDistribution == v1alpha1.ServiceLognormal,
			"queue.serviceDistribution: Lognormal has no formula under TwoLevelPS: use Phases"},
		{q.Clients != nil && nonPoisson,
			"queue.arrivalSCV: does not apply with clients, who make their own arrivals"},
		{q.Limit != nil && slo.MaxRejectProbability == nil,
			"slo.maxRejectProbability: is required with queue.limit, or shedding everything would meet any other objective"},
		{q.Limit == nil && slo.MaxRejectProbability != nil && objectives == 1,
			"slo.maxRejectProbability: bounds nothing without queue.limit: set that, or add another objective"},
		{!fcfs && boundsWait,
			"slo: maxWaitProbability, maxMeanWait and wait need queue.discipline FCFS: under ProcessorSharing, SRPT, LAS and TwoLevelPS there is no wait to bound, so use maxMeanResponse or maxUtilization"},
		{bySize && len(slo.Response) > 0,
			"slo.response: percentiles need a distribution, and SRPT, LAS and TwoLevelPS give only a mean: use maxMeanResponse"},
	} {
		if rule.broken {
			return errors.New("spec." + rule.message)
		}
	}
	return nil
}
