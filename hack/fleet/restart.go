package main

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	restartTarget = 5 * time.Minute
	// seededHistory is what a forecast has scored of historySpan, at least. No operator sees that much live in time.
	seededHistory = historySpan - 5*time.Minute
)

// restart describes a new operator on a fleet that has learned its traffic.
type restart struct {
	// models have series. Of them, seeded got their history from the benchmark, and informed have as much as before.
	models, seeded, informed int
	took                     time.Duration
	rangeQueries             float64
}

func (b *bench) restart(ctx context.Context) (*restart, error) {
	b.operator.Kill()
	before, seeded, err := b.completeHistories(ctx)
	if err != nil {
		return nil, err
	}
	_, rangesBefore, err := b.countQueries(ctx)
	if err != nil {
		return nil, err
	}
	r, start := &restart{models: len(before), seeded: seeded}, time.Now()
	if err := b.startOperator(); err != nil {
		return nil, err
	}
	// A status may still be the last operator's. The metric is this one's own.
	const history = "queuemodel_forecast_history_seconds"
	for r.informed < r.models && r.took <= restartTarget {
		if err := local.Sleep(ctx, interval/3); err != nil {
			return nil, err
		}
		metrics, err := b.operator.Metrics(ctx, history)
		if err != nil {
			return nil, err
		}
		r.informed, r.took = 0, time.Since(start)
		for _, series := range metrics.Named(history) {
			if had, ok := before[string(series.Metric["name"])]; ok && float64(series.Value) >= had {
				r.informed++
			}
		}
	}
	_, ranges, err := b.countQueries(ctx)
	r.rangeQueries = ranges - rangesBefore
	return r, err
}

// completeHistories gives each status that lacks its history what the operator would have written after reading it,
// which takes a large fleet an hour. It returns the seconds that each forecast has learned from, by name.
func (b *bench) completeHistories(ctx context.Context) (seconds map[string]float64, seeded int, _ error) {
	var list v1alpha1.QueueModelList
	if err := b.cluster.Client.List(ctx, &list); err != nil {
		return nil, 0, err
	}
	named, learned := byName(b.workloads), map[string][]byte{}
	var lacking []workload
	seconds = map[string]float64{}
	for i := range list.Items {
		qm, now := &list.Items[i], time.Now()
		w := named[qm.Name]
		if w.silent {
			continue
		}
		policy, err := autoscale.NewPolicy(&qm.Spec)
		if err != nil {
			return nil, 0, err
		}
		memory := autoscale.Resume(qm, now)
		_, hours := policy.HistoryWanted(&memory)
		if hours.Span == 0 && qm.Status.Forecast != nil {
			seconds[w.name] = qm.Status.Forecast.History.Seconds()
			continue
		}
		past := observation.History{Start: w.epoch, Step: interval}
		for _, sample := range local.Samples(w.epoch, now, interval, w.rate) {
			past.Rates = append(past.Rates, sample.Value)
		}
		memory = policy.WithHistory(memory, observation.History{}, past)
		lacking, learned[w.name], seconds[w.name] = append(lacking, w), memory.Learned(), seededHistory.Seconds()
	}
	return seconds, len(lacking), each(ctx, lacking, func(ctx context.Context, w workload) error {
		value, _ := json.Marshal(learned[w.name]) // bytes always marshal
		stored := &metav1.PartialObjectMetadata{ObjectMeta: w.meta()}
		stored.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("QueueModel"))
		return b.cluster.Client.Status().Patch(ctx, stored, client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"status":{"learned":%s}}`, value)))
	})
}
