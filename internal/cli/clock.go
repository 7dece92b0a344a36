package cli

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/backtest/trace"
)

// clockFlag is the date and time at which a trace begins, or zero.
type clockFlag struct{ time.Time }

func (c *clockFlag) Type() string { return "time" }

func (c *clockFlag) String() string {
	if c.IsZero() {
		return ""
	}
	return c.Format(time.RFC3339)
}

func (c *clockFlag) Set(text string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00"} {
		if t, err := time.Parse(layout, text); err == nil && t.Unix() > 0 {
			c.Time = t.UTC()
			return nil
		}
	}
	return errors.New("must be a time since 1970 with its offset from UTC, such as 2026-03-02T00:00+01:00 or 2026-03-02T00:00Z")
}

func addClockFlag(cmd *cobra.Command) {
	cmd.Flags().Var(&clockFlag{}, "clock", "when the trace begins, for schedules, such as 2026-03-02T00:00+01:00 (default: its own dates)")
}

// setClock dates the scenario by the flag, if that is given, and adds to the trace's notes where the schedules fall.
func (o *backtestOptions) setClock(cmd *cobra.Command, s *backtest.Scenario, source *trace.Trace) error {
	if clock := cmd.Flag("clock").Value.(*clockFlag); !clock.IsZero() {
		s.Traffic.Origin = clock.Add(asDuration(o.start))
	}
	notes, err := s.ScheduleNotes()
	source.Notes = append(source.Notes, notes...)
	return err
}
