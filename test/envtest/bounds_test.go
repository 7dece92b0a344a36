package envtest_test

import (
	"fmt"
	"testing"
)

// The generator writes this bound as a rule, since YAML 1.1 would read it as text.
func TestATinyMinimumIsEnforced(t *testing.T) {
	s := newScene(t)
	s.model(app)
	for rate, admitted := range map[string]bool{"10": true, "0.000001": true, "0.0000009": false, "0": false, "-1": false} {
		patch := fmt.Sprintf(`{"spec":{"queue":{"routing":"Random","throughputCurve":[%s]},"metrics":{"serviceTime":null}}}`, rate)
		_, err := s.cluster.Kubectl("--namespace", s.namespace, "patch", "qm", app, "--type=merge", "-p", patch)
		if admitted {
			s.must(err)
		} else {
			s.must(contains(fmt.Sprint(err), "must be at least 0.000001"))
		}
	}
}
