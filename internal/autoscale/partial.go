package autoscale

import "github.com/queuemodel/queuemodel/internal/observation"

// WithPartOfHistory is WithHistory for a caller that has more to come: the history is still wanted, also after a restart.
func (p *Policy) WithPartOfHistory(m Memory, weeks, hours observation.History) Memory {
	m = p.WithHistory(m, weeks, hours)
	m.demand.informed = false
	return m
}
