package schedule_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/schedule"
)

// readingsOf lists the readings of an expression in a span, by the library's own search on a clock that never changes.
func readingsOf(t *testing.T, text v1alpha1.Cron, from, until time.Time) map[time.Time]bool {
	t.Helper()
	readings := map[time.Time]bool{}
	if text == "" {
		return readings
	}
	parsed, err := cron.ParseStandard(string(text))
	if err != nil {
		t.Fatal(err)
	}
	for r := parsed.Next(from.UTC()); !r.IsZero() && r.Before(until); r = parsed.Next(r) {
		readings[r] = true
	}
	return readings
}

// watchClock looks at the wall clock every minute, and returns whether the window is open in each. The answers count
// from the first start on, which is at index known.
func watchClock(t *testing.T, spec *v1alpha1.Schedule, from time.Time, minutes int) (open []bool, known int) {
	t.Helper()
	zone := mustLoad(t, spec.TimeZone)
	shown := func(at time.Time) time.Time {
		_, offset := at.In(zone).Zone()
		return at.UTC().Add(time.Duration(offset) * time.Second)
	}
	early, late := from.AddDate(0, 0, -2), from.Add(time.Duration(minutes)*time.Minute).AddDate(0, 0, 2)
	starts, ends := readingsOf(t, spec.Start, early, late), readingsOf(t, spec.End, early, late)
	hourly := func(text v1alpha1.Cron) bool { return text != "" && strings.Fields(string(text))[1] == "*" }

	open, known = make([]bool, minutes), minutes
	// awaitsEnd is a window that the next end closes. Any other closes at closes.
	var awaitsEnd bool
	var closes time.Time
	latest := shown(from.Add(-time.Minute))
	for i := range open {
		now := from.Add(time.Duration(i) * time.Minute)
		reading := shown(now)
		repeated := !reading.After(latest)
		var started time.Time
		// A jump forward passes many readings in one minute.
		for r := latest.Add(time.Minute); ; r = r.Add(time.Minute) {
			if repeated {
				r = reading
			}
			if ends[r] && awaitsEnd && (!repeated || hourly(spec.End)) {
				if awaitsEnd, closes = false, now; !started.IsZero() {
					closes = now.Add(r.Sub(started))
				}
			}
			if starts[r] && (!repeated || hourly(spec.Start)) {
				started, known = r, min(known, i)
				awaitsEnd, closes = spec.End != "", now.Add(v1alpha1.Duration(spec.Duration).Get())
			}
			if r.Equal(reading) {
				break
			}
		}
		if !repeated {
			latest = reading
		}
		open[i] = awaitsEnd || now.Before(closes)
	}
	return open, known
}

// randomCron favours the hours in which clocks change.
func randomCron(random *rand.Rand) v1alpha1.Cron {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	return v1alpha1.Cron(strings.Join([]string{
		pick("0", "0", "15", "30", "45", "59", "10,50", "*/20", fmt.Sprint(random.IntN(60))),
		pick("0", "1", "2", "2", "3", "23", "*", "*", "1-3", "0,2", "*/2", fmt.Sprint(random.IntN(24))),
		pick("*", "*", "*", "*", "?", "*/2", "1-10,25-31"),
		pick("*", "*", "*", "MAR,apr,9-12"),
		pick("*", "*", "*", "SUN", "0,6", "MON-FRI", "*/3"),
	}, " "))
}

func TestAgreesWithWatchingTheClock(t *testing.T) {
	changes := []struct{ zone, day string }{
		{"Europe/Berlin", "2026-03-29"}, {"Europe/Berlin", "2026-10-25"},
		{"America/New_York", "2027-03-14"}, {"America/New_York", "2027-11-07"},
		// Half an hour; an offset with a quarter; at midnight; two hours.
		{"Australia/Lord_Howe", "2026-04-05"}, {"Australia/Lord_Howe", "2026-10-04"},
		{"Pacific/Chatham", "2026-04-05"}, {"Pacific/Chatham", "2026-09-27"},
		{"America/Santiago", "2024-04-07"}, {"America/Santiago", "2024-09-08"},
		{"Antarctica/Troll", "2025-03-30"}, {"Antarctica/Troll", "2025-10-26"},
		// A whole day was skipped; and a year beyond the listed changes of any zone file.
		{"Pacific/Apia", "2011-12-30"}, {"Europe/London", "2040-10-28"},
	}
	const minutes, casesEach = 5 * 24 * 60, 25
	random := rand.New(rand.NewPCG(12, 1))
	compared := map[bool]int{}
	for _, c := range changes {
		from, zone := at(t, c.day+"T00:00Z").AddDate(0, 0, -3), mustLoad(t, c.zone)
		if _, end := from.In(zone).ZoneBounds(); end.Sub(from) > minutes*time.Minute {
			t.Fatalf("%s has no change near %s", c.zone, c.day)
		}
		for range casesEach {
			spec := v1alpha1.Schedule{Name: "peak", Start: randomCron(random), End: randomCron(random), TimeZone: c.zone, MinReplicas: 1}
			if random.IntN(3) == 0 || spec.End == spec.Start {
				spec.End, spec.Duration = "", v1alpha1.WindowLength(fmt.Sprintf("%dm", 1+random.IntN(1<<random.IntN(12))))
			}
			set := mustCompile(t, spec)
			open, known := watchClock(t, &spec, from, minutes)
			lead := random.IntN(2) * random.IntN(90)
			for i := known; i < minutes-lead; i++ {
				// Every minute near the change, and a sample of the rest.
				if hour := i / 60; (hour < 56 || hour > 84) && random.IntN(20) > 0 {
					continue
				}
				want := false
				for _, o := range open[i : i+lead+1] {
					want = want || o
				}
				now := from.Add(time.Duration(i)*time.Minute + time.Duration(random.Int64N(int64(time.Minute))))
				if w, got := set.Highest(now, time.Duration(lead)*time.Minute); got != want {
					t.Fatalf("%+v at %s, %d minutes ahead: open is %t, want %t (%+v)", spec, now.In(zone), lead, got, want, w)
				}
				compared[want]++
			}
		}
	}
	if compared[true] < 100_000 || compared[false] < 100_000 {
		t.Errorf("only %v minutes were compared", compared)
	}
}

// The test above stays within days. This one crosses months and leap years.
func TestFindsTheDatesThatTheLibraryDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(12, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for range 2000 {
		date := func() string {
			return pick("*", "1", "13", "29", "29-31", "*/10") + " " + pick("*", "2", "1,12", "*/5") + " " + pick("*", "*", "5", "0,6")
		}
		spec := v1alpha1.Schedule{Name: "peak", Start: v1alpha1.Cron("30 8 " + date()), End: v1alpha1.Cron("0 18 " + date()), MinReplicas: 1}
		start, _ := cron.ParseStandard(string(spec.Start))
		end, _ := cron.ParseStandard(string(spec.End))
		opens := start.Next(time.Unix(1e9+random.Int64N(2e9), 0).UTC())
		set := mustCompile(t, spec)
		// Seen from just before the next start, this one is the latest.
		w, _ := set.Highest(opens, start.Next(opens).Sub(opens)-time.Second)
		if want := (schedule.Window{Name: "peak", Replicas: 1, Opens: opens, Closes: end.Next(opens)}); !w.Opens.Equal(want.Opens) || !w.Closes.Equal(want.Closes) {
			t.Fatalf("%+v: got %+v, want %+v", spec, w, want)
		}
	}
}
