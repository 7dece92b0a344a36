package controller

import (
	"slices"
	"time"
	"unique"

	autoscalingv2 "k8s.io/api/autoscaling/v2"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/cache"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
)

// Shard selects the QueueModels that one operator decides.
type Shard struct {
	// Namespaces is empty for all of them.
	Namespaces []string
	Selector   labels.Selector
}

// CacheOptions sets up the manager's cache to keep only what the controller reads. The selector is not sent to the
// API server, because a rival may be in another shard.
func (s Shard) CacheOptions() cache.Options {
	options := cache.Options{
		DefaultTransform:             s.trim,
		DefaultUnsafeDisableDeepCopy: new(true),
		ReaderFailOnMissingInformer:  true,
		// Every QueueModel has a timer of its own.
		SyncPeriod: new(time.Duration(0)),
	}
	if len(s.Namespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range s.Namespaces {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}

func (s Shard) trim(object any) (any, error) {
	switch o := object.(type) {
	case *v1alpha1.QueueModel:
		s.trimQueueModel(o)
	case *autoscalingv2.HorizontalPodAutoscaler:
		trimmed := &autoscalingv2.HorizontalPodAutoscaler{ObjectMeta: trimMeta(&o.ObjectMeta)}
		trimmed.OwnerReferences = o.OwnerReferences
		trimmed.Spec.ScaleTargetRef, trimmed.Spec.MinReplicas = o.Spec.ScaleTargetRef, o.Spec.MinReplicas
		return trimmed, nil
	}
	return object, nil
}

func (s Shard) trimQueueModel(qm *v1alpha1.QueueModel) {
	if qm.GenerateName == parkedMark {
		// An informer may trim an object twice.
		return
	}
	own, learned := qm.Labels, qm.Status.Learned
	qm.TypeMeta = metav1.TypeMeta{}
	qm.ObjectMeta = trimMeta(&qm.ObjectMeta)
	if !s.Selector.Empty() {
		qm.Labels = own
	}
	if !s.Selector.Matches(labels.Set(own)) {
		// Enough to judge it as a rival.
		qm.Spec = v1alpha1.QueueModelSpec{ScaleTargetRef: qm.Spec.ScaleTargetRef, Mode: qm.Spec.Mode}
		qm.Status = v1alpha1.QueueModelStatus{
			ScaledToZero: qm.Status.ScaledToZero, ManuallyStopped: qm.Status.ManuallyStopped,
			Conditions: slices.DeleteFunc(qm.Status.Conditions, func(c metav1.Condition) bool { return c.Type != v1alpha1.ConditionReady }),
		}
	} else if learned != nil {
		parkLearned(qm, learned)
	}

	trimStatus(&qm.Status)
}

// parkLearned moves status.learned to where a worker can free it. It is a kilobyte that a standby needs and a leader
// only once. A worker gets a shallow copy of the cached object, so it can change the element of a list but no field;
// the list is that of the finalizers, which the cache keeps for nothing else and the operator never writes.
func parkLearned(qm *v1alpha1.QueueModel, learned []byte) {
	qm.GenerateName, qm.Finalizers, qm.Status.Learned = parkedMark, []string{string(learned)}, nil
}

// parkedMark is a generateName that no stored object can have.
const parkedMark = "/"

func parkedLearned(qm *v1alpha1.QueueModel) []byte {
	if len(qm.Finalizers) == 0 {
		return nil
	}
	return []byte(qm.Finalizers[0])
}

// releaseLearned is for the worker that holds the QueueModel's memory.
func releaseLearned(qm *v1alpha1.QueueModel) { clear(qm.Finalizers) }

// trimStatus drops what each decision produces anew, and neither Resume nor compareStatus reads.
func trimStatus(status *v1alpha1.QueueModelStatus) {
	status.Model, status.Accuracy, status.Explanation = "", "", ""
	status.Breakdown, status.Predicted, status.SustainableRate = nil, nil, nil
	status.Objectives = slices.Clone(status.Objectives)
	for i, o := range status.Objectives {
		status.Objectives[i] = v1alpha1.ObjectiveStatus{Name: shared(o.Name), Target: o.Target, Measured: o.Measured}
	}
	var failing []v1alpha1.SignalStatus
	for _, signal := range status.Signals {
		if signal.Problem != "" {
			failing = append(failing, v1alpha1.SignalStatus{Name: shared(signal.Name), Problem: shared(signal.Problem)})
		}
	}
	status.Signals = failing
	if o := status.Observed; o != nil {
		o.ArrivalRateMethod, o.ServiceTimeMethod = shared(o.ArrivalRateMethod), shared(o.ServiceTimeMethod)
	}
	// Cloning drops the spare capacity that decoding leaves.
	if c := status.Capacity; c != nil {
		// All of it stays, also after Resume: a round without a decision writes it back.
		c.Origin, c.LimitedBy, c.Explanation, c.Points = shared(c.Origin), shared(c.LimitedBy), shared(c.Explanation), slices.Clone(c.Points)
	}
	status.Decisions, status.Conditions = slices.Clone(status.Decisions), slices.Clone(status.Conditions)
	for i := range status.Conditions {
		c := &status.Conditions[i]
		c.Type, c.Status, c.Reason = shared(c.Type), shared(c.Status), shared(c.Reason)
		if c.Type != v1alpha1.ConditionStalled && c.Reason != autoscale.ReasonSchedule {
			c.Message = ""
		}
	}
}

// shared returns a copy of the text that the objects decoded around the same time have in common.
func shared[T ~string](text T) T { return unique.Make(text).Value() }

func trimMeta(meta *metav1.ObjectMeta) metav1.ObjectMeta {
	return metav1.ObjectMeta{
		Namespace: shared(meta.Namespace), Name: meta.Name, UID: meta.UID,
		ResourceVersion: meta.ResourceVersion, Generation: meta.Generation,
		CreationTimestamp: meta.CreationTimestamp, DeletionTimestamp: meta.DeletionTimestamp,
	}
}
