package forecast

// Outcome is one possible arrival rate.
type Outcome struct {
	Rate, Probability float64
}

// Distribution is the forecast: a few outcomes in rising order, whose probabilities add up to 1.
type Distribution struct {
	// Centre is the point forecast, and Spread the standard deviation by which the rate itself may move.
	Centre, Spread float64
	// Doubt, from 1 up, is the factor by which the tail may be heavier than the errors seen so far show.
	Doubt float64
	// Cycle names the pattern that Centre comes from, if one does.
	Cycle    string
	outcomes [binCount]Outcome
	count    int
}

// Outcomes returns the possible rates, lowest first.
func (d *Distribution) Outcomes() []Outcome { return d.outcomes[:d.count] }

// Quantile returns the lowest rate that is not exceeded with probability p.
func (d *Distribution) Quantile(p float64) float64 {
	for _, outcome := range d.Outcomes() {
		if p -= outcome.Probability; p <= 0 {
			return outcome.Rate
		}
	}
	return d.outcomes[d.count-1].Rate
}

// add appends an outcome. Equal rates are joined, so that steady traffic costs the caller a single evaluation.
func (d *Distribution) add(rate, probability float64) {
	if d.count > 0 && rate <= d.outcomes[d.count-1].Rate {
		d.outcomes[d.count-1].Probability += probability
		return
	}
	d.outcomes[d.count] = Outcome{rate, probability}
	d.count++
}
