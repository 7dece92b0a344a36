package telemetry

import (
	"slices"
	"unique"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
)

// objective holds the series of one objective, in the order of objectiveFamilies.
type objective struct {
	// name is shared, since a fleet has few distinct objectives.
	name   unique.Handle[string]
	values [len(objectiveFamilies)]float64
}

var objectiveFamilies = [...]struct{ name, help string }{
	{"queuemodel_objective_target", "Highest value that meets the objective: a share of requests, or seconds for a mean."},
	{"queuemodel_objective_predicted", "Predicted value of the objective at the desired count."},
	{"queuemodel_objective_measured", "Measured value of the objective over the last few minutes."},
}

func (m *Model) setObjectives(objectives []v1alpha1.ObjectiveStatus) {
	m.objectives = m.objectives[:0]
	for _, o := range objectives {
		name := unique.Make(o.Name)
		// A spec may list an objective twice, and a scrape may not.
		if !slices.ContainsFunc(m.objectives, func(other objective) bool { return other.name == name }) {
			m.objectives = append(m.objectives, objective{name, [...]float64{o.Target, number(o.Predicted), number(o.Measured)}})
		}
	}
}

// appendObjectives copies them, so that a slow scrape holds no lock.
func (m *Model) appendObjectives(to []objective) []objective {
	m.mu.Lock()
	defer m.mu.Unlock()
	return append(to, m.objectives...)
}
