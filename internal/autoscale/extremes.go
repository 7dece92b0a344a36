package autoscale

import "math"

const extremeCount = 20

// extremes answers for the highest value within any recent window, in fixed memory. It lists each value that nothing
// later has reached, with how long before the latest it was last seen: falling values at falling ages.
type extremes struct {
	latestAt float64
	age      [extremeCount]float32
	value    [extremeCount]int32
	count    int
}

// add records a value, and forgets those older than keep seconds.
func (x *extremes) add(value int32, now, keep float64) {
	for x.count > 0 && x.value[x.count-1] <= value {
		x.count--
	}
	for i := range x.count {
		x.age[i] += float32(max(0, now-x.latestAt))
	}
	for x.count > 0 && float64(x.age[0]) >= keep {
		x.remove(0)
	}
	if x.count == extremeCount {
		// The neighbour that matters least is covered by the higher value before it, so answers err high.
		cheapest, least := 1, math.Inf(1)
		for i := 1; i < x.count; i++ {
			if cost := (float64(x.value[i-1]) - float64(x.value[i])) * float64(x.age[i-1]-x.age[i]); cost < least {
				cheapest, least = i, cost
			}
		}
		x.age[cheapest-1] = x.age[cheapest]
		x.remove(cheapest)
	}
	x.latestAt, x.age[x.count], x.value[x.count] = now, 0, value
	x.count++
}

func (x *extremes) remove(i int) {
	copy(x.age[i:], x.age[i+1:])
	copy(x.value[i:], x.value[i+1:])
	x.count--
}

// highest returns the highest value of the last window seconds, the latest value always included.
func (x *extremes) highest(window, now float64) int32 {
	i := 0
	for i < x.count-1 && now-x.latestAt+float64(x.age[i]) >= window {
		i++
	}
	return x.value[i]
}

// within returns the highest level that a value has reached so recently that its excess over base, times its age, is at
// most an area.
func (x *extremes) within(base int32, area float64) int32 {
	highest := base
	for i := range x.count {
		highest = max(highest, int32(min(float64(x.value[i]), float64(base)+area/max(1, float64(x.age[i])))))
	}
	return highest
}
