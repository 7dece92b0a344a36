package main

import (
	"context"
	"errors"
	"flag"
	"net/http"
	"time"

	"github.com/queuemodel/queuemodel/test/harness/workload"
)

// drainTime is how long a stopping pod still accepts requests, since kube-proxy hears of the stop no sooner than the pod.
const drainTime = 5 * time.Second

func server(ctx context.Context, args []string) error {
	var work workload.Work
	flags := flag.NewFlagSet("server", flag.ExitOnError)
	address := flags.String("listen", "127.0.0.1:8080", "the address to serve on")
	flags.DurationVar(&work.CPU, "cpu", 0, "mean CPU time of a request")
	flags.DurationVar(&work.IO, "io", 0, "mean time for which a request then waits for a dependency")
	flags.IntVar(&work.Pool, "pool", 0, "connections to the dependency; 0 is any number")
	flags.IntVar(&work.Threads, "threads", 0, "requests that are handled at a time; 0 is any number")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if work.CPU < 0 || work.IO < 0 || work.Pool < 0 || work.Threads < 0 {
		return errors.New("--cpu, --io, --pool and --threads must not be negative")
	}
	s := &http.Server{Addr: *address, Handler: workload.NewReplica(work)}
	failed := make(chan error, 1)
	go func() { failed <- s.ListenAndServe() }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	time.Sleep(drainTime)
	return s.Shutdown(context.Background())
}
