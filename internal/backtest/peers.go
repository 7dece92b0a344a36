package backtest

import (
	"cmp"
	"math"
	"time"

	"github.com/queuemodel/queuemodel/internal/simulate"
)

// Setting is what can be tuned in the HPA and the KPA.
type Setting struct {
	// Utilization is the target, in percent of a replica's capacity or CPU limit (on a rate), or of its slots (on concurrency).
	Utilization            int `json:"utilizationPercent"`
	ScaleDownWindowSeconds int `json:"scaleDownWindowSeconds"`
	// RateWindowSeconds is zero on concurrency.
	RateWindowSeconds int `json:"rateWindowSeconds,omitempty"`
	// Metric is the KPA's alone.
	Metric Metric `json:"metric,omitempty"`
}

// Metric is what the KPA scales on.
type Metric string

// The metrics, by Knative's names.
const (
	Concurrency Metric = "concurrency"
	RPS         Metric = "rps"
)

const (
	defaultScaleDownWindow = 300
	defaultUtilization     = 70
)

var (
	defaultHPA = Setting{Utilization: defaultUtilization, ScaleDownWindowSeconds: defaultScaleDownWindow, RateWindowSeconds: 60}
	// The metrics server gives CPU over its resolution, which is 15 s as it is usually installed.
	defaultCPUHPA = Setting{Utilization: defaultUtilization, ScaleDownWindowSeconds: defaultScaleDownWindow, RateWindowSeconds: 15}
	defaultKPA    = Setting{Utilization: defaultUtilization, Metric: Concurrency}
)

// stabilizer gives the highest recommendation of a trailing window.
type stabilizer struct {
	window time.Duration
	// falling holds the recommendations that no later one has reached.
	falling []recommendation
}

type recommendation struct {
	at       time.Duration
	replicas int
}

func newStabilizer(windowSeconds int) stabilizer {
	return stabilizer{window: time.Duration(windowSeconds) * time.Second}
}

func (s *stabilizer) highest(now time.Duration, replicas int) int {
	for len(s.falling) > 0 && s.falling[0].at < now-s.window {
		s.falling = s.falling[1:]
	}
	for len(s.falling) > 0 && s.falling[len(s.falling)-1].replicas <= replicas {
		s.falling = s.falling[:len(s.falling)-1]
	}
	s.falling = append(s.falling, recommendation{now, replicas})
	return s.falling[0].replicas
}

// roundUp converts a need to a count.
func roundUp(replicas float64) int { return int(math.Ceil(min(replicas, MaxReplicas))) }

// textbook takes the stationary answer for the last minute's completions.
type textbook struct {
	scrapes
	world *world
	down  stabilizer
}

func newTextbook(w *world) *textbook {
	return &textbook{newScrapes(time.Minute), w, newStabilizer(defaultScaleDownWindow)}
}

func (*textbook) periods() (scrape, decide time.Duration) { return scrapeInterval, scrapeInterval }

func (t *textbook) decide(now time.Duration, f *fleet) int {
	minute := t.over(time.Minute)
	// Completions cannot wake a workload, so it keeps one replica.
	return t.down.highest(now, max(1, t.world.sizeFor(float64(minute.Completed)/minute.Now, f.replicas)))
}

// clairvoyant takes the stationary answer for the highest true rate within the next start-up time.
type clairvoyant struct {
	world   *world
	backlog int
}

func (*clairvoyant) periods() (scrape, decide time.Duration) { return scrapeInterval, scrapeInterval }

func (c *clairvoyant) scrape(counters *simulate.Counters) { c.backlog = counters.Backlog }

func (c *clairvoyant) decide(now time.Duration, f *fleet) int {
	// A count stands for one interval, so the time that it looks ahead starts in the middle of that.
	w, from := c.world, now+scrapeInterval/2
	return max(min(1, c.backlog), w.sizeFor(w.Traffic.peak(from.Seconds(), (from+w.Startup).Seconds()), f.replicas))
}

// hpa is the Horizontal Pod Autoscaler on the rate of a counter, with an average value per replica as its target.
type hpa struct {
	scrapes
	window  time.Duration
	counter func(*simulate.Counters) float64
	// perReplica is the target rate of one replica.
	perReplica float64
	down       stabilizer
}

