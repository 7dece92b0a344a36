package controller

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// firstGroups returns what the pattern's group matches in the files, sorted and without repeats.
func firstGroups(t *testing.T, pattern string, globs ...string) []string {
	t.Helper()
	found := map[string]bool{}
	for _, glob := range globs {
		before := len(found)
		files, _ := filepath.Glob(glob)
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
				found[string(match[1])] = true
			}
		}
		if len(found) == before {
			t.Fatalf("nothing in %s matches %s", glob, pattern)
		}
	}
	return slices.Sorted(maps.Keys(found))
}

func TestTroubleshootingListsExactlyTheReasons(t *testing.T) {
	declared := firstGroups(t, `(?:\bReason\w+|\w+ +Problem) += "(\w+)"`, "*.go", "../autoscale/*.go", "../measure/*.go", "../capacity/*.go", "../observation/*.go")
	listed := firstGroups(t, "(?m)^\\| `([A-Z]\\w+)` \\|", "../../docs/troubleshooting.md")
	if diff := cmp.Diff(declared, listed); diff != "" {
		t.Errorf("reasons (-declared +in docs/troubleshooting.md):\n%s", diff)
	}
}
