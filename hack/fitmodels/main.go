// Command fitmodels fits the constants of internal/queueing to the simulated cases in cases.csv, and writes them into
// its constants.go. It uses no case from the grid of hack/accuracy.
package main

import (
	"flag"
	"fmt"
	"go/format"
	"io"
	"os"
	"reflect"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

type options struct {
	table, source string
	simulate      bool
	draw          int
}

func main() {
	var o options
	flag.StringVar(&o.table, "cases", "hack/fitmodels/cases.csv", "table of cases")
	flag.StringVar(&o.source, "constants", "internal/queueing/constants.go", "file to write the constants into")
	flag.BoolVar(&o.simulate, "simulate", false, "first simulate the table's cases again, and rewrite it")
	flag.IntVar(&o.draw, "draw", 0, "first replace the table by so many new cases, loaded as the present formulas suggest")
	flag.Parse()
	if err := run(os.Stderr, o); err != nil {
		fmt.Fprintln(os.Stderr, "fitmodels:", err)
		os.Exit(1)
	}
}

func run(log io.Writer, o options) error {
	source, err := os.ReadFile(o.source)
	if err != nil {
		return err
	}
	head, _, found := strings.Cut(string(source), declaration)
	if !found {
		return fmt.Errorf("%s lacks %q", o.source, declaration)
	}
	if o.simulate || o.draw > 0 {
		if err := rewriteTable(o.table, o.draw); err != nil {
			return err
		}
	}
	cases, err := readCases(o.table)
	if err != nil {
		return err
	}
	k, err := fit(cases, log)
	if err != nil {
		return err
	}
	if source, err = format.Source([]byte(head + declare(k))); err != nil {
		return err
	}
	return os.WriteFile(o.source, source, 0o644)
}

const declaration = "var fitted = Constants{"

func declare(k queueing.Constants) string {
	lines := []string{declaration}
	for field, value := range reflect.ValueOf(k).Fields() {
		lines = append(lines, fmt.Sprintf("%s: %g,", field.Name, value.Float()))
	}
	return strings.Join(lines, "\n") + "\n}\n"
}

// rewriteTable simulates so many new cases, or else those that the table has.
func rewriteTable(path string, draw int) (err error) {
	var cases []fitCase
	for i := range draw {
		cases = append(cases, drawCase(i+1))
	}
	if len(cases) == 0 {
		if cases, err = readCases(path); err != nil {
			return err
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range cases {
		group.Go(cases[i].simulate)
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return writeCases(path, cases)
}
