package autoscale

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// forecasts reports whether there is traffic to forecast: a closed population and a constant rate have none.
func (p *Policy) forecasts(e *estimate) bool {
	return p.adaptive && !p.closed && !e.signals.readings[observation.ArrivalRate].Constant
}

// horizon is the time from a reading to the one that shows the traffic which its decision must serve: a start-up,
// half an interval and the half window by which readings lag.
func (p *Policy) horizon(m *Memory) float64 {
	return p.startupTime(m) + p.interval/2 + p.window/2
}

// hidden rises from 0 to 1 as the rate window grows beyond a usual scrape interval. The readings then average away
// peaks that requests still meet, so both the forecast's errors and the estimate of past waiting are too low.
func (p *Policy) hidden() float64 { return max(0, 1-15/p.window) }

// chosenWindow is the adaptive scale-down window. A replica that is stopped and soon needed again costs a start-up,
// paid but not serving, so a dip shorter than about that is not worth following. The window also outlasts the fading
// of a rate whose scrapes have stopped.
func (p *Policy) chosenWindow(m *Memory) float64 {
	return min(longestWindow/2, max(0.75*p.startupTime(m), p.window+p.interval))
}

// addForecastMargin raises the recommendation to what the forecast needs.
func (p *Policy) addForecastMargin(e *estimate, r *recommendation, m *Memory, now float64) {
	if e.trust == trustFull && !m.forecaster.Doubting() {
		p.settleBudget(e, m, now)
	}
	horizon := p.horizon(m)
	d := m.forecaster.Predict(horizon)
	r.forecast = &v1alpha1.Forecast{
		Horizon:        v1alpha1.NewSpan(math.Round(horizon)),
		ArrivalRate:    v1alpha1.Round(d.Quantile(0.5)),
		ArrivalRateP95: v1alpha1.Round(d.Quantile(0.95)),
		History:        v1alpha1.NewSpan(math.Floor(m.forecaster.History()/60) * 60),
		Caution:        v1alpha1.Round(m.budget.caution()),
	}
	r.raise(&r.breakdown.ForecastMargin, p.sizeForForecast(&d, e, r.textbook.Replicas, m))
	if m.forecaster.Learning() {
		d = m.forecaster.PredictFromSeen(horizon)
		r.proven = p.sizeForForecast(&d, e, r.textbook.Replicas, m)
	}
}

// sizeForForecast returns the fewest replicas, from the textbook count up, that meet each objective on average over
// the forecast. The budget's caution weighs only what uncertainty adds, so steady traffic gets the textbook count.
func (p *Policy) sizeForForecast(d *forecast.Distribution, e *estimate, textbook int, m *Memory) int32 {
	caution, misfit := m.budget.caution()*(1+p.hidden()), 1.0
	if _, measured := e.signals.measured(observation.WaitedShare); measured {
		misfit = m.budget.misfit()
	}
	centre := e.load
	centre.ArrivalRate = d.Quantile(0.5)
	replicas := max(1, textbook)
	if centre.ArrivalRate > e.load.ArrivalRate {
		replicas = p.problem.Size(centre, replicas).Replicas
	}
	for _, objective := range p.problem.Objectives() {
		a, attainable := p.allowance(objective, e.load, p.horizon(m))
		if !attainable {
			continue
		}
		replicas = sizing.First(replicas, replicas, func(n int) bool {
			steady := a.used(centre, n)
			return misfit*steady+caution*max(0, a.expected(d, e.load, n)-steady) <= 1
		})
	}
	return int32(replicas)
}
