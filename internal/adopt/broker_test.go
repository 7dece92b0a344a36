package adopt

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/metrics"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// testYoungQueue has too few samples for a service time or an interval.
func (w *world) testYoungQueue(t *testing.T) {
	w.deploy(t, "young")
	for name, value := range map[string]float64{
		"number_of_messages_sent_sum": 1200, "number_of_messages_deleted_sum": 1200,
		"approximate_number_of_messages_visible_average": 500, "approximate_number_of_messages_not_visible_average": 17,
	} {
		require(t, w.prometheus.Load(t.Context(), local.Series{
			Name: "aws_sqs_" + name, Labels: labelSet{"dimension_QueueName": "young"}, Samples: []local.Sample{{Time: time.Now().Add(-time.Second), Value: value}},
		}))
	}
	d := w.draft(t, w.options("young"))
	wantEqual(t, d.spec.Queue.Concurrency, 4)
	wantNote(t, d, "spec.queue.concurrency", "A lower bound. The exporter's gauge shows 17 in service on 5 replicas", true)
	wantNote(t, d, "spec.metrics.window", "interval could not be measured", true)
}

func (w *world) testTopics(t *testing.T) {
	w.deploy(t, "shipper")
	scaleOn := func(trigger string) {
		_, err := w.KubectlWithInput(fmt.Sprintf("{apiVersion: keda.sh/v1alpha1, kind: ScaledObject, metadata: {name: shipper}, "+
			"spec: {scaleTargetRef: {name: shipper}, triggers: [%s]}}", trigger), "-n", "shop", "apply", "-f", "-")
		require(t, err)
	}
	kafka := func(topic string) string {
		return fmt.Sprintf("{type: kafka, metadata: {consumerGroup: shipping, topic: %q}}", topic)
	}
	for _, c := range []struct{ trigger, topic, traffic, review string }{
		{kafka("parcels.eu"), "parcels.eu", "30/s", `offsets for ["returns"] too`},
		{`{type: prometheus, metadata: {query: "kafka_consumergroup_lag{consumergroup='shipping',topic='parcels.eu'}"}}`, "parcels.eu", "30/s", `["returns"]`},
		{kafka("parcels.eu, returns"), "", "34/s", `names the topics ["parcels.eu" "returns"], which are left out`},
		{kafka("letters"), "", "34/s", `names the topics ["letters"], which are left out`},
		{kafka(""), "", "34/s", ""},
	} {
		scaleOn(c.trigger)
		d := w.draft(t, w.options("shipper"))
		wantEqual(t, d.spec.Metrics.Preset.Labels[topicLabel], c.topic)
		wantEqual(t, w.traffic(t, d), c.traffic)
		if c.review != "" {
			wantNote(t, d, presetPath, c.review, true)
		}
	}

	scaleOn(kafka("parcels.eu,returns"))
	d := w.draft(t, Options{Namespace: "shop", Target: "shipper", Source: metrics.DefaultSource})
	wantNote(t, d, presetPath, `"topic":"returns"}}, which is not counted`, true)
}

func TestOnlyWorkInServiceRaisesTheConcurrency(t *testing.T) {
	type readings = [observation.SignalCount]observation.Reading
	const rate, took, held, waiting = observation.CompletionRate, observation.ServiceTime, observation.InSystem, observation.Backlog
	is := observation.Measured
	for _, c := range []struct {
		name, preset string
		reads        readings
		want         int32
	}{
		{"a gauge alone", "sqs", readings{held: is(940), waiting: is(900)}, 4},
		{"a gauge above the rate times the time", "nats", readings{rate: is(20), took: is(1), held: is(40), waiting: is(0)}, 4},
		{"a gauge below it", "rabbitmq", readings{rate: is(20), took: is(3), held: is(40), waiting: is(0)}, 5},
		{"a gauge in the handler", "opentelemetry", readings{held: {Known: true, ExcludesWaiting: true, Value: 40}}, 4},
		{"a gauge that may hold a backlog", "rabbitmq", readings{held: is(940)}, 1},
		{"a proxy's gauge", "haproxy", readings{held: is(940), waiting: is(0)}, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := &workload{replicas: 12, ready: 12}
			d := newDraft(w)
			d.guessConcurrency(w, &finding{preset: v1alpha1.Preset{Name: c.preset}, reads: observation.Observation{Readings: c.reads}})
			wantEqual(t, d.spec.Queue.Concurrency, c.want)
		})
	}
}

func TestTheGuessedTimeKeepsTodaysCount(t *testing.T) {
	wantEqual(t, timeThatKeeps(8, 199.99286), "19ms")
	for _, replicas := range []int32{1, 2, 8, 37, 200} {
		for _, rate := range []float64{0.3, 7, 199.99286, 200, 917, 45000} {
			guess := timeThatKeeps(replicas, rate)
			for _, noise := range []float64{0.999, 1, 1.001} {
				if need := math.Ceil(noise * rate * guess.Get().Seconds() / busyShare); need != float64(replicas) {
					t.Errorf("%s at %g/s needs %g replicas, not %d", guess, noise*rate, need, replicas)
				}
			}
		}
	}
}
