package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// patience bounds a wait for the whole fleet.
const patience = 20 * time.Minute

// coldStart describes the time from the operator's start until every QueueModel has a status.
type coldStart struct {
	took time.Duration
	// peakHistoryRate is the most range queries in one second, and prometheusCores is Prometheus's mean use of CPU.
	peakHistoryRate, prometheusCores float64
}

func (b *bench) startOperator() error {
	pprof, err := local.FreeAddress()
	if err != nil {
		return err
	}
	b.pprofURL = "http://" + pprof + "/debug/pprof/"
	b.operator, err = b.cluster.StartOperator("--prometheus-url="+b.prometheus.URL, "--sources-file="+b.sourcesFile, "--pprof-bind-address="+pprof)
	if err == nil {
		b.onStop(b.operator.Kill)
	}
	return err
}

func (b *bench) coldStart(ctx context.Context) (*coldStart, error) {
	before, err := processStat(b.prometheus.PID())
	if err != nil {
		return nil, err
	}
	start := time.Now()
	if err := b.startOperator(); err != nil {
		return nil, err
	}

	cold := &coldStart{}
	counted, countedAt := 0.0, start
	pending := b.workloads
	if err := await(ctx, b.operator.Process, func() (bool, error) {
		_, ranges, err := b.countQueries(ctx)
		if err != nil {
			return false, err
		}
		cold.peakHistoryRate = max(cold.peakHistoryRate, (ranges-counted)/max(1, time.Since(countedAt).Seconds()))
		counted, countedAt = ranges, time.Now()
		pending, err = b.stillPending(ctx, pending)
		return len(pending) == 0, err
	}); err != nil {
		return nil, err
	}
	cold.took = time.Since(start)
	after, err := processStat(b.prometheus.PID())
	cold.prometheusCores = (after.CPUTime() - before.CPUTime()) / cold.took.Seconds()
	return cold, err
}

// stillPending drops QueueModels that have a status, up to the first namespace with one that has none. Listing all
// of them each time would slow the start that is being timed.
func (b *bench) stillPending(ctx context.Context, pending []workload) ([]workload, error) {
	for len(pending) > 0 {
		var list v1alpha1.QueueModelList
		if err := b.cluster.Client.List(ctx, &list, client.InNamespace(pending[0].namespace)); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(list.Items, func(m v1alpha1.QueueModel) bool { return m.Status.ObservedAt == nil }) {
			break
		}
		for namespace := pending[0].namespace; len(pending) > 0 && pending[0].namespace == namespace; {
			pending = pending[1:]
		}
	}
	return pending, nil
}

// measureOperator first lets the writes of the cold start die down: it waits for an interval in which few statuses were
// written, but not for ever, since that would hide an operator that never settles.
func (b *bench) measureOperator(ctx context.Context) (*window, error) {
	const mostIntervals = 20
	for range mostIntervals {
		w, err := b.measure(ctx, b.operatorSubject(), interval)
		if err != nil {
			return nil, err
		}
		if w.perDecision(apiWrites) < writesTarget {
			break
		}
	}
	return b.measure(ctx, b.operatorSubject(), b.span)
}

func (b *bench) operatorSubject() subject {
	const decided, lateness = "queuemodel_decisions_total", "queuemodel_decision_lateness_seconds"
	return subject{b.operator.Process, func(ctx context.Context, c *counters) error {
		metrics, err := b.operator.Metrics(ctx, decided, lateness, requestsMetric)
		c[decisions] = metrics.Named(decided).Sum()
		c[onTime] = metrics.Named(lateness+"_bucket").With("source", "default").With("le", "2").Sum()
		c[timed] = metrics.Named(lateness+"_count").With("source", "default").Sum()
		c.setRequests(metrics)
		return err
	}}
}

// answers counts what is right and wrong in the fleet since the cold start.
type answers struct {
	changes, wrongChanges int
	// wrongStatuses show a rate or a share of slow requests that the workload never had, lack one of its signals, or
	// disagree with it on whether it has series.
	wrongStatuses int
	// signals is how many queries a QueueModel would need on its own.
	signals int
}

func (b *bench) checkAnswers(ctx context.Context) (*answers, error) {
	a := &answers{changes: int(b.follower.changes.Load()), wrongChanges: int(b.follower.wrong.Load())}
	statuses := map[string]*v1alpha1.QueueModelStatus{}
	var list v1alpha1.QueueModelList
	if err := b.cluster.Client.List(ctx, &list); err != nil {
		return nil, err
	}
	for i := range list.Items {
		statuses[list.Items[i].Name] = &list.Items[i].Status
	}
	for _, w := range b.workloads {
		if status := statuses[w.name]; !w.describedBy(status) {
			if a.wrongStatuses++; a.wrongStatuses <= mostLogged {
				observed, _ := json.Marshal([]any{status.Observed, status.Objectives}) // it was decoded from JSON
				log.Printf("wrong status: %s has a mean rate of %.4g, but observed %s: %s", w.name, w.mean, observed, status.Explanation)
			}
		}
	}
	a.signals = len(statuses[b.workloads[0].name].Signals)
	return a, nil
}

func (w workload) describedBy(status *v1alpha1.QueueModelStatus) bool {
	if w.silent {
		return meta.IsStatusConditionFalse(status.Conditions, v1alpha1.ConditionMetricsAvailable)
	}
	// The allowance for throttling may add to the share of slow requests.
	const rounding = 0.002
	slow := slowerThan(objective.Seconds())
	if len(status.Objectives) != 1 || status.Objectives[0].Measured == nil ||
		*status.Objectives[0].Measured < slow-rounding || *status.Objectives[0].Measured > 2*slow ||
		slices.ContainsFunc(status.Signals, func(s v1alpha1.SignalStatus) bool { return s.Problem != "" }) {
		return false
	}
	return meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionMetricsAvailable) &&
		status.Observed != nil && status.Observed.CompletionRate != nil &&
		math.Abs(*status.Observed.CompletionRate/w.mean-1) <= swing+rounding
}

var badSources = map[string]local.Fault{"slow": local.Delay(2 * time.Second), "hung": local.Hang}

// measureBesideBadSources adds a tenth more QueueModels on each bad source. They have queries of their own, which cannot
// be shared, and only recommend, so that they need no Deployments of their own.
func (b *bench) measureBesideBadSources(ctx context.Context) (*window, error) {
	for source := range badSources {
		if err := b.create(ctx, b.workloads[:b.size/10], func(w workload) client.Object {
			model := w.queueModel()
			model.Name, model.Spec.Mode = w.name+"-"+source, v1alpha1.ModeRecommend
			model.Spec.Queue = v1alpha1.Queue{Routing: v1alpha1.RoutingSharedQueue, Concurrency: 4}
			model.Spec.Metrics = v1alpha1.Metrics{
				Source:      source,
				ArrivalRate: &v1alpha1.Signal{Query: fmt.Sprintf("sum(rate(%s_count{service=%q}[1m]))", metricName, w.name)},
				ServiceTime: &v1alpha1.TimeSignal{Value: "100ms"},
			}
			return model
		}); err != nil {
			return nil, err
		}
	}
	return b.measure(ctx, b.operatorSubject(), b.span)
}

// await calls done every second until it returns true.
func await(ctx context.Context, process *local.Process, done func() (bool, error)) error {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("not done after %v", patience))
	defer cancel()
	for {
		if finished, err := done(); finished || err != nil {
			return cmp.Or(process.Err(), err)
		}
		if err := local.Sleep(ctx, time.Second); err != nil {
			return fmt.Errorf("%w\n%s", err, process.LogTail())
		}
	}
}
