package metrics

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/queuemodel/queuemodel/internal/observation"
)

func (s *source) unavailable(format string, args ...any) *failure {
	return failed(observation.SourceUnavailable, "source %q %s", s.name, fmt.Sprintf(format, args...))
}

func (s *source) timedOut() *failure {
	return s.unavailable("did not answer within its timeout of %v", s.timeout)
}

func (s *source) partialAnswer() *failure { return s.unavailable("gave a partial answer") }

// transportFailure names the kind of an error whose own text would give away the address.
func (s *source) transportFailure(err error, limit int64) *failure {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return s.timedOut()
	case errors.Is(err, context.Canceled):
		return s.unavailable("had not answered when the query was cancelled")
	case is[*http.MaxBytesError](err):
		failure := s.unavailable("sent more than the limit of %d MiB; if the query returns many series, wrap it in sum()", limit>>20)
		failure.tooHeavy = true
		return failure
	case errors.Is(err, syscall.ECONNREFUSED):
		return s.unavailable("refused the connection")
	case is[*net.DNSError](err):
		return s.unavailable("has a host name that does not resolve")
	case is[*fs.PathError](err):
		return s.unavailable("has a token, key or certificate file that cannot be read")
	case is[x509.UnknownAuthorityError](err):
		return s.unavailable("has a certificate from an unknown authority; see tls_config.ca_file")
	case is[x509.HostnameError](err):
		return s.unavailable("has a certificate for another name; see tls_config.server_name")
	case is[x509.CertificateInvalidError](err):
		return s.unavailable("has a certificate that has expired or is not valid")
	case errors.Is(err, http.ErrSchemeMismatch):
		return s.unavailable("speaks plain HTTP, but its URL says https")
	case strings.Contains(err.Error(), "tls: "):
		return s.unavailable("failed the TLS handshake; see the client certificate in tls_config")
	case strings.Contains(err.Error(), "oauth2: "):
		return s.unavailable("has an OAuth 2 endpoint that gave no token")
	}
	return s.unavailable("could not be reached, or broke the connection")
}

func is[E error](err error) bool {
	_, found := errors.AsType[E](err)
	return found
}

// answerFailure explains a response that is not a successful query result.
func (s *source) answerFailure(status int, answer envelope) *failure {
	if answer.status == "error" && (status == http.StatusBadRequest || status == http.StatusUnprocessableEntity) {
		return s.refusal(answer)
	}
	var hint string
	switch {
	case status == http.StatusOK && answer.status == "error":
		return s.unavailable("reported an error")
	case status == http.StatusOK:
		return s.unavailable("sent something other than a Prometheus query result; check its URL and any proxy before it")
	case status/100 == 3:
		hint = "; redirects are not followed"
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		hint = "; check its credentials"
	case status == http.StatusNotFound:
		hint = "; check the path of its URL, which ends before /api/v1"
	}
	failure := s.unavailable("answered HTTP %s%s", strings.TrimSpace(fmt.Sprint(status, " ", http.StatusText(status))), hint)
	failure.tooHeavy = status == http.StatusRequestURITooLong || status == http.StatusRequestEntityTooLarge
	return failure
}

var errorPosition = regexp.MustCompile(`\b(\d{1,4}):(\d{1,5}): parse error`)

// refusesParameter reports whether the error is about a parameter whose name ends in the given one.
func (e envelope) refusesParameter(name string) bool {
	message := strings.ToLower(e.message)
	return strings.Contains(message, name) && (strings.Contains(message, "unknown name") || strings.Contains(message, "unknown param"))
}

// refusals maps phrases in the errors of Prometheus, Thanos, Mimir, VictoriaMetrics and Google's service to our own words.
// The server's are not passed on, since they can quote other tenants' series and the addresses of its stores. The first
// match counts: an error may quote the query, and Thanos wraps a store's limit in the same words as its loss.
var refusals = []struct {
	phrases []string
	cause   string
	// storage is true when the query is not at fault, and tooHeavy when some workloads' series are.
	storage, tooHeavy bool
}{
	{phrases: []string{"unknown func"}, cause: "it calls an unknown function"},
	{phrases: []string{"expected type range vector"}, cause: "a function such as rate() lacks a range such as [1m]"},
	{phrases: []string{"parse error", "cannot parse", "unparsed data"}, cause: "it is not valid PromQL"},
	{phrases: []string{"for the __name__ label", "an exact metric name"}, cause: "this source needs the exact name of each metric"},
	{phrases: []string{"too long query"}, cause: "it is too long", tooHeavy: true},
	{
		phrases: []string{
			"too many samples", "resourceexhausted", "exceeded series limit", "exceeded chunks limit", "exceeded bytes limit", "err-mimir-max-",
			"the query hit the", "-search.maxuniquetimeseries", "-search.maxsamples", "-search.maxseries", "not enough memory", "too much data", "too large",
		},
		cause: "it reads too many samples or series", tooHeavy: true,
	},
	{phrases: []string{"duplicate", "multiple matches"}, cause: "an operator matches several series on one side", tooHeavy: true},
	{phrases: []string{"same labelset"}, cause: "its result has several series with the same labels", tooHeavy: true},
	{phrases: []string{"rpc error", "proxy series", "expanding series", "storeapi", "vmstorage", "deadline exceeded", "timeout exceeded"}, storage: true},
	{phrases: []string{"invalid", "regexp", "overflows", "out of range"}, cause: unknownCause},
}

const unknownCause = "run it there to see why"

// refusal explains an error under HTTP 400 or 422. The latter is also how a server reports storage that it cannot read.
func (s *source) refusal(answer envelope) *failure {
	cause, storage, tooHeavy := unknownCause, answer.errorType == "execution", false
	message := strings.ToLower(answer.message)
	for _, known := range refusals {
		if slices.ContainsFunc(known.phrases, func(phrase string) bool { return strings.Contains(message, phrase) }) {
			cause, storage, tooHeavy = known.cause, known.storage, known.tooHeavy
			break
		}
	}
	if storage {
		return s.unavailable("accepted the query but could not run it, as when one of its stores is down; see its log")
	}
	if at := errorPosition.FindStringSubmatch(answer.message); at != nil {
		cause += fmt.Sprintf(" (line %s, column %s)", at[1], at[2])
	}
	failure := failed(observation.QueryRejected, "source %q refused the query: %s", s.name, cause)
	failure.tooHeavy = tooHeavy
	return failure
}
