package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const modelsPage = "../../docs/models.md"

func TestAResultWorseThanStatedFails(t *testing.T) {
	stated := tally{cells: 600, tooMany: 20, tooFew: 10}
	for _, c := range []struct {
		got  tally
		want string
	}{
		{stated, ""},
		{tally{cells: 60, tooMany: 2, tooFew: 1}, ""},
		{tally{cells: 600, tooMany: 25, tooFew: 5}, ""},
		{tally{cells: 600, tooMany: 21, tooFew: 10}, "94.8% of the cells are right, not 95.0%"},
		{tally{cells: 600, tooFew: 11}, "1.8% of the cells have too few replicas, not 1.7%"},
	} {
		got := ""
		if err := c.got.holds(stated); err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%+v: %q, want %q", c.got, got, c.want)
		}
	}
}

func TestFormulasThatChooseTooFewFailTheRun(t *testing.T) {
	halved := func(c *cell) (verdict, error) {
		c.chosen = (c.chosen + 1) / 2
		return judge(c)
	}
	err := run(io.Discard, io.Discard, options{cells: 2, seed: 1, only: "Random", page: modelsPage}, halved)
	if err == nil || !strings.Contains(err.Error(), "too few replicas") {
		t.Errorf("half the replicas: %v", err)
	}
}

func TestThePagesTotalIsTheSumThatIsChecked(t *testing.T) {
	stated, err := readStated(modelsPage, "")
	if err != nil {
		t.Fatal(err)
	}
	if text, _ := os.ReadFile(modelsPage); !strings.Contains(string(text), stated.row("all")) {
		t.Errorf("the page lacks the row %s", stated.row("all"))
	}
}

func TestAPageThatStatesNothingIsRefused(t *testing.T) {
	for name, text := range map[string]string{
		"no table":                 "# Models\n",
		"no cells":                 tableHead + "| limit | 0 | NaN% | 0 | 0 | 0 |\n",
		"a share above its counts": tableHead + "| limit | 100 | 99.0% | 1 | 5 | 4 |\n",
	} {
		page := filepath.Join(t.TempDir(), "models.md")
		if err := os.WriteFile(page, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := readStated(page, "limit"); err == nil || !strings.Contains(err.Error(), "no row for limit") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