func newHPA(w *world, s Setting) policy {
	return hpaOn(arrivals, w.saturation*float64(s.Utilization)/100, s)
}

// newCPUHPA takes a replica without a limit to request one core.
func newCPUHPA(w *world, s Setting) policy {
	cpu := func(c *simulate.Counters) float64 { return c.Replica.CPUSeconds }
	return hpaOn(cpu, cmp.Or(w.Replica.Limit, 1)*float64(s.Utilization)/100, s)
}

func arrivals(c *simulate.Counters) float64 { return float64(c.Arrived) }

func hpaOn(counter func(*simulate.Counters) float64, perReplica float64, s Setting) *hpa {
	window := time.Duration(s.RateWindowSeconds) * time.Second
	return &hpa{newScrapes(window), window, counter, perReplica, newStabilizer(s.ScaleDownWindowSeconds)}
}

func (*hpa) periods() (scrape, decide time.Duration) { return scrapeInterval, scrapeInterval }

func (h *hpa) decide(now time.Duration, f *fleet) int {
	const tolerance, leastStep = 0.1, 4
	recent := h.over(h.window)
	need := h.counter(&recent) / recent.Now / h.perReplica
	// While requests are left, KEDA keeps a workload active.
	wanted := max(roundUp(need), min(1, recent.InSystem))
	if math.Abs(need-float64(f.replicas)) <= tolerance*float64(f.replicas) {
		wanted = max(f.replicas, min(1, wanted))
	}
	if wanted > f.replicas {
		h.down.highest(now, wanted)
		return min(wanted, max(2*f.replicas, f.replicas+leastStep))
	}
	return min(f.replicas, h.down.highest(now, wanted))
}

// The KPA's windows are in seconds, and so in scrapes.
const (
	defaultWindow  = 60
	panicWindow    = 6
	panicThreshold = 2
	maxScaleUpRate = 1000
)

// kpa is the Knative Pod Autoscaler on the number of requests in the system, or on their rate.
type kpa struct {
	// integral is that of the metric over time, and perReplica the metric's target for one replica.
	integral     func(*simulate.Counters) float64
	perReplica   float64
	stableWindow int
	down         stabilizer
	// scraped holds the latest values of the integral.
	scraped [defaultWindow + 1]float64
	count   int
	// panicReplicas is the highest count of the present panic, and zero outside one.
	panicReplicas int
	panicUntil    time.Duration
}

func newKPA(w *world, s Setting) policy {
	integral, capacity, window := requestSeconds, w.slots, defaultWindow
	if s.Metric == RPS {
		integral, capacity, window = arrivals, w.saturation, s.RateWindowSeconds
	}
	return &kpa{integral: integral, perReplica: capacity * float64(s.Utilization) / 100, stableWindow: window, down: newStabilizer(s.ScaleDownWindowSeconds)}
}

func requestSeconds(c *simulate.Counters) float64 { return c.BusySeconds + c.BacklogSeconds }

func (*kpa) periods() (scrape, decide time.Duration) { return time.Second, 2 * time.Second }

func (k *kpa) scrape(c *simulate.Counters) {
	k.scraped[k.count%len(k.scraped)] = k.integral(c)
	k.count++
}

func (k *kpa) need(window int) int {
	// The allowance keeps the rounding of an idle system's integral from asking for a replica.
	const allowance = 1e-6
	latest, size := k.count-1, len(k.scraped)
	window = min(window, latest)
	mean := (k.scraped[latest%size] - k.scraped[(latest-window)%size]) / float64(window)
	return roundUp(max(0, mean-allowance) / k.perReplica)
}

func (k *kpa) decide(now time.Duration, f *fleet) int {
	ready := max(1, f.ready)
	limit := func(replicas int) int { return min(max(replicas, ready/2), maxScaleUpRate*ready) }
	wanted, urgent := limit(k.need(k.stableWindow)), k.need(panicWindow)
	if urgent >= panicThreshold*ready {
		k.panicUntil = now + time.Duration(k.stableWindow)*time.Second
	}
	if k.panicUntil > 0 && now <= k.panicUntil {
		k.panicReplicas = max(k.panicReplicas, wanted, limit(urgent))
		wanted = k.panicReplicas
	} else {
		k.panicReplicas = 0
	}
	return k.down.highest(now, wanted)
}
