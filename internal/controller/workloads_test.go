package controller

import (
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	"sigs.k8s.io/yaml"
)

func TestTheCPULimitIsThatOfTheRunningPod(t *testing.T) {
	const (
		app     = "{resources: {limits: {cpu: 250m}}}"
		proxy   = "{resources: {limits: {cpu: 1}}}"
		sidecar = "{restartPolicy: Always, resources: {limits: {cpu: 500m}}}"
		free    = "{resources: {requests: {cpu: 1}, limits: {memory: 1Gi}}}"
	)
	for pod, want := range map[string]float32{
		"containers: [" + app + "]":                                            0.25,
		"containers: [" + app + ", " + proxy + "]":                             1.25,
		"containers: [" + app + ", " + free + "]":                              0,
		"containers: [" + app + "], initContainers: [" + sidecar + "]":         0.75,
		"containers: [" + app + "], initContainers: [{restartPolicy: Always}]": 0,
		"containers: [" + app + "], initContainers: [" + proxy + ", {}]":       0.25,
		"containers: [" + free + "], resources: {limits: {cpu: 2}}":            2,
		"containers: [" + app + "], resources: {limits: {memory: 1Gi}}":        0.25,
	} {
		for _, object := range []any{&appsv1.Deployment{}, &appsv1.StatefulSet{}} {
			if err := yaml.UnmarshalStrict([]byte("spec: {template: {spec: {"+pod+"}}}"), object); err != nil {
				t.Fatal(err)
			}
			trimmed, _ := trimWorkload(object)
			if got := trimmed.(*workload).target.CPULimit; got != want {
				t.Errorf("%T with %s: %g cores, want %g", object, pod, got, want)
			}
		}
	}
}

func TestTheGracePeriodOfATemplateIsNeverUnknown(t *testing.T) {
	for pod, want := range map[string]float32{"": 30, "terminationGracePeriodSeconds: 600": 600, "terminationGracePeriodSeconds: 0": 1} {
		for _, object := range []any{&appsv1.Deployment{}, &appsv1.StatefulSet{}} {
			if err := yaml.UnmarshalStrict([]byte("spec: {template: {spec: {"+pod+"}}}"), object); err != nil {
				t.Fatal(err)
			}
			trimmed, _ := trimWorkload(object)
			if got := trimmed.(*workload).target.Grace; got != want {
				t.Errorf("%T with %q: %g s, want %g", object, pod, got, want)
			}
		}
	}
}
