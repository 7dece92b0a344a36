package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

const (
	// historySpan is how much past traffic Prometheus holds at the start.
	historySpan = 45 * time.Minute
	// Up to two intervals lie between the last sample that is loaded and the first that is scraped. Rates read low
	// until that gap has left their window, which takes seamSpan.
	seamSpan = time.Minute + 2*interval
)

// bench is the servers and objects of one size.
type bench struct {
	tools harness.Tools
	size  int
	span  time.Duration

	workloads   []workload
	cluster     *harness.Cluster
	prometheus  *local.Prometheus
	sourcesFile string
	follower    *follower
	operator    *harness.Operator
	pprofURL    string

	cleanups []func()
}

func (b *bench) start(ctx context.Context) (err error) {
	b.workloads = newWorkloads(b.size, time.Now().Add(-historySpan))
	if b.cluster, err = harness.StartCluster(b.tools); err != nil {
		return err
	}
	b.onStop(b.cluster.Stop)
	if err := b.startPrometheus(ctx); err != nil {
		return err
	}
	whole := time.Now().Add(seamSpan)
	if err := b.startBadSources(); err != nil {
		return err
	}
	for namespace := range slices.Chunk(b.workloads, perNamespace) {
		if err := b.cluster.CreateNamespace(ctx, namespace[0].namespace); err != nil {
			return err
		}
	}
	if err := each(ctx, b.workloads, func(ctx context.Context, w workload) error {
		if err := b.createDeployment(ctx, w); err != nil {
			return err
		}
		return b.cluster.Client.Create(ctx, w.queueModel())
	}); err != nil {
		return err
	}
	if b.follower, err = follow(ctx, b.cluster, b.workloads); err != nil {
		return err
	}
	b.onStop(b.follower.stop)
	return local.Sleep(ctx, time.Until(whole))
}

// startPrometheus loads the past, and only then lets scrapes carry on from it.
func (b *bench) startPrometheus(ctx context.Context) (err error) {
	exporter := local.NewExporter()
	b.onStop(exporter.Close)
	b.prometheus, err = local.StartPrometheus(b.tools, local.PrometheusOptions{Targets: []string{exporter.Address}, ScrapeInterval: interval})
	if err != nil {
		return err
	}
	b.onStop(b.prometheus.Close)
	scrape := exposition(b.workloads)
	// Each pass loads the time that the one before it took.
	for start := b.workloads[0].epoch; time.Since(start) >= 0; {
		end := start.Add(time.Since(start).Truncate(interval))
		for some := range slices.Chunk(b.workloads, 500) {
			var series []local.Series
			for _, w := range some {
				series = append(series, w.history(exporter.Address, start, end)...)
			}
			if err := b.prometheus.Load(ctx, series...); err != nil {
				return err
			}
		}
		start = end.Add(interval)
	}
	exporter.SetFunc("fleet", scrape)
	return nil
}

// startBadSources declares two more sources, which no QueueModel uses at first.
func (b *bench) startBadSources() error {
	config := "sources:\n"
	for name, fault := range badSources {
		proxy, err := local.NewFaultProxy(b.prometheus.URL)
		if err != nil {
			return err
		}
		b.onStop(proxy.Close)
		proxy.Set(fault)
		config += fmt.Sprintf("- {name: %s, url: %q}\n", name, proxy.URL)
	}
	b.sourcesFile = filepath.Join(b.cluster.Dir, "sources.yaml")
	return os.WriteFile(b.sourcesFile, []byte(config), 0o600)
}

// createDeployment creates one that is already at its count, and ready.
func (b *bench) createDeployment(ctx context.Context, w workload) error {
	deployment := harness.Deployment(w.namespace, w.name, int32(w.pods))
	deployment.Spec.Template.Spec.Containers[0].Resources.Limits = corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(cpuLimit)}
	if err := b.cluster.Client.Create(ctx, deployment); err != nil {
		return err
	}
	return harness.ReportReady(ctx, b.cluster.Client, deployment, int32(w.pods))
}

func (b *bench) create(ctx context.Context, workloads []workload, object func(workload) client.Object) error {
	return each(ctx, workloads, func(ctx context.Context, w workload) error { return b.cluster.Client.Create(ctx, object(w)) })
}

// each calls work for all workloads, a few at a time.
func each(ctx context.Context, workloads []workload, work func(context.Context, workload) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(8)
	for _, w := range workloads {
		group.Go(func() error { return work(ctx, w) })
	}
	return group.Wait()
}

func (b *bench) onStop(cleanup func()) { b.cleanups = append(b.cleanups, cleanup) }

func (b *bench) stop() {
	for _, cleanup := range slices.Backward(b.cleanups) {
		cleanup()
	}
}
