package metrics

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/api"
	"github.com/prometheus/common/config"
	"golang.org/x/time/rate"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// The bounds on a response, in bytes. Queries that tenants write get the small one.
const (
	smallAnswer = 2 << 20
	largeAnswer = 32 << 20
)

// source is one server that speaks the Prometheus HTTP API.
type source struct {
	name       string
	client     api.Client
	params     url.Values
	timeout    time.Duration
	namespaces []string
	// slots bounds the queries in flight. A history query takes one of the few historySlots as well, and one that a
	// decision can do without takes one of the refiningSlots.
	slots         chan struct{}
	historySlots  chan struct{}
	refiningSlots chan struct{}
	historyPace   *rate.Limiter
	// getOnly is set once a proxy has refused a POST and served the same query as a GET.
	getOnly atomic.Bool
	// dropsNaN is nil until the server has been asked.
	dropsNaN atomic.Pointer[bool]
	groups   groups
}

func newSource(c sourceConfig) (*source, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	// This client reads tokens and certificates from their files on every request, and follows no redirect.
	httpClient, err := config.NewClientFromConfig(c.HTTP, c.Name, config.WithUserAgent("queuemodel"))
	if err != nil {
		return nil, err
	}
	httpClient.Transport = boundedTransport{httpClient.Transport}
	client, err := api.NewClient(api.Config{Address: c.URL, Client: httpClient})
	if err != nil {
		return nil, err
	}
	// Thanos and VictoriaMetrics each take one of these as a demand for whole answers. Prometheus ignores both.
	params := url.Values{"partial_response": {"false"}, "deny_partial_response": {"1"}}
	maps.Copy(params, client.URL("", nil).Query())
	maps.Copy(params, c.Params)
	return &source{
		name:          c.Name,
		client:        client,
		params:        params,
		timeout:       time.Duration(c.Timeout),
		namespaces:    c.Namespaces,
		slots:         make(chan struct{}, c.Concurrency),
		historySlots:  make(chan struct{}, min(max(c.Concurrency/4, 1), mostHistorySlots)),
		refiningSlots: make(chan struct{}, max(c.Concurrency/2, 1)),
		historyPace:   rate.NewLimiter(historiesPerSecond, historyBurst),
	}, nil
}

// instant runs a query at the server's present time, and calls visit for each series, keyed by the given labels.
func (s *source) instant(ctx context.Context, query string, limit int64, labels []string, visit func(*series)) (partial bool, _ *failure) {
	answer, failure := s.ask(ctx, "/api/v1/query", url.Values{"query": {query}}, limit, labels, visit)
	if failure == nil && answer.resultType != "vector" && answer.resultType != "scalar" {
		failure = failed(observation.InvalidValue, "the query returned a range or a string, not a number; a range needs a function such as rate()")
	}
	return answer.partial, failure
}

func (s *source) ask(ctx context.Context, endpoint string, form url.Values, limit int64, labels []string, visit func(*series)) (envelope, *failure) {
	if err := ctx.Err(); err != nil {
		return envelope{}, s.transportFailure(err, limit)
	}
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-ctx.Done():
		return envelope{}, s.unavailable("had no free query slot within its timeout of %v; see max_concurrent_queries, now %d", s.timeout, cap(s.slots))
	}
	status, body, err := s.send(context.WithValue(ctx, limitKey{}, limit), endpoint, form)
	if err != nil {
		return envelope{}, s.transportFailure(err, limit)
	}
	if status != http.StatusOK {
		visit = func(*series) {}
	}
	answer, wellFormed := decode(body, labels, visit)
	if status != http.StatusOK || !wellFormed || answer.status != "success" {
		return envelope{}, s.answerFailure(status, answer)
	}
	return answer, nil
}

// send posts the form, which may be too long for a URL, and falls back to GET for proxies that allow nothing else.
func (s *source) send(ctx context.Context, endpoint string, form url.Values) (status int, body []byte, err error) {
	if !s.getOnly.Load() {
		status, body, err = s.do(ctx, http.MethodPost, endpoint, form)
		if status != http.StatusForbidden && status != http.StatusMethodNotAllowed && status != http.StatusNotImplemented {
			return status, body, err
		}
	}
	status, body, err = s.do(ctx, http.MethodGet, endpoint, form)
	if status == http.StatusOK {
		s.getOnly.Store(true)
	}
	return status, body, err
}

func (s *source) do(ctx context.Context, method, endpoint string, form url.Values) (status int, body []byte, err error) {
	address := s.client.URL(endpoint, nil)
	address.RawQuery = s.params.Encode()
	var content io.Reader
	if method == http.MethodPost {
		content = strings.NewReader(form.Encode())
	} else {
		address.RawQuery += "&" + form.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, method, address.String(), content)
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	// With this unsent header, net/http repeats a POST that met an idle connection as the server closed it.
	request.Header["Idempotency-Key"] = nil
	response, body, err := s.client.Do(ctx, request) //nolint:bodyclose // Do reads and closes the body.
	if err != nil {
		return 0, nil, err
	}
	return response.StatusCode, body, nil
}

// limitKey is the context key of the most bytes that a request's response may have.
type limitKey struct{}

// boundedTransport stops reading a response at the request's limit.
type boundedTransport struct{ next http.RoundTripper }

func (t boundedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	limit, _ := request.Context().Value(limitKey{}).(int64)
	response.Body = http.MaxBytesReader(nil, response.Body, limit)
	return response, nil
}
