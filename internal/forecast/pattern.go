package forecast

import "math"

// cycle is a span after which traffic may repeat itself, in slots of one of the tables of a pattern.
type cycle struct {
	name       string
	table, lag int
}

const (
	minutesInHour  = 60
	quartersInDay  = 96
	quartersInWeek = 7 * quartersInDay
)

var cycles = [...]cycle{{"Hourly", 0, minutesInHour}, {"Daily", 1, quartersInDay}, {"Weekly", 1, quartersInWeek}}

const (
	// recordMemory is the number of cycles over which a cycle's record is averaged.
	recordMemory = 7
	// leastRise is the factor from one slot to the next below which the trends and the margin suffice.
	leastRise = 1.5
	// bridged is the number of slots without a reading, as in a restart, that are taken to be like the one before.
	bridged = 2
)

// peak is a rate on a logarithmic scale. Zero is unknown, and 1 is no traffic.
type peak uint8

const lowestPeak, peakStep = 1e-5, 1.12

func peakOf(rate float64) peak {
	return peak(max(1, min(math.MaxUint8, 2+math.Round(math.Log(rate/lowestPeak)/math.Log(peakStep)))))
}

func (p peak) rate() float64 {
	if p <= 1 {
		return 0
	}
	return lowestPeak * math.Pow(peakStep, float64(p-2))
}

// pattern remembers the highest rate of each minute of the last hour, and of each quarter of an hour of the last week.
// No trend announces a sudden rise, but that it came at the same time before may.
type pattern struct {
	Minutes  [minutesInHour + 2]peak
	Quarters [quartersInWeek + 2]peak
	// At is the time of the last reading, or zero.
	At float64
	// Announced is the sum of the rises that each cycle announced, and Came the part of them that came.
	Announced, Came [len(cycles)]float32
}

// table is a ring of slots, which are counted from time zero.
type table struct {
	peaks  []peak
	length float64
}

func (p *pattern) tables() [2]table { return [2]table{{p.Minutes[:], 60}, {p.Quarters[:], 900}} }

func (t table) slot(at float64) int { return int(math.Floor(at / t.length)) }

func (t table) at(slot int) *peak { return &t.peaks[(slot%len(t.peaks)+len(t.peaks))%len(t.peaks)] }

// rise returns the rates between which traffic rose on entering a slot, one cycle earlier. They are zero if it did not.
func (t table) rise(slot, lag int) (from, to float64) {
	before, after := *t.at(slot - lag - 1), *t.at(slot - lag)
	switch {
	case before == 0 && lag > quartersInDay:
		// Until a week is known it is taken to be like its days, and earns their record.
		return t.rise(slot, quartersInDay)
	case before == 0 || after <= before || after.rate() < leastRise*before.rate():
		return 0, 0
	}
	return before.rate(), after.rate()
}

func (p *pattern) add(at, rate float64) {
	for i, t := range p.tables() {
		last, slot := t.slot(p.At), t.slot(at)
		if slot > last {
			p.judge(i, last)
			fill := *t.at(last)
			if slot-last > bridged+1 {
				fill = 0
			}
			for skipped := max(last+1, slot-len(t.peaks)); skipped < slot; skipped++ {
				*t.at(skipped) = fill
			}
			*t.at(slot) = 0
		}
		*t.at(slot) = max(*t.at(slot), peakOf(rate))
	}
	p.At = at
}

// judge books how much of the rises that were announced for a slot has come.
func (p *pattern) judge(table, slot int) {
	t := p.tables()[table]
	for i, c := range cycles {
		if c.table != table {
			continue
		}
		from, to := t.rise(slot, c.lag)
		from = max(from, t.at(slot-1).rate())
		announced, keep := max(0, to-from), 1-1/float32(recordMemory*c.lag)
		p.Announced[i] = keep*p.Announced[i] + float32(announced)
		p.Came[i] = keep*p.Came[i] + float32(max(0, min(announced, t.at(slot).rate()-from)))
	}
}

// expected returns the highest rate to which a cycle with a good record says that traffic will rise within the horizon.
// A step shows in full only a whole window late, where the horizon allows for half.
func (p *pattern) expected(q Question, window float64) (rate float64, cycle string) {
	for i, c := range cycles {
		if p.Came[i] <= float32(q.Proof)*p.Announced[i] {
			continue
		}
		t := p.tables()[c.table]
		now := t.slot(p.At)
		for slot := now; slot <= min(t.slot(p.At+q.Horizon+window/2), now+c.lag-1); slot++ {
			// A rise that has come is the trends' to follow, also back down.
			if _, to := t.rise(slot, c.lag); to > rate && (slot > now || to > leastRise*t.at(now).rate()) {
				rate, cycle = to, c.name
				if t.length <= window {
					// The rest of the rise showed in the next slot.
					rate = max(to, t.at(slot+1-c.lag).rate())
				}
			}
		}
	}
	return rate, cycle
}
