package metrics

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// doubt is a reason for which a preset's query gives no value, although it has series. It is sent in the value's place,
// as a negative number, which no signal has.
type doubt int

const (
	youngSeries doubt = -1 - iota
	misplacedTasks
	stalledPolls
)

var doubts = map[float64]*failure{
	float64(youngSeries): failed(observation.NotANumber,
		"the queue's series are younger than metrics.window, and Little's law needs a whole one"),
	float64(misplacedTasks): failed(observation.InvalidValue,
		`the exporter counts this queue's finished tasks under the queue "celery", since it has forgotten where they were sent: `+
			"it remembers the last 10,000, and none after its restart"),
	float64(stalledPolls): failed(observation.StaleSamples,
		"samples are stale: the exporter has not called CloudWatch for "+sqsPolls+", and repeats its last values"),
}

// where gives the doubt for each workload that the query has a result for.
func (d doubt) where(query string) string {
	return fmt.Sprintf("%d * group by ($labels) (%s)", d, query)
}
