package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"strings"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

// Each simulated figure is followed by the half-width of its 95% interval. The routing is a queueing.Routing.
const header = "seed,routing,replicas,concurrency,balancers,limit,sharing,lognormal,arrivalSCV,serviceSCV,rate,waitWithin,responseWithin," +
	"waitProbability,±,meanWait,±,waitTail,±,responseTail,±,rejectProbability,±"

// row returns a case as a line of the table.
func (c *fitCase) row() string {
	row := fmt.Sprintf("%d,%d,%d,%d,%d,%d,%t,%t,%g,%g,%g,%g,%g", c.seed, c.routing, c.replicas, c.concurrency, c.balancers, c.limit,
		c.sharing, c.lognormal, c.arrivalSCV, c.serviceSCV, c.rate, c.waitWithin, c.responseWithin)
	for _, e := range c.simulated {
		row += fmt.Sprintf(",%.4g,%.2g", e.Value, e.HalfWidth)
	}
	return row
}

func parseRow(fields []string) (c fitCase, err error) {
	into := []any{
		&c.seed, &c.routing, &c.replicas, &c.concurrency, &c.balancers, &c.limit,
		&c.sharing, &c.lognormal, &c.arrivalSCV, &c.serviceSCV, &c.rate, &c.waitWithin, &c.responseWithin,
	}
	for i := range c.simulated {
		into = append(into, &c.simulated[i].Value, &c.simulated[i].HalfWidth)
	}
	if _, err := fmt.Sscanln(strings.Join(fields, " "), into...); err != nil {
		return c, err
	}
	if c.routing > queueing.LeastRequest {
		return c, fmt.Errorf("there is no routing %d", c.routing)
	}
	f := c.fleet()
	return c, f.Check()
}

func readCases(path string) ([]fitCase, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) < 2 || strings.Join(rows[0], ",") != header {
		return nil, fmt.Errorf("%s needs at least one case, under the header %s", path, header)
	}
	cases := make([]fitCase, len(rows)-1)
	for i := range cases {
		if cases[i], err = parseRow(rows[i+1]); err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, i+2, err)
		}
	}
	return cases, nil
}

func writeCases(path string, cases []fitCase) error {
	lines := []string{header}
	for i := range cases {
		lines = append(lines, cases[i].row())
	}
	return os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o644)
}
