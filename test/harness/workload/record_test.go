package workload

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

func TestFailuresCountAsSlow(t *testing.T) {
	recorder := Recorder{Within: time.Second}
	recorder.Observe(time.Second, nil)
	recorder.Observe(time.Second+1, nil)
	recorder.Observe(0, errors.New("refused"))
	for _, want := range []Tally{{Requests: 3, Slow: 2, Failed: 1}, {}} {
		if got := recorder.Take(); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestRequestsThatHangAtTheEndAreCounted(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	var arrived atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		arrived.Add(1)
		stop()
		<-request.Context().Done()
	}))
	defer server.Close()
	recorder := Recorder{Within: time.Hour}
	failed := Traffic{
		URL: server.URL, Rate: func() float64 { return 100 }, NewConnections: true, Timeout: 100 * time.Millisecond, Observe: recorder.Observe,
	}.Run(ctx)
	if got := recorder.Take(); failed < int(arrived.Load()) || got != (Tally{failed, failed, failed}) {
		t.Errorf("%d arrived and %d failed, recorded as %+v", arrived.Load(), failed, got)
	}
}
