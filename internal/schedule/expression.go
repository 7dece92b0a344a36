package schedule

import (
	"errors"
	"math/bits"
	"strings"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// reading is what a wall clock shows, in seconds from when it showed 1970. Every day of it has 24 hours.
type reading int64

func (r reading) calendar() time.Time { return time.Unix(int64(r), 0).UTC() }

// expression is a set of readings, with a bit for each value of a field.
//
// The library that CronJob and KEDA use parses it. Its search is not used: that cannot look back, drops a time that the
// clock skips and gives up after five years, while a 29 February can be eight away.
type expression struct {
	minutes, hours, days, months, weekdays uint64
	// eitherDay is cron's rule for when both day fields are restricted.
	eitherDay bool
}

// star is the library's mark on a field that is * or ?.
const star = 1 << 63

var parser = cron.NewParser(cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow)

func parse(text v1alpha1.Cron) (expression, error) {
	// The library would obey a TZ= prefix, and panics on one that nothing follows.
	if strings.ContainsAny(string(text), "=@") {
		return expression{}, errors.New("must be five fields such as '0 8 * * MON-FRI', with no seconds, @ or TZ=")
	}
	parsed, err := parser.Parse(string(text))
	if err != nil {
		return expression{}, err
	}
	s := parsed.(*cron.SpecSchedule) // Only @every gives another type.
	e := expression{s.Minute &^ star, s.Hour &^ star, s.Dom &^ star, s.Month &^ star, s.Dow &^ star, (s.Dom|s.Dow)&star == 0}
	if !e.occurs() {
		return expression{}, errors.New("must name a date that exists")
	}
	return e, nil
}

// occurs reports whether the set has any reading, which is what ends the searches below.
func (e *expression) occurs() bool {
	const leapYear = 2024
	for month := time.January; month <= time.December; month++ {
		if e.daysOf(leapYear, month) != 0 {
			return e.minutes != 0 && e.hours != 0
		}
	}
	return false
}

func has(set uint64, value int) bool { return set>>value&1 != 0 }

// daysOf returns the days of a month that match.
func (e *expression) daysOf(year int, month time.Month) uint64 {
	if !has(e.months, int(month)) {
		return 0
	}
	last := time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC)
	// Six weeks from a Sunday, moved so that bit n is day n.
	const sixWeeks = 1 | 1<<7 | 1<<14 | 1<<21 | 1<<28 | 1<<35
	weekdays := e.weekdays * sixWeeks >> ((int(last.Weekday()) + 35 - last.Day()) % 7)
	exist := uint64(2<<last.Day() - 2)
	if e.eitherDay {
		return (e.days | weekdays) & exist
	}
	return e.days & weekdays & exist
}

func (e *expression) hourly() bool { return bits.OnesCount64(e.hours) == 24 }

// atOrBefore returns the last reading of the set that is not after r.
func (e *expression) atOrBefore(r reading) reading { return e.search(r, backward) }

// after returns the first reading of the set that is after r.
func (e *expression) after(r reading) reading { return e.search(r+60, forward) }

// direction is the way that a search goes.
type direction int

const forward, backward direction = +1, -1

// enter returns the first value of a whole set that a search meets.
func (d direction) enter(set uint64) int {
	if d == forward {
		return bits.TrailingZeros64(set)
	}
	return bits.Len64(set) - 1
}

// beyond returns the values of a set that a search meets after that one.
func (d direction) beyond(set uint64, value int) uint64 {
	if d == forward {
		return set &^ (2<<value - 1)
	}
	return set & (1<<value - 1)
}

// search returns the first reading of the set from the minute of r on. It takes a step for each month.
func (e *expression) search(r reading, d direction) reading {
	t := r.calendar()
	year, month, day := t.Date()
	hour, minute, _ := t.Clock()
	days := e.daysOf(year, month)
	if has(days, day) {
		if minutes := e.minutes&(1<<minute) | d.beyond(e.minutes, minute); minutes != 0 && has(e.hours, hour) {
			return readingOf(year, month, day, hour, d.enter(minutes))
		}
		if hours := d.beyond(e.hours, hour); hours != 0 {
			return readingOf(year, month, day, d.enter(hours), d.enter(e.minutes))
		}
	}
	for days = d.beyond(days, day); days == 0; days = e.daysOf(year, month) {
		if month += time.Month(d); month < time.January || month > time.December {
			year, month = year+int(d), month-12*time.Month(d)
		}
	}
	return readingOf(year, month, d.enter(days), d.enter(e.hours), d.enter(e.minutes))
}

func readingOf(year int, month time.Month, day, hour, minute int) reading {
	return reading(time.Date(year, month, day, hour, minute, 0, 0, time.UTC).Unix())
}
