package adopt

import (
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/utils/ptr"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

var scaledObjectKind = schema.GroupVersionKind{Group: "keda.sh", Version: "v1alpha1", Kind: "ScaledObject"}

// scaledObjectSpec has the fields of KEDA 2.21. One that is added here must be copied or get a note: any other is
// reported as unknown.
type scaledObjectSpec struct {
	ScaleTargetRef struct {
		v1alpha1.ScaleTargetRef
		EnvSourceContainerName string `json:"envSourceContainerName"`
	} `json:"scaleTargetRef"`
	PollingInterval       *int32        `json:"pollingInterval"`
	InitialCooldownPeriod *int32        `json:"initialCooldownPeriod"`
	CooldownPeriod        *int32        `json:"cooldownPeriod"`
	IdleReplicaCount      *int32        `json:"idleReplicaCount"`
	MinReplicaCount       *int32        `json:"minReplicaCount"`
	MaxReplicaCount       *int32        `json:"maxReplicaCount"`
	Fallback              *kedaFallback `json:"fallback"`
	Triggers              []trigger     `json:"triggers"`
	Advanced              struct {
		HPA struct {
			Name     string            `json:"name"`
			Behavior v1alpha1.Behavior `json:"behavior"`
		} `json:"horizontalPodAutoscalerConfig"`
		RestoreToOriginalReplicaCount bool `json:"restoreToOriginalReplicaCount"`
		// ScalingModifiers are left out whole.
		ScalingModifiers map[string]any `json:"scalingModifiers"`
	} `json:"advanced"`
}

type kedaFallback struct {
	FailureThreshold int32  `json:"failureThreshold"`
	Replicas         int32  `json:"replicas"`
	Behavior         string `json:"behavior"`
}

// kedaMaxReplicas is KEDA's default. That of the minimum is 0.
const kedaMaxReplicas = 100

// The annotations by which KEDA is steered.
const (
	paused          = "autoscaling.keda.sh/paused"
	pausedReplicas  = "autoscaling.keda.sh/paused-replicas"
	pausedScaleIn   = "autoscaling.keda.sh/paused-scale-in"
	pausedScaleOut  = "autoscaling.keda.sh/paused-scale-out"
	forceActivation = "autoscaling.keda.sh/force-activation"
)

// keeps reports whether the HPA is the one that KEDA made for the ScaledObject.
func keeps(scaledObject, hpa *unstructured.Unstructured) bool {
	return hpa.GetName() == "keda-hpa-"+scaledObject.GetName() ||
		slices.ContainsFunc(hpa.GetOwnerReferences(), func(owner metav1.OwnerReference) bool { return owner.UID == scaledObject.GetUID() })
}

func (s *scaler) readScaledObject(object *unstructured.Unstructured, pod *corev1.PodSpec) error {
	var spec scaledObjectSpec
	if err := s.decode(object, &spec); err != nil {
		return err
	}
	s.behavior = spec.Advanced.HPA.Behavior
	s.readCounts(&spec)
	s.readFallback(spec.Fallback)
	s.readPauses(object.GetAnnotations())
	s.leaveOutAnnotations(object, paused, pausedReplicas, pausedScaleIn, pausedScaleOut, forceActivation)
	env := literalEnv(pod, spec.ScaleTargetRef.EnvSourceContainerName)
	for i, t := range spec.Triggers {
		s.readTrigger(i, t, env)
	}

	if len(spec.Advanced.ScalingModifiers) > 0 {
		s.review("spec.slo", "The %s combines its triggers by scalingModifiers, which are left out. Each schedule here is a floor by itself, "+
			"whatever the formula made of it. Other arithmetic can go into queries of your own.", s.title)
	}
	if spec.PollingInterval != nil {
		s.review("spec.interval", "The pollingInterval of %ds is left out: the operator asks only Prometheus, every 15s. Set spec.interval to change that.", *spec.PollingInterval)
	}
	if spec.Advanced.RestoreToOriginalReplicaCount {
		original := "the count from before it existed"
		if count, ok, _ := unstructured.NestedInt64(object.Object, "status", "originalReplicaCount"); ok {
			original += ", " + strconv.FormatInt(count, 10)
		}
		s.review("spec.mode", "The %s has restoreToOriginalReplicaCount, so deleting it makes KEDA set %s. Set that field to false first.", s.title, original)
	}
	return nil
}

func (s *scaler) readCounts(spec *scaledObjectSpec) {
	s.minReplicas, s.maxReplicas = ptr.Deref(spec.MinReplicaCount, 0), ptr.Deref(spec.MaxReplicaCount, kedaMaxReplicas)
	if spec.MinReplicaCount == nil {
		s.review("spec.minReplicas", "It sets no minReplicaCount, and KEDA's default is 0. Set 1 or more if work must not wait for a pod to start.")
	}
	if spec.MaxReplicaCount == nil {
		s.review("spec.maxReplicas", "The %s sets no maxReplicaCount, and KEDA's default is %d. Set what the workload's dependencies can bear.", s.title, kedaMaxReplicas)
	}
	if spec.IdleReplicaCount != nil {
		s.review("spec.minReplicas", "Its idleReplicaCount of %d is left out, so this floor holds while there is no work too. "+
			"Lower it to idle, and the floor is gone while there is work.", *spec.IdleReplicaCount)
	}
	if spec.CooldownPeriod != nil {
		s.review("spec.minReplicas", "Its cooldownPeriod of %ds, the wait before zero, is left out. "+
			"To wait as long before every shrink, set behavior.scaleDown.stabilizationWindowSeconds.", *spec.CooldownPeriod)
	}
	if spec.InitialCooldownPeriod != nil {
		s.review("spec.minReplicas", "Its initialCooldownPeriod of %ds is left out. A new QueueModel keeps the count that it finds "+
			"for behavior.scaleDown.stabilizationWindowSeconds, 300 unless set.", *spec.InitialCooldownPeriod)
	}
}

func (s *scaler) readFallback(fallback *kedaFallback) {
	const path = "spec.fallbackReplicas"
	switch {
	case fallback == nil:
	case slices.Contains([]string{"", "static", "currentReplicasIfHigher"}, fallback.Behavior):
		s.fallbackReplicas = fallback.Replicas
		s.review(path, "From the fallback of the %s. Here it never lowers the count, and does not wait for a failureThreshold of %d. "+
			"Remove it if a short outage of Prometheus must not add replicas.", s.title, fallback.FailureThreshold)
	default:
		s.review(path, "The fallback of the %s, with the behavior %s, is left out. Without metrics the count stays as it is. "+
			"Set fallbackReplicas for a floor at such times.", s.title, fallback.Behavior)
	}
}

func (s *scaler) readPauses(annotations map[string]string) {
	// KEDA takes any value that is not a boolean as true.
	isSet := func(name string) bool {
		text, present := annotations[name]
		value, err := strconv.ParseBool(text)
		return present && (value || err != nil)
	}
	const resumes = "Apply would end the pause, so stay in Recommend for as long as it is meant to last."
	if count, present := annotations[pausedReplicas]; present {
		s.review("spec.mode", "The %s is held at %s replicas by %s. %s", s.title, count, pausedReplicas, resumes)
	}
	if isSet(paused) {
		s.review("spec.mode", "The %s is paused by %s. %s", s.title, paused, resumes)
	}
	disable := func(annotation, direction string, rules **v1alpha1.ScalingRules) {
		if !isSet(annotation) {
			return
		}
		if *rules == nil {
			*rules = &v1alpha1.ScalingRules{}
		}
		(*rules).SelectPolicy = v1alpha1.SelectDisabled
		s.review("spec.behavior."+direction+".selectPolicy", "Disabled, because the %s has %s. Remove this line when that pause is to end.", s.title, annotation)
	}
	disable(pausedScaleIn, "scaleDown", &s.behavior.ScaleDown)
	disable(pausedScaleOut, "scaleUp", &s.behavior.ScaleUp)
	if isSet(forceActivation) {
		s.minReplicas = max(s.minReplicas, 1)
		s.review("spec.minReplicas", "At least 1, because it has %s. Lower it when that is to end.", forceActivation)
	}
}
