package metrics

import (
	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
)

const (
	arrivals    = observation.ArrivalRate
	completions = observation.CompletionRate
	failures    = observation.FailureRate
	rejections  = observation.RejectionRate
	service     = observation.ServiceTime
	response    = observation.ResponseTime
	inSystem    = observation.InSystem
	backlog     = observation.Backlog
	partitions  = observation.Partitions

	wholeSeconds = v1alpha1.UnitSeconds
	milliseconds = v1alpha1.UnitMilliseconds
)

var presets = map[string]preset{
	// In the service itself.
	Generic:         genericPreset,
	"opentelemetry": openTelemetryPreset,
	"spring-boot":   springBootPreset,
	"grpc":          grpcPreset,
	"spanmetrics":   spanMetricsPreset,
	// Proxies and meshes.
	"istio":         istioPreset,
	"linkerd":       linkerdPreset,
	"envoy":         envoyPreset,
	"ingress-nginx": ingressNginxPreset,
	"traefik":       traefikPreset,
	"haproxy":       haproxyPreset,
	// Workers that time their jobs.
	"sidekiq": sidekiqPreset,
	"celery":  celeryPreset,
	"vllm":    vllmPreset,
	// Brokers, which time nothing.
	"rabbitmq": rabbitMQPreset,
	"kafka":    kafkaPreset,
	"sqs":      sqsPreset,
	"nats":     natsPreset,
}
