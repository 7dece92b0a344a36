// Command accuracy checks the replica counts that the approximate models choose against simulation, on cells drawn
// from a grid, and prints the table of docs/models.md. Each miss is listed on standard error. It fails if the result
// is worse than the table that the page has now.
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

type options struct {
	cells      int
	seed       uint64
	only, page string
}

func main() {
	var o options
	flag.IntVar(&o.cells, "cells", 100, "cells for each model")
	flag.Uint64Var(&o.seed, "seed", 1, "seed of the cells and their simulations")
	flag.StringVar(&o.only, "only", "", "run only the models whose name contains this")
	flag.StringVar(&o.page, "stated", "docs/models.md", "page with the table to hold the result against")
	flag.Parse()
	if err := run(os.Stdout, os.Stderr, o, judge); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func run(out, log io.Writer, o options, judge func(*cell) (verdict, error)) error {
	stated, err := readStated(o.page, o.only)
	if err != nil {
		return err
	}
	fmt.Fprint(out, tableHead)
	var all tally
	for i, f := range families {
		if !strings.Contains(f.name, o.only) {
			continue
		}
		drawn, verdicts, err := runFamily(f, max(1, o.cells), rand.New(rand.NewPCG(o.seed, uint64(i))), judge)
		if err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		var own tally
		for j, v := range verdicts {
			own.add(v)
			all.add(v)
			if goal := drawn[j].objective; v.outcome != right {
				fmt.Fprintf(log, "%s: with %d, %s ± %s (target %s)\n",
					&drawn[j], v.replicas, goal.Phrase(v.measured.Value), goal.PhraseValue(v.measured.HalfWidth), goal.PhraseTarget())
			}
		}
		fmt.Fprint(out, own.row(f.name))
	}
	fmt.Fprint(out, all.row("all"))
	if err := all.holds(stated); err != nil {
		return fmt.Errorf("below what %s states: %w", o.page, err)
	}
	return nil
}

func runFamily(f family, count int, rng *rand.Rand, judge func(*cell) (verdict, error)) (cells []cell, verdicts []verdict, err error) {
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
