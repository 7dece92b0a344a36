// Package planning answers design questions about queues offline: what a QueueModel needs under a steady load, what
// measurements imply, which value of one unknown meets an objective, how architectures, disciplines and machine types
// compare, and how to split traffic.
// Times are in seconds and rates per second.
package planning

import (
	"errors"
	"fmt"
	"math"
)

// Measurements are averages over one period of a real system. Nil is unknown.
type Measurements struct {
	Completions  *float64 `json:"completions,omitempty"`
	Period       *float64 `json:"periodSeconds,omitempty"`
	BusyTime     *float64 `json:"busySeconds,omitempty"` // summed over the servers
	Throughput   *float64 `json:"throughput,omitempty"`
	ServiceTime  *float64 `json:"serviceTimeSeconds,omitempty"`
	Utilization  *float64 `json:"utilization,omitempty"`
	MeanInSystem *float64 `json:"meanInSystem,omitempty"`
	MeanInQueue  *float64 `json:"meanInQueue,omitempty"`
	MeanWait     *float64 `json:"meanWaitSeconds,omitempty"`
	MeanResponse *float64 `json:"meanResponseSeconds,omitempty"`
}

// agreement is how far measurements may contradict a law, as rounded and sampled numbers do.
const agreement = 0.01

// law says that whole is the product, or the sum, of left and right.
type law struct {
	text               string
	whole, left, right **float64
	sum                bool
}

// Derive adds what follows by the operational laws, which hold for any distribution and any order of service.
// It refuses measurements that contradict each other, and those from which nothing follows.
func Derive(m Measurements, servers int) (Measurements, error) {
	var busy *float64
	count := new(float64(servers))
	laws := []law{
		{"completions = throughput x period", &m.Completions, &m.Throughput, &m.Period, false},
		{"busy time = completions x service time", &m.BusyTime, &m.Completions, &m.ServiceTime, false},
		{"busy time = busy servers x period", &m.BusyTime, &busy, &m.Period, false},
		{"busy servers = utilization x servers", &busy, &m.Utilization, &count, false},
		{"busy servers = throughput x service time", &busy, &m.Throughput, &m.ServiceTime, false},
		{"number in queue = throughput x wait", &m.MeanInQueue, &m.Throughput, &m.MeanWait, false},
		{"number in system = throughput x response time", &m.MeanInSystem, &m.Throughput, &m.MeanResponse, false},
		{"response time = wait + service time", &m.MeanResponse, &m.MeanWait, &m.ServiceTime, true},
		{"number in system = number in queue + busy servers", &m.MeanInSystem, &m.MeanInQueue, &busy, true},
	}
	given := m
	for range laws { // each round but the last settles at least one law
		for _, l := range laws {
			if !l.apply() {
				return Measurements{}, fmt.Errorf("the measurements contradict the law %s", l.text)
			}
		}
	}
	switch {
	case m.Utilization != nil && *m.Utilization > 1+agreement:
		return Measurements{}, fmt.Errorf("the measurements keep %.4g servers busy, more than the %d of --servers", *busy, servers)
	case m == given:
		return Measurements{}, errors.New("nothing follows from these measurements; give more, such as --arrival-rate and --service-time")
	}
	return m, nil
}

// apply fills in the one unknown term, if there is just one, and reports whether the law can hold.
func (l law) apply() bool {
	whole, known, other := *l.whole, *l.left, l.right
	if known == nil {
		known, other = *l.right, l.left
	}
	switch {
	case known == nil || (whole == nil && *other == nil):
		return true
	case *other != nil:
		value := *known * **other
		if l.sum {
			value = *known + **other
		}
		if whole == nil {
			*l.whole = &value
		}
		return math.Abs(**l.whole-value) <= agreement*value
	case l.sum:
		*other = new(max(*whole-*known, 0))
		return *whole >= *known*(1-agreement)
	case *known > 0:
		*other = new(*whole / *known)
		return true
	}
	return *whole == 0
}
