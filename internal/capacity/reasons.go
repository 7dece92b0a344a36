package capacity

// Reasons of the ModelFits condition.
const (
	ReasonObservationsAgree    = "ObservationsAgree"
	ReasonNothingToCompare     = "NothingToCompare"
	ReasonWrongUnit            = "WrongUnit"
	ReasonConcurrencyTooLow    = "ConcurrencyTooLow"
	ReasonMoreWaiting          = "MoreWaitingThanPredicted"
	ReasonLessWaiting          = "LessWaitingThanPredicted"
	ReasonDependencyBottleneck = "DependencyBottleneck"
	ReasonUnevenLoad           = "UnevenLoad"
	ReasonHiddenQueue          = "HiddenQueue"
	ReasonLearning             = "Learning"
)
