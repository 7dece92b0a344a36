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
		return s.rejection(answer.message)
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

// rejectionCauses maps phrases in the errors of Prometheus and VictoriaMetrics to our own words. The server's are not
// passed on, since they can quote other tenants' series and the addresses of its stores.
var rejectionCauses = []struct{ phrase, cause string }{
	{"unknown func", "it calls an unknown function"},
	{"expected type range vector", "a function such as rate() lacks a range such as [1m]"},
	{"parse error", "it is not valid PromQL"},
	{"cannot parse", "it is not valid PromQL"},
	{"unparsed data", "it is not valid PromQL"},
	{"too many samples", "it reads too many samples"},
	{"duplicate", "an operator matches several series on one side"},
	{"multiple matches", "an operator matches several series on one side"},
	{"same labelset", "its result has several series with the same labels"},
}

func (s *source) rejection(message string) *failure {
	cause := "run it there to see why"
	for _, known := range rejectionCauses {
		if strings.Contains(message, known.phrase) {
			cause = known.cause
			break
		}
	}
	if at := errorPosition.FindStringSubmatch(message); at != nil {
		cause += fmt.Sprintf(" (line %s, column %s)", at[1], at[2])
	}
	failure := failed(observation.QueryRejected, "source %q refused the query: %s", s.name, cause)
	failure.tooHeavy = true
	return failure
}
