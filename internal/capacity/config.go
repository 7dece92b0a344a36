package capacity

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Config is the part of a spec that describes the replicas. It is immutable. Its times are in seconds.
type Config struct {
	// problem is empty unless declared.
	problem    sizing.Problem
	objectives []sizing.Objective
	named      []v1alpha1.ObjectiveStatus
	basis      basis
	// basisText is the basis as a status holds it.
	basisText string
	// rarest is the smallest share of requests that may miss an objective.
	rarest float64

	declared, learns, priced               bool
	adaptive, sharedQueue, closed, limited bool

	// fewestTried is the lowest count that a trial may go to. Where the count is only recommended, there is none.
	fewestTried, maxReplicas int32
	window, interval         float64
}

// NewConfig fails when the spec describes no sound model. traffic identifies the series that it reads.
func NewConfig(spec *v1alpha1.QueueModelSpec, traffic uint64, window, interval float64) (Config, error) {
	c := Config{
		declared:    spec.Queue.Declared(),
		priced:      spec.Cost != nil,
		adaptive:    spec.Headroom != v1alpha1.HeadroomNone,
		sharedQueue: spec.Queue.Routing == v1alpha1.RoutingSharedQueue,
		closed:      spec.Queue.Clients != nil,
		limited:     spec.Queue.Limit != nil,
		maxReplicas: spec.MaxReplicas, window: window, interval: interval,
	}
	c.fewestTried = max(1, *cmp.Or(spec.MinReplicas, new(int32(1))))
	if spec.Mode == v1alpha1.ModeRecommend {
		c.fewestTried = sizing.MaxReplicas
	}
	// A curve of latency by load describes neither shedding nor clients who wait for their answers.
	c.learns = c.adaptive && !c.closed && !c.limited
	var err error
	if c.declared {
		c.problem, err = sizing.NewProblem(spec)
		c.objectives = c.problem.Objectives()
	} else {
		c.objectives = sizing.ObjectivesOf(&spec.SLO)
		err = c.checkLearnable()
	}
	c.rarest = 1
	for _, o := range c.objectives {
		c.named = append(c.named, v1alpha1.ObjectiveStatus{Name: o.Name(), Target: v1alpha1.Round(o.Target)})
		c.rarest = min(c.rarest, measure.Share(o))
	}
	c.basis = basis{points: hashOf(traffic) ^ hashOf(c.named) | 1, queue: hashOf(spec.Queue)}
	c.basisText = fmt.Sprintf(basisFormat, c.basis.points, c.basis.queue)
	return c, err
}

// checkLearnable guards against a CRD that is older than the operator; a current one refuses the same.
func (c *Config) checkLearnable() error {
	unlearnable := func(o sizing.Objective) bool {
		return o.Kind == sizing.Utilization || o.Kind == sizing.RejectProbability
	}
	switch {
	case len(c.objectives) == 0:
		return errors.New("spec.slo: needs at least one objective")
	case !c.adaptive || c.priced || slices.ContainsFunc(c.objectives, unlearnable):
		return errors.New("spec.queue: is required with headroom None, cost, slo.maxUtilization and slo.maxRejectProbability")
	}
	return nil
}

// basis identifies what conclusions rest on. The zero value is unknown.
type basis struct {
	// points stands for the objectives and the series, and queue for the declaration.
	points, queue uint32
}

const basisFormat = "%08x-%08x"

func parseBasis(text string) (b basis) {
	if _, err := fmt.Sscanf(text, basisFormat, &b.points, &b.queue); err != nil {
		return basis{}
	}
	return b
}

func hashOf[T uint64 | v1alpha1.Queue | []v1alpha1.ObjectiveStatus](value T) uint32 {
	// A number that JSON cannot hold is refused elsewhere.
	text, _ := json.Marshal(value)
	return crc32.ChecksumIEEE(text)
}

// Objectives returns those of the SLO. The caller must not change them.
func (c *Config) Objectives() []sizing.Objective { return c.objectives }

// NamedObjectives returns the objectives as a status lists them, without values.
func (c *Config) NamedObjectives() []v1alpha1.ObjectiveStatus { return slices.Clone(c.named) }

// Slots returns the declared number of requests that a replica serves at a time, or zero.
func (c *Config) Slots() float64 {
	if !c.declared {
		return 0
	}
	return float64(c.problem.Slots())
}

// SetWindow is for a copy that reads its signals over another window than the spec's.
func (c *Config) SetWindow(seconds float64) { c.window = seconds }

// FixedTime returns the service time that a throughput curve fixes, or zero.
func (c *Config) FixedTime() float64 {
	seconds, _ := c.problem.ServiceTime()
	return seconds
}
