package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

const tableHead = "| Model | Cells | Right | Too many | Too few | Too few, beyond noise |\n|---|--:|--:|--:|--:|--:|\n"

// tally is a row of the table.
type tally struct{ cells, tooMany, tooFew, surelyTooFew int }

func (t *tally) add(v verdict) {
	t.cells++
	switch v.outcome {
	case tooMany:
		t.tooMany++
	case tooFew:
		t.tooFew++
		if v.sure {
			t.surelyTooFew++
		}
	}
}

func (t *tally) right() int { return t.cells - t.tooMany - t.tooFew }

func (t *tally) percent(cells int) float64 { return 100 * float64(cells) / float64(t.cells) }

func (t *tally) row(name string) string {
	return fmt.Sprintf("| %s | %d | %.1f%% | %d | %d | %d |\n", name, t.cells, t.percent(t.right()), t.tooMany, t.tooFew, t.surelyTooFew)
}

// holds says in what t is worse than stated: in the share of cells that are right, or in that with too few replicas.
func (t *tally) holds(stated tally) error {
	var errs []error
	if got, least := t.percent(t.right()), stated.percent(stated.right()); got < least {
		errs = append(errs, fmt.Errorf("%.1f%% of the cells are right, not %.1f%%", got, least))
	}
	if got, most := t.percent(t.tooFew), stated.percent(stated.tooFew); got > most {
		errs = append(errs, fmt.Errorf("%.1f%% of the cells have too few replicas, not %.1f%%", got, most))
	}
	return errors.Join(errs...)
}

// readStated adds up the rows of a page's table for the models whose name contains only.
func readStated(page, only string) (sum tally, err error) {
	text, err := os.ReadFile(page)
	if err != nil {
		return tally{}, err
	}
	_, table, _ := strings.Cut(string(text), tableHead)
	for _, f := range families {
		if !strings.Contains(f.name, only) {
			continue
		}
		var t tally
		_, row, _ := strings.Cut(table, "| "+f.name+" |")
		_, err := fmt.Sscanf(row, "%d | %f%% | %d | %d | %d |", &t.cells, new(float64), &t.tooMany, &t.tooFew, &t.surelyTooFew)
		if err != nil || t.cells < 1 || !strings.Contains(table, t.row(f.name)) {
			return tally{}, fmt.Errorf("%s has no row for %s as this program prints it", page, f.name)
		}
		sum = tally{sum.cells + t.cells, sum.tooMany + t.tooMany, sum.tooFew + t.tooFew, sum.surelyTooFew + t.surelyTooFew}
	}
	if sum.cells == 0 {
		return tally{}, fmt.Errorf("no model's name contains %q", only)
	}
	return sum, nil
}
