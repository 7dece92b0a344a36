package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"strconv"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/test/harness/workload"
)

const (
	serverPort     = 8080
	componentLabel = "app.kubernetes.io/component"
)

// target is a service's Deployment with its Service and its client.
type target struct {
	name     string
	service  *service
	replicas int
}

func clientName(target string) string { return "client-" + target }

// startTargets starts the clients together, once all servers are ready. They send for span.
func (c *cluster) startTargets(ctx context.Context, targets []target, image string, span time.Duration) error {
	var clients []*corev1.Pod
	for _, t := range targets {
		front := t.front()
		for _, object := range []client.Object{t.deployment(image), front} {
			if err := c.create(ctx, object); err != nil {
				return err
			}
		}
		// By address, since a name would be looked up for each connection.
		clients = append(clients, t.client(image, "http://"+net.JoinHostPort(front.Spec.ClusterIP, strconv.Itoa(serverPort)), span))
	}
	for _, t := range targets {
		if err := c.awaitReady(ctx, t.name); err != nil {
			return err
		}
	}
	for _, pod := range clients {
		if err := c.create(ctx, pod); err != nil {
			return err
		}
	}
	for _, pod := range clients {
		if err := await(ctx, pod.Name+" to start", func() error {
			if err := c.Get(ctx, key(pod.Name), pod); err != nil || pod.Status.Phase != corev1.PodPending {
				return err
			}
			return fmt.Errorf("it is %s", describe(pod))
		}); err != nil {
			return err
		}
	}
	return nil
}

// removeTargets waits until their servers are gone.
func (c *cluster) removeTargets(ctx context.Context, targets []target) error {
	for _, t := range targets {
		for _, object := range []client.Object{
			&appsv1.Deployment{ObjectMeta: named(t.name)}, &corev1.Service{ObjectMeta: named(t.name)}, &corev1.Pod{ObjectMeta: named(clientName(t.name))},
		} {
			if err := c.Delete(ctx, object); err != nil {
				return err
			}
		}
	}
	for _, t := range targets {
		if err := await(ctx, "the pods of "+t.name+" to go", func() error {
			var pods corev1.PodList
			if err := c.List(ctx, &pods, client.InNamespace(namespace), client.MatchingLabels(t.labels())); err != nil || len(pods.Items) == 0 {
				return err
			}
			return errNotYet
		}); err != nil {
			return err
		}
	}
	return nil
}

func (c *cluster) awaitReady(ctx context.Context, name string) error {
	return await(ctx, name+" to be ready", func() error {
		var deployment appsv1.Deployment
		if err := c.Get(ctx, key(name), &deployment); err != nil || deployment.Status.ReadyReplicas == *deployment.Spec.Replicas {
			return err
		}
		var pods corev1.PodList
		if err := c.List(ctx, &pods, client.InNamespace(namespace), client.MatchingLabels(deployment.Spec.Selector.MatchLabels)); err != nil {
			return err
		}
		states := map[string]int{}
		for _, pod := range pods.Items {
			states[describe(&pod)]++
		}
		return fmt.Errorf("%d of %d pods are ready: %v", deployment.Status.ReadyReplicas, *deployment.Spec.Replicas, states)
	})
}

// describe gives a pod's phase, with the reason why it does not run.
func describe(pod *corev1.Pod) string {
	for _, container := range pod.Status.ContainerStatuses {
		if waiting := container.State.Waiting; waiting != nil {
			return fmt.Sprintf("%s (%s %s)", pod.Status.Phase, waiting.Reason, waiting.Message)
		}
	}
	for _, condition := range pod.Status.Conditions {
		if condition.Status == corev1.ConditionFalse {
			return fmt.Sprintf("%s (%s %s)", pod.Status.Phase, condition.Reason, condition.Message)
		}
	}
	return string(pod.Status.Phase)
}

// record reads what a target's client has seen so far.
func (c *cluster) record(ctx context.Context, target string) (r record, err error) {
	log, err := c.podLog(ctx, clientName(target))
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(log) {
		var interval workload.Interval
		if json.Unmarshal(line, &interval) != nil {
			return nil, fmt.Errorf("%s says: %s", clientName(target), bytes.TrimSpace(line))
		}
		r = append(r, interval)
	}
	return r, nil
}

