package main

import (
	"context"
	"log"
	"sync/atomic"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/fields"
	appsclient "k8s.io/client-go/kubernetes/typed/apps/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"

	"github.com/queuemodel/queuemodel/test/harness"
)

// mostLogged is how many faults of one kind are described; the rest are only counted.
const mostLogged = 3

// follower sees every change of a count. It judges it, and reports the new replicas ready as a kubelet would.
type follower struct {
	changes, wrong atomic.Int64
	stop           func()
}

func follow(ctx context.Context, cluster *harness.Cluster, workloads []workload) (*follower, error) {
	config := rest.CopyConfig(cluster.Config)
	config.ContentType = "application/vnd.kubernetes.protobuf"
	apps, err := appsclient.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	named := byName(workloads)
	ctx, stop := context.WithCancel(ctx)
	f := &follower{stop: stop}
	onUpdate := func(before, after *appsv1.Deployment) {
		from, to := *before.Spec.Replicas, *after.Spec.Replicas
		if from == to {
			return
		}
		f.changes.Add(1)
		if w := named[after.Name]; !w.plausible(int(to)) && f.wrong.Add(1) <= mostLogged {
			log.Printf("wrong decision: %s went from %d to %d, and needs %d", w.name, from, to, w.pods)
		}
		// This fails only if the Deployment has changed again, which brings another call, or is gone.
		_ = harness.ReportReady(ctx, cluster.Client, after.DeepCopy(), to)
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewListWatchFromClient(apps.RESTClient(), "deployments", "", fields.Everything()),
		ObjectType:    &appsv1.Deployment{},
		Handler: cache.ResourceEventHandlerFuncs{UpdateFunc: func(before, after any) {
			onUpdate(before.(*appsv1.Deployment), after.(*appsv1.Deployment))
		}},
	})
	go informer.RunWithContext(ctx)
	cache.WaitForCacheSync(ctx.Done(), informer.HasSynced)
	return f, ctx.Err()
}
