package main

import (
	"fmt"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/backtest/chart"
	"github.com/queuemodel/queuemodel/internal/backtest/page"
)

// draw gives each trace a group of bars.
func draw(outcomes []outcome) string {
	keys := []chart.Key{
		{Label: string(backtest.QueueModel), Colour: page.Colour(backtest.QueueModel)},
		{Label: "best tuned peer", Colour: page.Colour(backtest.TunedKPA)},
		{Label: "default HPA", Colour: page.Colour(backtest.HPA)},
	}
	group, longest := float64(len(keys)+1), 0.0
	y := chart.Axis{Max: group * float64(len(outcomes)), Title: "Mean replicas"}
	var bars []chart.Mark
	for i, o := range outcomes {
		top := y.Max - group*float64(i)
		y.Ticks = append(y.Ticks, chart.Tick{Value: top - group/2, Label: o.name()})
		for j, f := range []figures{o.of(backtest.QueueModel), o.bestTuned(), o.defaultHPA()} {
			longest = max(longest, f.replicas)
			bars = append(bars, chart.Mark{
				Point: chart.Point{X: f.replicas, Y: top - float64(j+1)}, Colour: keys[j].Colour, Hollow: !f.holds,
				Label: fmt.Sprintf("%.1f, %s waited, %s starts an hour", f.replicas, percent(f.late), perHour(f.starts)),
			})
		}
	}
	// The labels need room beyond the longest bar.
	x := chart.Linear(0, 1.5*longest, 12, func(x float64) string { return fmt.Sprintf("%g", x) })
	x.Title = "Simulated. A hollow bar missed the SLO; the best peer was tuned on each run with hindsight."
	drawing := chart.New(880, 64+17*y.Max, x, y)
	drawing.Legend(keys...)
	drawing.Bars(bars)
	return drawing.SVG()
}
