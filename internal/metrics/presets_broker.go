package metrics

// This file holds the presets of message brokers. They count messages, and time nothing.

var rabbitMQPreset = preset{
	clock: inWorker,
	signals: templates{
		arrivals:    rabbitArrivals(),
		completions: rabbitFinished(overWindow),
		service: littlesLaw(rabbitFinished, func(term func(string) string) string {
			return rabbitGauge("queue_messages_unacked", term)
		}),
		inSystem: rabbitGauge("queue_messages", current),
		backlog:  rabbitGauge("queue_messages_ready", current),
	},
	timeSource: BusyWorkers,
	// The series of a channel's publishing name the exchange's virtual host too.
	otherLabels: map[string]string{"vhost": "queue_vhost"},
	alive:       []string{"rabbitmq_detailed_queue_messages_ready", "rabbitmq_queue_messages_ready"},
	identity:    Identity{Labels: []string{"queue"}, IsQueue: true},
}

// rabbitPrefixes are those of /metrics/detailed and of /metrics/per-object.
var rabbitPrefixes = []string{"rabbitmq_detailed_", "rabbitmq_"}

func rabbitGauge(metric string, term func(selector string) string) string {
	var choices []string
	for _, prefix := range rabbitPrefixes {
		choices = append(choices, total(term(selector(prefix+metric))))
	}
	return firstOf(choices...)
}

// rabbitArrivals prefers the queue's own counter, which RabbitMQ has from 4.0, to those of the channels.
func rabbitArrivals() string {
	var choices []string
	for _, metric := range []string{"queue_exchange_messages_published_total", "queue_messages_published_total"} {
		for _, prefix := range rabbitPrefixes {
			choices = append(choices, total(rateOf(prefix+metric, `queue_vhost=""`)),
				total(`label_replace(rate(`+otherSelector(prefix+metric)+`[$window]), "vhost", "$1", "queue_vhost", "(.+)")`))
		}
	}
	return firstOf(choices...)
}

// rabbitFinished adds to the acknowledgements the messages that were delivered or fetched with none to come.
func rabbitFinished(over span) string {
	var choices []string
	for _, owner := range []string{"queue_", "channel_"} {
		for _, prefix := range rabbitPrefixes {
			rate := func(metric string) string { return "rate(" + selector(prefix+owner+metric) + over.brackets() + ")" }
			choices = append(choices, total(rate("messages_acked_total"), rate("messages_delivered_total"), rate("get_total")))
		}
	}
	return firstOf(choices...)
}

const (
	kafkaCommitted = "kafka_consumergroup_current_offset"
	// kafkaPartition tells apart what every replica of the exporter repeats.
	kafkaPartition = "consumergroup, topic, partition"
	// kafkaCommitSeconds is the default of auto.commit.interval.ms. The lag holds up to that much of finished work.
	kafkaCommitSeconds = "5"
)

// kafkaCommitRate is a partition's. Its offset is -1 until the first commit, whose jump is no traffic.
var kafkaCommitRate = "(" + firstOf(
	slope(selector(kafkaCommitted))+" and min_over_time("+selector(kafkaCommitted)+"[$window]) >= 0",
	"0 * deriv("+selector(kafkaCommitted)+"[$window]) and min_over_time("+selector(kafkaCommitted)+"[$window]) < 0",
) + ")"

var kafkaPreset = preset{
	clock: inWorker,
	signals: templates{
		arrivals:    kafkaTopics("topic, partition", slope(otherSelector("kafka_topic_partition_current_offset"))),
		completions: repeated(kafkaCommitRate, kafkaPartition),
		// The lag is -1 before the first commit, and below 0 when a commit overtakes the exporter.
		backlog: repeated("clamp_min("+firstOf(
			selector("kafka_consumergroup_lag")+" - "+kafkaCommitSeconds+" * "+kafkaCommitRate, selector("kafka_consumergroup_lag"),
		)+", 0)", kafkaPartition),
		partitions: firstOf(
			kafkaTopics("topic", otherSelector("kafka_topic_partitions")),
			repeated("0 * "+selector(kafkaCommitted)+" + 1", kafkaPartition)),
	},
	timeSource:  Declared,
	otherLabels: map[string]string{"consumergroup": ""},
	alive:       []string{kafkaCommitted},
	identity:    Identity{Labels: []string{"consumergroup"}, IsQueue: true},
}

// kafkaTopics totals series that have no consumer group, over the topics that the workload's group reads.
func kafkaTopics(by, series string) string {
	return total("0 * max by ($labels, topic) (" + selector(kafkaCommitted) + ")" +
		" + on ($otherLabels, topic) group_left () sum by ($otherLabels, topic) (max by ($otherLabels, " + by + ") (" + series + "))")
}

const (
	sqsSent    = "aws_sqs_number_of_messages_sent_sum"
	sqsDeleted = "aws_sqs_number_of_messages_deleted_sum"
	// sqsQueue tells apart what every replica of the exporter repeats. A flag gives the name in snake case.
	sqsQueue = "account_id, region, dimension_QueueName, dimension_queue_name"
	// sqsQuiet is a little less than the six hours without a message or a call after which CloudWatch drops a queue.
	sqsQuiet = "[5h]"
	// sqsPolls is three times the exporter's default interval between two calls to CloudWatch.
	sqsPolls = "15m"
)

