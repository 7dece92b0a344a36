package v1alpha1

// Schedule is a floor on the count during a window that recurs.
//
// +kubebuilder:validation:XValidation:rule="has(self.end) != has(self.duration)",message="needs exactly one of end and duration"
// +kubebuilder:validation:XValidation:rule="!has(self.end) || self.end != self.start",message="must differ from start, or the window would never close",fieldPath=".end"
type Schedule struct {
	// name stands for the schedule in the status and in events.
	// +required
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([a-z0-9-]*[a-z0-9])?$')",message="must be a name such as office-hours: lower-case letters, digits and '-'"
	Name string `json:"name"`

	// start is when the window opens. The floor applies one start-up time earlier, so that the replicas serve by then.
	// +required
	Start Cron `json:"start"`

	// end is when the window closes: the first such time after a start.
	// +optional
	End Cron `json:"end,omitempty"`

	// duration is how long the window stays open, in place of end.
	// +optional
	Duration WindowLength `json:"duration,omitempty"`

	// timeZone is the clock of start and end.
	// +optional
	// +kubebuilder:default=UTC
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self != 'Local' && self.matches('^[A-Z][A-Za-z0-9_+-]*(/[A-Za-z0-9_+-]+)*$') && timestamp('2000-01-01T00:00:00Z').getHours(self) >= 0",message="must be an IANA time zone such as Europe/Berlin"
	TimeZone string `json:"timeZone,omitempty"`

	// minReplicas is the lowest count during the window.
	// +required
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	MinReplicas int32 `json:"minReplicas"`
}

// Cron is a recurring time in five fields: minute, hour, day of the month, month and day of the week.
//
// +kubebuilder:validation:MaxLength=100
// +kubebuilder:validation:XValidation:rule="self.matches('^ *[^ ]+( +[^ ]+){4} *$')",message="must be five fields such as '0 8 * * MON-FRI', with no seconds, @ or TZ="
// +kubebuilder:validation:XValidation:rule="!self.matches('^ *[^ ]+( +[^ ]+){4} *$') || self.matches('(?i)^ *(([*?]|([0-5]?[0-9])(-([0-5]?[0-9]))?)(/0?[1-9][0-9]?)?,)*([*?]|([0-5]?[0-9])(-([0-5]?[0-9]))?)(/0?[1-9][0-9]?)? +(([*?]|([01]?[0-9]|2[0-3])(-([01]?[0-9]|2[0-3]))?)(/0?[1-9][0-9]?)?,)*([*?]|([01]?[0-9]|2[0-3])(-([01]?[0-9]|2[0-3]))?)(/0?[1-9][0-9]?)? +(([*?]|(0?[1-9]|[12][0-9]|3[01])(-(0?[1-9]|[12][0-9]|3[01]))?)(/0?[1-9][0-9]?)?,)*([*?]|(0?[1-9]|[12][0-9]|3[01])(-(0?[1-9]|[12][0-9]|3[01]))?)(/0?[1-9][0-9]?)? +(([*?]|(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(-(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))?)(/0?[1-9][0-9]?)?,)*([*?]|(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(-(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))?)(/0?[1-9][0-9]?)? +(([*?]|(0?[0-6]|sun|mon|tue|wed|thu|fri|sat)(-(0?[0-6]|sun|mon|tue|wed|thu|fri|sat))?)(/0?[1-9][0-9]?)?,)*([*?]|(0?[0-6]|sun|mon|tue|wed|thu|fri|sat)(-(0?[0-6]|sun|mon|tue|wed|thu|fri|sat))?)(/0?[1-9][0-9]?)? *$')",message="must give minute 0-59, hour 0-23, day 1-31, month 1-12 or JAN-DEC and weekday 0-6 or SUN-SAT, each as a value, *, a list, a range or a step"
// +kubebuilder:validation:XValidation:rule="self.findAll('[0-9]{1,2}-[0-9]{1,2}').all(r, int(r.split('-')[0]) <= int(r.split('-')[1])) && self.lowerAscii().findAll('[a-z]{3}-(sun|mon|tue|wed|thu|fri|sat|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov)').all(r, 'sun mon tue wed thu fri sat jan feb mar apr may jun jul aug sep oct nov dec'.indexOf(r.split('-')[0]) <= 'sun mon tue wed thu fri sat jan feb mar apr may jun jul aug sep oct nov dec'.indexOf(r.split('-')[1]))",message="must have ranges that run upward: write 22-23,0-2 for 22-2, and SAT,SUN for SAT-SUN"
// +kubebuilder:validation:XValidation:rule="!self.matches('(?i)^ *[^ ]+ +[^ ]+ +((3[01][,-]?)+ +(0?2|feb)|31 +((0?[2469]|11|feb|apr|jun|sep|nov),?)+) +[*?] *$')",message="must name a date that exists"
type Cron string

// WindowLength is elapsed time in hours and minutes. Unlike a Duration, it has no unit finer than a cron expression's.
//
// +kubebuilder:validation:MaxLength=32
// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]{1,2})?[hm]){1,2}(0s)?$') && duration(self) >= duration('1m') && duration(self) <= duration('744h')",message="must be hours and minutes from 1m to 744h, such as 45m, 1h30m or 48h"
type WindowLength string
