package planning

import (
	"math"
	"slices"

	"github.com/queuemodel/queuemodel/internal/queueing/dist"
	"github.com/queuemodel/queuemodel/internal/queueing/sizebased"
)

// Discipline is one order of service on a single server with Poisson arrivals.
type Discipline struct {
	Name         string
	MeanResponse float64
	RelativeToPS float64 // the mean response time over that of processor sharing
	// BySize is the mean response time of a job of a given size.
	BySize func(size float64) float64
	// AllWin says that jobs of every size finish sooner on average than under processor sharing.
	AllWin bool
}

// Slowdown is the mean response time of a job over its size.
func (d Discipline) Slowdown(size float64) float64 { return d.BySize(size) / size }

// TypicalSizes returns five percentiles of the service time. It leaves out size zero, which has no slowdown.
func TypicalSizes(d dist.Distribution) []float64 {
	var sizes []float64
	for _, p := range []float64{0.1, 0.5, 0.9, 0.99, 0.999} {
		if size := d.Quantile(p); size > 0 {
			sizes = append(sizes, size)
		}
	}
	return slices.Compact(sizes)
}

// DisciplineComparison holds every discipline under the same traffic.
type DisciplineComparison struct {
	Stable      bool
	Utilization float64
	Threshold   float64 // of TwoLevelPS
	Disciplines []Discipline
}

// CompareDisciplines solves M/G/1 under every discipline. A nil threshold asks for the best one.
func CompareDisciplines(arrivalRate float64, service dist.Distribution, threshold *float64) DisciplineComparison {
	if threshold == nil {
		best, _ := sizebased.BestThreshold(arrivalRate, service)
		threshold = &best
	}
	like := func(name string, d sizebased.Discipline) Discipline {
		return Discipline{Name: name, MeanResponse: sizebased.MeanResponse(d, arrivalRate, service), BySize: sizebased.BySize(d, arrivalRate, service)}
	}
	all := []Discipline{
		// Orders that neither look at sizes nor preempt have the same means.
		like("FCFS", sizebased.FCFS), like("LCFS", sizebased.FCFS), like("SIRO", sizebased.FCFS),
		like("PS", sizebased.PS), like("LCFS-PR", sizebased.PS),
		like("SJF", sizebased.SJF), like("SRPT", sizebased.SRPT), like("LAS", sizebased.LAS),
		{
			Name:         "TwoLevelPS",
			MeanResponse: sizebased.TwoLevelMeanResponse(arrivalRate, service, *threshold),
			BySize:       sizebased.TwoLevelBySize(arrivalRate, service, *threshold),
		},
	}
	shared := sizebased.BySize(sizebased.PS, arrivalRate, service)
	sharedMean := shared(service.Mean())
	for i := range all {
		all[i].RelativeToPS = all[i].MeanResponse / sharedMean
		all[i].AllWin = allWin(all[i].BySize, shared, service)
	}
	return DisciplineComparison{!math.IsInf(sharedMean, 1), arrivalRate * service.Mean(), *threshold, all}
}

// allWin compares two disciplines at sizes spread evenly in log scale over the range of the service time. It starts
// with the largest, which are the first to lose.
func allWin(response, yardstick func(float64) float64, service dist.Distribution) bool {
	const steps, rounding = 100, 1e-12
	low, high := service.Range()
	low = max(low, 1e-9*service.Mean())
	for i := range steps + 1 {
		size := high * math.Pow(low/high, float64(i)/steps)
		if !(response(size) < yardstick(size)*(1-rounding)) {
			return false
		}
	}
	return true
}
