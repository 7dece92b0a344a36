package cli

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/spf13/cobra"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/dynamic"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/planning"
	"github.com/queuemodel/queuemodel/internal/sizing"
	"github.com/queuemodel/queuemodel/internal/units"
)

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain NAME",
		Short: "Review the last decision of a QueueModel in the cluster",
		Long: `Show how a QueueModel came to its replica count: each input with its query and age, the arithmetic,
waiting against replicas, what limited the decision, how much more traffic fits, and recent changes.

Everything comes from the QueueModel itself, so permission to get it is all that is needed.`,
		Example: `  queuemodel explain checkout -n shop
  kubectl queuemodel explain checkout --context prod -o json`,
		Args: cobra.ExactArgs(1),
	}
	cluster := addConnectionFlags(cmd)
	output := addOutputFlag(cmd)
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return completeQueueModels(cmd.Context(), cluster, prefix), cobra.ShellCompDirectiveNoFileComp
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		model, err := getQueueModel(cmd.Context(), cluster, args[0])
		if err != nil {
			return err
		}
		report := newExplainReport(model, time.Now())
		return output.print(cmd, report, report.write)
	}
	return cmd
}

// queueModelClient names the resource outright, so that it needs no discovery.
func queueModelClient(cluster *connection) (dynamic.ResourceInterface, string, error) {
	config, namespace, err := cluster.load()
	if err != nil {
		return nil, "", err
	}
	client, err := dynamic.NewForConfig(config)
	if err != nil {
		return nil, "", err
	}
	return client.Resource(v1alpha1.GroupVersion.WithResource("queuemodels")).Namespace(namespace), namespace, nil
}

func getQueueModel(ctx context.Context, cluster *connection, name string) (*v1alpha1.QueueModel, error) {
	client, namespace, err := queueModelClient(cluster)
	if err != nil {
		return nil, err
	}
	// kubectl get -o name prints the kind before the name.
	if kind, rest, ok := strings.Cut(name, "/"); ok && (kind == "qm" || strings.HasPrefix(kind, "queuemodel")) {
		name = rest
	}
	object, err := client.Get(ctx, name, metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err) && apierrors.IsUnexpectedServerError(err):
		return nil, fmt.Errorf("the QueueModel CRD is not installed in this cluster: %w", err)
	case apierrors.IsNotFound(err):
		return nil, fmt.Errorf("namespace %q has no QueueModel %q; kubectl get qm -A lists them all", namespace, name)
	case err != nil:
		return nil, err
	}
	model := &v1alpha1.QueueModel{}
	return model, runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, model)
}

// completeQueueModels offers nothing on an error, since a shell has no place to show one.
func completeQueueModels(ctx context.Context, cluster *connection, prefix string) []string {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	client, _, err := queueModelClient(cluster)
	if err != nil {
		return nil
	}
	list, err := client.List(ctx, metav1.ListOptions{})
	if err != nil {
		return nil
	}
	var names []string
	for _, item := range list.Items {
		if strings.HasPrefix(item.GetName(), prefix) {
			names = append(names, item.GetName())
		}
	}
	return names
}

// explainReport is the status, with what can be derived from it and the spec.
type explainReport struct {
	Namespace string                  `json:"namespace"`
	Name      string                  `json:"name"`
	Target    v1alpha1.ScaleTargetRef `json:"target"`
	Mode      v1alpha1.Mode           `json:"mode"`
	// Warning says why the status may not describe the present.
	Warning string `json:"warning,omitempty"`
	v1alpha1.QueueModelStatus
	Inputs []explainedInput `json:"inputs,omitempty"`
	// ByReplicas is the stationary outcome of counts near the decision.
	ByReplicas []replicaOutcome `json:"byReplicas,omitempty"`
	// SpareRate is the sustainable rate less the arrival rate. It is negative in overload.
	SpareRate *float64 `json:"spareRate,omitempty"`
	// SustainableRateAtMax is the sustainable rate of maxReplicas.
	SustainableRateAtMax *float64 `json:"sustainableRateAtMaxReplicas,omitempty"`

	spec     *v1alpha1.QueueModelSpec
	scenario *planning.Scenario
	now      time.Time
}

// explainedInput is a signal with its value, which is in seconds for a time and per second for a rate.
type explainedInput struct {
	v1alpha1.SignalStatus
	Value *float64 `json:"value,omitempty"`
	// AgeSeconds is the time since the decision plus, where it is measured, the age that the samples had then.
	AgeSeconds *float64 `json:"ageSeconds,omitempty"`

	format func(float64) string
}

