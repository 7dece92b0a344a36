package schedule

import (
	"fmt"
	"sort"
	"sync"
	"time"
	_ "time/tzdata" // The image has no zone files.
)

// zone turns readings into instants, which are Unix times. A reading happens when the clock first shows it or a later
// one: at the jump if it is skipped, and once if it is repeated. Only an hourly expression happens in both passes of a
// repeated hour, since it would otherwise leave a gap.
type zone struct{ location *time.Location }

// zones lets a fleet share one copy of each, which takes kilobytes.
var zones sync.Map

func loadZone(name string) (zone, error) {
	if known, ok := zones.Load(name); ok {
		return known.(zone), nil
	}
	location, err := time.LoadLocation(name)
	if err != nil || location == time.Local {
		return zone{}, fmt.Errorf("timeZone %q: must be an IANA time zone such as Europe/Berlin", name)
	}
	zones.Store(name, zone{location})
	return zone{location}, nil
}

func (z zone) time(t int64) time.Time { return time.Unix(t, 0).In(z.location) }

func (z zone) offset(t int64) int64 {
	_, offset := z.time(t).Zone()
	return int64(offset)
}

func (z zone) reading(t int64) reading { return reading(t + z.offset(t)) }

// change is an instant at which the offset from UTC changes. Where there is none, the two offsets are equal.
type change struct{ at, before, after int64 }

// near, in seconds, is more than any offset or jump, and less than half the time between two changes.
const near = 25 * 3600

func (z zone) changeNear(t int64) change {
	c := change{at: t - near, before: z.offset(t - near), after: z.offset(t + near)}
	if c.before != c.after {
		c.at += int64(sort.Search(2*near, func(i int) bool { return z.offset(c.at+int64(i)) != c.before }))
	}
	return c
}

// repeated returns the readings that the clock shows twice. When there are none, from is not below until.
func (c change) repeated() (from, until reading) {
	return reading(c.at + c.after), reading(c.at + c.before)
}

// instants returns when an expression's reading happens. The two are equal unless it happens twice.
func (z zone) instants(e *expression, r reading) (first, second int64) {
	c := z.changeNear(int64(r))
	second = max(c.at, int64(r)-c.after)
	if first = int64(r) - c.before; first >= c.at {
		return second, second
	}
	if from, _ := c.repeated(); r < from || !e.hourly() {
		return first, first
	}
	return first, second
}

// last returns the latest instant, at t or before, at which an expression happens, and its reading.
func (z zone) last(e *expression, t int64) (int64, reading) {
	c, shown := z.changeNear(t), z.reading(t)
	r := e.atOrBefore(shown)
	if from, until := c.repeated(); t >= c.at && shown < until && (r < from || !e.hourly()) {
		// The second pass has had none, so all of the first counts.
		r = e.atOrBefore(until - 1)
	}
	first, second := z.instants(e, r)
	if second <= t {
		return second, r
	}
	return first, r
}

// next returns the earliest instant after t at which an expression happens.
func (z zone) next(e *expression, t int64) int64 {
	c, shown := z.changeNear(t), z.reading(t)
	r := e.after(shown)
	switch from, until := c.repeated(); {
	case shown < from || shown >= until:
	case t >= c.at && !e.hourly():
		// The rest of the second pass has happened in the first.
		r = e.after(until - 1)
	case t < c.at && e.hourly() && r >= until:
		// The first pass has no more, and the second comes next.
		r = e.after(from - 1)
	}
	first, second := z.instants(e, r)
	if first > t {
		return first
	}
	return second
}
