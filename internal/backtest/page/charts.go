package page

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/queuemodel/queuemodel/internal/backtest"
	"github.com/queuemodel/queuemodel/internal/backtest/chart"
	"github.com/queuemodel/queuemodel/internal/units"
)

const (
	fullWidth, halfWidth = 1080, 530

	grey, paleGrey, paleBlue = "#6e7781", "#d8dee4", "#9db8d9"
	red, green               = "#cf222e", "#1a7f37"
)

var colours = map[backtest.Name]string{
	backtest.QueueModel: "#0958c9", backtest.Textbook: "#8250df", backtest.HPA: "#c45f00", backtest.TunedHPA: "#7d4e00",
	backtest.CPUHPA: "#8a7a00", backtest.KPA: "#bf3989", backtest.TunedKPA: "#0a7c78", backtest.Clairvoyant: grey,
}

// Colour returns the colour of a policy in charts.
func Colour(name backtest.Name) string { return colours[name] }

type charts struct {
	report *backtest.Report
	origin time.Time
	// usualPeak is the top of the replica charts, which only a policy far above the others leaves.
	usualPeak float64
}

func newCharts(p *Page) *charts {
	var peaks []float64
	for i := range p.Report.Policies {
		peaks = append(peaks, highest(series(&p.Report.Policies[i], replicas)))
	}
	slices.Sort(peaks)
	limit := 1.5 * peaks[(len(peaks)-1)/2]
	return &charts{p.Report, p.Origin, slices.Max(slices.DeleteFunc(peaks, func(peak float64) bool { return peak > limit }))}
}

func replicas(s *backtest.Slice) float64 { return s.MeanReplicas }

func series(r *backtest.Result, value func(*backtest.Slice) float64) []chart.Point {
	points := make([]chart.Point, len(r.Timeline))
	for i := range points {
		points[i] = chart.Point{X: r.Timeline[i].EndSeconds, Y: value(&r.Timeline[i])}
	}
	return points
}

func highest(points []chart.Point) (y float64) {
	for _, p := range points {
		y = max(y, p.Y)
	}
	return y
}

// inline trusts a chart, which escapes its own text.
func inline(c *chart.Chart) template.HTML { return template.HTML(c.SVG()) }

func (c *charts) overTime(width, height float64, title string, y chart.Axis) *chart.Chart {
	y.Title = title
	drawing := chart.New(width, height, c.timeAxis(width/110), y)
	drawing.Shade(chart.Point{Y: y.Min}, chart.Point{X: c.report.Scenario.WarmupSeconds, Y: y.Max}, grey)
	return drawing
}

// timeAxis shows UTC when the traffic has dates, and otherwise the time since the start.
func (c *charts) timeAxis(ticks float64) chart.Axis {
	const hour, day = 3600, 24 * 3600
	axis := chart.Axis{Max: c.report.Scenario.DurationSeconds}
	steps := []float64{60, 300, 600, 900, 1800, hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 7 * day, 28 * day, 112 * day}
	step := steps[slices.IndexFunc(steps, func(step float64) bool { return step*ticks >= axis.Max })]
	first := 0.0
	if !c.origin.IsZero() {
		unix := float64(c.origin.Unix())
		first = math.Ceil(unix/min(step, day))*min(step, day) - unix
	}
	for at := first; at <= axis.Max; at += step {
		label := backtest.Elapsed(at)
		switch clock := c.origin.Add(time.Duration(at) * time.Second); {
		case c.origin.IsZero() && step >= hour:
			label = fmt.Sprintf("%.0fh", at/hour)
		case c.origin.IsZero():
		case clock.Unix()%day == 0:
			label = clock.Format("2 Jan")
		default:
			label = clock.Format("15:04")
		}
		axis.Ticks = append(axis.Ticks, chart.Tick{Value: at, Label: label})
	}
	return axis
}

func (c *charts) traffic() template.HTML {
	// A run that was stopped has only part of the traffic.
	longest := slices.MaxFunc(c.report.Policies, func(a, b backtest.Result) int { return len(a.Timeline) - len(b.Timeline) })
	rates := series(&longest, func(s *backtest.Slice) float64 { return s.ArrivalRate })
	drawing := c.overTime(fullWidth, 190, "Arrivals per second", chart.Linear(0, highest(rates), 4, units.FormatNumber))
	drawing.Area(rates, paleBlue)
	return inline(drawing)
}

