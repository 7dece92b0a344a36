// Command benchtraces replays public traces and prints the published tables as Markdown.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/manifest"
)

type bench struct {
	traces, cache, chart string
	seeds, candidates    int
	// longest is zero for whole replays.
	longest   time.Duration
	peersOnly bool
	spec      *v1alpha1.QueueModelSpec
	// onlyTraces and onlyVariations are empty to take all.
	onlyTraces, onlyVariations []string
	out                        io.Writer
	log                        *log.Logger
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

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var partNames []string
	for _, p := range parts {
		partNames = append(partNames, p.name)
	}
	b := &bench{out: stdout, log: log.New(stderr, "", 0)}
	flags := flag.NewFlagSet("benchtraces", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&b.traces, "traces", "", "`directory` of the traces")
	flags.StringVar(&b.cache, "cache", "", "`directory` that keeps the peers' results; empty it after a change to the simulator or a peer")
	flags.StringVar(&b.chart, "chart", "", "`file` for the SVG chart of the part tune")
	flags.IntVar(&b.seeds, "seeds", 1, "number of seeds")
	flags.IntVar(&b.candidates, "candidates", defaultCandidates, "number of settings that the part tune tries")
	flags.DurationVar(&b.longest, "duration", 0, "cut each replay to this length, for a quick look")
	flags.BoolVar(&b.peersOnly, "peers-only", false, "leave out the operator and the tables, to fill the cache")
	path := flags.String("manifest", "examples/standard.yaml", "`file` of the standard QueueModel")
	chosen := flags.String("parts", strings.Join(partNames, ","), "parts to run")
	only := flags.String("only", "", "traces and variations to run, separated by commas (default all)")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if b.traces == "" || b.seeds < 1 || b.candidates < 1 {
		return errors.New("give the directory of the traces with -traces (TRACES for make), and at least one seed and one candidate")
	}
	model, err := manifest.Load(*path, nil)
	if err != nil {
		return err
	}
	b.spec = &model.Spec
	if err := b.choose(list(*only)); err != nil {
		return err
	}
	var selected []part
	for _, name := range list(*chosen) {
		i := slices.Index(partNames, name)
		if i < 0 {
			return fmt.Errorf("there is no part %q; the parts are %s", name, strings.Join(partNames, ", "))
		}
		selected = append(selected, parts[i])
	}
	for _, p := range selected {
		if err := p.run(b, ctx); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	return nil
}

func list(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
}

func (b *bench) choose(names []string) error {
	var traces, variationNames []string
	for _, s := range slices.Concat(standardCases(), requestCases(), constantCases()[:1]) {
		traces = append(traces, s.name())
	}
	for _, v := range variations {
		variationNames = append(variationNames, v.name)
	}
	for _, name := range names {
		switch {
		case slices.Contains(traces, name):
			b.onlyTraces = append(b.onlyTraces, name)
		case slices.Contains(variationNames, name):
			b.onlyVariations = append(b.onlyVariations, name)
		default:
			return fmt.Errorf("%q is none of %s", name, strings.Join(slices.Concat(traces, variationNames), ", "))
		}
	}
	return nil
}

// chosen keeps the cases that -only asks for.
func (b *bench) chosen(cases []setup) []setup {
	excludes := func(only []string, name string) bool { return len(only) > 0 && !slices.Contains(only, name) }
	return slices.DeleteFunc(cases, func(s setup) bool {
		return excludes(b.onlyTraces, s.name()) || s.variation != "" && s.variation != noGauges && excludes(b.onlyVariations, s.variation)
	})
}
