package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// The Deployments of the kustomization in stack.
const (
	operatorName   = "queuemodel-controller-manager"
	prometheusName = "prometheus"
)

// renderStack needs no cluster. It must run in the repository's root.
func renderStack(ctx context.Context, kubectl string) ([]*unstructured.Unstructured, error) {
	command := exec.CommandContext(ctx, kubectl, "kustomize", "hack/race/stack")
	command.Stderr = os.Stderr
	text, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", command, err)
	}
	return decodeObjects(text)
}

func decodeObjects(text []byte) (objects []*unstructured.Unstructured, err error) {
	for decoder := yaml.NewYAMLToJSONDecoder(bytes.NewReader(text)); ; {
		object := &unstructured.Unstructured{}
		if err := decoder.Decode(object); errors.Is(err, io.EOF) {
			return objects, nil
		} else if err != nil {
			return nil, err
		}
		objects = append(objects, object)
	}
}

// install starts the operator and Prometheus, and waits until cAdvisor's series are there.
func (c *cluster) install(ctx context.Context, stack []*unstructured.Unstructured, images images) error {
	imageOf := map[string]string{operatorName: images.operator, prometheusName: images.prometheus}
	for _, object := range stack {
		switch object.GetKind() {
		case "Namespace":
			continue // claim made it
		case "Deployment":
			if err := setImage(object, imageOf[object.GetName()]); err != nil {
				return err
			}
		}
		if err := c.create(ctx, object); err != nil {
			return err
		}
	}
	for name := range imageOf {
		if err := c.awaitReady(ctx, name); err != nil {
			return err
		}
	}
	return await(ctx, "Prometheus to scrape cAdvisor", func() error { return c.hasSeries(ctx, "container_cpu_usage_seconds_total") })
}

func setImage(deployment *unstructured.Unstructured, image string) error {
	path := []string{"spec", "template", "spec", "containers"}
	containers, _, err := unstructured.NestedSlice(deployment.Object, path...)
	if err != nil {
		return err
	}
	containers[0].(map[string]any)["image"] = image
	return unstructured.SetNestedSlice(deployment.Object, containers, path...)
}

func (c *cluster) hasSeries(ctx context.Context, query string) error {
	body, err := c.core.CoreV1().Services(namespace).ProxyGet("http", prometheusName, "9090", "/api/v1/query", map[string]string{"query": query}).DoRaw(ctx)
	if err != nil {
		return err
	}
	var answer struct{ Data struct{ Result []any } }
	if err := json.Unmarshal(body, &answer); err != nil {
		return err
	}
	if len(answer.Data.Result) == 0 {
		return fmt.Errorf("%s has no series", query)
	}
	return nil
}

func (c *cluster) operatorLog(ctx context.Context) (text []byte, err error) {
	var pods corev1.PodList
	if err := c.List(ctx, &pods, client.InNamespace(namespace), client.MatchingLabels{"app.kubernetes.io/name": "queuemodel"}); err != nil {
		return nil, err
	}
	for _, pod := range pods.Items {
		log, err := c.podLog(ctx, pod.Name)
		if err != nil {
			return nil, err
		}
		text = append(text, log...)
	}
	return text, nil
}

func (c *cluster) podLog(ctx context.Context, name string) ([]byte, error) {
	return c.core.CoreV1().Pods(namespace).GetLogs(name, &corev1.PodLogOptions{}).DoRaw(ctx)
}
