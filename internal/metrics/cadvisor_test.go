package metrics

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestCPUIsThatOfTheTargetsOwnContainers(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("n", 50)
	counters := map[string]float64{}
	container := func(namespace, pod, name string, cores, periods, throttled float64) {
		for _, job := range []string{"kubelet", "again"} {
			labels := fmt.Sprintf("{job=%q,namespace=%q,pod=%q,container=%q}", job, namespace, pod, name)
			counters[cpuSeconds+labels] = cores
			if periods >= 0 {
				counters[quotaPeriods+labels], counters[throttledPeriods+labels] = periods, throttled
			}
		}
	}
	container("shop", "web-7d9fc6b5c8-x2k4q", "app", 0.1, 10, 6)
	container("shop", "web-7d9fc6b5c8-x2k4q", "proxy", 0.02, 10, 0)
	container("shop", "web-7d9fc6b5c8-x2k4q", "", 0.12, 10, 10)
	container("shop", "web-7d9fc6b5c8-x2k4q", "POD", 0.01, 10, 10)
	container("shop", "web-5f6b7c8d9-b6w9z", "app", 0.08, 10, 2)
	container("shop", "web-admin-7d9fc6b5c8-x2k4q", "app", 3, -1, 0)
	container("shop", "web-db-x2k4q", "app", 5, 10, 1)
	container("shop", "web-0", "app", 0.5, 0, 0)
	container("shop", "web-12", "app", 0.25, 0, 0)
	container("shop", "web-1-0", "app", 7, 10, 10)
	container("shop", long+"-7d9fc6bx2k4q", "app", 0.3, 10, 3)
	container("staging", "web-7d9fc6b5c8-m5n7p", "app", 9, 10, 9)
	server := startPrometheus(t, local.PrometheusOptions{})
	scraped(t, server, counters)

	const none = -1
	together := sourceAt(t, server.URL)
	for range 2 { // By the second pass, every query lists all the workloads.
		for _, c := range []struct {
			namespace, kind, name string
			cores, throttled      float64
		}{
			{"shop", "Deployment", "web", 0.2, 0.4},
			{"shop", "Deployment", "web-admin", 3, none},
			{"shop", "Deployment", "w.b", none, none},
			{"shop", "Rollout", long, 0.3, 0.3},
			{"shop", "StatefulSet", "web", 0.75, 0},
			{"shop", "ReplicaSet", "web-db", 5, 0.1},
			{"staging", "Deployment", "web", 9, 0.9},
		} {
			plan := must(NewPlan(&v1alpha1.QueueModelSpec{
				ScaleTargetRef: v1alpha1.ScaleTargetRef{Kind: c.kind, Name: c.name}, Metrics: v1alpha1.Metrics{Preset: jobs(nil)},
			}))(t)
			local.Eventually(t, func() error {
				o := together.Observe(t.Context(), c.namespace, plan, 0)
				var errs []error
				for signal, want := range map[observation.Signal]float64{observation.CPUUsage: c.cores, observation.CPUThrottling: c.throttled} {
					r := o.Readings[signal]
					now := time.Now()
					alone := must(together.Range(t.Context(), c.namespace, plan, signal, now, now, time.Minute))(t)[0]
					if want == none {
						errs = append(errs, wantProblem(r, observation.NoSeries, "cAdvisor"))
					} else {
						errs = append(errs, wantValue(r, want))
					}
					if !r.Optional || r.Lag != 30 || isNumber(alone) != r.Known || r.Known && !near(alone, want, 0.002) {
						errs = append(errs, fmt.Errorf("%+v: %s is %+v, and %v by its own query", c, signal, r, alone))
					}
				}
				return errors.Join(errs...)
			})
		}
	}
}
