package metrics

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// asGoogle refuses what Google's managed Prometheus refuses, in the form that its users have reported.
func asGoogle(refused *atomic.Int64) local.Fault {
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		for name := range r.Form {
			if !slices.Contains(strings.Fields("query time start end step timeout"), name) {
				refused.Add(1)
				message := fmt.Sprintf("Invalid JSON payload received. Unknown name %q: Cannot bind query parameter.", name)
				local.Respond(400, "application/json", fmt.Sprintf(`{"error":{"code":400,"message":%q,"status":"INVALID_ARGUMENT","details":[{}]}}`, message))(w, r, next)
				return
			}
		}
		if strings.Contains(r.Form.Get("query"), "__name__=~") {
			refusing(400, "bad_data", "convert vector selector failed: =~ is an unsupported matchtype for the __name__ label: invalid argument")(w, r, next)
			return
		}
		next.ServeHTTP(w, r)
	}
}

func refusing(status int, kind, message string) local.Fault {
	return local.Respond(status, "application/json", fmt.Sprintf(`{"status":"error","errorType":%q,"error":%q}`, kind, message))
}

func TestGooglesRefusalsNeedNoSetting(t *testing.T) {
	onStages(t, map[string]func(*stage){
		"they are met once": func(s *stage) {
			var refused atomic.Int64
			s.inject(asGoogle(&refused))
			s.serve("web", 2, 15, nil)
			s.pass(600)
			plan := appPlan(s, "web")
			check(s, whole(2)(s.read(plan)))
			atFirst := refused.Load()
			s.during(15, 15, plan, whole(2))
			must(s.sources.History(s.Context(), "shop", plan, s.time(), time.Minute, time.Minute))(s)
			check(s, wantProblem(readArrivals(s, s.sources, `sum({__name__=~"job.*"})`), observation.QueryRejected, "exact name"))
			if atFirst == 0 || refused.Load() != atFirst {
				s.Errorf("%d refusals at first, and %d in the end", atFirst, refused.Load())
			}
		},
		"no preset asks for names by a pattern": func(s *stage) {
			for name := range presets {
				plan := presetPlan(s, name, labelsOf(`job="a"`), sharedQueue, v1alpha1.SLO{Response: within("1s"), Wait: within("1s")})
				shape := plan.shape.Value()
				queries := fmt.Sprint(plan.Signals(), shape.surveyQuery(heartbeats, only(plan.values), senderLabels), shape.pastWork(plan.values))
				if strings.Contains(queries, "__name__=~") || strings.Contains(queries, "__name__!") {
					s.Errorf("%s: %s", name, queries)
				}
			}
		},
		"a query that quotes one turns nothing off": func(s *stage) {
			var whole atomic.Bool
			s.inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				whole.Store(r.Form.Has("partial_response"))
				next.ServeHTTP(w, r)
			})
			check(s, wantProblem(readArrivals(s, s.sources, `up "Unknown name partial_response"`), observation.QueryRejected, ""), wantValue(readArrivals(s, s.sources, "1"), 1))
			if !whole.Load() {
				s.Error("whole answers are no longer asked for")
			}
		},
	})
}

func TestAGroupFallsApartOnlyWhenItsSeriesAreTheCause(t *testing.T) {
	const lostStore = "expanding series: proxy Series(): rpc error: code = Aborted desc = "
	scenes := map[string]func(*stage){}
	for name, c := range map[string]struct {
		fault   local.Fault
		problem observation.Problem
		splits  bool
	}{
		"a lost store":       {refusing(422, "execution", lostStore+"receive series from Addr: 10.0.0.7:10901: connection refused"), observation.SourceUnavailable, false},
		"no store":           {refusing(422, "execution", lostStore+"No StoreAPIs matched for this query"), observation.SourceUnavailable, false},
		"an unknown failure": {refusing(422, "execution", "the consistency check failed"), observation.SourceUnavailable, false},
		"a refused query":    {refusing(400, "bad_data", "not supported"), observation.QueryRejected, false},
		"a store's limit":    {refusing(422, "execution", lostStore+"exceeded series limit: limit 10 violated (got 11)"), observation.QueryRejected, true},
	} {
		scenes[name] = func(s *stage) {
			const members = 30
			readAll := func() (last observation.Observation) {
				for i := range members {
					last = s.read(appPlan(s, fmt.Sprint("app", i)))
				}
				return last
			}
			readAll()
			s.pass(15)
			s.inject(c.fault)
			before := s.proxy.Requests()
			check(s, wantProblem(readAll().Readings[completions], c.problem, ""))
			if got := s.proxy.Requests() - before; got > members != c.splits {
				s.Errorf("%d queries for %d QueueModels", got, members)
			}
		}
	}
	onStages(t, scenes)
}

func TestRetryAfterIsHonouredUpToABound(t *testing.T) {
	scenes := map[string]func(*stage){}
	for header, pause := range map[string]int64{"40": 40, "Mon, 02 Jan 2006 15:05:00 GMT": 60, "86400": 300, "soon": 0, "-5": 0} {
		scenes[header] = func(s *stage) {
			s.inject(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
				w.Header().Set("Date", "Mon, 02 Jan 2006 15:04:00 GMT")
				w.Header().Set("Retry-After", header)
				w.WriteHeader(http.StatusTooManyRequests)
			})
			check(s, wantProblem(readArrivals(s, s.sources, "1"), observation.SourceUnavailable, "429"))
			s.inject(nil)
			if pause > 0 {
				s.pass(pause - 1)
				check(s, wantProblem(readArrivals(s, s.sources, "1"), observation.SourceUnavailable, "Retry-After"), wantRequests(s.proxy, 1))
				s.pass(1)
			}
			check(s, wantValue(readArrivals(s, s.sources, "1"), 1))
		}
	}
	onStages(t, scenes)
}
