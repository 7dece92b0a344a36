package adopt

import (
	"context"
	"maps"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// workload is what the cluster says of the target.
type workload struct {
	kind            schema.GroupVersionKind
	namespace, name string
	replicas, ready int32
	template        corev1.PodTemplateSpec
	// parked is the object whose place a Rollout has taken, if any. strayScalers name those that still scale it.
	parked       *target
	strayScalers []string
	// services are those that select its pods.
	services []corev1.Service
	// routeObjects are all of the namespace's. They and the pods are read only to find series.
	routeObjects []routeObject
	pods         pods
	// scaler is nil when nothing scales it.
	scaler *scaler
	// hasModel is true when a QueueModel already has the workload's name.
	hasModel bool
	// unread lists the resources that the user may not read.
	unread []string
}

// rolloutRevisionLabel is added to a Rollout's pods and to the selectors of its Services, and is not in its template.
const rolloutRevisionLabel = "rollouts-pod-template-hash"

func (r *reader) readWorkload(ctx context.Context, name string) (*workload, error) {
	w, err := r.readTarget(ctx, name)
	if err != nil {
		return nil, err
	}

	var services corev1.ServiceList
	if err := r.tolerate("Services", r.cluster.List(ctx, &services, client.InNamespace(w.namespace))); err != nil {
		return nil, err
	}
	for _, service := range services.Items {
		selector := maps.Clone(service.Spec.Selector)
		if w.kind == rolloutKind {
			delete(selector, rolloutRevisionLabel)
		}
		if len(selector) > 0 && labels.SelectorFromSet(selector).Matches(labels.Set(w.template.Labels)) {
			w.services = append(w.services, service)
		}
	}

	err = r.cluster.Get(ctx, client.ObjectKey{Namespace: w.namespace, Name: w.name}, &v1alpha1.QueueModel{})
	w.hasModel = err == nil
	if err := r.tolerate("QueueModels", err); err != nil {
		return nil, err
	}
	w.scaler, err = r.readScaler(ctx, w)
	return w, err
}

// readTarget reads the object whose count is to be set, and its pod template.
func (r *reader) readTarget(ctx context.Context, name string) (*workload, error) {
	t, err := r.findTarget(ctx, name)
	if err != nil {
		return nil, err
	}
	var parked *target
	if t.kind == deploymentKind {
		if rollout, err := r.successor(ctx, t); err != nil {
			return nil, err
		} else if rollout != nil {
			t, parked = rollout, t
		}
	}
	template := t.Spec.Template
	if t.Spec.WorkloadRef != nil {
		if parked, err = r.templateHolder(ctx, t); err != nil {
			return nil, err
		}
		template = ptr.Deref(parked.Template, parked.Spec.Template)
	}
	return &workload{
		kind: t.kind, namespace: r.namespace, name: t.Metadata.Name,
		replicas: t.replicas(), ready: t.Status.ReadyReplicas, template: template, parked: parked,
	}, nil
}

// names returns the names that the workload may go by in a label.
func (w *workload) names() []string {
	names := []string{w.name}
	if w.parked != nil {
		names = append(names, w.parked.Metadata.Name)
	}
	return append(names, w.serviceNames()...)
}

func (w *workload) serviceNames() (names []string) {
	for _, service := range w.services {
		names = append(names, service.Name)
	}
	return names
}
