package backtest

import (
	"context"
	"errors"
	"time"

	"github.com/queuemodel/queuemodel/internal/simulate"
)

// policy sets the replica count from the scrapes that it is shown.
type policy interface {
	// periods returns the times between scrapes and between decisions.
	periods() (scrape, decide time.Duration)
	scrape(c *simulate.Counters)
	decide(now time.Duration, f *fleet) int
}

// watcher is a policy that also follows the workload between decisions.
type watcher interface {
	// watch reports whether to decide at once.
	watch(now time.Duration, f *fleet) bool
}

// errCannotWin ends a run of a search once it can no longer hold the SLO, or be the cheapest that does.
var errCannotWin = errors.New("the run can no longer win")

// run is one policy on one world.
type run struct {
	*world
	policy policy
	// budget, if set, allows errCannotWin. It is the mean replicas to beat.
	budget *float64
	// progress, if set, is told the share of the run that is done.
	progress func(done float64)

	system                   *simulate.System
	counters                 simulate.Counters
	fleet                    fleet
	meter                    *meter
	now                      time.Duration
	nextScrape, nextDecision time.Duration
}

func (r *run) play(ctx context.Context) (Result, error) {
	var err error
	if r.system, err = simulate.New(r.config); err != nil {
		return Result{}, err
	}
	r.fleet = fleet{replicas: r.config.Replicas, ready: r.config.Replicas}
	r.meter = newMeter(r.world)
	_, r.nextDecision = r.policy.periods()
	for {
		if err := r.step(ctx); err != nil {
			return r.meter.result(), err
		}
		if r.now == r.Traffic.Duration {
			return r.meter.result(), nil
		}
		next := min(r.nextScrape, r.nextDecision, r.fleet.nextReady(), r.meter.next(), r.Traffic.Duration)
		if err := r.system.Advance(next.Seconds()); err != nil {
			return r.meter.collapsed(r.now, err), nil
		}
		r.fleet.replicaSeconds += float64(r.fleet.replicas) * (next - r.now).Seconds()
		r.now = next
	}
}

// step does what is due now.
func (r *run) step(ctx context.Context) error {
	scrapePeriod, decisionPeriod := r.policy.periods()
	if r.now == r.nextScrape || r.now == r.meter.next() {
		r.counters = r.system.Counters()
		if r.now == r.nextScrape {
			r.policy.scrape(&r.counters)
			r.nextScrape += scrapePeriod
		}
		if r.now == r.meter.next() {
			if err := r.measure(ctx); err != nil {
				return err
			}
		}
	}
	urgent := r.fleet.promote(r.now) && r.tell()
	if r.now == r.nextDecision || urgent {
		if desired := r.bound(r.policy.decide(r.now, &r.fleet)); desired != r.fleet.replicas {
			r.fleet.scale(desired, r.now+r.Startup)
			r.tell()
		}
	}
	if r.now == r.nextDecision {
		r.nextDecision += decisionPeriod
	}
	r.system.SetReplicas(r.fleet.ready)
	return nil
}

func (r *run) tell() (urgent bool) {
	w, ok := r.policy.(watcher)
	return ok && w.watch(r.now, &r.fleet)
}

func (r *run) measure(ctx context.Context) error {
	r.meter.record(r.now, &r.counters, &r.fleet)
	if r.progress != nil {
		r.progress(r.now.Seconds() / r.Traffic.Duration.Seconds())
	}
	if r.budget != nil && (r.meter.hopeless() || r.meter.leastMeanReplicas() > *r.budget) {
		return errCannotWin
	}
	return ctx.Err()
}
