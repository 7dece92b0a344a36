package adopt

import (
	"context"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
)

// workload is what the cluster says of a Deployment.
type workload struct {
	namespace, name string
	replicas, ready int32
	// grace is the seconds that a stopping pod is given.
	grace float32
	// services are the names of the Services that select its pods.
	services []string
	// scaler is nil when nothing scales it.
	scaler *scaler
	// hasModel is true when a QueueModel already has the Deployment's name.
	hasModel bool
	// unread lists the resources that the user may not read.
	unread []string
}

func readWorkload(ctx context.Context, cluster client.Client, key client.ObjectKey) (*workload, error) {
	var deployment appsv1.Deployment
	if err := cluster.Get(ctx, key, &deployment); apierrors.IsNotFound(err) {
		return nil, fmt.Errorf("namespace %q has no Deployment %q; -n selects another namespace", key.Namespace, key.Name)
	} else if err != nil {
		return nil, fmt.Errorf("reading the Deployment: %w", err)
	}
	w := &workload{
		namespace: key.Namespace, name: key.Name, replicas: *deployment.Spec.Replicas, ready: deployment.Status.ReadyReplicas,
		grace: autoscale.GraceOf(deployment.Spec.Template.Spec.TerminationGracePeriodSeconds),
	}

	var services corev1.ServiceList
	if err := w.tolerate("Services", cluster.List(ctx, &services, client.InNamespace(w.namespace))); err != nil {
		return nil, err
	}
	for _, service := range services.Items {
		if selector := service.Spec.Selector; len(selector) > 0 && labels.SelectorFromSet(selector).Matches(labels.Set(deployment.Spec.Template.Labels)) {
			w.services = append(w.services, service.Name)
		}
	}

	err := cluster.Get(ctx, key, &v1alpha1.QueueModel{})
	w.hasModel = err == nil
	if err := w.tolerate("QueueModels", err); err != nil {
		return nil, err
	}

	// KEDA comes first: it keeps an HPA of its own, which lacks the ScaledObject's zero and fallback.
	if w.scaler, err = w.readScaledObject(ctx, cluster); err == nil && w.scaler == nil {
		w.scaler, err = w.readHPA(ctx, cluster)
	}
	return w, err
}

// tolerate lets the draft do without a resource that is not installed, or that the user may not read.
func (w *workload) tolerate(resource string, err error) error {
	switch {
	case apierrors.IsForbidden(err):
		w.unread = append(w.unread, resource)
	case err != nil && !meta.IsNoMatchError(err) && !apierrors.IsNotFound(err):
		return fmt.Errorf("reading %s: %w", resource, err)
	}
	return nil
}

// names returns the names that the workload may go by in a label.
func (w *workload) names() []string { return append([]string{w.name}, w.services...) }

func (w *workload) consumes(queue string) bool {
	return w.scaler != nil && slices.Contains(w.scaler.queues, queue)
}
