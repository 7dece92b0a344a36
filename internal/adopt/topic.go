package adopt

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

const groupLabel, topicLabel = "consumergroup", "topic"

// topicsOf returns the topics, or patterns, that the scaler names for a consumer group. It returns none if it scales on all.
func (w *workload) topicsOf(group labelSet) []string {
	if w.scaler == nil || group[groupLabel] == "" {
		return nil
	}
	var named []labelSet
	for _, h := range w.scaler.hints {
		if h.names(group, groupLabel) {
			named = append(named, h.labels)
		}
	}
	if topics := valuesOf(named, topicLabel); !slices.Contains(topics, "") {
		return topics
	}
	return nil
}

// chooseTopic narrows a consumer group to the topic that the scaler names, or says why it does not.
func (s search) chooseTopic(ctx context.Context, preset v1alpha1.Preset, selected *selection) error {
	named := s.topicsOf(selected.labels)
	if len(named) == 0 {
		return nil
	}
	preset.Labels = selected.labels
	series, err := s.catalog.PresetLabelSets(ctx, &preset, []string{topicLabel})
	if err != nil {
		return err
	}
	topics := valuesOf(series, topicLabel)
	i := slices.IndexFunc(topics, func(topic string) bool { return topic == named[0] || regexp.QuoteMeta(topic) == named[0] })
	if i < 0 || len(named) > 1 {
		selected.remarks = append(selected.remarks, fmt.Sprintf("The %s names the topics %q, which are left out: labels can select only one, and it must have series. "+
			"So this counts all that the group has offsets for: %q.", s.scaler.title, named, topics))
		return nil
	}
	selected.labels[topicLabel] = topics[i]
	if others := slices.Delete(topics, i, i+1); len(others) > 0 {
		selected.remarks = append(selected.remarks, fmt.Sprintf("The topic is that of the %s. The group has offsets for %q too: if this workload reads those, remove the label topic.",
			s.scaler.title, others))
	}
	return nil
}
