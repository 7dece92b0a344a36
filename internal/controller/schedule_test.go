package controller

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/time/rate"
	clocktesting "k8s.io/utils/clock/testing"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

func TestTheScheduleKeepsItsPhase(t *testing.T) {
	for now, want := range map[time.Duration]time.Duration{-5: 0, 0: 15, 1: 15, 15: 30, 100: 105} {
		if got := nextSlot(epoch, 15*time.Second, epoch.Add(now*time.Second)).Sub(epoch); got != want*time.Second {
			t.Errorf("at %d s the next slot is at %s, want %d s", now, got, want)
		}
	}
}

func TestRegularDecisionsShareTicks(t *testing.T) {
	const crowd, interval = 1000, 15 * time.Second
	clock := clocktesting.NewFakeClock(epoch)
	r, ticks := &reconciler{clock: clock}, map[time.Duration]int{}
	for i := range time.Duration(crowd) {
		first := epoch.Add(-i * time.Second / crowd)
		m := &model{interval: interval, round: &round{due: first}}
		r.scheduleNext(m, false)
		if wait := m.round.due.Sub(first); wait > interval || wait <= interval-tick {
			t.Fatalf("the second decision comes %s after the first", wait)
		}
		ticks[m.round.due.Sub(epoch)]++
	}
	if want := int(time.Second/tick) + 1; len(ticks) != want {
		t.Errorf("the decisions of one second come at %d times, want %d", len(ticks), want)
	}
}

func TestACrowdOfNewQueueModelsIsSpreadOverTheInterval(t *testing.T) {
	const crowd = 15000
	r := &reconciler{newcomers: rate.NewLimiter(newcomerRate, newcomerBurst)}
	qm := &v1alpha1.QueueModel{Spec: v1alpha1.QueueModelSpec{Interval: "15s"}}
	if delay := r.firstDelay(qm); delay != 0 {
		t.Errorf("a lone QueueModel waits %s", delay)
	}
	perSecond := make([]int, 15)
	for range crowd {
		perSecond[r.firstDelay(qm)/time.Second]++
	}
	if slices.Min(perSecond) < 700 || slices.Max(perSecond) > 1500 {
		t.Errorf("first decisions in each second: %v", perSecond)
	}
}

func TestAHungSourceHoldsUpOnlyItsOwnHistories(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		loader, release := &historyLoader{lanes: map[string]*lane{}}, make(chan struct{})
		var hung, healthy atomic.Int32
		for range 100 {
			loader.add("hung", urgent, func() { hung.Add(1); <-release })
			loader.add("healthy", urgent, func() { healthy.Add(1) })
		}
		synctest.Wait()
		if hung.Load() != historyWorkers || healthy.Load() != 100 {
			t.Errorf("%d jobs began on the hung source and %d on the other, want %d and 100", hung.Load(), healthy.Load(), historyWorkers)
		}
		close(release)
		synctest.Wait()
		if hung.Load() != 100 || len(loader.lanes) != 0 {
			t.Errorf("%d jobs ran and %d lanes are left, want 100 and 0", hung.Load(), len(loader.lanes))
		}
	})
}
