package measure

// trailLength marks, spaced a fifth of it or more, reach back beyond the start of the window.
const trailLength = 7

// mark is the state of the workload at one decision.
type mark struct {
	at, replicaSeconds float64
	// held is the number of requests in the system or, failing that, waiting. It is negative when unknown.
	held    float32
	serving int32
	// throughput and meanServing are those of the window that ended then. The first is zero when unknown.
	throughput, meanServing float32
	// young is the share of replicas that were warming up.
	young float32
}

// trail remembers the last rate window, so that gauges can be set beside rates that average over it.
type trail struct {
	marks [trailLength]mark
	count int
}

// Lookback describes the span that the present rates average.
type Lookback struct {
	MeanServing float64
	// Fewest and Most bound the replicas that served.
	Fewest, Most int32
	// Growth is the change, per second, of the requests in the system or, failing that, waiting.
	Growth float64
	// Span is how much of the window has been watched, in seconds.
	Span float64
}

// Changing reports whether the fleet changed too much for latency to describe one queue.
func (l *Lookback) Changing() bool { return float64(l.Fewest) < 0.95*float64(l.Most) }

// add records the present and describes the window that ended delay seconds before it. The gauges are as late as the rates.
func (t *trail) add(present mark, window, delay float64) Lookback {
	l := Lookback{MeanServing: float64(present.serving), Fewest: present.serving, Most: present.serving}
	back := func(seconds float64) mark {
		start, from := present.at-seconds, present
		for i := t.count - 1; i >= 0 && from.at > start; i-- {
			if past := t.marks[i]; past.at < from.at {
				l.Fewest, l.Most = min(l.Fewest, past.serving), max(l.Most, past.serving)
				from = between(past, from, start)
			}
		}
		return from
	}
	if from, to := back(window+delay), back(delay); to.at > from.at {
		l.MeanServing = (to.replicaSeconds - from.replicaSeconds) / (to.at - from.at)
	} else {
		l.MeanServing = float64(to.serving)
	}
	from := back(window)
	if l.Span = present.at - from.at; l.Span > 0 && present.held >= 0 && from.held >= 0 {
		// Over less than the window, the gauge's own jitter would pass for traffic.
		l.Growth = float64(present.held-from.held) / max(l.Span, window/4)
	}

	if t.count > 0 && present.at-t.marks[t.count-1].at < (window+delay)/5 {
		return l
	}
	if t.count == trailLength {
		t.count = copy(t.marks[:], t.marks[1:])
	}
	present.meanServing = float32(l.MeanServing)
	t.marks[t.count] = present
	t.count++
	return l
}

func (s *Sample) mark() mark {
	return mark{at: s.At, throughput: float32(s.Throughput), meanServing: float32(s.Past.MeanServing), young: float32(s.Young)}
}

// noteThroughput completes the mark of the present, if one was made.
func (t *trail) noteThroughput(now, throughput float64) {
	if last := &t.marks[t.count-1]; last.at == now {
		last.throughput = float32(throughput)
	}
}

// before returns the window that ended lag seconds before a sample's. Its throughput is zero when that is not known.
func (t *trail) before(s *Sample, lag float64) mark {
	later := s.mark()
	at := s.At - lag
	for i := t.count - 1; i >= 0 && later.at > at && later.throughput > 0; i-- {
		if earlier := t.marks[i]; earlier.at < later.at {
			if earlier.throughput == 0 {
				return mark{}
			}
			later = between(earlier, later, at)
		}
	}
	if later.at > at && t.count < trailLength {
		return mark{}
	}
	return later
}

// between interpolates the state at a time between two marks, or returns the earlier when the time is before it.
func between(earlier, later mark, at float64) mark {
	if at <= earlier.at {
		return earlier
	}
	share := (at - earlier.at) / (later.at - earlier.at)
	m := earlier
	m.at = at
	m.replicaSeconds += share * (later.replicaSeconds - earlier.replicaSeconds)
	m.throughput += float32(share) * (later.throughput - earlier.throughput)
	m.meanServing += float32(share) * (later.meanServing - earlier.meanServing)
	if earlier.held >= 0 && later.held >= 0 {
		m.held += float32(share) * (later.held - earlier.held)
	}
	return m
}
