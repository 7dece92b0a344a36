package adopt

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/queuemodel/queuemodel/internal/metrics"
)

// trigger is one of a ScaledObject's. Its metadata holds addresses and credentials, so only chosen keys are read.
type trigger struct {
	Type       string            `json:"type"`
	Name       string            `json:"name"`
	Metadata   map[string]string `json:"metadata"`
	MetricType string            `json:"metricType"`
	// These say how KEDA reaches the trigger's server, and go with the trigger.
	AuthenticationRef any  `json:"authenticationRef"`
	UseCachedMetrics  bool `json:"useCachedMetrics"`
}

// hint is a queue or a route that a scaler names, in the labels of its exporter.
type hint struct {
	// preset is empty where the labels may be those of any exporter.
	preset string
	labels labelSet
	// patterns is true when the values are regular expressions.
	patterns bool
}

// names reports whether the hint gives the series' value of that label, and contradicts none of its others.
func (h hint) names(set labelSet, label string) bool {
	for name, value := range h.labels {
		if set[name] == "" || set[name] == value {
			continue
		}
		if pattern, err := regexp.Compile("^(?:" + value + ")$"); !h.patterns || err != nil || !pattern.MatchString(set[name]) {
			return false
		}
	}
	return h.labels[label] != ""
}

// literalEnv returns the variables that the template spells out for the named container, or else for the first.
func literalEnv(pod *corev1.PodSpec, container string) map[string]string {
	env := map[string]string{}
	for _, c := range pod.Containers {
		if container == "" || c.Name == container {
			for _, variable := range c.Env {
				env[variable.Name] = variable.Value
			}
			break
		}
	}
	return env
}

func (s *scaler) readTrigger(index int, t trigger, env map[string]string) {
	what := fmt.Sprintf("the %s trigger %s", t.Type, cmp.Or(t.Name, fmt.Sprintf("spec.triggers[%d]", index)))
	if t.Type == "cron" {
		s.readCron(index, what, t)
		return
	}
	if t.Type == "prometheus" {
		what += ", " + outline(t.Metadata["query"])
	}
	s.dropSignal(what, t.Type)
	s.hints = append(s.hints, t.hints(env)...)
}

func (t trigger) hints(env map[string]string) (hints []hint) {
	value := func(key string) string { return cmp.Or(t.Metadata[key], env[t.Metadata[key+"FromEnv"]]) }
	add := func(preset string, labels labelSet) {
		maps.DeleteFunc(labels, func(_, value string) bool { return value == "" })
		hints = append(hints, hint{preset: preset, labels: labels, patterns: value("useRegex") == "true"})
	}
	switch t.Type {
	case "rabbitmq":
		for queue := range strings.SplitSeq(value("queueName"), ",") {
			add("rabbitmq", labelSet{"queue": queue, "vhost": value("vhostName")})
			add("celery", labelSet{"queue_name": queue})
		}
	case "kafka", "apache-kafka":
		for topic := range strings.SplitSeq(value("topic"), ",") {
			add("kafka", labelSet{groupLabel: value("consumerGroup"), topicLabel: strings.TrimSpace(topic)})
		}
	case "aws-sqs-queue":
		address, _, _ := strings.Cut(value("queueURL"), "?")
		if queue := address[strings.LastIndexByte(address, '/')+1:]; sqsQueueName.MatchString(queue) {
			add("sqs", labelSet{"dimension_QueueName": queue})
		}
	case "nats-jetstream":
		add("nats", labelSet{"stream_name": value("stream"), "consumer_name": value("consumer")})
	case "redis", "redis-cluster", "redis-sentinel":
		// Celery's list has the name of its queue, and Sidekiq's a prefix.
		add("celery", labelSet{"queue_name": value("listName")})
		add("sidekiq", labelSet{"queue": strings.TrimPrefix(value("listName"), "queue:")})
	case "prometheus":
		return queryHints(t.Metadata["query"])
	default:
		add("", labelSet{"queue": value("queueName"), "queue_name": value("queueName")})
	}
	return hints
}

const promQLString = `"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|` + "`[^`]*`"

var (
	sqsQueueName = regexp.MustCompile(`^[\w-]+(\.fifo)?$`)

	promQLText     = regexp.MustCompile(promQLString + `|#.*`)
	promQLSelector = regexp.MustCompile(`\{(?:` + promQLString + `|[^}])*\}`)
	promQLMatcher  = regexp.MustCompile(`(\w+)\s*(=~?)\s*(` + promQLString + `)`)
)

// outline returns a query without its strings and comments, which may hold addresses.
func outline(query string) string {
	return promQLText.ReplaceAllStringFunc(query, func(text string) string {
		if text[0] == '#' {
			return ""
		}
		return `"..."`
	})
}

// queryHints returns what each selector of a query asks for.
func queryHints(query string) (hints []hint) {
	for _, selector := range promQLSelector.FindAllString(query, -1) {
		h := hint{labels: labelSet{}, patterns: true}
		for _, matcher := range promQLMatcher.FindAllStringSubmatch(selector, -1) {
			value := strings.ReplaceAll(matcher[3][1:len(matcher[3])-1], `\\`, `\`)
			if matcher[2] == "=" {
				value = regexp.QuoteMeta(value)
			}
			h.labels[matcher[1]] = value
		}
		hints = append(hints, h)
	}
	return hints
}

// scalesOn reports whether the workload's scaler names the queue or route of an exporter's series.
func (w *workload) scalesOn(exporter metrics.Exporter, set labelSet) bool {
	if w.scaler == nil {
		return false
	}
	// A trigger has the label's usual spelling, and a query that of the series.
	name, value := firstPresent(set, exporter.Labels)
	usual := maps.Clone(set)
	usual[exporter.Labels[0]] = value
	return slices.ContainsFunc(w.scaler.hints, func(h hint) bool {
		return h.preset == "" && h.names(set, name) || h.preset == exporter.Preset && h.names(usual, exporter.Labels[0])
	})
}
