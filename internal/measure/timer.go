package measure

// Timer times how long a state has lasted. The zero value is stopped.
type Timer struct {
	since   float64
	running bool
}

// Track notes whether the state holds now, and returns for how many seconds it has.
func (t *Timer) Track(holds bool, now float64) float64 {
	if !holds || !t.running {
		*t = Timer{since: now, running: holds}
	}
	return now - t.since
}

// Running reports whether the state held when last tracked.
func (t *Timer) Running() bool { return t.running }
