package main

import "fmt"

const writesTarget = 0.05

type target struct {
	name, measured string
	met            bool
}

// judge holds the largest size against the targets. Those whose part was not run are left out. A figure that could not be
// measured is NaN, and meets none.
func judge(results []*result) []target {
	var targets []target
	add := func(name string, met bool, format string, figures ...any) {
		targets = append(targets, target{name, fmt.Sprintf(format, figures...), met})
	}
	r := results[len(results)-1]
	w, a := r.operator, r.answers

	add("Each decided every 15 s, within 2%", w.period(r.size) <= 1.02*interval.Seconds(), "%.1f s", w.period(r.size))
	add("99% of decisions under 2 s late", w.onTimeShare() >= 0.99, "%.2f%%", 100*w.onTimeShare())
	if hpa := r.hpa; hpa != nil {
		add("Operator and API server CPU per decision at most 0.15 of the HPA's", w.cost() <= 0.15*hpa.cost(),
			"%.3f (%.3f with Prometheus)", w.cost()/hpa.cost(), (w.cost()+w.perDecision(prometheusCPU))/hpa.cost())
		add("Memory at most 1.25 of the HPA controller's", w.memory <= 1.25*hpa.memory, "%.0f against %.0f MiB", w.memory/mebibyte, hpa.memory/mebibyte)
	}
	if len(results) > 1 {
		smaller := results[len(results)-2]
		ratio := w.cost() / smaller.operator.cost()
		add(fmt.Sprintf("CPU per decision within 1.3 times that at %d", smaller.size), ratio <= 1.3, "%.2f", ratio)
	}
	add("No API reads", w.counters[apiReads] == 0, "%.0f in %.0f decisions", w.counters[apiReads], w.counters[decisions])
	add("Under 0.05 API writes per decision", w.perDecision(apiWrites) < writesTarget, "%.3f", w.perDecision(apiWrites))
	saving := float64(a.signals) / w.perDecision(queries)
	add("50 times fewer queries than one per signal and model", saving >= 50, "%.0f times", saving)
	add("Each status has its own workload's rate and latency; missing series affect no other", a.wrongStatuses == 0, "%d wrong", a.wrongStatuses)
	add("No wrong decision during or after the cold start", a.wrongChanges == 0, "%d of %d changes", a.wrongChanges, a.changes)
	add("The cold start takes under half a core of Prometheus", r.cold.prometheusCores < 0.5, "%.2f cores", r.cold.prometheusCores)
	if s := r.restart; s != nil {
		add("As well informed within five minutes of a restart as before it", s.models > 0 && s.informed == s.models && s.took <= restartTarget,
			"%.2f%% of %d after %.0f s, with %.0f range queries; %d were given their history beforehand",
			100*float64(s.informed)/float64(s.models), s.models, s.took.Seconds(), s.rangeQueries, s.seeded)
	}
	if beside := r.beside; beside != nil {
		period := float64(r.size) * beside.counters[seconds] / beside.counters[timed]
		add("A slow and a hung source delay no model on another", beside.onTimeShare() >= 0.99 && period <= 1.02*interval.Seconds(),
			"every %.1f s, %.2f%% under 2 s late", period, 100*beside.onTimeShare())
	}
	if s := r.soak; s != nil {
		rounds := make([]float64, len(s.heap))
		for i, bytes := range s.heap {
			rounds[i] = bytes / mebibyte
		}
		add(fmt.Sprintf("Live heap flat, within 5%%, while %d workloads come and go", s.visitors*len(s.heap)), s.growth() <= 0.05,
			"%+.1f%% between the lower of the first two rounds and of the last two; all rounds: %.1f MiB", 100*s.growth(), rounds)
	}
	return targets
}
