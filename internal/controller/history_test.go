package controller

import (
	"slices"
	"testing"
	"testing/synctest"
)

func TestWeeksWaitForHoursAndLeaveThemAWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		loader := &historyLoader{lanes: map[string]*lane{}}
		var started []string
		finish := map[string]chan struct{}{}
		add := func(name string, kind urgency) {
			done := make(chan struct{})
			finish[name] = done
			loader.add("default", kind, func() {
				started = append(started, name)
				<-done
			})
			synctest.Wait()
		}
		add("weeks 1", spare)
		add("weeks 2", spare)
		add("hours 1", urgent)
		add("hours 2", urgent)
		for _, name := range []string{"weeks 1", "hours 1", "hours 2", "weeks 2"} {
			close(finish[name])
			synctest.Wait()
		}
		if want := []string{"weeks 1", "hours 1", "hours 2", "weeks 2"}; !slices.Equal(started, want) || len(loader.lanes) != 0 {
			t.Errorf("started %q, want %q; %d lanes are left", started, want, len(loader.lanes))
		}
	})
}
