package main

import (
	"context"
	"fmt"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/units"
)

// part is a section of the output.
type part struct {
	name string
	run  func(*bench, context.Context) error
}

var tunedPeers = []backtest.Name{backtest.HPA, backtest.TunedHPA, backtest.TunedKPA}

var parts = []part{
	{"standard", table("Eight traces", standardCases, (*bench).writeTuned, tunedPeers...)},
	{"later", table("Later stretches of the same traces", laterCases, (*bench).writeTuned, tunedPeers...)},
	{"plain", table("A one-minute window and no gauges", plainCases, (*bench).writePlain, backtest.HPA)},
	{"constant", table(fmt.Sprintf("Constant traffic of %d slots", constantLoad), constantCases, (*bench).writeConstant, backtest.Clairvoyant)},
	{"requests", table("One hour of single requests", requestCases, (*bench).writeTuned, tunedPeers...)},
	{"variations", table("One change each", variedCases, (*bench).writeVariations, backtest.HPA)},
	{"patterns", (*bench).patterns},
	{"tune", (*bench).tune},
}

// table returns a part that replays cases under the operator and some peers, and writes the outcomes.
func table(title string, cases func() []setup, write func(*bench, []outcome) error, peers ...backtest.Name) func(*bench, context.Context) error {
	return func(b *bench, ctx context.Context) error {
		if b.peersOnly {
			_, err := b.replayAll(ctx, b.chosen(cases()), peers...)
			return err
		}
		outcomes, err := b.replayAll(ctx, b.chosen(cases()), slices.Concat(peers, []backtest.Name{backtest.QueueModel})...)
		if err != nil || len(outcomes) == 0 {
			return err
		}
		b.section(title)
		return write(b, outcomes)
	}
}

func (b *bench) writeStandard(outcomes []outcome) error {
	if err := b.writeTuned(outcomes); err != nil || b.chart == "" {
		return err
	}
	return os.WriteFile(b.chart, []byte(draw(outcomes)), 0o644)
}

var ownTitles = []string{"Replicas", "Waited", "Bad windows", "Starts an hour"}

func ownCells(f figures) []string {
	return []string{f.count(), percent(f.late), percent(f.badWindows), perHour(f.starts)}
}

func (o *outcome) hours() string {
	if o.Start > 0 {
		return fmt.Sprintf("%.0f to %.0f", o.Start.Hours(), (o.Start + o.replayed).Hours())
	}
	return fmt.Sprintf("%.0f", o.replayed.Hours())
}

func (o *outcome) service() string { return units.FormatSeconds(o.Service.Mean) }

func (b *bench) writeTuned(outcomes []outcome) error {
	b.header(slices.Concat([]string{"Trace", "Service", "Hours"}, ownTitles, []string{"Best tuned peer (starts)", "Ratio", "Default HPA (starts)"})...)
	for _, o := range outcomes {
		own, peer := o.of(backtest.QueueModel), o.bestTuned()
		b.row(slices.Concat([]string{o.name(), o.service(), o.hours()}, ownCells(own), []string{peer.withStarts(), own.over(peer), o.defaultHPA().withStarts()})...)
	}
	b.paragraph(holding(outcomes), replicasAgainst("the best tuned peer", (*outcome).bestTuned, outcomes), startsAgainstHPA(outcomes))
	return nil
}

func (b *bench) writePlain(outcomes []outcome) error {
	b.header(slices.Concat([]string{"Trace"}, ownTitles, []string{"Default HPA (starts)", "Ratio"})...)
	for _, o := range outcomes {
		own, peer := o.of(backtest.QueueModel), o.defaultHPA()
		b.row(slices.Concat([]string{o.name()}, ownCells(own), []string{peer.withStarts(), own.over(peer)})...)
	}
	b.paragraph(holding(outcomes), replicasAgainst("the default HPA", (*outcome).defaultHPA, outcomes))
	return nil
}

// writeConstant shows the clairvoyant as Erlang C, which is its answer to constant traffic.
func (b *bench) writeConstant(outcomes []outcome) error {
	b.header("Service", "Hours", "With gauges (waited)", "One-minute window, no gauges", "Erlang C")
	for pair := range slices.Chunk(outcomes, 2) {
		with, without := &pair[0], &pair[1]
		b.row(with.service(), with.hours(), with.of(backtest.QueueModel).withLate(), without.of(backtest.QueueModel).withLate(),
			with.of(backtest.Clairvoyant).withLate())
	}
	return nil
}

func (b *bench) writeVariations(outcomes []outcome) error {
	var traces []string
	for _, o := range outcomes {
		if !slices.Contains(traces, o.name()) {
			traces = append(traces, o.name())
		}
	}
	b.header(append([]string{"Replicas / the default HPA's"}, traces...)...)
	for _, v := range variations {
		cells := make([]string, len(traces))
		for _, o := range outcomes {
			if o.variation == v.name {
				cells[slices.Index(traces, o.name())] = o.of(backtest.QueueModel).count() + " / " + o.defaultHPA().count()
			}
		}
		if slices.Max(cells) != "" {
			b.row(append([]string{v.title}, cells...)...)
		}
	}
	b.paragraph(holding(outcomes))
	return nil
}

func holding(outcomes []outcome) string {
	count := func(name backtest.Name) (held int) {
		for _, o := range outcomes {
			if o.of(name).holds {
				held++
			}
		}
		return held
	}
	return fmt.Sprintf("The operator holds the SLO in %d of %d, and the default HPA in %d.", count(backtest.QueueModel), len(outcomes), count(backtest.HPA))
}

// replicasAgainst leaves out the cases in which the peer misses the SLO, since anyone can be cheap there.
func replicasAgainst(title string, peerOf func(*outcome) figures, outcomes []outcome) string {
	var ratios []float64
	var names []string
	for _, o := range outcomes {
		if peer := peerOf(&o); peer.holds {
			ratios, names = append(ratios, o.of(backtest.QueueModel).replicas/peer.replicas), append(names, o.name())
		}
	}
	if len(ratios) == 0 {
		return fmt.Sprintf("There is no case in which %s holds it.", title)
	}
	worst := floats.MaxIdx(ratios)
	return fmt.Sprintf("Replicas against %s, where that holds: %.3f in geometric mean, and %.3f at worst (%s).",
		title, stat.GeometricMean(ratios, nil), ratios[worst], names[worst])
}

// startsAgainstHPA counts at least one start in a run, or else a run without any would decide a geometric mean.
func (o *outcome) startsAgainstHPA() float64 {
	one := 1 / o.replayed.Hours()
	return max(one, o.of(backtest.QueueModel).starts) / max(one, o.defaultHPA().starts)
}

func startsAgainstHPA(outcomes []outcome) string {
	ratios := make([]float64, len(outcomes))
	for i, o := range outcomes {
		ratios[i] = o.startsAgainstHPA()
	}
	return fmt.Sprintf("Starts against the default HPA: %.2f in geometric mean.", stat.GeometricMean(ratios, nil))
}