// finalRecord waits for the client's end. One that failed leaves a short record, which no verdict accepts.
func (c *cluster) finalRecord(ctx context.Context, target string) (record, error) {
	if err := await(ctx, clientName(target)+" to end", func() error {
		var pod corev1.Pod
		if err := c.Get(ctx, key(clientName(target)), &pod); err != nil || pod.Status.Phase != corev1.PodRunning {
			return err
		}
		return errNotYet
	}); err != nil {
		return nil, err
	}
	return c.record(ctx, target)
}

func named(name string) metav1.ObjectMeta { return metav1.ObjectMeta{Namespace: namespace, Name: name} }

// labels are those by which Prometheus finds the servers and names their job.
func (t target) labels() map[string]string {
	return map[string]string{"app": t.name, componentLabel: "server"}
}

func (t target) deployment(image string) *appsv1.Deployment {
	work := t.service.work
	server := corev1.Container{
		Name: "server", Image: image,
		Args: []string{
			"server", fmt.Sprint("--listen=:", serverPort), fmt.Sprint("--cpu=", work.CPU), fmt.Sprint("--io=", work.IO),
			fmt.Sprint("--pool=", work.Pool), fmt.Sprint("--threads=", work.Threads),
		},
		Ports: []corev1.ContainerPort{{ContainerPort: serverPort}},
		ReadinessProbe: &corev1.Probe{
			ProbeHandler:        corev1.ProbeHandler{HTTPGet: &corev1.HTTPGetAction{Path: workload.ReadyPath, Port: intstr.FromInt32(serverPort)}},
			InitialDelaySeconds: 5, TimeoutSeconds: 5,
		},
		Resources: resources("10m"),
	}
	if t.service.cpuLimit != "" {
		server.Resources.Limits[corev1.ResourceCPU] = resource.MustParse(t.service.cpuLimit)
	}
	return &appsv1.Deployment{ObjectMeta: named(t.name), Spec: appsv1.DeploymentSpec{
		Replicas: new(int32(t.replicas)), Selector: &metav1.LabelSelector{MatchLabels: t.labels()},
		Template: corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: t.labels()}, Spec: podSpec(server)},
	}}
}

func (t target) front() *corev1.Service {
	return &corev1.Service{ObjectMeta: named(t.name), Spec: corev1.ServiceSpec{Selector: t.labels(), Ports: []corev1.ServicePort{{Port: serverPort}}}}
}

func (t target) client(image, url string, span time.Duration) *corev1.Pod {
	spec := podSpec(corev1.Container{
		Name: "client", Image: image, Resources: resources("30m"),
		Args: []string{"client", "--url=" + url, fmt.Sprint("--rate=", t.service.rate), fmt.Sprint("--duration=", span), fmt.Sprint("--within=", within)},
	})
	spec.RestartPolicy = corev1.RestartPolicyNever
	return &corev1.Pod{ObjectMeta: named(clientName(t.name)), Spec: spec}
}

// resources asks for little, so that a hundred pods fit on two cores.
func resources(cpu string) corev1.ResourceRequirements {
	return corev1.ResourceRequirements{
		Requests: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(cpu), corev1.ResourceMemory: resource.MustParse("16Mi")},
		Limits:   corev1.ResourceList{corev1.ResourceMemory: resource.MustParse("256Mi")},
	}
}

// podSpec meets the restricted Pod Security Standard.
func podSpec(container corev1.Container) corev1.PodSpec {
	container.ImagePullPolicy = corev1.PullIfNotPresent
	container.SecurityContext = &corev1.SecurityContext{
		RunAsNonRoot: new(true), AllowPrivilegeEscalation: new(false),
		Capabilities:   &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
		SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
	}
	return corev1.PodSpec{Containers: []corev1.Container{container}, AutomountServiceAccountToken: new(false), EnableServiceLinks: new(false)}
}
