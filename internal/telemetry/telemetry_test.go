package telemetry

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

func fullStatus() *v1alpha1.QueueModelStatus {
	return &v1alpha1.QueueModelStatus{
		ObservedAt:      &metav1.Time{Time: time.Unix(1000, 0)},
		CurrentReplicas: new(int32(11)), DesiredReplicas: new(int32(12)), RecommendedReplicas: new(int32(13)),
		SustainableRate: new(370.0),
		Observed: &v1alpha1.Observed{
			ArrivalRate: new(400.0), ServiceTime: "100ms", ResponseTime: "120ms",
			OfferedLoad: new(40.0), Backlog: new(0.0), WaitedShare: new(0.2),
		},
		Forecast: &v1alpha1.Forecast{ArrivalRate: 410, History: "1h"},
		Predicted: &v1alpha1.Predicted{
			WaitProbability: new(0.16), RejectProbability: new(0.01), Utilization: new(0.83), MeanWait: "2ms", MeanResponse: "102ms",
		},
		Objectives: []v1alpha1.ObjectiveStatus{
			{Name: "response p95 within 250ms", Target: 0.05, Predicted: new(0.03), Measured: new(0.07)},
			{Name: "response p95 within 250ms", Target: 0.05, Predicted: new(0.03), Measured: new(0.07)},
			{Name: `"500µs"`, Target: 0.8, Predicted: new(0.83)},
		},
		Capacity: &v1alpha1.Capacity{Origin: v1alpha1.CapacityLearning, RatePerReplica: new(30.8)},
		Conditions: []metav1.Condition{
			{Type: v1alpha1.ConditionReady, Status: metav1.ConditionTrue},
			{Type: v1alpha1.ConditionSLOMet, Status: metav1.ConditionFalse},
			{Type: v1alpha1.ConditionModelFits, Status: metav1.ConditionUnknown},
		},
	}
}

// scrape asks for gzip, as Go's client does by itself, and checks the answer with Prometheus's linter.
func scrape(t *testing.T, telemetry *Telemetry) string {
	t.Helper()
	server := httptest.NewServer(telemetry.Handler(prometheus.NewRegistry()))
	defer server.Close()
	response, err := server.Client().Get(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close() //nolint:errcheck // The body is only read.
	body, err := io.ReadAll(response.Body)
	if err != nil || !response.Uncompressed {
		t.Fatalf("compressed: %t, error: %v", response.Uncompressed, err)
	}
	if problems, err := promlint.New(strings.NewReader(string(body))).Lint(); err != nil || len(problems) > 0 {
		t.Fatalf("%v %v in:\n%s", err, problems, body)
	}
	return string(body)
}

// seriesOfApp returns the lines of the one QueueModel, without its labels and the common prefix.
func seriesOfApp(scraped string) string {
	const labels = `name="app",namespace="shop"`
	shorten := strings.NewReplacer("{"+labels+"}", "", ","+labels, "", "queuemodel_", "")
	var lines string
	for line := range strings.Lines(scraped) {
		if strings.Contains(line, labels) {
			lines += shorten.Replace(line)
		}
	}
	return lines
}

func TestSeriesFollowTheirQueueModel(t *testing.T) {
	telemetry := New()
	model := telemetry.Add("shop", "app")
	expect := func(want string) {
		t.Helper()
		if got := seriesOfApp(scrape(t, telemetry)); got != want {
			t.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
	}
	const lasting = `scale_changes_total 1
errors_total{stage="metrics"} 0
errors_total{stage="api"} 1
last_decision_timestamp_seconds 1000
`
	model.Set(fullStatus(), 10, 60)
	model.CountError(StageAPI)
	telemetry.CountScale(model)
	expect(lasting + `current_replicas 11
ready_replicas 10
recommended_replicas 13
desired_replicas 12
max_replicas 60
arrival_rate 400
service_time_seconds 0.1
response_time_seconds 0.12
offered_load 40
backlog 0
waited_share 0.2
forecast_arrival_rate 410
forecast_history_seconds 3600
sustainable_rate 370
predicted_wait_probability 0.16
predicted_reject_probability 0.01
predicted_utilization 0.83
predicted_mean_wait_seconds 0.002
predicted_mean_response_seconds 0.102
capacity_rate_per_replica 30.8
capacity_origin{origin="Learning"} 1
condition{condition="Ready"} 1
condition{condition="SLOMet"} 0
objective_target{objective="response p95 within 250ms"} 0.05
objective_target{objective="\"500µs\""} 0.8
objective_predicted{objective="response p95 within 250ms"} 0.03
objective_predicted{objective="\"500µs\""} 0.83
objective_measured{objective="response p95 within 250ms"} 0.07
`)

	// What is no longer known is absent: neither zero nor its last value.
	model.Set(&v1alpha1.QueueModelStatus{Observed: &v1alpha1.Observed{}}, 0, 60)
	expect(lasting + "max_replicas 60\n")

	model.Set(fullStatus(), 10, 60)
	telemetry.Remove(model)
	expect("")
}

func TestDecisionsAreCountedWithTheirLateness(t *testing.T) {
	telemetry := New()
	telemetry.Add("shop", "app")
	telemetry.CountDecision("default", time.Second)
	telemetry.CountDecision("default", 3*time.Second)
	telemetry.CountStatusWrite()
	scraped := scrape(t, telemetry)
	for _, want := range []string{
		"queuemodel_models 1", "queuemodel_decisions_total 2", `queuemodel_api_writes_total{kind="status"} 1`,
		`queuemodel_decision_lateness_seconds_bucket{source="default",le="2"} 1`,
	} {
		if !strings.Contains(scraped, want+"\n") {
			t.Errorf("missing %s in:\n%s", want, scraped)
		}
	}
}

type discardingWriter struct{ http.ResponseWriter }

func (discardingWriter) Write(p []byte) (int, error) { return len(p), nil }

func BenchmarkScrapeOfTenThousand(b *testing.B) {
	telemetry := New()
	for i := range 10000 {
		telemetry.Add("shop", fmt.Sprint("app-", i)).Set(fullStatus(), 10, 60)
	}
	handler := telemetry.Handler(prometheus.NewRegistry())
	b.ReportAllocs()
	for b.Loop() {
		handler.ServeHTTP(discardingWriter{httptest.NewRecorder()}, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	}
}
