package capacity

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/units"
)

// unitFactor is a mismatch too large for anything but milliseconds taken for seconds.
const unitFactor = 100

// wrongUnit looks for a time that is a thousand times too long. It is proven when another measurement contradicts it.
func (c *Config) wrongUnit(e *Estimate, need Need) (message string, proven bool) {
	signal := e.TimeSignal()
	taken, known := e.Value(signal)
	if !known || signal == observation.InSystem || taken < 1 {
		return "", false
	}
	advice := fmt.Sprintf("if its query gives milliseconds, set metrics.%s.unit to ms", signal)
	slots := float64(e.Past.Most) * float64(c.problem.Slots())
	completions, knowsCompletions := e.Measured(observation.CompletionRate)
	inSystem, knowsInSystem := e.Measured(observation.InSystem)
	response, knowsResponse := e.Measured(observation.ResponseTime)
	direct := signal == observation.ServiceTime
	switch {
	case direct && knowsResponse && response > 0 && taken > unitFactor*response:
		return fmt.Sprintf("serviceTime is %s, yet the whole responseTime is %s; %s", units.FormatSeconds(taken), units.FormatSeconds(response), advice), true
	case knowsInSystem && !e.queued && (direct || e.ShowsQueue()) && e.Throughput*taken > unitFactor*(inSystem+10):
		return fmt.Sprintf("%s of %s at %s/s would put %s requests in the system, yet inSystem is %s; %s",
			signal, units.FormatSeconds(taken), units.FormatNumber(e.Throughput), units.FormatNumber(e.Throughput*taken), units.FormatNumber(inSystem), advice), true
	case direct && knowsCompletions && slots > 0 && completions*taken > unitFactor*slots:
		return fmt.Sprintf("serviceTime of %s at %s completions/s would keep %s slots busy, yet there are %s; %s, or else raise queue.concurrency",
			units.FormatSeconds(taken), units.FormatNumber(completions), units.FormatNumber(completions*taken), units.FormatNumber(slots), advice), true
	case direct && float64(need.Busy) > unitFactor*float64(c.maxReplicas)/2 && need.Busy/1000 <= c.maxReplicas:
		return fmt.Sprintf("serviceTime of %s needs %d replicas, far above maxReplicas; %s", units.FormatSeconds(taken), need.Total, advice), false
	}
	return "", false
}
