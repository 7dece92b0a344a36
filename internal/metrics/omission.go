package metrics

import (
	"fmt"
	"strings"
)

// omission leaves out the series whose label matches a regular expression. A series without the label stays.
type omission struct{ label, values string }

func (o omission) matcher() string { return o.label + "!~" + quote(o.values) }

// isDotted reports whether a name has OpenTelemetry's dots, which Prometheus 3 can keep.
func isDotted(name string) bool { return strings.Contains(name, ".") }

// omitting builds a query without the omitted series. A server before Prometheus 3 cannot parse a matcher of a dotted
// label, and would refuse the whole query. So such series are marked by label_replace, which takes the name as a string.
func omitting(omitted []omission, query func(matchers ...string) string) string {
	const mark = "queuemodel_omit"
	var (
		matchers []string
		dotted   []omission
	)
	for _, o := range omitted {
		if isDotted(o.label) {
			dotted = append(dotted, o)
		} else {
			matchers = append(matchers, o.matcher())
		}
	}
	series := query(matchers...)
	if dotted == nil {
		return series
	}
	for _, o := range dotted {
		series = fmt.Sprintf(`label_replace(%s, %q, "1", %q, %q)`, series, mark, o.label, o.values)
	}
	return "(" + series + " unless on (" + mark + ") " + withLabel("vector(1)", mark, "1") + ")"
}

const (
	// httpFailure matches server errors and shed requests. Other client errors are part of the normal load.
	httpFailure = `5..|429`
	// abandoned is a proxy's status for a client that gave up, as all do when a service hangs.
	abandoned = `499`
	// grpcFailure is the gRPC codes that stand for the same. grpcFailureNumber has them by number, but for Unknown.
	grpcFailure       = `Unknown|DeadlineExceeded|ResourceExhausted|Internal|Unavailable|DataLoss`
	grpcFailureNumber = `4|8|13|14|15`
	grpcUnknownNumber = `2`

	// probePath matches the usual paths of health checks and scrapes, after the first slash. It takes no prefix that it
	// does not know, since /users/{id}/health and /api/metrics are work.
	probePath = `((api|-|q|q/health|health)/)?_?(health(z|y|.?check)?|read(yz?|iness)|live(z|ness)?|ping)/?|up|metrics|actuator(/.*)?`
	// probeRoute demands the slash, because a ServiceMonitor puts a port's name, such as metrics, in the label endpoint.
	probeRoute = `/(` + probePath + `)`
	// probeAgent matches the kubelet.
	probeAgent = `kube-probe/.*`
	grpcHealth = `grpc.health.v1.Health`
)