var sqsPreset = preset{
	clock: inWorker,
	signals: templates{
		arrivals:    sqsRate(sqsSent),
		completions: sqsRate(sqsDeleted),
		service: littlesLaw(
			func(over span) string {
				return repeated(over.mean("("+selector(sqsDeleted)+" >= 0)"), sqsQueue) + " / $period"
			},
			func(term func(string) string) string {
				return sqsDepth("not_visible", func(selector string) string { return term("(" + selector + " >= 0)") })
			}),
		backlog: "(" + sqsDepth("visible", sqsValue) + ")",
	},
	running:    sqsDepth("not_visible", sqsValue),
	timeSource: BusyWorkers,
	alive:      []string{sqsSent},
	identity:   Identity{Labels: []string{"dimension_QueueName", "dimension_queue_name"}, IsQueue: true},
}

// sqsValue reads NaN as 0 where the series has long shown nothing else. The exporter gives it for an inactive queue, but
// also for a busy one whose last period CloudWatch has yet to publish, and there it stays unknown.
func sqsValue(selector string) string {
	return "(" + firstOf(selector+" >= 0", "("+selector+" >= bool 0) unless max_over_time("+selector+sqsQuiet+") > 0", selector) + ")"
}

// sqsDepth takes the best statistic that is exported. SQS reports once a minute, so a period's sum has that many depths.
func sqsDepth(state string, term func(selector string) string) string {
	of := func(statistic string) string {
		return repeated(term(selector("aws_sqs_approximate_number_of_messages_"+state+"_"+statistic)), sqsQueue)
	}
	return firstOf(of("average"), of("maximum"), of("sum")+" * 60 / $period")
}

// sqsRate divides a period's total by its length. An exporter that no longer calls CloudWatch goes on serving the last
// values as new ones, which only its count of calls shows.
func sqsRate(metric string) string {
	const calls = "sum by (job, instance) (yace_cloudwatch_requests_total"
	stalled := selector(metric) + " and on (job, instance) " + calls + ") == " + calls + " offset " + sqsPolls + ")"
	return firstOf(stalledPolls.where(stalled), repeated(sqsValue(selector(metric)), sqsQueue)+" / $period")
}

const (
	natsDelivered, natsNew    = "delivered_consumer_seq", "delivered_stream_seq"
	natsWaiting, natsUnderWay = "num_pending", "num_ack_pending"
)

// natsPreset counts deliveries, so a message that is delivered again arrives and completes again. The stream's own
// sequence would take in the messages that a consumer's filter leaves out.
var natsPreset = preset{
	clock: inWorker,
	// Every server that holds a copy of the consumer reports it.
	filters: []filter{{"is_consumer_leader", `="true"`}},
	signals: templates{
		arrivals:    natsFlow("+", natsWaiting),
		completions: natsFlow("-", natsUnderWay),
		// The stream's sequence advances at least once with each first delivery, so the rest are repeats.
		failures: natsFlow("-", natsNew),
		service: littlesLaw(
			func(over span) string {
				return natsConsumers(total, func(of func(string) string) string {
					return "(delta(" + of(natsDelivered) + over.brackets() + ") - delta(" + of(natsUnderWay) + over.brackets() + ")) / " + over.seconds
				})
			},
			func(term func(string) string) string {
				return natsConsumers(total, func(of func(string) string) string { return term(of(natsUnderWay)) })
			}),
		backlog: natsGauge(natsWaiting),
	},
	running:       natsGauge(natsUnderWay),
	timeSource:    BusyWorkers,
	timesFailures: true,
	alive:         []string{"jetstream_consumer_" + natsWaiting, "nats_consumer_" + natsWaiting},
	identity:      Identity{Labels: []string{"consumer_name"}, IsQueue: true},
}

// natsConsumers aggregates a query of the consumers' series, under the exporter's own prefix or that of the Helm chart.
func natsConsumers(aggregate func(...string) string, query func(of func(metric string) string) string) string {
	var choices []string
	for _, prefix := range []string{"jetstream_consumer_", "nats_consumer_"} {
		choices = append(choices, aggregate(query(func(metric string) string { return selector(prefix + metric) })))
	}
	return "(" + firstOf(choices...) + ")"
}

// natsOnce counts each consumer once. Its labels name the leaders, so each election leaves two series in a window.
func natsOnce(series ...string) string {
	return repeated(firstOf(series...), "account, stream_name, consumer_name")
}

func natsGauge(metric string) string {
	return natsConsumers(natsOnce, func(of func(string) string) string { return of(metric) })
}

// natsFlow is the rate of deliveries, with the growth of another series added or taken away. Rounding makes two equal
// slopes cancel, so that no completions read as 0.
func natsFlow(sign, metric string) string {
	return natsConsumers(natsOnce, func(of func(string) string) string {
		return "clamp_min(round(" + slope(of(natsDelivered)) + " " + sign + " deriv(" + of(metric) + "[$window]), 0.000001), 0)"
	})
}
