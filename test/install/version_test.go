package install_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel/model"
	"k8s.io/apimachinery/pkg/util/version"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"k8s.io/apiserver/pkg/cel/environment"
	"k8s.io/apiserver/pkg/util/compatibility"
	"sigs.k8s.io/yaml"

	"github.com/queuemodel/queuemodel/config/crd"
	"github.com/queuemodel/queuemodel/test/harness"
)

// compileRules compiles the CRD's rules as an API server of that version does, which admits only the CEL of the one before.
func compileRules(t *testing.T, server *version.Version) error {
	t.Helper()
	var definition apiextensionsv1.CustomResourceDefinition
	check(t, yaml.Unmarshal(crd.QueueModel, &definition))
	var properties apiextensions.JSONSchemaProps
	check(t, apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(definition.Spec.Versions[0].Schema.OpenAPIV3Schema, &properties, nil))
	root, err := schema.NewStructural(&properties)
	check(t, err)

	var errs []error
	visitor := schema.Visitor{Structural: func(s *schema.Structural) bool {
		results, err := cel.Compile(s, model.SchemaDeclType(s, s == root), celconfig.PerCallLimit,
			environment.MustBaseEnvSet(server.SubtractMinor(1)), cel.NewExpressionsEnvLoader())
		errs = append(errs, err)
		for _, result := range results {
			if result.Error != nil {
				errs = append(errs, result.Error)
			}
			if result.MessageExpressionError != nil {
				errs = append(errs, result.MessageExpressionError)
			}
		}
		return false
	}}
	visitor.Visit(root)
	return errors.Join(errs...)
}

func TestTheStatedMinimumVersionIsTheOldestThatCompilesTheRules(t *testing.T) {
	var metadata struct{ KubeVersion string }
	check(t, yaml.Unmarshal([]byte(readFile(t, chart+"/Chart.yaml")), &metadata))
	least, err := version.ParseMajorMinor(strings.TrimPrefix(metadata.KubeVersion, ">="))
	check(t, err)
	if err := compileRules(t, least); err != nil {
		t.Errorf("on %s: %v", least, err)
	}
	if compileRules(t, least.SubtractMinor(1)) == nil {
		t.Errorf("the rules compile before %s too", least)
	}
	if want := fmt.Sprintf("Kubernetes %s or later", least); !strings.Contains(readFile(t, "docs/install.md"), want) {
		t.Errorf("docs/install.md does not say %q", want)
	}
}

func TestTheOldestVersionThatTheAPIServerEmulates(t *testing.T) {
	tools := harness.Require(t, "helm")
	oldest := compatibility.DefaultBuildEffectiveVersion().BinaryVersion().SubtractMinor(3)
	emulator := filepath.Join(t.TempDir(), "kube-apiserver")
	script := fmt.Sprintf("#!/bin/sh\nexec '%s' --emulated-version=%d.%d \"$@\"\n", tools.APIServer, oldest.Major(), oldest.Minor())
	check(t, os.WriteFile(emulator, []byte(script), 0o700))
	tools.APIServer = emulator

	s := newSite(t, tools)
	s.createRestrictedNamespace(systemNamespace)
	s.helm("install", "queuemodel", chart, "-n", systemNamespace, "--set", "prometheus.url="+s.prometheus.URL)
	s.createWorkload("shop")
	operator := s.startPod(s.operatorDeployment(systemNamespace))
	s.awaitReplicas("shop", 13)
	s.stop(operator)

	stored, err := s.KubectlWithInput(`
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: follower}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: checkout}
  maxReplicas: 60
  behavior: {scaleUp: {tolerance: 0}}
`, "create", "-n", "shop", "-f", "-", "-o", "jsonpath={.spec.behavior.scaleUp.tolerance}")
	check(t, err)
	if kept := stored != ""; kept != oldest.AtLeast(version.MajorMinor(1, 35)) {
		t.Errorf("%s keeps an HPA's tolerance: %t; docs/operations.md says that it takes 1.35", oldest, kept)
	}
}
