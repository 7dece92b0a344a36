package adopt

import (
	"context"
	"encoding/json"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// reader reads one namespace.
type reader struct {
	cluster   client.Client
	namespace string
	// unread lists the resources that the user may not read.
	unread []string
}

func (r *reader) get(ctx context.Context, kind schema.GroupVersionKind, name string) (*unstructured.Unstructured, error) {
	var object unstructured.Unstructured
	object.SetGroupVersionKind(kind)
	return &object, r.cluster.Get(ctx, client.ObjectKey{Namespace: r.namespace, Name: name}, &object)
}

// list returns nothing for a kind that is not installed, or that the user may not read.
func (r *reader) list(ctx context.Context, kind schema.GroupVersionKind) ([]unstructured.Unstructured, error) {
	var list unstructured.UnstructuredList
	list.SetGroupVersionKind(kind.GroupVersion().WithKind(kind.Kind + "List"))
	err := r.tolerate(kind.Kind+"s", r.cluster.List(ctx, &list, client.InNamespace(r.namespace)))
	return list.Items, err
}

// tolerate lets the draft do without a resource that is not installed, or that the user may not read.
func (r *reader) tolerate(resource string, err error) error {
	switch {
	case apierrors.IsForbidden(err):
		r.unread = append(r.unread, resource)
	case err != nil && !meta.IsNoMatchError(err) && !apierrors.IsNotFound(err):
		return fmt.Errorf("reading %s: %w", resource, err)
	}
	return nil
}

// convert copies between types that have the same JSON.
func convert[From, To any](from From, to *To) error {
	text, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, to)
}
