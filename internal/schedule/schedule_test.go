package schedule_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/schedule"
)

type spec = v1alpha1.Schedule

func at(t testing.TB, text string) time.Time {
	t.Helper()
	parsed, err := time.Parse("2006-01-02T15:04Z07:00", text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func mustLoad(t *testing.T, name string) *time.Location {
	t.Helper()
	zone, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

func mustCompile(t testing.TB, specs ...spec) *schedule.Set {
	t.Helper()
	set := schedule.Compile(specs)
	if err := set.Err(); err != nil {
		t.Fatal(err)
	}
	return &set
}

func TestWindowsWhenTheClockChanges(t *testing.T) {
	// Berlin goes from 02:00 to 03:00 in spring, and from 03:00 to 02:00 in autumn. Lord Howe moves by half an hour at 02:00.
	const berlin, spring, autumn = "Europe/Berlin", "2026-03-29T01:00+01:00", "2026-10-25T01:00+02:00"
	for name, c := range map[string]struct {
		spec spec
		from string
		want []string
	}{
		"a skipped start":    {spec{Start: "30 2 * * *", End: "0 4 * * *", TimeZone: berlin}, spring, []string{"03:00+02:00 04:00+02:00"}},
		"a skipped end":      {spec{Start: "0 1 * * *", End: "30 2 * * *", TimeZone: berlin}, spring, []string{"01:00+01:00 03:00+02:00"}},
		"a skipped window":   {spec{Start: "0 2 * * *", End: "0 3 * * *", TimeZone: berlin}, spring, []string{"03:00+02:00 04:00+02:00"}},
		"a repeated start":   {spec{Start: "30 2 * * *", Duration: "10m", TimeZone: berlin}, autumn, []string{"02:30+02:00 02:40+02:00"}},
		"a repeated end":     {spec{Start: "0 1 * * *", End: "30 2 * * *", TimeZone: berlin}, autumn, []string{"01:00+02:00 02:30+02:00"}},
		"across the repeat":  {spec{Start: "30 2 * * *", End: "0 3 * * *", TimeZone: berlin}, autumn, []string{"02:30+02:00 03:00+01:00"}},
		"a duration elapses": {spec{Start: "0 1 * * *", Duration: "3h", TimeZone: berlin}, autumn, []string{"01:00+02:00 03:00+01:00"}},
		"every hour": {spec{Start: "0 * * * *", End: "10 * * * *", TimeZone: berlin}, autumn,
			[]string{"01:00+02:00 01:10+02:00", "02:00+02:00 02:10+02:00", "02:00+01:00 02:10+01:00", "03:00+01:00 03:10+01:00"}},
		"half an hour": {spec{Start: "15 2 * * *", End: "0 3 * * *", TimeZone: "Australia/Lord_Howe"}, "2026-10-04T01:00+10:30", []string{"02:30+11:00 03:00+11:00"}},
	} {
		set := mustCompile(t, c.spec)
		var got []string
		for minute := range 4 * 60 {
			if w, open := set.Highest(at(t, c.from).Add(time.Duration(minute)*time.Minute), 0); open {
				got = append(got, w.Opens.Format("15:04Z07:00 ")+w.Closes.Format("15:04Z07:00"))
			}
		}
		if diff := cmp.Diff(c.want, slices.Compact(got)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestALeapDayEightYearsAwayIsFound(t *testing.T) {
	set := mustCompile(t, spec{Start: "0 0 1 3 *", End: "0 0 29 2 *"})
	if w, _ := set.Highest(at(t, "2096-06-01T00:00Z"), 0); !w.Closes.Equal(at(t, "2104-02-29T00:00Z")) {
		t.Errorf("closes at %s", w.Closes)
	}
}

func TestTheHighestFloorApplies(t *testing.T) {
	set := mustCompile(t,
		spec{Name: "day", Start: "0 8 * * *", End: "0 18 * * *", MinReplicas: 10},
		spec{Name: "lunch", Start: "0 12 * * *", Duration: "1h", MinReplicas: 30},
		spec{Name: "evening", Start: "0 17 * * *", End: "0 1 * * *", MinReplicas: 5})
	for clock, want := range map[string]string{
		"00:59": "evening", "01:00": "", "07:54": "", "07:55": "day", "11:55": "lunch", "12:59": "lunch", "13:00": "day", "17:59": "day", "18:00": "evening",
	} {
		if w, _ := set.Highest(at(t, "2026-01-05T"+clock+"Z"), 5*time.Minute); w.Name != want {
			t.Errorf("at %s: %q, want %q", clock, w.Name, want)
		}
	}
}

func TestAnUnreadableScheduleIsNamedAndLeftOut(t *testing.T) {
	const daily = "0 8 * * *"
	for _, c := range []struct {
		spec spec
		want string
	}{
		{spec{Start: "TZ=UTC", Duration: "1h"}, "five fields"},
		{spec{Start: "CRON_TZ=Asia/Tokyo 0 8 * * *", Duration: "1h"}, "five fields"},
		{spec{Start: "@every 1h", Duration: "1h"}, "five fields"},
		{spec{Start: "0 0 8 * * *", Duration: "1h"}, "exactly 5 fields"},
		{spec{Duration: "1h"}, `start "": empty`},
		{spec{Start: "0 0 30 2 *", Duration: "1h"}, "a date that exists"},
		{spec{Start: ", 0 * * *", Duration: "1h"}, "a date that exists"},
		{spec{Start: daily, End: "0 24 * * *"}, `end "0 24 * * *": end of range (24) above maximum (23)`},
		{spec{Start: daily, End: "00 08 * * ?"}, "must differ from start"},
		{spec{Start: daily}, "exactly one of end and duration"},
		{spec{Start: daily, End: "0 9 * * *", Duration: "1h"}, "exactly one of end and duration"},
		{spec{Start: daily, Duration: "2d"}, `duration "2d"`},
		{spec{Start: daily, Duration: "1h", TimeZone: "Europe/Berln"}, `timeZone "Europe/Berln"`},
		{spec{Start: daily, Duration: "1h", TimeZone: "Local"}, `timeZone "Local"`},
	} {
		c.spec.Name, c.spec.MinReplicas = "bad", 50
		set := schedule.Compile([]spec{c.spec, {Name: "good", Start: daily, Duration: "1h", MinReplicas: 5}})
		if err := set.Err(); err == nil || !strings.HasPrefix(err.Error(), `schedule "bad": `) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.spec, err, c.want)
		}
		if w, _ := set.Highest(at(t, "2026-01-05T08:30Z"), 0); w.Name != "good" {
			t.Errorf("%+v: the window is %+v", c.spec, w)
		}
	}
}

func BenchmarkHighest(b *testing.B) {
	for name, s := range map[string]spec{
		"weekdays": {Start: "0 8 * * MON-FRI", End: "0 18 * * MON-FRI", TimeZone: "Europe/Berlin"},
		"leap day": {Start: "0 8 29 2 *", End: "0 7 29 2 *", TimeZone: "Europe/Berlin"},
	} {
		set, now := mustCompile(b, s), at(b, "2027-12-21T22:00Z")
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				set.Highest(now, time.Minute)
			}
		})
	}
}
