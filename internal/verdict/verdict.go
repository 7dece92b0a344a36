// Package verdict holds what the steps of a decision conclude, in the form of a condition.
package verdict

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Verdict is the content of a condition.
type Verdict struct {
	Status  metav1.ConditionStatus
	Reason  string
	Message string
}

// Yes returns a true condition.
func Yes(reason, message string) Verdict { return Verdict{metav1.ConditionTrue, reason, message} }

// No returns a false condition.
func No(reason, message string) Verdict { return Verdict{metav1.ConditionFalse, reason, message} }

// Unknown returns a condition that cannot be judged.
func Unknown(reason, message string) Verdict {
	return Verdict{metav1.ConditionUnknown, reason, message}
}
