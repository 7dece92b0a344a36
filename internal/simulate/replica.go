package simulate

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Replica is a server with no concurrency to declare. A request first uses its one thread, in order of arrival, under
// the kernel's CPU quota. It then waits for a dependency, through a pool of connections if there is one. Both times are
// lognormal, with ReplicaSCV. Requests go to a replica at random.
type Replica struct {
	// CPU and IO are the mean times of a request on the thread and at the dependency.
	CPU, IO float64
	// Limit is in cores; zero means none.
	Limit float64
	// Pool is the number of requests that may be at the dependency together; zero means any.
	Pool int
	// BatchSlowdown is the share of IO that a request takes longer for each other one that it finds at the dependency.
	BatchSlowdown float64
	// HandlerTimer says that the replica times itself, and so misses some of the wait for its thread. Otherwise a proxy
	// does, and sees what the client sees.
	HandlerTimer bool
}

// ReplicaSCV is the variability of a Replica's two times.
const ReplicaSCV = 0.25

// Events is what happens to a fleet of Replica beyond its traffic. The zero value is nothing.
type Events struct {
	// CPUFactor and IOFactor multiply the times of the work that starts at a given time.
	CPUFactor, IOFactor func(at float64) float64
	// ColdFactor multiplies both times in the first ColdFor seconds of each replica that is added.
	ColdFactor, ColdFor float64
	// DatabaseSlots makes the dependency one queue with so many slots, for all replicas.
	DatabaseSlots int
	// Weights are the replicas' parts of the traffic, oldest first. The last stands for all further replicas.
	Weights []float64
}

// During returns a factor that applies from one time until another.
func During(from, until, factor float64) func(at float64) float64 {
	return func(at float64) float64 {
		if at >= from && at < until {
			return factor
		}
		return 1
	}
}

// Cores returns the most CPU that the replica can use.
func (r *Replica) Cores() float64 {
	if r.Limit == 0 {
		return 1
	}
	return min(1, r.Limit)
}

// Saturation returns the requests per second beyond which the replica's backlog grows without bound.
func (r *Replica) Saturation() float64 {
	// A request's share of the dependency is its time there over the requests that can be there together.
	share := r.BatchSlowdown
	if pool := float64(r.Pool); pool > 0 {
		share = (1 + r.BatchSlowdown*(pool-1)) / pool
	}
	return 1 / max(r.CPU/r.Cores(), r.IO*share)
}

func (r *Replica) validate(e *Events) error {
	bad := func(x float64) bool { return x != 0 && !positive(x) }
	switch {
	case slices.ContainsFunc([]float64{r.CPU, r.IO, r.Limit, float64(r.Pool), r.BatchSlowdown}, bad):
		return errors.New("the figures of a replica must be finite and not negative")
	case !positive(r.Saturation()):
		return errors.New("nothing limits this replica: it needs CPU time, or a dependency behind a pool")
	case e.DatabaseSlots < 0 || e.DatabaseSlots > 0 && (r.Pool > 0 || r.BatchSlowdown > 0):
		return errors.New("a shared database needs slots, and takes the place of a replica's pool or batch")
	case bad(e.ColdFor) || e.ColdFor > 0 && !positive(e.ColdFactor):
		return errors.New("a cold start needs a length and a factor above zero")
	case slices.ContainsFunc(e.Weights, bad) || len(e.Weights) > 0 && e.Weights[0] == 0:
		return errors.New("weights must be finite and not negative, and the first above zero")
	}
	return nil
}

// TimerBounds are OpenTelemetry's default buckets for HTTP.
var TimerBounds = [...]float64{0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10}

// ReplicaCounters is what the timer and the kernel count for a fleet of Replica.
type ReplicaCounters struct {
	// TimerOver counts the completed requests that the timer saw take longer than each of TimerBounds.
	TimerOver                  [len(TimerBounds)]int64
	TimerSeconds, TimerSquares float64
	CPUSeconds                 float64
	// Periods counts the periods of the quota in which the kernel timed a thread, and Throttled those in which it stopped it.
	Periods, Throttled int64
	// CompletedBy has an entry for each place in the fleet that a replica has had, oldest first.
	CompletedBy []int64
}

func (c ReplicaCounters) since(earlier *ReplicaCounters) ReplicaCounters {
	for i, count := range earlier.TimerOver {
		c.TimerOver[i] -= count
	}
	c.TimerSeconds -= earlier.TimerSeconds
	c.TimerSquares -= earlier.TimerSquares
	c.CPUSeconds -= earlier.CPUSeconds
	c.Periods -= earlier.Periods
	c.Throttled -= earlier.Throttled
	c.CompletedBy = slices.Clone(c.CompletedBy)
	for i, count := range earlier.CompletedBy {
		c.CompletedBy[i] -= count
	}
	return c
}

// quantileBits lets one random number give both times of a request, its replica and where it waits.
const quantileBits = 14

// unitTimes holds evenly spaced quantiles of the lognormal with mean 1 and ReplicaSCV.
var unitTimes = sync.OnceValue(func() *[1 << quantileBits]float64 {
	var times [1 << quantileBits]float64
	shape := distuv.LogNormal{Sigma: math.Sqrt(math.Log1p(ReplicaSCV))}
	for i := range times {
		times[i] = shape.Quantile((float64(i) + 0.5) / float64(len(times)))
	}
	floats.Scale(float64(len(times))/floats.Sum(times[:]), times[:])
	return &times
})
