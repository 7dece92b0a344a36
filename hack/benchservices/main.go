// Command benchservices replays public traces through services that declare no queue, and compares the operator with an
// HPA that is tuned with hindsight.
package main

import (
	"context"
	_ "embed" // The manifest is part of the benchmark.
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/manifest"
)

//go:embed web.yaml
var webManifest string

type options struct {
	traces, cache, only, timer string
	hours                      float64
	random, maxReplicas        int
	seed                       uint64
	log, peersOnly             bool
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func parse(args []string, stderr io.Writer) (*options, error) {
	const mostRandom = 1000
	var o options
	flags := flag.NewFlagSet("benchservices", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&o.traces, "traces", "", "`directory` of the traces")
	flags.StringVar(&o.cache, "cache", "", "`directory` that keeps the peers' results; empty it after a change to the simulator or a peer")
	flags.StringVar(&o.only, "only", "", "take the runs whose name, such as async/nasa-http, holds this `text`")
	flags.StringVar(&o.timer, "timer", "handler", "what times a request for the operator: handler or proxy")
	flags.Float64Var(&o.hours, "hours", 24, "length of a run")
	flags.IntVar(&o.random, "random", 0, "draw this many services, each on one trace, in place of the reference services")
	flags.IntVar(&o.maxReplicas, "max-replicas", 40, "the manifest's maxReplicas")
	flags.Uint64Var(&o.seed, "seed", 1, "seed of the drawn services and of the requests")
	flags.BoolVar(&o.log, "log", false, "print each decision of the operator")
	flags.BoolVar(&o.peersOnly, "peers-only", false, "leave out the operator, to fill the cache")
	switch err := flags.Parse(args); {
	case err != nil:
		return nil, err
	case o.traces == "":
		return nil, errors.New("give the directory of the traces with -traces (TRACES for make)")
	case !(o.hours >= 1.0/60 && o.hours <= backtest.MaxDuration.Hours()):
		return nil, fmt.Errorf("-hours must be from a minute to %g", backtest.MaxDuration.Hours())
	case o.random < 0 || o.random > mostRandom:
		return nil, fmt.Errorf("-random must be from 0 to %d", mostRandom)
	case o.maxReplicas < 1 || o.maxReplicas > backtest.MaxReplicas:
		return nil, fmt.Errorf("-max-replicas must be from 1 to %d", backtest.MaxReplicas)
	case o.timer != "handler" && o.timer != "proxy":
		return nil, errors.New("-timer must be handler or proxy")
	}
	return &o, nil
}

func (o *options) duration() time.Duration {
	return time.Duration(o.hours * float64(time.Hour)).Round(time.Second)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parse(args, stderr)
	if err != nil {
		return err
	}
	model, err := manifest.Parse(webManifest)
	if err != nil {
		return err
	}
	model.Spec.MaxReplicas = int32(o.maxReplicas)
	all, err := o.trials(&model.Spec)
	if err != nil {
		return err
	}
	var trials []*trial
	for _, t := range all {
		if strings.Contains(t.name(), o.only) {
			trials = append(trials, t)
		}
	}
	if len(trials) == 0 {
		return fmt.Errorf("no run has %q in its name; one is %s", o.only, all[0].name())
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, t := range trials {
		group.Go(func() error {
			if err := t.play(ctx, o); err != nil {
				return fmt.Errorf("%s: %w", t.name(), err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return write(stdout, trials)
}
