package adopt

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/schedule"
)

// cronTrigger is a cron trigger as a schedule, which admission has not seen yet.
type cronTrigger struct {
	// title names the trigger.
	title    string
	schedule v1alpha1.Schedule
}

var (
	cronKeys = []string{"start", "end", "timezone", "desiredReplicas"}
	// zonePrefix is that of an expression which has its own time zone, in place of the trigger's.
	zonePrefix = regexp.MustCompile(`^(?:CRON_)?TZ=(\S*)`)
	notInName  = regexp.MustCompile(`[^a-z0-9]+`)
)

func (s *scaler) readCron(index int, title string, t trigger) {
	var unknown []string
	for _, key := range slices.Sorted(maps.Keys(t.Metadata)) {
		if !slices.Contains(cronKeys, key) {
			unknown = append(unknown, fmt.Sprintf("spec.triggers[%d].metadata.%s", index, key))
		}
	}
	s.leaveOut("fields", unknown)

	converted, err := scheduleOf(t.Metadata)
	if err != nil {
		s.dropCron(title, err)
		return
	}
	const longestStem = 50 // leaves room for the index within a schedule's 63 characters
	stem := notInName.ReplaceAllString(strings.ToLower(t.Name), "-")
	converted.Name = strings.Trim(stem[:min(len(stem), longestStem)], "-")
	for converted.Name == "" || slices.ContainsFunc(s.crons, func(c cronTrigger) bool { return c.schedule.Name == converted.Name }) {
		converted.Name = fmt.Sprintf("%s-%d", cmp.Or(converted.Name, "cron"), index)
	}
	if t.MetricType == "Value" {
		s.review("spec.schedules", "With metricType Value, %s multiplies the count by its desiredReplicas. Check that %d is the floor that you want.", title, converted.MinReplicas)
	}
	s.crons = append(s.crons, cronTrigger{title, converted})
}

func (n *Notes) dropCron(title string, cause error) {
	n.review("spec.schedules", "No schedule could be made of %s: %v. Write one by hand, or raise minReplicas to its desiredReplicas.", title, cause)
}

func scheduleOf(metadata map[string]string) (v1alpha1.Schedule, error) {
	for _, key := range cronKeys {
		if metadata[key] == "" {
			return v1alpha1.Schedule{}, fmt.Errorf("it has no %s", key)
		}
	}
	replicas, err := strconv.ParseInt(metadata["desiredReplicas"], 10, 32)
	if err != nil {
		return v1alpha1.Schedule{}, errors.New("its desiredReplicas is not a count")
	}
	split := func(expression string) (v1alpha1.Cron, string) {
		zone := metadata["timezone"]
		if prefix := zonePrefix.FindStringSubmatch(expression); prefix != nil {
			expression, zone = expression[len(prefix[0]):], prefix[1]
		}
		return v1alpha1.Cron(strings.Join(strings.Fields(expression), " ")), zone
	}
	start, zone := split(metadata["start"])
	end, endZone := split(metadata["end"])
	if zone != endZone {
		return v1alpha1.Schedule{}, errors.New("its start and end are in different time zones")
	}
	return v1alpha1.Schedule{Start: start, End: end, TimeZone: zone, MinReplicas: int32(replicas)}, nil
}

// takeSchedules adds those of the scaler's cron triggers that admission accepts.
func (d *Draft) takeSchedules(s *scaler, now time.Time) {
	const path = "spec.schedules"
	for _, c := range s.crons {
		desired := c.schedule.MinReplicas
		c.schedule.MinReplicas = min(desired, d.spec.MaxReplicas)
		if err := d.try(func() { d.spec.Schedules = append(d.spec.Schedules, c.schedule) }); err != nil {
			d.dropCron(c.title, err)
			continue
		}
		d.note(path, "%s is %s. It applies one start-up time early, so remove any lead that its start has.", c.schedule.Name, c.title)
		if desired > c.schedule.MinReplicas {
			d.review(path, "%s asked for %d, which the maximum cut under KEDA too. Raise both to get that many.", c.schedule.Name, desired)
		}
		if at, inKEDA, differs := firstDifference(c.schedule, now); differs {
			d.review(path, "%s is not open at the same times as its trigger: on %s it is %s. %s", c.schedule.Name, at.Format(schedule.Layout),
				map[bool]string{true: "closed, and KEDA is active", false: "open, and KEDA is not active"}[inKEDA], explainDifference(c.schedule, now))
		}
	}
}

// explainDifference gives the cause and the remedy. A difference that is gone in UTC comes from a change of the clocks.
func explainDifference(spec v1alpha1.Schedule, now time.Time) string {
	spec.TimeZone = "UTC"
	if _, _, differs := firstDifference(spec, now); differs {
		return "KEDA is active whenever the next end comes before the next start, and a schedule from each start to the first end. " +
			"To make them agree, change the days or hours so that starts and ends take turns."
	}
	return "They differ only when the clocks change: KEDA misses a start or end in the hour that is skipped, and takes one in the hour that is repeated twice. " +
		"The schedule still opens and closes, so you can keep it. To make them agree, move that start or end out of that hour."
}

// firstDifference finds the first time within a year at which KEDA and the operator disagree on whether an admitted
// schedule is open. They agree where starts and ends alternate.
func firstDifference(spec v1alpha1.Schedule, now time.Time) (at time.Time, inKEDA, differs bool) {
	start, startErr := cron.ParseStandard(string(spec.Start))
	end, endErr := cron.ParseStandard(string(spec.End))
	zone, zoneErr := time.LoadLocation(spec.TimeZone)
	if errors.Join(startErr, endErr, zoneErr) != nil {
		return at, false, false
	}
	ours := schedule.Compile([]v1alpha1.Schedule{spec})
	// Both answers change only at a start or an end. This many cover a year of five windows a day.
	const mostEdges = 4000
	at = now.In(zone)
	for range mostEdges {
		nextStart, nextEnd := start.Next(at), end.Next(at)
		inKEDA = !nextStart.Before(nextEnd)
		if _, open := ours.Highest(at, 0); open != inKEDA {
			return at, inKEDA, true
		}
		if at = nextStart; inKEDA {
			at = nextEnd
		}
		if at.IsZero() || at.After(now.AddDate(1, 0, 0)) {
			break
		}
	}
	return at, false, false
}
