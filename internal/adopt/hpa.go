package adopt

import (
	"fmt"

	autoscalingv2 "k8s.io/api/autoscaling/v2"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/utils/ptr"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

var hpaKind = autoscalingv2.SchemeGroupVersion.WithKind("HorizontalPodAutoscaler")

// hpaSpec reads behavior into the QueueModel's own type, so that a field which only the HPA has counts as unknown.
type hpaSpec struct {
	ScaleTargetRef autoscalingv2.CrossVersionObjectReference `json:"scaleTargetRef"`
	MinReplicas    *int32                                    `json:"minReplicas"`
	MaxReplicas    int32                                     `json:"maxReplicas"`
	Metrics        []autoscalingv2.MetricSpec                `json:"metrics"`
	Behavior       v1alpha1.Behavior                         `json:"behavior"`
}

func (s *scaler) readHPA(object *unstructured.Unstructured) error {
	var spec hpaSpec
	if err := s.decode(object, &spec); err != nil {
		return err
	}
	s.minReplicas, s.maxReplicas, s.behavior = ptr.Deref(spec.MinReplicas, 1), spec.MaxReplicas, spec.Behavior
	for _, metric := range spec.Metrics {
		s.dropMetric(metric)
	}
	for _, owner := range object.GetOwnerReferences() {
		s.review("spec.mode", "The %s belongs to the %s %s, which may make it again, and whose own settings are not in this draft. Remove it there.", s.title, owner.Kind, owner.Name)
	}
	s.leaveOutAnnotations(object)
	return nil
}

func (s *scaler) dropMetric(metric autoscalingv2.MetricSpec) {
	var custom autoscalingv2.MetricIdentifier
	switch {
	case metric.Resource != nil:
		s.dropSignal(string(metric.Resource.Name), string(metric.Resource.Name))
		return
	case metric.ContainerResource != nil:
		resource := metric.ContainerResource
		s.dropSignal(fmt.Sprintf("%s of the container %s", resource.Name, resource.Container), string(resource.Name))
		return
	case metric.Pods != nil:
		custom = metric.Pods.Metric
	case metric.Object != nil:
		custom = metric.Object.Metric
	case metric.External != nil:
		custom = metric.External.Metric
	}
	s.dropSignal(fmt.Sprintf("the %s metric %s", metric.Type, custom.Name), "")
	if custom.Selector != nil {
		s.hints = append(s.hints, hint{labels: custom.Selector.MatchLabels})
	}
}
