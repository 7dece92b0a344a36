// Package adopt drafts a QueueModel for a workload that already runs, from its autoscaler and its series in Prometheus.
// It only reads, and the draft marks every value that is a guess.
package adopt

import (
	"context"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
)

// Options names the workload, and where its metrics are.
type Options struct {
	Namespace string
	// Target is NAME or KIND/NAME, as kubectl takes it.
	Target string
	// Sources is nil when there is no Prometheus to look at. Source names one of them.
	Sources *metrics.Sources
	Source  string
}

// Prepare looks at the cluster and at Prometheus, and returns a draft that admission accepts.
func Prepare(ctx context.Context, config *rest.Config, options Options) (*Draft, error) {
	types := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(scheme.AddToScheme, v1alpha1.AddToScheme)
	if err := builder.AddToScheme(types); err != nil {
		return nil, err
	}
	cluster, err := client.New(config, client.Options{Scheme: types})
	if err != nil {
		return nil, err
	}
	r := &reader{cluster: cluster, namespace: options.Namespace}
	w, err := r.readWorkload(ctx, options.Target)
	if err != nil {
		return nil, err
	}
	var found results
	if options.Sources != nil {
		if w.routeObjects, err = r.readRoutes(ctx); err != nil {
			return nil, err
		}
		if w.pods, err = r.readPods(ctx, w); err != nil {
			return nil, err
		}
		if found, err = findMetrics(ctx, options.Sources, options.Source, w); err != nil {
			return nil, fmt.Errorf("looking for the %s's metrics: %w", w.kind.Kind, err)
		}
	}
	w.unread = r.unread
	return compose(w, found, options, time.Now())
}
