package envtest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

const shrinkKillsWork = v1alpha1.ConditionShrinkKillsWork

func noGraceWarning(qm *v1alpha1.QueueModel) error {
	if meta.FindStatusCondition(qm.Status.Conditions, shrinkKillsWork) != nil {
		return errors.New("the status has the condition " + shrinkKillsWork)
	}
	return nil
}

func TestJobsThatOutlastTheGracePeriodAreWarnedOfOnce(t *testing.T) {
	// Nine-minute jobs keep 27 slots busy.
	const rate, seconds = 0.05, 540
	sidekiq := func(s *scene) {
		s.count("sidekiq_jobs_enqueued_total", rate)
		s.count("sidekiq_jobs_executed_total", rate)
		s.count("sidekiq_job_runtime_seconds_count", rate)
		s.count("sidekiq_job_runtime_seconds_sum", rate*seconds)
	}
	for name, export := range map[string]func(*scene){
		"sidekiq": sidekiq,
		"sidekiq with running jobs": func(s *scene) {
			sidekiq(s)
			s.set("sidekiq_jobs_waiting_count", 0, "queue=reports")
			s.set("sidekiq_active_workers_count", rate*seconds)
		},
		"rabbitmq": func(s *scene) {
			s.count("rabbitmq_queue_messages_published_total", rate)
			s.count("rabbitmq_channel_messages_acked_total", rate)
			s.count("rabbitmq_queue_messages_ready", 0)
			s.set("rabbitmq_queue_messages", rate*seconds)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			export(s)
			s.run(8, "mode: Recommend",
				fmt.Sprintf("metrics: {arrivalRate: null, serviceTime: null, preset: {name: %s, labels: {scene: %s}}}", strings.Fields(name)[0], s.namespace))
			s.await(app, isTrue(ready), isTrue(shrinkKillsWork, "GracePeriodTooShort", "9min", "30s", "terminationGracePeriodSeconds to 2487"))
			s.expectHealth(app, kstatus.CurrentStatus)
			s.holds(8, time.Minute)
			s.restart()
			s.edit("maxReplicas: 61")
			s.await(app, isTrue(shrinkKillsWork))

			s.kubectl("patch", "deployment", app, "-p", `{"spec":{"template":{"spec":{"terminationGracePeriodSeconds":2487}}}}`)
			s.eventually(func() error {
				s.tick()
				return noGraceWarning(&v1alpha1.QueueModel{Status: *s.await(app)})
			})
			if event := s.awaitEvents("GracePeriodTooShort")[0]; event.Type != corev1.EventTypeWarning {
				t.Errorf("the event is %+v", event)
			}
		})
	}
}

func TestShortRequestsHaveNoGraceCondition(t *testing.T) {
	s := newScene(t)
	s.run(13)
	s.await(app, isTrue(ready), noGraceWarning)
}
