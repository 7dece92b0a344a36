// Package schedule says which floor of spec.schedules applies at a time. It keeps no state: every answer follows from
// the time alone.
package schedule

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// Set is the schedules of one spec. It is immutable, and the zero value has none.
type Set struct {
	// schedules has those that could be read, the highest floor first.
	schedules []schedule
	err       error
}

// Compile reads the schedules. It leaves out any that it cannot read, and Err names those.
func Compile(specs []v1alpha1.Schedule) Set {
	var set Set
	var problems []string
	for i := range specs {
		if s, err := compile(&specs[i]); err != nil {
			problems = append(problems, fmt.Sprintf("schedule %q: %v", specs[i].Name, err))
		} else {
			set.schedules = append(set.schedules, s)
		}
	}
	slices.SortStableFunc(set.schedules, func(a, b schedule) int { return cmp.Compare(b.replicas, a.replicas) })
	if problems != nil {
		set.err = errors.New(strings.Join(problems, "; "))
	}
	return set
}

// Err names each schedule that could not be read, with the cause.
func (s *Set) Err() error { return s.err }

// Window is one opening of a schedule. Its times are in the schedule's zone.
type Window struct {
	Name          string
	Replicas      int32
	Opens, Closes time.Time
}

// Layout is how the times of a window are written.
const Layout = "Mon 2006-01-02 15:04 MST"

func (w Window) String() string {
	return fmt.Sprintf("schedule %q asks for %d from %s until %s", w.Name, w.Replicas, w.Opens.Format(Layout), w.Closes.Format(Layout))
}

// Highest returns a window with the highest floor of those that are open at some time from now until ahead later.
func (s *Set) Highest(now time.Time, ahead time.Duration) (Window, bool) {
	for i := range s.schedules {
		if w := s.schedules[i].latest(now.Add(ahead)); w.Closes.After(now) {
			return w, true
		}
	}
	return Window{}, false
}

// First returns the earliest window of those that are open at some time from now until ahead later.
func (s *Set) First(now time.Time, ahead time.Duration) (Window, bool) {
	seconds := sort.Search(int(ahead/time.Second), func(i int) bool {
		_, open := s.Highest(now, time.Duration(i)*time.Second)
		return open
	})
	return s.Highest(now, time.Duration(seconds)*time.Second)
}

type schedule struct {
	name       string
	replicas   int32
	zone       zone
	start, end expression
	// length takes the place of end, unless it is zero.
	length time.Duration
}

func compile(spec *v1alpha1.Schedule) (s schedule, err error) {
	s.name, s.replicas = spec.Name, spec.MinReplicas
	if s.zone, err = loadZone(cmp.Or(spec.TimeZone, "UTC")); err != nil {
		return s, err
	}
	if s.start, err = parse(spec.Start); err != nil {
		return s, fmt.Errorf("start %q: %w", spec.Start, err)
	}
	if (spec.End == "") == (spec.Duration == "") {
		return s, errors.New("needs exactly one of end and duration")
	}
	if spec.Duration != "" {
		if s.length = v1alpha1.Duration(spec.Duration).Get(); s.length < time.Minute {
			return s, fmt.Errorf("duration %q: must be 1m or more, such as 45m, 1h30m or 48h", spec.Duration)
		}
		return s, nil
	}
	if s.end, err = parse(spec.End); err != nil {
		return s, fmt.Errorf("end %q: %w", spec.End, err)
	}
	if s.end == s.start {
		return s, fmt.Errorf("end %q: must differ from start, or the window would never close", spec.End)
	}
	return s, nil
}

// latest returns the window that opened last, at t or before.
func (s *schedule) latest(t time.Time) Window {
	opens, written := s.zone.last(&s.start, t.Unix())
	w := Window{Name: s.name, Replicas: s.replicas, Opens: s.zone.time(opens)}
	if s.length > 0 {
		w.Closes = w.Opens.Add(s.length)
		return w
	}
	if shown := s.zone.reading(opens); shown > written {
		// The clock jumped over the start. A window that the jump would swallow whole keeps its length.
		if end := s.end.after(written); end <= shown {
			w.Closes = s.zone.time(opens + int64(end-written))
			return w
		}
	}
	w.Closes = s.zone.time(s.zone.next(&s.end, opens))
	return w
}
