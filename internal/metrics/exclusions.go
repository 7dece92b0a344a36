package metrics

import (
	"maps"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// exclusions is metrics.preset.exclude as text, so that it can be part of a shape. Each line has a label's name, a space
// and the quoted pattern of its values, which is missing for an empty list. Order and repeats make no difference.
type exclusions string

func newExclusions(given map[string]v1alpha1.LabelValues) (exclusions, error) {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if err := checkLabelName(name); err != nil {
			return "", err
		}
		text.WriteString(name + " ")
		if values := slices.Compact(slices.Sorted(slices.Values(given[name]))); len(values) > 0 {
			text.WriteString(quoteAlternatives(values))
		}
		text.WriteString("\n")
	}
	return exclusions(text.String()), nil
}

func (e exclusions) all(yield func(name, pattern string) bool) {
	for line := range strings.Lines(string(e)) {
		if name, pattern, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " "); !yield(name, pattern) {
			return
		}
	}
}

// keepsAll reports whether the label has an empty list.
func (e exclusions) keepsAll(label string) bool {
	for name, pattern := range e.all {
		if name == label {
			return pattern == ""
		}
	}
	return false
}
