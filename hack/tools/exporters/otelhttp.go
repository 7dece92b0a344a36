package main

import (
	"context"
	"net"
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/otlptranslator"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"
)

// startHTTP serves /work and /healthz behind otelhttp. The pod's names come from OpenTelemetry's environment variables.
func startHTTP(ctx context.Context, p *pod) (sender, error) {
	reader, err := newReader(ctx, p)
	if err != nil {
		return nil, err
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	routes.HandleFunc("GET /work", func(w http.ResponseWriter, request *http.Request) {
		if err := p.work(request.Context()); err != nil {
			w.WriteHeader(http.StatusInternalServerError)
		}
	})
	handler := otelhttp.NewHandler(routes, "app", otelhttp.WithMeterProvider(metric.NewMeterProvider(metric.WithReader(reader))))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	go func() { exitOn(http.Serve(listener, handler)) }()

	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: maxOpen}}
	get := func(path string) error {
		response, err := client.Get("http://" + listener.Addr().String() + path)
		if err != nil {
			return err
		}
		return response.Body.Close()
	}
	go pace(ctx, p.probes, func() { exitOn(get("/healthz")) })
	return func(context.Context) error { return get("/work") }, nil
}

func newReader(ctx context.Context, p *pod) (metric.Reader, error) {
	if p.pushURL != "" {
		exporter, err := otlpmetrichttp.New(ctx, otlpmetrichttp.WithEndpointURL(p.pushURL))
		if err != nil {
			return nil, err
		}
		return metric.NewPeriodicReader(exporter, metric.WithInterval(p.pushInterval)), nil
	}
	p.mux.Handle("GET /metrics", promhttp.Handler())
	if p.names == "" {
		return prometheus.New()
	}
	return prometheus.New(prometheus.WithTranslationStrategy(otlptranslator.TranslationStrategyOption(p.names)))
}
