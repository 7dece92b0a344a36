// Package metrics reads Prometheus into observations. A Plan holds the signals of one QueueModel, from its preset and its
// own queries; Sources holds the servers that the administrator configured, and runs plans against them.
package metrics

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/queuemodel/queuemodel/internal/observation"
)

// DefaultSource is the name of the source that a QueueModel uses unless it names another.
const DefaultSource = "default"

// Sources is the set of configured servers. It is safe for concurrent use, and its sources share no lock or limit.
type Sources struct {
	byName map[string]*source
}

// NewSources returns the source at prometheusURL, under the name DefaultSource, and those of the configuration file.
// Either may be empty. No server is contacted.
func NewSources(prometheusURL, configFile string) (*Sources, error) {
	sources := &Sources{byName: map[string]*source{}}
	if prometheusURL != "" {
		if err := sources.add(simpleConfig(prometheusURL)); err != nil {
			return nil, fmt.Errorf("--prometheus-url: %w", err)
		}
	}
	if configFile == "" {
		return sources, nil
	}
	configs, err := readConfig(configFile)
	if err != nil {
		return nil, err
	}
	for i, config := range configs {
		if config.Name == DefaultSource && prometheusURL != "" {
			return nil, fmt.Errorf("%s: --prometheus-url already defines the source %q", configFile, DefaultSource)
		}
		if err := sources.add(config); err != nil {
			return nil, fmt.Errorf("%s: source %d (%q): %w", configFile, i+1, config.Name, err)
		}
	}
	return sources, nil
}

// UseClock ages shared answers by the clock that times the decisions. Call it before any query.
func (s *Sources) UseClock(now func() time.Time) {
	for _, source := range s.byName {
		source.groups.now = now
	}
}

func (s *Sources) add(config sourceConfig) error {
	if s.byName[config.Name] != nil {
		return errors.New("the name is used twice")
	}
	source, err := newSource(config)
	if err != nil {
		return err
	}
	s.byName[config.Name] = source
	return nil
}

// find gives one answer for a missing and a forbidden source, so that a tenant cannot list the names.
func (s *Sources) find(name, namespace string) (*source, *failure) {
	if source := s.byName[name]; source != nil && source.allows(namespace) {
		return source, nil
	}
	return nil, failed(observation.UnknownSource,
		"no source named %q is configured for namespace %q; see --prometheus-url and the sources file", name, namespace)
}

// Observe reads every signal of the plan for a QueueModel in the given namespace. Whatever goes wrong is in the readings.
// It blocks for at most the source's timeout. A preset's signals come from queries that are shared with other
// QueueModels, and whose answers may be up to maxAge old. The Cadence has the interval and the delay of a preset's samples,
// and the window that fits them where the plan's does not.
func (s *Sources) Observe(ctx context.Context, namespace string, p *Plan, maxAge time.Duration) observation.Observation {
	var o observation.Observation
	for _, own := range p.own {
		if own.query == "" {
			o.Readings[own.signal] = observation.Reading{Known: true, Constant: true, Value: own.constant}
		}
	}
	queried := p.queried()
	if queried == 0 {
		return o
	}
	source, failure := s.find(p.source, namespace)
	if failure == nil {
		failure = source.observe(ctx, namespace, p, maxAge, &o)
	}
	if failure != nil {
		for signal := range queried.without(observation.ServiceSCV).all {
			o.Readings[signal] = failure.reading()
		}
		return o
	}
	p.describe(&o)
	return o
}

func (s *source) observe(ctx context.Context, namespace string, p *Plan, maxAge time.Duration, o *observation.Observation) *failure {
	deadline := time.Now().Add(s.timeout)
	l, failure := s.outlookFor(ctx, deadline, p, heartbeats, maxAge)
	if failure != nil {
		return failure
	}
	o.Cadence = l.cadence
	fitted := p.WithWindow(float64(l.cadence.Window))
	awaitOwn, variability := l.others.startOwn(ctx, deadline, p), l.others.startVariability(fitted)
	if l.survey != nil {
		l.readPreset(ctx, deadline, fitted, maxAge, o)
	}
	o.Readings[observation.ServiceSCV] = variability.read(ctx, deadline)
	own := awaitOwn()
	if l.survey == nil {
		if earlier, late := s.behindOwnAge(ctx, deadline, p, own); late {
			l.others, own = earlier, earlier.startOwn(ctx, deadline, p)()
			o.Cadence.Delay += float32(earlier.back)
		}
	}
	own.fill(p, o)
	s.recogniseIdle(ctx, deadline, p, &l, maxAge, o)
	s.restoreIdleMeans(ctx, deadline, p, o)
	// These come last, so that they take no query slot from the others.
	l.readRefinements(ctx, deadline, namespace, fitted, maxAge, o)
	return nil
}
