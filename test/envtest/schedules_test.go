package envtest_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/schedule"
)

func TestAdmissionNamesTheMistakeInASchedule(t *testing.T) {
	namespace := newNamespace(t)
	const named, timed = "name: peak, minReplicas: 10, ", "start: 0 8 * * *, duration: 1h"
	type mistake struct{ item, field, form string }
	mistakes := []mistake{
		{named + "start: 0 8 * * *", "[0]", "exactly one of end and duration"},
		{named + timed + ", end: 0 9 * * *", "[0]", "exactly one of end and duration"},
		{named + "start: 0 8 * * *, end: 0 8 * * *", "[0].end", "must differ from start"},
		{named + "start: 0 8 * * *, end: 0 24 * * *", "[0].end", "hour 0-23"},
		{named + "duration: 1h", "[0].start", "Required"},
		{"name: Office Hours, minReplicas: 10, " + timed, "[0].name", "such as office-hours"},
		{"name: peak, minReplicas: 0, " + timed, "[0].minReplicas", "greater than or equal to 1"},
		{"name: peak, minReplicas: 61, " + timed, "", "the minReplicas of peak must not be above maxReplicas"},
		{named + timed + "}, {" + named + timed, "[1]", "Duplicate"},
	}
	add := func(item, field, form string, values ...string) {
		for _, value := range values {
			mistakes = append(mistakes, mistake{fmt.Sprintf("%s%s, %s: %q", named, item, field, value), "[0]." + field, form})
		}
	}
	add("duration: 1h", "start", "five fields", "", "08:00", "0 8 * *", "0 0 8 * * *", "@daily", "@every 1h", "TZ=UTC", "CRON_TZ=UTC 0 8 * * *")
	add("duration: 1h", "start", "minute 0-59", "60 8 * * *", "0 8 0 * *", "0 8 32 * *", "0 8 * 13 *", "0 8 * * 7", "0 8 * * 1-7", "0 8 * * Monday",
		"0 8 L * *", "0 8 * * 5#3", "*/0 8 * * *", "0, 8 * * *", "0 8 * * 1–5", "H 8 * * *")
	add("duration: 1h", "start", "run upward", "0 22-2 * * *", "0 8 * * SAT-SUN", "0 8 * * 6-0", "0 8 * dec-feb *")
	add("duration: 1h", "start", "a date that exists", "0 0 30 2 *", "0 0 30,31 FEB ?", "0 0 31 4,jun *")
	add("start: 0 8 * * *", "duration", "from 1m to 744h", "", "15", "1d", "5 minutes", "-1h", "0m", "30s", "745h", "99999999999h")
	add(timed, "timeZone", "such as Europe/Berlin", "", "Local", "Europe/Berln", "Berlin", "CEST", "UTC+1", "+01:00", "europe/berlin", "America/New York")
	for _, m := range mistakes {
		_, problems := submit(t, namespace, "schedules: [{"+m.item+"}]")
		if len(problems) != 1 || !strings.HasPrefix(problems[0], "spec.schedules"+m.field+": ") || !strings.Contains(problems[0], m.form) {
			t.Errorf("{%s}: got %q, want one problem at %s with %q", m.item, problems, m.field, m.form)
		}
	}
}

// The longest list of the longest expressions must also fit the budget of a request.
func TestAdmissionTakesSchedulesThatTheOperatorReads(t *testing.T) {
	expressions := []string{"0 8 * * MON-FRI", "*/15 8-17/2 1,15 jan-Mar,oct-dec ?", " 05  08 * * 0,6 ", "0 0 29 2 *", "0 0 31 2 1", "0 0 31 2,12 *", "5/10 22-23,0-2 * * sun-sat"}
	zones := []string{"Europe/Berlin", "America/Argentina/Buenos_Aires", "America/Port-au-Prince", "Etc/GMT+5", "Australia/Lord_Howe", "UTC"}
	longest := strings.Repeat("1-2,", 22) + "1-20 * * * *"
	items := []string{"{name: plain, minReplicas: 60, start: 0 8 * * *, duration: 1h30m0s}"}
	for i := range 19 {
		start := strings.Replace(longest, "1-20", "1-30", 1)
		if i < len(expressions) {
			start = expressions[i]
		}
		items = append(items, fmt.Sprintf("{name: s%d, minReplicas: 1, start: %q, end: %q, timeZone: %s}", i, start, longest, zones[i%len(zones)]))
	}
	namespace, list := newNamespace(t), strings.Join(items, ", ")
	model, problems := submit(t, namespace, "schedules: ["+list+"]")
	if model == nil {
		t.Fatal(problems)
	}
	if set := schedule.Compile(model.Spec.Schedules); set.Err() != nil || model.Spec.Schedules[0].TimeZone != "UTC" {
		t.Errorf("%v in %+v", set.Err(), model.Spec.Schedules)
	}
	if _, problems := submit(t, namespace, "schedules: ["+list+", {name: more, minReplicas: 1, start: 0 8 * * *, duration: 1h}]"); !strings.Contains(fmt.Sprint(problems), "at most 20") {
		t.Errorf("21 schedules give %q", problems)
	}
}

// dailyAt is the cron expression for the time of day of t.
func dailyAt(t time.Time) string { return t.Format(`"4 15 * * *"`) }

func TestAWindowOpensAndCloses(t *testing.T) {
	s := newScene(t)
	zone, err := time.LoadLocation("Asia/Kathmandu")
	s.must(err)
	opens := s.clock.Now().Add(3 * time.Minute).Truncate(time.Minute).In(zone)
	closes := opens.Add(6 * time.Minute)
	s.run(13, fmt.Sprintf("{startupTime: 1m, schedules: [{name: sale, start: %s, end: %s, timeZone: %s, minReplicas: 50}]}", dailyAt(opens), dailyAt(closes), zone))

	s.holds(13, opens.Sub(s.clock.Now())-time.Minute-interval-time.Nanosecond)
	s.reaches(50, interval)
	s.await(app, runs(50), recommends(13), isTrue(v1alpha1.ConditionReady),
		isTrue(v1alpha1.ConditionScalingLimited, "Schedule: ", `"sale"`, "until "+closes.Format(schedule.Layout)))
	s.holds(50, 90*time.Second)

	s.restart()
	s.holds(50, closes.Sub(s.clock.Now())-time.Nanosecond)
	s.reaches(13, interval)
	s.await(app, changed("13>50", "50>13"), isFalse(v1alpha1.ConditionScalingLimited))
	s.awaitEvents("ScaledUp", "ScaledDown")
}

func TestAnUnreadableScheduleIsNamedWhileTheRestGoesOn(t *testing.T) {
	s := newScene(t)
	const always = `{name: always, start: "* * * * *", duration: 1h, minReplicas: 20}`
	s.run(13, "schedules: [{name: never, start: 0 0 31 2/7 *, duration: 1h, minReplicas: 50}, "+always+"]")
	s.await(app, runs(20), isFalse(v1alpha1.ConditionReady, "InvalidSchedule", `schedule "never"`, "a date that exists"),
		isTrue(stalled, "InvalidSchedule"))
	s.set("arrivals", 800)
	s.reaches(25, time.Minute)
	s.awaitEvents("InvalidSchedule", "ScaledUp", "ScaledUp")

	// The next operator knows that the count was its own, so a zero set meanwhile is a person's.
	s.edit("minReplicas: 0")
	s.operator.stop()
	s.scale(0)
	s.resume()
	s.holds(0, interval)
	s.scale(25)

	s.edit("schedules: [" + always + "]")
	s.await(app, isTrue(v1alpha1.ConditionReady), isFalse(stalled))
}
