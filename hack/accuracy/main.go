// Command accuracy checks the replica counts that the approximate models choose against simulation, on cells drawn
// from a grid, and prints the table of docs/models.md. Each miss is listed on standard error.
package main

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
)

func main() {
	cells := flag.Int("cells", 100, "cells for each model")
	seed := flag.Uint64("seed", 1, "seed of the cells and their simulations")
	only := flag.String("only", "", "run only the models whose name contains this")
	flag.Parse()
	if err := run(os.Stdout, os.Stderr, max(1, *cells), *seed, *only); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func run(out, log io.Writer, cells int, seed uint64, only string) error {
	fmt.Fprint(out, "| Model | Cells | Right | Too many | Too few | Too few, beyond noise |\n|---|--:|--:|--:|--:|--:|\n")
	var all tally
	for i, f := range families {
		if !strings.Contains(f.name, only) {
			continue
		}
		drawn, verdicts, err := runFamily(f, cells, rand.New(rand.NewPCG(seed, uint64(i))))
		if err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		var own tally
		for j, v := range verdicts {
			own.add(v)
			all.add(v)
			if o := drawn[j].objective; v.outcome != right {
				fmt.Fprintf(log, "%s: with %d, %s ± %s (target %s)\n",
					&drawn[j], v.replicas, o.Phrase(v.measured.Value), o.PhraseValue(v.measured.HalfWidth), o.PhraseTarget())
			}
		}
		own.print(out, f.name)
	}
	if all.cells == 0 {
		return fmt.Errorf("no model's name contains %q", only)
	}
	all.print(out, "all")
	return nil
}

func runFamily(f family, count int, rng *rand.Rand) (cells []cell, verdicts []verdict, err error) {
	cells, verdicts = make([]cell, count), make([]verdict, count)
	for i := range cells {
		if cells[i], err = drawCell(rng, f); err != nil {
			return nil, nil, err
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range cells {
		group.Go(func() (err error) {
			verdicts[i], err = judge(&cells[i])
			return err
		})
	}
	return cells, verdicts, group.Wait()
}

type tally struct {
	cells, surelyTooFew int
	outcomes            [tooFew + 1]int
}

func (t *tally) add(v verdict) {
	t.cells++
	t.outcomes[v.outcome]++
	if v.outcome == tooFew && v.sure {
		t.surelyTooFew++
	}
}

func (t *tally) print(out io.Writer, name string) {
	fmt.Fprintf(out, "| %s | %d | %.1f%% | %d | %d | %d |\n",
		name, t.cells, 100*float64(t.outcomes[right])/float64(t.cells), t.outcomes[tooMany], t.outcomes[tooFew], t.surelyTooFew)
}
