package autoscale

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"time"

	"github.com/queuemodel/queuemodel/internal/forecast"
	"github.com/queuemodel/queuemodel/internal/measure"
	"github.com/queuemodel/queuemodel/internal/observation"
)

// learned is the content of status.learned: these fields in order, little-endian, and their CRC-32.
type learned struct {
	Version uint8
	// Traffic identifies the series that the rest comes from.
	Traffic  uint64
	Informed bool
	Forecast forecast.Learned
	Balance  balance
}

// learnedVersion changes with the layout. A status of another one is learned again from the history.
const learnedVersion = 1

// Learned returns what has been learned of the traffic, for the status, or nil.
func (m *Memory) Learned() []byte {
	d := &m.demand
	if !d.forecaster.Trend.Started {
		return nil
	}
	// A value of fixed size always encodes.
	data, _ := binary.Append(nil, binary.LittleEndian, &learned{learnedVersion, m.traffic, d.informed, d.forecaster.Learned, d.budget.balance})
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// resumeLearned reports whether the data was whole.
func (m *Memory) resumeLearned(data []byte) bool {
	var l learned
	n, err := binary.Decode(data, binary.LittleEndian, &l)
	if err != nil || l.Version != learnedVersion || len(data) != n+crc32.Size || binary.LittleEndian.Uint32(data[n:]) != crc32.ChecksumIEEE(data[:n]) {
		return false
	}
	m.traffic, m.demand.informed, m.demand.forecaster.Learned, m.demand.budget.balance = l.Traffic, l.Informed, l.Forecast, l.Balance
	return true
}

// Past is a span of time before the present, read at a regular step.
type Past struct{ Span, Step time.Duration }

const (
	// historySpan shows an hourly pattern eight times.
	historySpan = 8 * time.Hour
	// patternSpan shows a weekly pattern twice, and is what Prometheus keeps by default.
	patternSpan, patternStep = 15 * 24 * time.Hour, 5 * time.Minute
)

// HistoryWanted returns the past traffic that WithHistory can use: weeks at a coarse step, for the patterns, and hours at
// a fine one. The spans are zero when there is no forecast, or when the memory has had them.
func (p *Policy) HistoryWanted(m *Memory) (weeks, hours Past) {
	if !p.adaptive || p.measure.Closed || m.demand.informed && m.traffic == p.traffic {
		return weeks, hours
	}
	// The forecast learns best at the step that it will run at. Finer than a usual scrape, a history repeats itself.
	return Past{patternSpan, patternStep}, Past{historySpan, time.Duration(max(15, min(p.measure.Interval, 300))) * time.Second}
}

// WithHistory trains the forecast on past traffic, unless it has already seen more than that. Either may be empty.
func (p *Policy) WithHistory(m Memory, weeks, hours observation.History) Memory {
	m.follow(p)
	var trained forecast.Forecaster
	q := p.question(m.fleet.StartupTime(&p.measure), m.capacity.ServiceTime())
	train := func(h observation.History, until float64) {
		for i, rate := range h.Rates {
			if at := seconds(h.Start) + float64(i)*h.Step.Seconds(); rate >= 0 && !math.IsInf(rate, 1) && at < until {
				trained.Observe(forecast.Reading{At: at, Value: min(rate, measure.LargestValue), Window: p.measure.Window}, q)
			}
		}
	}
	finer := math.Inf(1)
	if len(hours.Rates) > 0 {
		finer = seconds(hours.Start)
	}
	train(weeks, finer)
	train(hours, math.Inf(1))
	if trained.Trend.Age > m.demand.forecaster.Trend.Age {
		m.demand.forecaster = trained
	}
	m.demand.informed = true
	return m
}
