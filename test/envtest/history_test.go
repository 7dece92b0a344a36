package envtest_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	day      = 24 * time.Hour
	adaptive = "{headroom: Adaptive, behavior: null, startupTime: 5m}"
)

// watchRanges counts range queries, and refuses those that reach back further than a span.
func (s *scene) watchRanges(reach time.Duration) *atomic.Int64 {
	var count atomic.Int64
	oldest := float64(s.clock.Now().Add(-reach).Unix())
	s.proxy.Set(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "query_range") {
			count.Add(1)
			if start, _ := strconv.ParseFloat(r.Form.Get("start"), 64); start < oldest {
				w.WriteHeader(http.StatusUnprocessableEntity)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
	return &count
}

func (s *scene) loadSteadyDays(days time.Duration) {
	s.Helper()
	now := time.Now()
	s.load("arrivals", local.Samples(now.Add(-days*day), now.Add(-time.Minute), 5*time.Minute, func(time.Time) float64 { return 400 }))
}

// needsNoHistory expects a status from which the next operator would read no past traffic.
func needsNoHistory(qm *v1alpha1.QueueModel) error {
	policy, err := autoscale.NewPolicy(&qm.Spec)
	if err != nil {
		return err
	}
	if weeks, _ := policy.HistoryWanted(new(autoscale.Resume(qm, time.Now()))); weeks.Span > 0 {
		return errors.New("status.learned lacks the history")
	}
	return nil
}

func learnedFrom(least, most time.Duration) expectation {
	return func(qm *v1alpha1.QueueModel) error {
		if f := qm.Status.Forecast; f == nil || f.History.Seconds() < least.Seconds() || f.History.Seconds() > most.Seconds() {
			return fmt.Errorf("the forecast has not learned from between %s and %s", least, most)
		}
		return nil
	}
}

// decideUntil decides until the status is as expected. Histories come in real time, so each decision gives them a
// second; the clock then stays within minutes of the real one.
func (s *scene) decideUntil(expectations ...expectation) {
	s.Helper()
	var last time.Time
	s.await(app, append(expectations, func(*v1alpha1.QueueModel) error {
		if time.Since(last) > time.Second {
			s.tick()
			last = time.Now()
		}
		return nil
	})...)
}

func TestReplicasAreThereWhenTheOfficeOpens(t *testing.T) {
	for _, name := range []string{"from the history", "after a restart", "on a new leader"} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			// For two weeks, 100 requests/s became 400 for eight hours from this time of day.
			now := s.clock.Now()
			opens := now.Add(30 * time.Minute).Truncate(15 * time.Minute)
			s.load("arrivals", local.Samples(opens.Add(-14*day-time.Hour), now.Add(-time.Second), 5*time.Minute, func(at time.Time) float64 {
				if at.Sub(opens.Add(-20*day))%day < 8*time.Hour {
					return 400
				}
				return 100
			}))
			s.set("arrivals", 100)
			ranges := s.watchRanges(16 * day)
			if name == "on a new leader" {
				s.elect()
			}
			s.run(5, adaptive)
			s.decideUntil(needsNoHistory, learnedFrom(13*day, 15*day))

			read := ranges.Load()
			switch name {
			case "after a restart":
				s.restart()
			case "on a new leader":
				leader, standbyClock := s.operator, newSteppedClock()
				standbyClock.SetTime(s.clock.Now())
				s.options.Clock, s.options.ProbeAddress = standbyClock, s.freeAddress()
				s.start()
				s.eventually(func() error {
					_, err := local.Get(t.Context(), http.DefaultClient, "http://"+s.options.ProbeAddress+"/readyz")
					return err
				})
				leader.stop()
				s.clock = standbyClock
			}
			for s.tick() < 13 {
				if opens.Sub(s.clock.Now()) < 5*time.Minute+interval {
					t.Fatalf("%d replicas %s before the office opens; it needs 13\n%s", s.replicas(), opens.Sub(s.clock.Now()), s.describe(app))
				}
			}
			if early := opens.Sub(s.clock.Now()); early > 7*time.Minute {
				t.Errorf("%d replicas %s before they are needed\n%s", s.replicas(), early, s.describe(app))
			}
			s.await(app, learnedFrom(13*day, 15*day), func(qm *v1alpha1.QueueModel) error {
				if f := qm.Status.Forecast; f == nil || f.Pattern != "Daily" {
					return errors.New("the forecast names no daily pattern")
				}
				return nil
			})
			if more := ranges.Load() - read; more != 0 {
				t.Errorf("%d more range queries", more)
			}
		})
	}
}

