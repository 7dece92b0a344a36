package measure

// Reasons of the MetricsAvailable condition, beside those of observation.Problem.
const (
	ReasonSignalsRead   = "SignalsRead"
	ReasonPartialData   = "PartialData"
	ReasonNoCompletions = "NoCompletions"
)

// Reasons of the SLOMet condition, for an outage.
const (
	ReasonNoReadyReplicas = "NoReadyReplicas"
	ReasonReplicasFailing = "ReplicasFailing"
	ReasonRequestsFailing = "RequestsFailing"
	ReasonRequestsHanging = "RequestsHanging"
)

// IsOutage reports whether a reason is one of those.
func IsOutage(reason string) bool {
	return reason == ReasonNoReadyReplicas || reason == ReasonReplicasFailing || reason == ReasonRequestsFailing || reason == ReasonRequestsHanging
}

// Reasons of the ModelFits condition, for signals that contradict each other.
const (
	ReasonArrivalsUndercounted    = "ArrivalsUndercounted"
	ReasonCompletionsUndercounted = "CompletionsUndercounted"
	ReasonArrivalsNotServed       = "ArrivalsNotServed"
	ReasonUncountedWork           = "UncountedWork"
	ReasonBacklogBesideIdleSlots  = "BacklogBesideIdleSlots"
	ReasonImpossibleRate          = "ImpossibleRate"
	ReasonDuplicateSeries         = "DuplicateSeries"
	ReasonMissingSeries           = "MissingSeries"
)

// Reasons of the ScalingLimited condition. A hold for one of the causes above has that cause's reason.
const (
	ReasonMetricsUnsettled = "MetricsUnsettled"
	ReasonReplicasMissing  = "ReplicasMissing"
	ReasonTrafficCollapsed = "TrafficCollapsed"
)
