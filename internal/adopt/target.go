package adopt

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/utils/ptr"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

var (
	deploymentKind  = schema.GroupVersionKind{Group: "apps", Version: "v1", Kind: "Deployment"}
	statefulSetKind = schema.GroupVersionKind{Group: "apps", Version: "v1", Kind: "StatefulSet"}
	rolloutKind     = schema.GroupVersionKind{Group: "argoproj.io", Version: "v1alpha1", Kind: "Rollout"}

	// targetKinds are in the order in which a bare name is looked for.
	targetKinds = []schema.GroupVersionKind{deploymentKind, statefulSetKind, rolloutKind}
	shortNames  = map[schema.GroupVersionKind]string{deploymentKind: "deploy", statefulSetKind: "sts", rolloutKind: "ro"}
)

// parseTarget reads NAME or KIND/NAME as kubectl spells it, and returns the kinds that it may mean.
func parseTarget(text string) (kinds []schema.GroupVersionKind, name string, err error) {
	word, name, qualified := strings.Cut(text, "/")
	if !qualified {
		name = word
	}
	if name == "" || strings.Contains(name, "/") {
		return nil, "", fmt.Errorf("%q is not NAME or KIND/NAME", text)
	}
	if !qualified {
		return targetKinds, name, nil
	}
	resource, group, _ := strings.Cut(strings.ToLower(word), ".")
	for _, kind := range targetKinds {
		singular := strings.ToLower(kind.Kind)
		if slices.Contains([]string{singular, singular + "s", shortNames[kind]}, resource) &&
			slices.Contains([]string{"", kind.Group, kind.Version + "." + kind.Group}, group) {
			return []schema.GroupVersionKind{kind}, name, nil
		}
	}
	return nil, "", fmt.Errorf("cannot draft for the kind %q: give deployment/NAME, statefulset/NAME or rollout/NAME", word)
}

// target is what the kinds of workload have in common.
type target struct {
	kind     schema.GroupVersionKind
	Metadata struct{ Name string }
	Spec     struct {
		Replicas *int32
		Template corev1.PodTemplateSpec
		// WorkloadRef names the object that holds a Rollout's template.
		WorkloadRef *v1alpha1.ScaleTargetRef
	}
	Status struct{ ReadyReplicas int32 }
	// Template is that of a PodTemplate, which has no spec.
	Template *corev1.PodTemplateSpec
}

func (t *target) title() string { return t.kind.Kind + " " + t.Metadata.Name }

func (t *target) replicas() int32 { return ptr.Deref(t.Spec.Replicas, 1) }

func decodeTarget(object *unstructured.Unstructured) (*target, error) {
	t := &target{kind: object.GroupVersionKind()}
	if err := convert(object.Object, t); err != nil {
		return nil, fmt.Errorf("reading %s %s: %w", object.GetKind(), object.GetName(), err)
	}
	return t, nil
}

// findTarget returns the workload that the user named.
func (r *reader) findTarget(ctx context.Context, text string) (*target, error) {
	kinds, name, err := parseTarget(text)
	if err != nil {
		return nil, err
	}
	var missing []string
	for _, kind := range kinds {
		object, err := r.get(ctx, kind, name)
		switch {
		case err == nil:
			return decodeTarget(object)
		case apierrors.IsNotFound(err):
			missing = append(missing, fmt.Sprintf("%s %q", kind.Kind, name))
		case missing != nil && (meta.IsNoMatchError(err) || apierrors.IsForbidden(err)):
			// The user did not ask for this kind.
		case meta.IsNoMatchError(err):
			return nil, fmt.Errorf("the cluster has no kind %s in %s", kind.Kind, kind.GroupVersion())
		default:
			return nil, fmt.Errorf("reading the %s: %w", kind.Kind, err)
		}
	}
	return nil, fmt.Errorf("namespace %q has no %s; -n selects another namespace", r.namespace, strings.Join(missing, " or "))
}

// successor returns the Rollout that runs a Deployment's pods in its place, or nil. That is one which refers to the
// Deployment, or has the name of one that is scaled to zero.
func (r *reader) successor(ctx context.Context, deployment *target) (*target, error) {
	rollouts, err := r.list(ctx, rolloutKind)
	if err != nil {
		return nil, err
	}
	rollouts = slices.DeleteFunc(rollouts, func(rollout unstructured.Unstructured) bool {
		ref, _, _ := unstructured.NestedStringMap(rollout.Object, "spec", "workloadRef")
		refers := ref["kind"] == deploymentKind.Kind && ref["name"] == deployment.Metadata.Name
		return !refers && (rollout.GetName() != deployment.Metadata.Name || deployment.replicas() > 0)
	})
	switch len(rollouts) {
	case 0:
		return nil, nil
	case 1:
		return decodeTarget(&rollouts[0])
	}
	var names []string
	for _, rollout := range rollouts {
		names = append(names, "rollout/"+rollout.GetName())
	}
	return nil, fmt.Errorf("several Rollouts run the pods of the %s: give one of %s", deployment.title(), strings.Join(names, ", "))
}

// templateHolder returns the object that a Rollout's workloadRef names.
func (r *reader) templateHolder(ctx context.Context, rollout *target) (*target, error) {
	ref := rollout.Spec.WorkloadRef
	object, err := r.get(ctx, schema.FromAPIVersionAndKind(cmp.Or(ref.APIVersion, "apps/v1"), ref.Kind), ref.Name)
	if err != nil {
		return nil, fmt.Errorf("reading the workloadRef of the %s: %w", rollout.title(), err)
	}
	return decodeTarget(object)
}
