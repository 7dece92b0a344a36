package main

import (
	"slices"
	"time"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/backtest"
)

// setup is one case: the flags of a backtest, and its change to the standard manifest.
type setup struct {
	// Trace names a file. Without one the traffic is constant.
	Trace                            string
	Start, Duration, Warmup, Startup time.Duration
	// MeanRate is zero for the traffic as recorded.
	MeanRate float64
	Service  backtest.Service

	// variation names the change, which may be nil.
	variation string
	change    func(*v1alpha1.QueueModelSpec)
	// tuning is nil for the operator's own.
	tuning *autoscale.Tuning
}

func standard(trace string, hours time.Duration, meanRate float64, service time.Duration) setup {
	return setup{Trace: trace, Duration: hours * time.Hour, Warmup: time.Hour, Startup: time.Minute, MeanRate: meanRate,
		Service: backtest.Service{Mean: service.Seconds()}}
}

const shortService = 500 * time.Millisecond

// scaledCases have a mean of 100 requests a second.
func scaledCases() (cases []setup) {
	for _, trace := range []string{"worldcup98", "servegen-m-large", "nasa-http", "aws-elb"} {
		cases = append(cases, standard(trace, 48, 100, shortService))
	}
	return cases
}

// The long service times load about 30 slots.
var (
	bank    = standard("us-bank", 336, 0, 2*time.Minute)
	surf    = standard("surf-jobs.requests", 336, 0, 20*time.Minute)
	alibaba = standard("alibaba-genai.requests", 432, 0, 30*time.Minute)
)

func standardCases() []setup {
	return append(scaledCases(), standard("steps", 72, 0, shortService), bank, surf, alibaba)
}

// laterCases are the ends of the files that go on. Nothing may be tuned on them.
func laterCases() []setup {
	from := func(s setup, start, hours time.Duration) setup {
		s.Start, s.Duration = start*time.Hour, hours*time.Hour
		return s
	}
	var cases []setup
	for _, s := range scaledCases() {
		cases = append(cases, from(s, 144, 48))
	}
	return append(cases, from(bank, 336, 336), from(surf, 336, 336), from(alibaba, 432, 120))
}

const noGauges = "no-gauges"

// withoutGauges leaves the signals that most users have.
func withoutGauges(s setup) setup {
	s.variation, s.change = noGauges, func(spec *v1alpha1.QueueModelSpec) {
		spec.Metrics.Window, spec.Metrics.Backlog, spec.Metrics.InSystem = "1m", nil, nil
	}
	return s
}

func plainCases() (cases []setup) {
	for _, s := range standardCases() {
		cases = append(cases, withoutGauges(s))
	}
	return cases
}

// constantLoad is in busy slots.
const constantLoad = 30

// constantCases come in pairs, with gauges and without. Longer jobs need more hours for as sure a figure.
func constantCases() (cases []setup) {
	for _, c := range []struct{ service, hours time.Duration }{
		{10 * time.Millisecond, 4}, {shortService, 24}, {10 * time.Second, 48}, {2 * time.Minute, 96}, {40 * time.Minute, 336}, {2 * time.Hour, 720},
	} {
		s := standard("", c.hours, constantLoad/c.service.Seconds(), c.service)
		cases = append(cases, s, withoutGauges(s))
	}
	return cases
}

// requestCases take all of their files, which is about an hour.
func requestCases() []setup {
	hour := func(trace string, service time.Duration) setup {
		s := standard(trace, 0, 0, service)
		s.Warmup = 10 * time.Minute
		return s
	}
	return []setup{hour("azure-llm-conv.requests", 5*time.Second), hour("azure-llm-code.requests", 5*time.Second), hour("mooncake.requests", 10*time.Second)}
}

// variation is one change to the scaled cases, and to any more that it lists.
type variation struct {
	name, title string
	flags       func(*setup)
	manifest    func(*v1alpha1.QueueModelSpec)
	more        []setup
}

var variations = []variation{
	{name: "slow-start", title: "5-minute start-up", flags: func(s *setup) { s.Startup = 5 * time.Minute }, more: []setup{bank}},
	{name: "large", title: "1,000 requests a second, 24 h", flags: func(s *setup) { s.MeanRate, s.Duration = 1000, 24*time.Hour }},
	{name: "quiet", title: "2 requests a second", flags: func(s *setup) { s.MeanRate = 2 }},
	{name: "lognormal", title: "Service SCV 4, not declared", flags: func(s *setup) {
		s.Service.Distribution, s.Service.SCV = backtest.Lognormal, new(4.0)
	}},
	{name: "random", title: "`Random` routing", manifest: func(spec *v1alpha1.QueueModelSpec) { spec.Queue.Routing = v1alpha1.RoutingRandom }},
	{name: "strict", title: "At most 1% wait", manifest: func(spec *v1alpha1.QueueModelSpec) {
		spec.SLO.MaxWaitProbability = new(v1alpha1.Probability(0.01))
	}},
	{name: "p95", title: "95% answered within 2 s", manifest: func(spec *v1alpha1.QueueModelSpec) {
		spec.SLO = v1alpha1.SLO{Response: []v1alpha1.PercentileObjective{{Percentile: 95, Within: "2s"}}}
	}},
	{name: "completions", title: "Only completions and latency", manifest: func(spec *v1alpha1.QueueModelSpec) {
		spec.Metrics = v1alpha1.Metrics{
			Window:         spec.Metrics.Window,
			CompletionRate: &v1alpha1.Signal{Query: "sum(irate(latency_seconds_count[1m]))"},
			ResponseTime:   &v1alpha1.TimeSignal{Query: "sum(irate(latency_seconds_sum[1m])) / sum(irate(latency_seconds_count[1m]))"},
		}
	}},
}

func variedCases() (cases []setup) {
	for _, v := range variations {
		for _, s := range slices.Concat(scaledCases(), v.more) {
			if s.variation, s.change = v.name, v.manifest; v.flags != nil {
				v.flags(&s)
			}
			cases = append(cases, s)
		}
	}
	return cases
}
