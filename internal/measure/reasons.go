package measure

// Reasons of the MetricsAvailable condition, beside those of observation.Problem.
const (
	ReasonSignalsRead   = "SignalsRead"
	ReasonPartialData   = "PartialData"
	ReasonNoCompletions = "NoCompletions"
)
