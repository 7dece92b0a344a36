package autoscale

import (
	"math"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/capacity"
	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/observation"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// forecasts reports whether there is traffic to forecast: a closed population and a constant rate have none.
func (p *Policy) forecasts(e *capacity.Estimate) bool {
	return p.adaptive && !p.measure.Closed && !e.Reading(observation.ArrivalRate).Constant
}

// rateReading describes an arrival rate as a Poisson count over the window.
func (p *Policy) rateReading(at, rate float64) forecast.Reading {
	window := p.measure.Window
	return forecast.Reading{At: at, Value: rate, Window: window, Variance: max(rate, 1/window) / window}
}

// horizon is the time from a reading to the one that shows the traffic which its decision must serve: a start-up,
// half an interval and the half window by which readings lag.
func (p *Policy) horizon(startup float64) float64 {
	return startup + p.measure.Interval/2 + p.measure.Window/2
}

// averaging rises from 0 to 1 as the rate window grows beyond a usual scrape interval. The readings then average away
// peaks that requests still meet, so both the forecast's errors and the estimate of past waiting are too low.
func (p *Policy) averaging() float64 { return max(0, 1-15/p.measure.Window) }

// chosenWindow is the adaptive scale-down window. A replica that is stopped and soon needed again costs a start-up,
// paid but not serving, so a dip shorter than about that is not worth following. The window also outlasts the fading
// of a rate whose scrapes have stopped.
func (p *Policy) chosenWindow(startup float64) float64 {
	return min(longestWindow/2, max(0.75*startup, p.measure.Window+p.measure.Interval))
}

// addForecastMargin raises the recommendation to what the forecast needs.
func (d *demand) addForecastMargin(p *Policy, e *capacity.Estimate, r *recommendation) {
	horizon := p.horizon(e.Startup)
	rates := d.forecaster.Predict(horizon)
	r.forecast = &v1alpha1.Forecast{
		Horizon:        v1alpha1.NewSpan(math.Round(horizon)),
		ArrivalRate:    v1alpha1.Round(rates.Quantile(0.5)),
		ArrivalRateP95: v1alpha1.Round(rates.Quantile(0.95)),
		History:        v1alpha1.NewSpan(math.Floor(d.forecaster.History()/60) * 60),
		Caution:        v1alpha1.Round(d.budget.caution()),
	}
	r.raise(&r.breakdown.ForecastMargin, d.sizeForForecast(p, e, &rates, r.textbook.Replicas))
	if d.forecaster.Learning() {
		rates = d.forecaster.PredictFromSeen(horizon)
		r.proven = d.sizeForForecast(p, e, &rates, r.textbook.Replicas)
	}
}

// sizeForForecast returns the fewest replicas, from the textbook count up, that meet each objective on average over
// the forecast. The budget's caution weighs only what uncertainty adds, so steady traffic gets the textbook count.
func (d *demand) sizeForForecast(p *Policy, e *capacity.Estimate, rates *forecast.Distribution, textbook int) int32 {
	caution, misfit := d.budget.caution()*(1+p.averaging()), 1.0
	if _, measured := e.Measured(observation.WaitedShare); measured && !e.Learned() {
		misfit = d.budget.misfit()
	}
	model := e.Outlook()
	centre, replicas := rates.Quantile(0.5), max(1, textbook)
	if centre > e.Load.ArrivalRate {
		replicas = max(replicas, model.Size(centre, replicas).Replicas)
	}
	for _, objective := range p.capacity.Objectives() {
		a, attainable := newAllowance(model, objective, p.horizon(e.Startup))
		if !attainable {
			continue
		}
		replicas = sizing.First(replicas, replicas, func(n int) bool {
			steady := a.used(centre, n)
			return misfit*steady+caution*max(0, a.expected(rates, n)-steady) <= 1
		})
	}
	return int32(replicas)
}
