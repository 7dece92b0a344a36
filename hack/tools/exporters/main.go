// Command sample-app is one pod of a workload under real instrumentation, for the end-to-end tests. It sends itself
// requests, or jobs through a broker, at an even rate, and records what it really did.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"time"
)

// lifetime ends a process that nobody stops.
const lifetime = 20 * time.Minute

type options struct {
	listen, recordPath string
	rate, probes       float64
	serviceTime        time.Duration

	// These are for otelhttp.
	names, pushURL string
	pushInterval   time.Duration

	// initialize is for gRPC.
	initialize bool

	// These are for the brokers.
	broker, queue string
	workers       int
	autoAck       bool
}

// pod is what a kind of workload is given. It adds its metrics, if they are scraped, to mux.
type pod struct {
	options
	*worker
	mux *http.ServeMux
}

// sender sends one request or job. It fails only if that did not arrive.
type sender func(context.Context) error

var kinds = map[string]func(context.Context, *pod) (sender, error){
	"otelhttp": startHTTP,
	"grpc":     startGRPC,
	"rabbitmq": startRabbitMQ,
	"nats":     startNATS,
}

func main() {
	var o options
	flag.StringVar(&o.listen, "listen", "", "loopback host:port for /metrics, /ready and PUT /fault/{fail,hang}")
	flag.StringVar(&o.recordPath, "record", "", "file for a line of JSON on each request sent, done or failed")
	flag.Float64Var(&o.rate, "rate", 0, "requests per second")
	flag.Float64Var(&o.probes, "probes", 0, "health checks of a server per second")
	flag.DurationVar(&o.serviceTime, "service-time", 0, "time that a request takes")
	flag.StringVar(&o.names, "names", "", "translation strategy of OpenTelemetry's Prometheus exporter")
	flag.StringVar(&o.pushURL, "push-url", "", "OTLP endpoint that takes the metrics in place of /metrics")
	flag.DurationVar(&o.pushInterval, "push-interval", time.Second, "time between two pushes")
	flag.BoolVar(&o.initialize, "initialize", false, "export the series of every gRPC method before its first call")
	flag.StringVar(&o.broker, "broker", "", "URL of the broker")
	flag.StringVar(&o.queue, "queue", "", "name of the queue, or of the stream and its consumer")
	flag.IntVar(&o.workers, "workers", 1, "consumers, each of which takes one job at a time")
	flag.BoolVar(&o.autoAck, "auto-ack", false, "have RabbitMQ acknowledge on delivery")
	flag.Parse()
	exitOn(run(flag.Arg(0), o))
}

func run(kind string, o options) error {
	start, known := kinds[kind]
	if !known || o.listen == "" {
		return fmt.Errorf("want -listen, -record and then one of %v", slices.Sorted(maps.Keys(kinds)))
	}
	ctx, cancel := context.WithTimeout(context.Background(), lifetime)
	defer cancel()
	file, err := os.Create(o.recordPath)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()

	p := &pod{o, &worker{record: record{file}, takes: o.serviceTime}, http.NewServeMux()}
	send, err := start(ctx, p)
	if err != nil {
		return err
	}
	p.mux.HandleFunc("GET /ready", func(http.ResponseWriter, *http.Request) {})
	p.mux.HandleFunc("PUT /fault/fail", func(http.ResponseWriter, *http.Request) { p.failing.Store(true) })
	p.mux.HandleFunc("PUT /fault/hang", func(http.ResponseWriter, *http.Request) { p.hanging.Store(true) })
	go func() { exitOn(http.ListenAndServe(o.listen, p.mux)) }()
	pace(ctx, o.rate, func() {
		p.record.add(sent, 0)
		exitOn(send(ctx))
	})
	return nil
}

// exitOn ends the process at any error but the end of its lifetime, so that a test never measures half a workload.
func exitOn(err error) {
	if err != nil && !errors.Is(err, context.DeadlineExceeded) {
		fmt.Fprintln(os.Stderr, "sample-app:", err)
		os.Exit(1)
	}
}