func newExplainReport(model *v1alpha1.QueueModel, now time.Time) *explainReport {
	r := &explainReport{
		Namespace: model.Namespace, Name: model.Name, Target: model.Spec.ScaleTargetRef, Mode: model.Spec.Mode,
		Warning: statusWarning(model, now), QueueModelStatus: model.Status, spec: &model.Spec, now: now,
	}
	observed := r.Observed
	if observed == nil {
		observed = &v1alpha1.Observed{}
	}
	for _, signal := range r.Signals {
		r.Inputs = append(r.Inputs, r.input(signal, observed))
	}
	if observed.ArrivalRate == nil {
		return r
	}
	if r.SustainableRate != nil {
		r.SpareRate = new(v1alpha1.Round(*r.SustainableRate - *observed.ArrivalRate))
	}
	// An old load under a new spec would describe a decision that was never made.
	if model.Generation == r.ObservedGeneration && observed.ServiceTime.Seconds() > 0 && r.DesiredReplicas != nil {
		r.solveNearby(sizing.Load{ArrivalRate: *observed.ArrivalRate, ServiceTime: observed.ServiceTime.Seconds(), ServiceSCV: observed.ServiceSCV})
	}
	return r
}

// overdueStatus is several of the operator's status heartbeats.
const overdueStatus = time.Hour

func statusWarning(model *v1alpha1.QueueModel, now time.Time) string {
	switch status := &model.Status; {
	case status.ObservedGeneration <= 0:
		return "no decision has been made yet; is the operator running, and does it watch this namespace?"
	case status.ObservedGeneration != model.Generation:
		return fmt.Sprintf("the spec has changed since this decision (generation %d, now %d)", status.ObservedGeneration, model.Generation)
	case status.ObservedAt != nil && now.Sub(status.ObservedAt.Time) > overdueStatus+model.Spec.Interval.Get():
		return "the status is overdue; is the operator running?"
	}
	return ""
}

func (r *explainReport) input(signal v1alpha1.SignalStatus, observed *v1alpha1.Observed) explainedInput {
	input := explainedInput{SignalStatus: signal}
	if signal.Problem == "" {
		input.Value, input.format = signalValue(signal.Name, observed)
	}
	if input.Value != nil && signal.Query != "" && r.ObservedAt != nil {
		input.AgeSeconds = new(math.Round(max(0, r.now.Sub(r.ObservedAt.Time).Seconds()) + observed.SampleAge.Seconds()))
	}
	return input
}

func signalValue(name string, observed *v1alpha1.Observed) (*float64, func(float64) string) {
	seconds := func(span v1alpha1.Span) (*float64, func(float64) string) {
		if span == "" {
			return nil, nil
		}
		return new(span.Seconds()), units.FormatSeconds
	}
	switch name {
	case observation.ArrivalRate.String():
		return observed.ArrivalRate, units.FormatRate
	case observation.CompletionRate.String():
		return observed.CompletionRate, units.FormatRate
	case observation.RejectionRate.String():
		return observed.RejectionRate, units.FormatRate
	case observation.ServiceTime.String():
		return seconds(observed.ServiceTime)
	case observation.ResponseTime.String():
		return seconds(observed.ResponseTime)
	case observation.SampleAge.String():
		return seconds(observed.SampleAge)
	case observation.InSystem.String():
		return observed.InSystem, units.FormatNumber
	case observation.Backlog.String():
		return observed.Backlog, units.FormatNumber
	case observation.WaitedShare.String():
		return observed.WaitedShare, units.FormatPercent
	case observation.ServiceSCV.String():
		return observed.ServiceSCV, func(scv float64) string { return "SCV " + units.FormatNumber(scv) }
	}
	return nil, nil
}

// solveNearby solves the queue again at counts around the need and the decision.
func (r *explainReport) solveNearby(load sizing.Load) {
	s, err := planning.NewScenario(r.spec, load)
	if err != nil {
		return // The Stalled condition shows the operator's same complaint.
	}
	r.scenario = s
	r.ByReplicas = replicaOutcomes(s, s.NearbyCounts(int(*r.DesiredReplicas)))
	r.SustainableRateAtMax = finite(s.Outcome(int(r.spec.MaxReplicas)).SustainableRate)
}
