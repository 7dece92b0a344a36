package backtest

import (
	"fmt"
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/autoscale"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/simulate"
)

// LearnReplica returns the replica that behaves as the workload did in past windows, with a note on how far that is known.
func LearnReplica(spec *v1alpha1.QueueModelSpec, past []observation.Past) (*simulate.Replica, string, error) {
	policy, err := autoscale.NewPolicy(spec)
	if err != nil {
		return nil, "", err
	}
	sketch, ok := policy.Sketch(past)
	if !ok {
		return nil, "", fmt.Errorf("this range has no window with the objectives' signals and a steady count of pods; %w", ErrNoTruth)
	}
	// A simulated replica has one thread. One that uses more stands in as a pool.
	var text string
	if limit := sketch.Saturation * sketch.CPU; sketch.ByCPU && limit <= 1 {
		text = fmt.Sprintf("cpu=%.3gs,limit=%.0fm", sketch.CPU, max(1, 1000*limit))
		if io := sketch.Delay - sketch.CPU; io > sketch.Delay/100 {
			text += fmt.Sprintf(",io=%.3gs", io)
		}
	} else {
		pool := max(1, math.Round(sketch.Saturation*sketch.Delay))
		text = fmt.Sprintf("io=%.3gs,pool=%.0f", pool/sketch.Saturation, pool)
	}
	replica, err := ParseReplica(text, &spec.Metrics)
	if err != nil {
		return nil, "", fmt.Errorf("the history shows a replica that cannot be simulated (%w); %w", err, ErrNoTruth)
	}
	note := fmt.Sprintf("%d past windows show a replica like --replica %s", len(past), FormatReplica(replica))
	if !sketch.Seen {
		note += "; its limit never showed, so this is the slowest that fits, and every policy may need fewer"
	}
	return replica, note, nil
}
