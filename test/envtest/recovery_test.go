package envtest_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/internal/operator"
	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// elect turns on leader election, with a lease so long that only its release can hand it over within a test.
func (s *scene) elect() {
	s.Helper()
	s.grant(append(generatedRules(s.T), rbacv1.PolicyRule{
		APIGroups: []string{coordinationv1.GroupName}, Resources: []string{"leases"}, Verbs: []string{"get", "create", "update"},
	}))
	s.options.Election = operator.Election{
		Enabled: true, Namespace: s.namespace, LeaseDuration: time.Hour, RenewDeadline: 30 * time.Minute, RetryPeriod: 250 * time.Millisecond,
	}
}

func TestARestartInsideTheWindowShrinksNoEarlier(t *testing.T) {
	s := newScene(t)
	s.run(13, fiveMinuteWindow)
	s.holds(13, 6*time.Minute)
	s.set("arrivals", 200)
	s.holds(13, 2*time.Minute)
	s.restart()
	s.expectReplicas(13)
	s.holds(13, 3*time.Minute-interval)
	s.reaches(8, 4*time.Minute)
}

func TestARestartDoesNotResetTheRateOfShrinking(t *testing.T) {
	s := newScene(t)
	s.run(13, "behavior: {scaleDown: {policies: [{type: Pods, value: 1, periodSeconds: 300}]}}")
	s.set("arrivals", 200)
	s.reaches(12, interval)
	s.restart()
	s.holds(12, 5*time.Minute-interval)
	s.reaches(11, 2*time.Minute)
}

func TestAStandbyTakesOverAReleasedLeaseAndKeepsTheWindow(t *testing.T) {
	s := newScene(t)
	s.elect()
	s.run(13, fiveMinuteWindow)
	leader, leaderClock := s.operator, s.clock

	standbyClock := newSteppedClock()
	s.options.Clock, s.options.ProbeAddress, s.options.MetricsAddress = standbyClock, s.freeAddress(), s.freeAddress()
	s.start()
	for _, probe := range []string{"/healthz", "/readyz"} {
		s.eventually(func() error {
			_, err := local.Get(t.Context(), http.DefaultClient, "http://"+s.options.ProbeAddress+probe)
			return err
		})
	}
	s.set("arrivals", 200)
	s.holds(13, 2*time.Minute)
	s.must(contains(s.scrape(s.options.MetricsAddress), "queuemodel_decisions_total 0\n"))

	standbyClock.SetTime(leaderClock.Now())
	leader.stop()
	s.clock = standbyClock
	s.holds(13, 3*time.Minute-interval)
	s.reaches(8, 4*time.Minute)
}

func TestAnOperatorThatCannotSeeRivalsWaitsUnreadyAndStopsWhenAsked(t *testing.T) {
	s := newScene(t)
	s.grant(slices.DeleteFunc(generatedRules(t), func(rule rbacv1.PolicyRule) bool { return rule.APIGroups[0] == "autoscaling" }))
	s.options.ProbeAddress = s.freeAddress()
	s.deploy(app, 10)
	s.model(app)
	startUnready := func() {
		s.start()
		s.eventually(func() error {
			_, err := local.Get(t.Context(), http.DefaultClient, "http://"+s.options.ProbeAddress+"/readyz")
			return contains(fmt.Sprint(err), "caches failed")
		})
	}
	startUnready()
	s.operator.stop()
	s.expectReplicas(10)

	startUnready()
	s.grant(generatedRules(t))
	s.await(app, runs(13))
}

func TestAnAPIServerRestartLosesAndDoublesNothing(t *testing.T) {
	tools := harness.Require(t)
	t.Parallel()
	own, err := harness.StartCluster(tools)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(own.Stop)
	s := newSceneIn(t, own, prometheus)
	// With a cluster to itself, this operator watches all of it.
	s.grantEverywhere(account, generatedRules(t)...)
	s.options.Namespaces = nil
	s.run(13)

	own.StopAPIServer()
	s.set("arrivals", 800)
	s.step()
	s.step()
	s.must(own.StartAPIServer())
	s.reaches(25, 2*interval)
	s.holds(25, time.Minute)
	s.await(app, runs(25), changed("13>25"), isTrue(ready))
}

// beforeScaleWrite runs f once, between the operator's decision and its write.
func (s *scene) beforeScaleWrite(f func()) {
	var once sync.Once
	s.api.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if isScaleWrite(r) {
			once.Do(f)
		}
		return next.RoundTrip(r)
	})
}

