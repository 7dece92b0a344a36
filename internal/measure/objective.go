package measure

import (
	"cmp"
	"math"

	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/units"
)

// Measurement is the value of one objective over a window, as a client sees it.
type Measurement struct {
	// Value errs on the side of a miss, and Least on the other. They differ when the objective lies between two bounds.
	Value, Least float64
	// steer is the one to size by: Value, unless that is out of reach only for want of a bucket.
	steer float64
	// Requests is the number that it rests on, and zero when no signal measures the objective.
	Requests float64
	// Signal is the one that measures it, or would.
	Signal observation.Signal
	// bound is where the histogram was read, or its lowest bound if that is above the objective.
	bound float64
}

// noWait is the part of a service time that counts as no wait at all.
const noWait = 0.01

// boundSlack is how far below an objective's time a bound may lie and still stand for it.
const boundSlack = 0.95

// between reports whether a histogram was read well below the objective's time.
func (m Measurement) between(o sizing.Objective) bool {
	return m.bound > 0 && m.bound < boundSlack*o.Within
}

// ExpectsHistogram reports whether a histogram of latency or waiting should have a value, whether or not it has.
func (s Signals) ExpectsHistogram() bool {
	return s.broken(observation.ResponseHistogram) || s.broken(observation.WaitHistogram) ||
		s.readings[observation.ResponseHistogram].Known || s.readings[observation.WaitHistogram].Known
}

// Measure returns what the window shows of an objective.
func (s *Sample) Measure(o sizing.Objective) Measurement {
	switch o.Kind {
	case sizing.ResponseTail:
		return s.tail(observation.ResponseHistogram, s.response, o.Within, s.HiddenWait)
	case sizing.WaitTail:
		return s.tail(observation.WaitHistogram, s.wait, o.Within, 0)
	case sizing.WaitProbability:
		if _, known := s.Measured(observation.WaitedShare); !known && len(s.wait) > 0 && s.wait[0].Bound <= noWait*s.usualTime {
			// So low a bound takes in little but the requests that found a free slot.
			return s.tail(observation.WaitHistogram, s.wait, s.wait[0].Bound, 0)
		}
		waited, known := s.Measured(observation.WaitedShare)
		return s.mean(observation.WaitedShare, min(waited, 1), known)
	case sizing.MeanResponse:
		response, known := s.Measured(observation.ResponseTime)
		// Of the requests in a throttled period, one waits for about half of what the unluckiest does.
		return s.mean(observation.ResponseTime, response+s.HiddenWait*s.CPU.Throttled/2, known)
	case sizing.MeanWait:
		response, knowsResponse := s.Measured(observation.ResponseTime)
		service, knowsService := s.Value(observation.ServiceTime)
		return s.mean(observation.ResponseTime, max(0, response-service), knowsResponse && knowsService)
	case sizing.RejectProbability:
		rejections, known := s.Measured(observation.RejectionRate)
		return s.mean(observation.RejectionRate, min(1, rejections/s.Rate), known && s.Rate > 0)
	default:
		return Measurement{Signal: observation.SignalCount}
	}
}

func (s *Sample) mean(signal observation.Signal, value float64, known bool) Measurement {
	if !known {
		return Measurement{Signal: signal}
	}
	return Measurement{Value: value, Least: value, steer: value, Requests: s.Throughput * s.window, Signal: signal}
}

// tail reads the share of requests above a time, of which the timer may have missed hidden seconds.
func (s *Sample) tail(signal observation.Signal, h observation.Histogram, within, hidden float64) Measurement {
	m := Measurement{Signal: signal}
	rate, known := s.Measured(signal)
	if !known || len(h) == 0 {
		return m
	}
	below, above := around(h, within)
	if h[0].Bound > within*(1+1e-9) {
		m.bound = above.Bound
		return m
	}
	m.Value, m.Least, m.Requests, m.bound = below.Above, below.Above, rate*s.window, below.Bound
	if below.Bound < boundSlack*within {
		m.Least = above.Above
	}
	shifted := shareAbove(h, max(within-hidden, within/2), m.Requests)
	if hidden > 0 {
		m.Value = max(m.Value, shifted)
		if below.Bound >= boundSlack*within {
			m.Least = m.Value
		}
	}
	m.steer = m.Value
	if latency, _ := s.Latency(); signal == observation.ResponseHistogram && below.Bound < boundSlack*within &&
		cmp.Or(s.usualTime, latency) > reachableMean*below.Bound {
		m.steer = min(m.Value, interpolationMargin*shifted)
	}
	return m
}

// With a mean above reachableMean of a bound, service alone puts a few percent of requests beyond it. The share between
// two bounds is then interpolated, which for a lognormal time errs by up to interpolationMargin.
const reachableMean, interpolationMargin = 0.45, 1.25

// around returns the last bucket at or below a time, and the next. They are {0, 1} and {+Inf, 0} where there is none.
func around(h observation.Histogram, seconds float64) (below, above observation.Bucket) {
	below, above = observation.Bucket{Above: 1}, observation.Bucket{Bound: math.Inf(1)}
	for _, bucket := range h {
		bucket.Above = max(0, min(1, bucket.Above))
		if bucket.Bound > seconds*(1+1e-9) {
			return below, bucket
		}
		below = bucket
	}
	return below, above
}

// shareAbove interpolates on a log scale, since the tail of a queue falls exponentially. An empty bucket counts as
// holding a tenth of a request.
func shareAbove(h observation.Histogram, seconds, requests float64) float64 {
	below, above := around(h, seconds)
	if below.Above == 0 {
		return 0
	}
	fall := min(1, max(above.Above, 0.1/max(1, requests))/below.Above)
	return below.Above * math.Pow(fall, (seconds-below.Bound)/(above.Bound-below.Bound))
}

// Note says where a measurement is not simply its signal's value, or what is missing for one.
func (s *Sample) Note(o sizing.Objective, m Measurement) string {
	switch {
	case m.Signal == observation.SignalCount:
		return ""
	case m.Requests == 0 && m.bound > 0:
		return m.Signal.String() + " has no bound this low; add a bucket at " + units.FormatSeconds(o.Within)
	case m.Requests == 0 && o.Kind == sizing.MeanWait:
		return "serviceTime and responseTime together would measure it"
	case m.Requests == 0 && (s.undefined(m.Signal) || s.readings[m.Signal].Known):
		return "no request has finished within metrics.window"
	case m.Requests == 0 && s.readings[m.Signal].Problem != "":
		return s.complaint(m.Signal).Message
	case m.Requests == 0:
		return m.Signal.String() + " would measure it"
	case m.between(o):
		return "judged at " + units.FormatSeconds(m.bound) + ", the next bound below; add a bucket at " + units.FormatSeconds(o.Within)
	case s.readings[m.Signal].ExcludesWaiting:
		return "the timer starts behind the declared queue, so clients may see more"
	case s.HiddenWait > notableWait && (o.Kind == sizing.ResponseTail || o.Kind == sizing.MeanResponse):
		return "includes an allowance for CPU throttling, which delays requests before the service's own timer starts"
	}
	return ""
}

// notableWait is the hidden wait, in seconds, from which a note is worth reading.
const notableWait = 0.01
