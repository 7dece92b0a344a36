package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

func passing() *result {
	operator := window{memory: 100 * mebibyte, counters: counters{
		seconds: 45, decisions: 3000, onTime: 3000, timed: 3000, apiWrites: 30, queries: 24, controllerCPU: 0.3, apiServerCPU: 0.3,
	}}
	return &result{
		size: 1000, cold: &coldStart{}, answers: &answers{signals: 4}, operator: &operator, beside: new(operator),
		hpa:     &window{memory: 120 * mebibyte, counters: counters{seconds: 45, decisions: 3000, controllerCPU: 3, apiServerCPU: 12}},
		restart: &restart{models: 990, informed: 990, took: time.Minute},
		soak:    &soak{heap: []float64{100, 120, 100, 120, 101}},
	}
}

func TestEachTargetCanBeMissed(t *testing.T) {
	for _, test := range []struct {
		missed string
		spoil  func(*result)
	}{
		{"", func(*result) {}},
		{"Each decided", func(r *result) { r.operator.counters[seconds] = 50 }},
		{"99% of decisions", func(r *result) { r.operator.counters[onTime] = 2900 }},
		{"99% of decisions", func(r *result) { r.operator.counters[onTime], r.operator.counters[timed] = 0, 0 }},
		{"Operator and API server", func(r *result) { r.hpa.counters[decisions] = 30000 }},
		{"Memory", func(r *result) { r.operator.memory *= 2 }},
		{"CPU per decision within", func(r *result) { r.operator.counters[controllerCPU] *= 2 }},
		{"No API reads", func(r *result) { r.operator.counters[apiReads] = 1 }},
		{"Under 0.05", func(r *result) { r.operator.counters[apiWrites] = 150 }},
		{"50 times", func(r *result) { r.operator.counters[queries] = 300 }},
		{"Each status", func(r *result) { r.answers.wrongStatuses = 1 }},
		{"No wrong decision", func(r *result) { r.answers.wrongChanges = 1 }},
		{"The cold start", func(r *result) { r.cold.prometheusCores = 1 }},
		{"As well informed", func(r *result) { r.restart.informed-- }},
		{"As well informed", func(r *result) { r.restart.took = 6 * time.Minute }},
		{"As well informed", func(r *result) { r.restart = &restart{} }},
		{"A slow and a hung", func(r *result) { r.beside.counters[onTime], r.beside.counters[timed] = 100, 100 }},
		{"Live heap", func(r *result) { r.soak.heap = []float64{100, 102, 104, 106, 108} }},
	} {
		r := passing()
		test.spoil(r)
		var got []string
		for _, target := range judge([]*result{passing(), r}) {
			if !target.met {
				got = append(got, target.name)
			}
		}
		want := min(1, len(test.missed))
		if len(got) != want || slices.ContainsFunc(got, func(name string) bool { return !strings.HasPrefix(name, test.missed) }) {
			t.Errorf("missed %q, want %q", got, test.missed)
		}
	}
}

func TestCountIsTheIntegralOfRate(t *testing.T) {
	epoch := time.Unix(0, 0)
	for i, w := range newWorkloads(10, epoch) {
		at := epoch.Add(time.Duration(i) * time.Minute)
		slope := w.count(at.Add(time.Second/2)) - w.count(at.Add(-time.Second/2))
		if math.Abs(slope/w.rate(at)-1) > 1e-5 {
			t.Errorf("%s counts %v in a second, at a rate of %v", w.name, slope, w.rate(at))
		}
	}
}
