package metrics

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// selection holds, for each label of a shape, the sorted values that a query asks for. Nil asks for all values.
type selection [][]string

// only selects a single workload.
func only(values []string) selection {
	selected := make(selection, len(values))
	for i := range values {
		selected[i] = values[i : i+1]
	}
	return selected
}

// covers reports whether a query with this selection answers for the workload with the given label values.
func (s selection) covers(values []string) bool {
	for i, listed := range s {
		if _, found := slices.BinarySearch(listed, values[i]); listed != nil && !found {
			return false
		}
	}
	return true
}

// single reports whether the selection can match one workload only.
func (s selection) single() bool {
	return !slices.ContainsFunc(s, func(listed []string) bool { return len(listed) != 1 })
}

func (s selection) matchers(names []string) []string {
	var matchers []string
	for i, listed := range s {
		if len(listed) == 1 {
			matchers = append(matchers, names[i]+"="+quote(listed[0]))
		} else if listed != nil {
			matchers = append(matchers, names[i]+"=~"+quoteAlternatives(listed))
		}
	}
	return matchers
}

// quote writes a PromQL string. Its lexer takes a literal replacement character for broken UTF-8.
func quote(value string) string {
	return strings.ReplaceAll(strconv.Quote(value), "\ufffd", `\ufffd`)
}

// quoteAlternatives writes a PromQL string whose regular expression matches exactly the given values.
func quoteAlternatives(values []string) string { return quote(alternatives(values)) }

func alternatives(values []string) string {
	literals := make([]string, len(values))
	for i, value := range values {
		literals[i] = regexp.QuoteMeta(value)
	}
	return strings.Join(literals, "|")
}