func TestAConflictingWriteIsDecidedAgain(t *testing.T) {
	t.Run("the count is as before", func(t *testing.T) {
		s := newScene(t)
		s.run(13)
		s.beforeScaleWrite(func() { s.setReady(app, 13, 12) })
		s.set("arrivals", 800)
		s.reaches(25, interval)
		s.await(app, changed("13>25"), isTrue(ready))
		s.awaitEvents("ScaledUp")
	})
	t.Run("a person has just stopped the target", func(t *testing.T) {
		s := newScene(t)
		s.run(13)
		s.beforeScaleWrite(func() { s.scale(0) })
		s.set("arrivals", 800)
		s.holds(0, time.Minute)
		s.await(app, changed(), isFalse(ready))
	})
}

func TestAWriteWhoseAnswerIsLostCountsOnce(t *testing.T) {
	s := newScene(t)
	s.run(13, "behavior: {scaleDown: {policies: [{type: Pods, value: 2, periodSeconds: 300}]}}")
	s.api.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		response, err := next.RoundTrip(r)
		if err == nil && isScaleWrite(r) {
			return nil, errors.Join(errors.New("injected"), response.Body.Close())
		}
		return response, err
	})
	s.set("arrivals", 200)
	s.reaches(11, interval)
	// It is neither restored as an outside decrease nor followed by a second step.
	s.holds(11, 2*time.Minute)
	s.await(app, changed("13>11"), isTrue(ready))
}

func TestAFailingAPIServerIsAskedOnlyOnSchedule(t *testing.T) {
	for name, fails := range map[string]func(*http.Request) bool{
		"the scale":                func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/scale") },
		"the scale and the status": func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/scale") || isStatusWrite(r) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.run(13)
			s.api.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
				if fails(r) {
					return nil, errors.New("injected")
				}
				return next.RoundTrip(r)
			})
			// The write gets no answer, so each later decision asks the API server what became of it.
			s.set("arrivals", 800)
			s.step()
			const decisions = 8
			before := s.api.reads.Load()
			for range decisions {
				s.step()
			}
			if reads := s.api.reads.Load() - before; reads != decisions {
				t.Errorf("%d reads in %d intervals", reads, decisions)
			}
			s.api.set(nil)
			s.reaches(25, interval)
		})
	}
}

// gatedBody holds back what it has read while the gate is locked.
type gatedBody struct {
	io.ReadCloser
	gate *sync.Mutex
}

func (b gatedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.gate.Lock()
	defer b.gate.Unlock()
	return n, err
}

func TestALaggingCacheDoesNotUndoOrRepeatTheOperatorsOwnWrites(t *testing.T) {
	s := newScene(t)
	s.stuck = true
	var gate sync.Mutex
	s.api.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		response, err := next.RoundTrip(r)
		if err == nil && r.URL.Query().Has("watch") {
			response.Body = gatedBody{response.Body, &gate}
		}
		return response, err
	})
	s.run(13)
	func() {
		gate.Lock()
		defer gate.Unlock()
		s.set("arrivals", 800)
		s.holds(25, time.Minute)
		s.set("arrivals", 200)
		s.holds(8, time.Minute)
	}()
	s.edit("maxReplicas: 61")
	s.holds(8, time.Minute)
	s.await(app, changed("13>25", "25>8"), isTrue(ready))
	if writes := s.api.scaleWrites.Load(); writes != 2 {
		t.Errorf("%d scale writes, want 2", writes)
	}
}

func TestADeletedQueueModelLeavesOnlyItsCount(t *testing.T) {
	s := newScene(t)
	s.options.MetricsAddress = s.freeAddress()
	s.run(10, fiveMinuteWindow)
	s.must(contains(s.scrape(s.options.MetricsAddress), fmt.Sprintf(`queuemodel_desired_replicas{name="app",namespace=%q} 13`, s.namespace)))

	s.must(admin.Delete(t.Context(), s.stub(app)))
	if err := admin.Get(t.Context(), s.key(app), s.stub(app)); err == nil || client.IgnoreNotFound(err) != nil {
		t.Fatalf("the QueueModel is not gone at once: %v", err)
	}
	s.models = 0
	s.set("arrivals", 200)
	s.holds(13, time.Minute)
	s.eventually(func() error { return contains(s.scrape(s.options.MetricsAddress), "queuemodel_models 0\n") })
	if scraped := s.scrape(s.options.MetricsAddress); strings.Contains(scraped, s.namespace) {
		t.Errorf("series remain:\n%s", scraped)
	}

	// One of the same name remembers neither the decisions nor the service time.
	s.set("service", staleMarker)
	s.model(app)
	if status := s.await(app, current, changed()); status.Observed != nil && status.Observed.ServiceTime != "" {
		t.Errorf("a new QueueModel knows the service time %s", status.Observed.ServiceTime)
	}
}