func (c *charts) policy(r *backtest.Result) []template.HTML {
	counts := series(r, replicas)
	drawing := c.overTime(halfWidth, 170, "Replicas", chart.Linear(0, max(c.usualPeak, highest(counts)), 4, units.FormatNumber))
	if floor := c.report.Find(backtest.Clairvoyant); floor != nil && floor != r {
		drawing.Area(series(floor, replicas), paleGrey)
		drawing.Legend(chart.Key{Label: string(floor.Name), Colour: paleGrey})
	}
	drawing.Line(counts, Colour(r.Name))
	all := []template.HTML{inline(drawing)}
	for i := range r.Objectives {
		all = append(all, c.objective(r, i))
	}
	if len(r.Overloads) > 0 {
		backlog := series(r, func(s *backtest.Slice) float64 { return float64(s.PeakBacklog) })
		drawing := c.overTime(halfWidth, 170, "Backlog", chart.Linear(0, highest(backlog), 4, units.FormatNumber))
		drawing.Area(backlog, Colour(r.Name))
		all = append(all, inline(drawing))
	}
	return all
}

// objective cuts its scale at a few times the target, so that the target stays readable beside an outage.
func (c *charts) objective(r *backtest.Result, index int) template.HTML {
	o := r.Objectives[index]
	most := 4 * o.Target
	if !o.IsTime() {
		most = min(most, 1)
	}
	y := chart.Linear(0, most, 4, o.Format)
	values := series(r, func(s *backtest.Slice) float64 { return s.Values[index] })
	measured := slices.DeleteFunc(slices.Clone(values), func(p chart.Point) bool { return p.X <= c.report.Scenario.WarmupSeconds })
	title := fmt.Sprintf("%s (target %s, worst %s)", capitalized(o.Name), o.Format(o.Target), o.Format(highest(measured)))
	drawing := c.overTime(halfWidth, 170, title, y)
	drawing.Area(values, paleBlue)
	for i := range values {
		if values[i].Y <= o.BadAbove() {
			values[i].Y = 0
		}
	}
	drawing.Area(values, red)
	drawing.Legend(chart.Key{Label: "over " + o.Format(o.BadAbove()), Colour: red})
	drawing.Rule(chart.Point{Y: o.Target}, chart.Point{X: c.report.Scenario.DurationSeconds, Y: o.Target})
	return inline(drawing)
}

func capitalized(name string) string { return string(name[0]-'a'+'A') + name[1:] }

// costAndSLO places each policy by its replicas and by the objective that it comes closest to missing.
func (c *charts) costAndSLO() template.HTML {
	var marks []chart.Mark
	fewest, most, lowest, worst := math.Inf(1), 0.0, 0.5, 2.0
	for _, r := range c.report.Policies {
		const floor = 0.01
		used := floor
		for _, o := range r.Objectives {
			used = max(used, o.Value/o.Target)
		}
		marks = append(marks, chart.Mark{Point: chart.Point{X: r.MeanReplicas, Y: used}, Label: string(r.Name), Colour: Colour(r.Name), Hollow: !r.HoldsSLO})
		fewest, most, lowest, worst = min(fewest, r.MeanReplicas), max(most, r.MeanReplicas), min(lowest, used), max(worst, used)
	}
	x := chart.Linear(0.95*fewest, 1.05*most, 8, units.FormatNumber)
	y := chart.Logarithmic(lowest, worst, func(x float64) string { return units.FormatNumber(x) + "×" })
	x.Title, y.Title = "Mean replicas", "Worst objective, as a multiple of its target"
	drawing := chart.New(fullWidth, 320, x, y)
	drawing.Shade(chart.Point{X: x.Min, Y: y.Min}, chart.Point{X: x.Max, Y: 1}, green)
	drawing.Rule(chart.Point{X: x.Min, Y: 1}, chart.Point{X: x.Max, Y: 1})
	drawing.Marks(marks)
	return inline(drawing)
}
