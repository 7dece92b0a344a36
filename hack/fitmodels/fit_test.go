package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/queuemodel/queuemodel/internal/queueing"
)

const constantsFile = "../../internal/queueing/constants.go"

func committedCases(t *testing.T) []fitCase {
	t.Helper()
	cases, err := readCases("cases.csv")
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

// The fit ends where improve returns what it was given, so one step tests what the whole fit would.
func TestTheCommittedConstantsAreWhereTheFitEnds(t *testing.T) {
	t.Parallel()
	if better, before, after := improve(committedCases(t), queueing.Fitted()); better != queueing.Fitted() || !(before > 0) {
		t.Errorf("a step takes the loss from %.1f to %.1f: run make fit-models", before, after)
	}
	if source, _ := os.ReadFile(constantsFile); !strings.HasSuffix(squeezed(string(source)), squeezed(declare(queueing.Fitted()))) {
		t.Errorf("%s does not end as the fit writes it", constantsFile)
	}
}

func squeezed(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestAStepTakesBackAnEditedConstant(t *testing.T) {
	t.Parallel()
	edited := queueing.Fitted()
	edited.LeastDrop *= 1.3
	if better, _, _ := improve(committedCases(t)[:150], edited); !(better.LeastDrop < 0.95*edited.LeastDrop) {
		t.Errorf("LeastDrop went from %g to %g", edited.LeastDrop, better.LeastDrop)
	}
}

func TestSimulatingAgainGivesTheCommittedRows(t *testing.T) {
	t.Parallel()
	cases, path := committedCases(t)[10:12], filepath.Join(t.TempDir(), "cases.csv")
	blank := []fitCase{cases[0], cases[1]}
	for i := range blank {
		clear(blank[i].simulated[:])
	}
	if err := writeCases(path, blank); err != nil {
		t.Fatal(err)
	}
	if err := rewriteTable(path, 0); err != nil {
		t.Fatal(err)
	}
	again, err := readCases(path)
	if err != nil || again[0] != cases[0] || again[1] != cases[1] {
		t.Errorf("%+v, %v; want %+v", again, err, cases)
	}
}

// The rate is left out: it was set by the formulas of the time.
func TestTheCommittedCasesAreThoseOfTheirSeeds(t *testing.T) {
	for _, c := range committedCases(t)[:40] {
		drawn := drawCase(c.seed)
		if drawn.rate, drawn.simulated = c.rate, c.simulated; drawn != c {
			t.Errorf("drew %s, want %s", drawn.row(), c.row())
		}
	}
}

func TestABadTableIsRefusedByName(t *testing.T) {
	good := header + "\n" + committedCases(t)[0].row()
	for text, want := range map[string]string{
		header:           "at least one case",
		good + "\n1,2,3": "wrong number of fields",
		strings.Replace(good, "\n1,1,7,", "\n1,1,seven,", 1):                "line 2: expected integer",
		strings.Replace(good, "\n1,1,7,", "\n1,1,0,", 1):                    "line 2: replicas must be",
		strings.Replace(good, "\n1,1,7,", "\n1,9,7,", 1):                    "line 2: there is no routing 9",
		header + "\n1,0,2,1,1,-1,false,false,1,1,1,1,3,0,0,0,0,0,0,0,0,0,0": "no case has an approximate figure",
	} {
		dir := t.TempDir()
		o := options{table: filepath.Join(dir, "cases.csv"), source: filepath.Join(dir, "constants.go")}
		for path, content := range map[string]string{o.table: text, o.source: declaration} {
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if err := run(io.Discard, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}
