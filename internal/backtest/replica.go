package backtest

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/simulate"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/units"
)

// Limits of a replica as it is typed. Times are in seconds.
const (
	shortestTime, longestTime = 1e-6, 3600
	leastLimit, mostLimit     = 0.001, 1000
	largestPool               = 1_000_000
)

const replicaExample = "cpu=10ms,limit=250m,io=80ms,pool=4"

// ParseReplica reads a replica such as cpu=10ms,limit=250m,io=80ms,pool=4,timer=proxy. Unless the text names the timer,
// it is that of the manifest's preset.
func ParseReplica(text string, m *v1alpha1.Metrics) (*simulate.Replica, error) {
	r := &simulate.Replica{HandlerTimer: !metrics.TimedByProxy(m.Preset)}
	var seen []string
	for field := range strings.SplitSeq(text, ",") {
		key, value, ok := strings.Cut(field, "=")
		if key, value = strings.TrimSpace(key), strings.TrimSpace(value); !ok || value == "" {
			return nil, fmt.Errorf("%q is not key=value, as in %s", field, replicaExample)
		}
		if slices.Contains(seen, key) {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		seen = append(seen, key)
		if err := setReplicaKey(r, key, value); err != nil {
			return nil, fmt.Errorf("%s=%s: %w", key, value, err)
		}
	}
	switch {
	case r.Pool > 0 && r.IO == 0:
		return nil, errors.New("pool needs io, the time that a request holds a connection")
	case r.CPU == 0 && r.Pool == 0:
		return nil, errors.New("nothing limits this replica: give cpu, or io and pool")
	}
	return r, nil
}

func setReplicaKey(r *simulate.Replica, key, value string) (err error) {
	switch key {
	case "cpu":
		r.CPU, err = parseTime(value)
	case "io":
		r.IO, err = parseTime(value)
	case "limit":
		r.Limit, err = parseLimit(value)
	case "pool":
		if r.Pool, err = strconv.Atoi(value); err != nil || r.Pool < 1 || r.Pool > largestPool {
			err = fmt.Errorf("must be a whole number from 1 to %d", largestPool)
		}
	case "timer":
		if r.HandlerTimer = value == "handler"; !r.HandlerTimer && value != "proxy" {
			err = errors.New("must be proxy or handler")
		}
	default:
		err = errors.New("the keys are cpu, limit, io, pool and timer")
	}
	return err
}

func parseTime(text string) (float64, error) {
	// The unit of a CPU limit is minutes in a time.
	if strings.HasSuffix(text, "m") {
		return 0, fmt.Errorf("must be the time that one request takes: write %ss, or %sin for minutes", text, text)
	}
	time, err := units.ParseDuration(text)
	if err == nil && time != 0 && (time < shortestTime || time > longestTime) {
		err = fmt.Errorf("must be from %s to %s", units.FormatSeconds(shortestTime), units.FormatSeconds(longestTime))
	}
	return time, err
}

func parseLimit(text string) (float64, error) {
	// A quantity with a vast exponent takes very long to parse.
	if !strings.ContainsAny(text, "eE") {
		quantity, err := resource.ParseQuantity(text)
		if cores := quantity.AsApproximateFloat64(); err == nil && cores >= leastLimit && cores <= mostLimit {
			return float64(quantity.MilliValue()) / 1000, nil
		}
	}
	return 0, fmt.Errorf("must be cores as in a pod, such as 250m or 2, from 1m to %d", mostLimit)
}

// FormatReplica writes a replica as ParseReplica reads it.
func FormatReplica(r *simulate.Replica) string {
	var fields []string
	add := func(given bool, field string) {
		if given {
			fields = append(fields, field)
		}
	}
	add(r.CPU > 0, "cpu="+units.FormatSeconds(r.CPU))
	add(r.Limit > 0, "limit="+resource.NewMilliQuantity(int64(r.Limit*1000+0.5), resource.DecimalSI).String())
	add(r.IO > 0, "io="+units.FormatSeconds(r.IO))
	add(r.Pool > 0, "pool="+strconv.Itoa(r.Pool))
	add(r.HandlerTimer, "timer=handler")
	add(!r.HandlerTimer, "timer=proxy")
	return strings.Join(fields, ",")
}

// Sustained is the highest steady load at which one replica meets an SLO.
type Sustained struct {
	// Rate is per second. It is zero when even an idle replica misses the SLO.
	Rate float64
	// InSystem is the mean number of requests in the replica at that rate.
	InSystem float64
}

// Sustain finds what a replica sustains by simulation, to about 1%.
func Sustain(r *simulate.Replica, slo *v1alpha1.SLO) (Sustained, error) {
	const requests, bisections = 300_000, 10
	w := world{Scenario: Scenario{Replica: r}, objectives: sizing.ObjectivesOf(slo)}
	w.config = simulate.Config{Replica: r, Replicas: 1}
	w.countTails()
	var best Sustained
	step := r.Saturation()
	for range bisections {
		step /= 2
		rate := best.Rate + step
		w.config.Traffic = simulate.Poisson(rate, simulate.Deterministic(1))
		system, err := simulate.New(w.config)
		if err == nil {
			err = system.Advance(requests / rate)
		}
		if err != nil {
			return Sustained{}, err
		}
		c := system.Counters()
		if !slices.ContainsFunc(w.objectives, func(o sizing.Objective) bool { return !o.Met(w.value(o, &c)) }) {
			best = Sustained{rate, (c.BusySeconds + c.BacklogSeconds) / c.Now}
		}
	}
	return best, nil
}

// setReplica makes the scenario's replica the truth, whatever queue the spec declares.
func (w *world) setReplica() (err error) {
	r := w.Replica
	if w.Spec.Queue.Clients != nil {
		return errors.New("queue.clients makes its own traffic, which cannot be replayed through --replica")
	}
	if slo := &w.Spec.SLO; !w.Spec.Queue.Declared() && (len(slo.Wait) > 0 || slo.MaxWaitProbability != nil && w.Spec.Metrics.WaitedShare == nil) {
		return errors.New("a simulated replica has no histogram of waiting to learn this SLO from: add spec.queue, or use slo.response")
	}
	if w.sustained, err = Sustain(r, &w.Spec.SLO); err != nil {
		return err
	}
	mean := r.CPU + r.IO
	w.Service = Service{Mean: mean, SCV: new(simulate.ReplicaSCV * (r.CPU*r.CPU + r.IO*r.IO) / (mean * mean))}
	w.config = simulate.Config{Replica: r, Events: w.Events, Concurrency: 1}
	w.saturation, w.slots = r.Saturation(), w.sustained.InSystem
	if w.sustained.Rate == 0 {
		w.slots = w.saturation * mean
	}
	return nil
}

// replicasFor returns the stationary answer for a replica. Where there is none, it aims at the peers' usual target.
func (w *world) replicasFor(rate float64) int {
	if w.sustained.Rate == 0 {
		return roundUp(rate / (w.saturation * defaultUtilization / 100))
	}
	return roundUp(rate / w.sustained.Rate)
}

// busiestShare returns the busy share of the replicas' CPU or of their pools, whichever is higher.
func busiestShare(r *simulate.Replica, c *simulate.Counters) float64 {
	return max(ratio(c.Replica.CPUSeconds, c.SlotSeconds*r.Cores()), ratio(c.BusySeconds-c.Replica.CPUSeconds, c.SlotSeconds*float64(r.Pool)))
}
