package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/simulate"
	"github.com/queuemodel/queuemodel/internal/units"
)

// decisionLog has a line for each decision. The rate and the slow share are the client's, since the line before.
type decisionLog struct {
	strings.Builder
	before simulate.Counters
}

func (l *decisionLog) add(s backtest.Step) {
	c := s.Counters.Since(&l.before)
	l.before = s.Counters
	capacity := "-"
	if known := s.Decision.Capacity; known != nil {
		rate := "-"
		if known.RatePerReplica != nil {
			rate = units.FormatNumber(*known.RatePerReplica)
		}
		capacity = fmt.Sprintf("%s/%s/%s", known.Origin, rate, known.LimitedBy)
	}
	seconds := int(s.At.Seconds())
	fmt.Fprintf(l, "%02d:%02d:%02d rate=%.1f ready=%d desired=%d slow=%.1f%% capacity=%s limited=%s\n", seconds/3600, seconds/60%60, seconds%60,
		float64(c.Arrived)/c.Now, s.Input.Target.Ready, s.Decision.Desired, 100*float64(c.ResponseOver[0])/float64(max(1, c.Completed)),
		capacity, s.Decision.ScalingLimited.Reason)
}

func write(out io.Writer, trials []*trial) error {
	for _, t := range trials {
		if t.log.Len() > 0 {
			fmt.Fprintf(out, "%s\n%s\n", t.name(), t.log.String())
		}
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "RUN\tSLO\tSLOW\tBAD WINDOWS\tREPLICAS\tRATIO\tTUNED HPA\tHPA-CPU\tSERVICE")
	for _, t := range trials {
		objective := t.spec.SLO.Response[0]
		replica, _, _ := strings.Cut(backtest.FormatReplica(&t.replica), ",timer")
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s: p%g within %s up to %s\n", t.name(), t.ownCells(), t.tunedCell(), t.cpuCell(),
			replica, objective.Percentile, objective.Within, units.FormatRate(t.sustains))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	writeSummary(out, slices.DeleteFunc(slices.Clone(trials), func(t *trial) bool { return t.own == nil }))
	return nil
}

func verdict(r *backtest.Result) string {
	if r.HoldsSLO {
		return "held"
	}
	return "MISSED"
}

func slow(r *backtest.Result) string { return fmt.Sprintf("%.2f%%", 100*r.Objectives[0].Value) }

// ratio compares a result's replicas with the tuned HPA's.
func (t *trial) ratio(r *backtest.Result) string {
	if t.peers.Tuned == nil {
		return "-"
	}
	return fmt.Sprintf("%.3f", r.MeanReplicas/t.peers.Tuned.MeanReplicas)
}

func (t *trial) ownCells() string {
	if t.own == nil {
		return "-\t-\t-\t-\t-"
	}
	return fmt.Sprintf("%s\t%s\t%.1f%%\t%.2f\t%s", verdict(t.own), slow(t.own), 100*t.own.BadWindowShare, t.own.MeanReplicas, t.ratio(t.own))
}

func (t *trial) tunedCell() string {
	tuned := t.peers.Tuned
	if tuned == nil {
		return "none holds"
	}
	return fmt.Sprintf("%.2f at %s, %s", tuned.MeanReplicas, units.FormatRate(tuned.PerReplica), slow(&tuned.Result))
}

func (t *trial) cpuCell() string {
	cpu := &t.peers.CPU
	return fmt.Sprintf("%s, %s, %s", verdict(cpu), slow(cpu), t.ratio(cpu))
}

func writeSummary(out io.Writer, trials []*trial) {
	if len(trials) == 0 {
		return
	}
	var held, heldByCPU int
	var ratios []float64
	var names []string
	for _, t := range trials {
		if t.own.HoldsSLO {
			held++
		}
		if t.peers.CPU.HoldsSLO {
			heldByCPU++
		}
		if tuned := t.peers.Tuned; tuned != nil {
			ratios, names = append(ratios, t.own.MeanReplicas/tuned.MeanReplicas), append(names, t.name())
		}
	}
	fmt.Fprintf(out, "\nThe operator held the SLO in %d of %d runs, and hpa-cpu in %d.\n", held, len(trials), heldByCPU)
	if len(ratios) > 0 {
		worst := floats.MaxIdx(ratios)
		fmt.Fprintf(out, "Replicas against the tuned HPA, in the %d runs where that holds: geometric mean %.3f, worst %.3f (%s).\n",
			len(ratios), stat.GeometricMean(ratios, nil), ratios[worst], names[worst])
	}
}
