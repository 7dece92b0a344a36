package metrics

import (
	"cmp"
	"context"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/api"
	"github.com/prometheus/common/config"
	"golang.org/x/time/rate"
)

// The bounds on a response, in bytes. Queries that tenants write get the small one.
const (
	smallAnswer = 2 << 20
	largeAnswer = 32 << 20
)

// source is one server that speaks the Prometheus HTTP API.
type source struct {
	name string
	// api only makes addresses. Its own requests would hold each answer whole.
	api    api.Client
	client *http.Client
	// params are the administrator's. wholeParams add the demand for whole answers, unless refusesWhole is set.
	params, wholeParams string
	refusesWhole        atomic.Bool
	timeout             time.Duration
	// delay is the declared one.
	delay      time.Duration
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
	pause    atomic.Pointer[pause]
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
	client, err := api.NewClient(api.Config{Address: c.URL, Client: httpClient})
	if err != nil {
		return nil, err
	}
	// Thanos and VictoriaMetrics each take one of these as a demand for whole answers. Prometheus ignores both.
	params, whole := client.URL("", nil).Query(), url.Values{"partial_response": {"false"}, "deny_partial_response": {"1"}}
	maps.Copy(params, c.Params)
	maps.Copy(whole, params)
	return &source{
		name:          c.Name,
		api:           client,
		client:        httpClient,
		params:        params.Encode(),
		wholeParams:   whole.Encode(),
		timeout:       time.Duration(c.Timeout),
		delay:         time.Duration(c.Delay),
		namespaces:    c.Namespaces,
		slots:         make(chan struct{}, c.Concurrency),
		historySlots:  make(chan struct{}, min(max(c.Concurrency/4, 1), mostHistorySlots)),
		refiningSlots: make(chan struct{}, max(c.Concurrency/2, 1)),
		historyPace:   rate.NewLimiter(historiesPerSecond, historyBurst),
	}, nil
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
	if failure := s.paused(); failure != nil {
		return envelope{}, failure
	}
	if !s.refusesWhole.Load() {
		answer, failure := s.exchange(ctx, request{endpoint, s.wholeParams, form}, limit, labels, visit)
		if failure == nil || !answer.refusesParameter("partial_response") {
			return answer, failure
		}
	}
	// Google's service refuses parameters that it does not know.
	answer, failure := s.exchange(ctx, request{endpoint, s.params, form}, limit, labels, visit)
	if failure == nil && !s.refusesWhole.Load() {
		s.refusesWhole.Store(true)
	}
	return answer, failure
}

// request is a query with the encoded parameters of its URL.
type request struct {
	endpoint, params string
	form             url.Values
}

func (s *source) exchange(ctx context.Context, r request, limit int64, labels []string, visit func(*series)) (envelope, *failure) {
	response, err := s.send(ctx, r)
	if err != nil {
		return envelope{}, s.transportFailure(err, limit)
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	if response.StatusCode != http.StatusOK {
		visit = func(*series) {}
	}
	body := http.MaxBytesReader(nil, response.Body, limit)
	answer, wellFormed := decode(body, labels, visit)
	// Reading to the end frees the connection, and repeats the error of a body that broke off.
	if _, err := io.Copy(io.Discard, body); err != nil {
		return envelope{}, s.transportFailure(cmp.Or(ctx.Err(), err), limit)
	}
	if response.StatusCode != http.StatusOK || !wellFormed || answer.status != "success" {
		return answer, s.notePause(response, s.answerFailure(response.StatusCode, answer))
	}
	return answer, nil
}

// send posts the form, which may be too long for a URL, and falls back to GET for proxies that allow nothing else.
func (s *source) send(ctx context.Context, r request) (*http.Response, error) {
	if !s.getOnly.Load() {
		response, err := s.do(ctx, http.MethodPost, r)
		if err != nil || !slices.Contains([]int{http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusNotImplemented}, response.StatusCode) {
			return response, err
		}
		_ = response.Body.Close() // It was not read.
	}
	response, err := s.do(ctx, http.MethodGet, r)
	if err == nil && response.StatusCode == http.StatusOK {
		s.getOnly.Store(true)
	}
	return response, err
}

func (s *source) do(ctx context.Context, method string, r request) (*http.Response, error) {
	address := s.api.URL(r.endpoint, nil)
	address.RawQuery = r.params
	var content io.Reader
	if method == http.MethodPost {
		content = strings.NewReader(r.form.Encode())
	} else {
		address.RawQuery = strings.TrimPrefix(r.params+"&"+r.form.Encode(), "&")
	}
	outgoing, err := http.NewRequestWithContext(ctx, method, address.String(), content)
	if err != nil {
		return nil, err
	}
	outgoing.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	// With this unsent header, net/http repeats a POST that met an idle connection as the server closed it.
	outgoing.Header["Idempotency-Key"] = nil
	return s.client.Do(outgoing)
}