func TestADamagedStatusIsLearnedAgain(t *testing.T) {
	s := newScene(t)
	s.loadSteadyDays(2)
	s.run(14, adaptive)
	s.decideUntil(needsNoHistory, learnedFrom(day, 3*day))
	s.operator.stop()

	qm := s.stub(app)
	s.must(admin.Get(t.Context(), s.key(app), qm))
	qm.Status.Learned[100] ^= 1
	s.must(admin.Status().Update(t.Context(), qm))
	if needsNoHistory(qm) == nil {
		t.Fatal("the damage goes unnoticed")
	}
	s.resume()
	s.decideUntil(needsNoHistory, learnedFrom(day, 3*day))
}

func TestWhatWasLearnedOutlastsRoundsThatTeachNothing(t *testing.T) {
	s := newScene(t)
	s.loadSteadyDays(2)
	s.run(14, adaptive)
	s.decideUntil(needsNoHistory)

	s.proxy.Set(local.Drop)
	s.decideUntil(isFalse(metricsAvailable))
	learned := s.await(app, needsNoHistory).Learned
	s.must(admin.Delete(t.Context(), s.deployment(app)))
	s.await(app, isFalse(ready, "TargetNotFound"))
	s.restart()
	s.edit("maxReplicas: 61")
	if got := s.await(app, current).Learned; !bytes.Equal(got, learned) {
		t.Errorf("status.learned went from %d bytes to %d others", len(learned), len(got))
	}
}

func TestASourceThatRefusesOldRangesGivesWhatItHas(t *testing.T) {
	for name, c := range map[string]struct{ reach, least time.Duration }{
		"hours": {12 * time.Hour, 7 * time.Hour},
		"days":  {2*day + time.Hour, 2*day - time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.loadSteadyDays(5)
			ranges := s.watchRanges(c.reach)
			s.run(14, adaptive)
			s.eventually(func() error {
				s.tick()
				qm := s.stub(app)
				s.must(admin.Get(t.Context(), s.key(app), qm))
				return needsNoHistory(qm)
			})
			// The clock may have run ahead of the history while that was read.
			s.await(app, learnedFrom(c.least-time.Hour, c.reach+time.Hour))
			read := ranges.Load()
			for range 40 {
				s.tick()
			}
			if total := ranges.Load(); total != read || total > 21 {
				t.Errorf("%d range queries, and %d ten minutes later", read, total)
			}
		})
	}
}

func TestRareLongJobsCostFewStatusWrites(t *testing.T) {
	s := newScene(t)
	s.set("arrivals", 0)
	s.set("service", 2400)
	s.run(3, "{headroom: Adaptive, behavior: null, metrics: {window: 15s}}")
	const decisions, perHour = 480, 6.0
	random, arrivals := rand.New(rand.NewPCG(1, 2)), 0
	before := s.api.statusWrites.Load()
	for range decisions {
		rate := 0.0
		if random.Float64() < perHour*interval.Hours() {
			rate = 1 / interval.Seconds()
			arrivals++
		}
		s.set("arrivals", rate)
		s.tick()
	}
	writes := s.api.statusWrites.Load() - before
	t.Logf("%d status writes and %d scale writes in %d decisions, for %d arrivals", writes, s.api.scaleWrites.Load(), decisions, arrivals)
	if writes > decisions/8 {
		t.Errorf("%d status writes in %d decisions", writes, decisions)
	}
}
