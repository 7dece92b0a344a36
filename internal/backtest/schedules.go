package backtest

import (
	"fmt"
	"time"

	"github.com/queuemodel/queuemodel/internal/schedule"
)

// clock returns the time at which the operator believes that the replay starts. Only schedules read the calendar, so
// without them a trace gives the same result whatever its dates.
func (s *Scenario) clock() time.Time {
	if len(s.Spec.Schedules) == 0 || s.Traffic.Origin.IsZero() {
		return epoch
	}
	return s.Traffic.Origin
}

// checkSchedules refuses what the operator would go on without, since the figures would then be another manifest's.
func (s *Scenario) checkSchedules() error {
	for _, spec := range s.Spec.Schedules {
		if spec.MinReplicas > MaxMeanReplicas {
			return fmt.Errorf("schedule %q asks for %d replicas, and a replay allows %d", spec.Name, spec.MinReplicas, MaxMeanReplicas)
		}
	}
	set := schedule.Compile(s.Spec.Schedules)
	return set.Err()
}

// ScheduleNotes says on which clock the spec's schedules are replayed, and where each first falls in the replay.
func (s *Scenario) ScheduleNotes() ([]string, error) {
	if err := s.checkSchedules(); err != nil || len(s.Spec.Schedules) == 0 {
		return nil, err
	}
	start := s.clock()
	notes := []string{fmt.Sprintf("the replay starts on %s; only %s gets the floors of schedules, and no peer does",
		start.UTC().Format(schedule.Layout), QueueModel)}
	if s.Traffic.Origin.IsZero() {
		notes[0] = "the trace has no dates and --clock gives none, so " + notes[0]
	}
	for i, spec := range s.Spec.Schedules {
		one := schedule.Compile(s.Spec.Schedules[i : i+1])
		note := fmt.Sprintf("schedule %q has no window in the replay", spec.Name)
		if w, ok := one.First(start, s.Traffic.Duration); ok {
			note = fmt.Sprintf("%s, first at %s of the replay", w, Elapsed(max(0, w.Opens.Sub(start).Seconds())))
		}
		notes = append(notes, note)
	}
	return notes, nil
}
