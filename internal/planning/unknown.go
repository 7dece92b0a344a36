package planning

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/internal/queueing"
	"github.com/queuemodel/queuemodel/internal/queueing/dist"
	"github.com/queuemodel/queuemodel/internal/sizing"
)

// Unknown is a quantity that Solve can find.
type Unknown string

// The unknowns.
const (
	Servers     Unknown = "servers"     // the fewest
	Capacity    Unknown = "capacity"    // the least that rejects few enough; with no such objective, the greatest
	ServiceRate Unknown = "serviceRate" // the lowest
	ArrivalRate Unknown = "arrivalRate" // the highest
)

// The range in which rates and times are searched.
const leastMagnitude, mostMagnitude = 1e-12, 1e12

// Question is a queue with at most one unknown, and the objectives that it must meet.
type Question struct {
	Notation   queueing.Notation
	Parameters queueing.Parameters
	Objectives []sizing.Objective
	Unknown    Unknown
	// ShapeWithMean, if set, gives the service distribution for each mean that is tried for ServiceRate.
	ShapeWithMean func(mean float64) (dist.Distribution, error)

	noWaitingRoom bool // the capacity equals the unknown number of servers
}

// ParseQuestion reads Kendall notation in which m or c may stand for an unknown number of servers, and K for an unknown
// capacity. M/M/m/m keeps the capacity equal to the servers.
func ParseQuestion(text string) (q Question, err error) {
	fields := strings.Split(text, "/")
	isLetter := func(i int, letters ...string) bool {
		return i < len(fields) && slices.Contains(letters, strings.ToLower(strings.TrimSpace(fields[i])))
	}
	servers, capacity := isLetter(2, "m", "c"), isLetter(3, "k")
	switch {
	case servers && capacity:
		return q, fmt.Errorf("queue %.60q: only one of the servers and the capacity can be unknown", text)
	case servers:
		q.Unknown, fields[2] = Servers, "1"
		if q.noWaitingRoom = isLetter(3, "m", "c"); q.noWaitingRoom {
			fields[3] = "1"
		}
	case capacity:
		q.Unknown, fields[3] = Capacity, "inf"
	}
	q.Notation, err = queueing.ParseNotation(strings.Join(fields, "/"))
	return q, err
}

// BoundsPercentile says whether an objective needs the tail of a distribution.
func (q Question) BoundsPercentile() bool {
	return slices.ContainsFunc(q.Objectives, func(o sizing.Objective) bool { return o.Percentile > 0 })
}

// Answer is a queue with every number known, and its solution.
type Answer struct {
	Queue    queueing.Queue
	Solution queueing.Solution
}

// Meets says whether the queue is stable and meets every objective.
func (a *Answer) Meets(objectives []sizing.Objective) bool {
	return sizing.Meets(objectives, &a.Solution)
}

// Within returns the shares of requests that wait, and that take, no longer than a time. The first is NaN where the
// discipline has no wait.
func (a *Answer) Within(seconds float64) (wait, response float64, err error) {
	longer, ok := a.Solution.ResponseTail(seconds)
	if !ok {
		return 0, 0, fmt.Errorf("needs FCFS or PS: under %s only the means are known", a.Queue.Discipline)
	}
	if waits, ok := a.Solution.WaitTail(seconds); ok {
		return 1 - waits, 1 - longer, nil
	}
	return math.NaN(), 1 - longer, nil
}

// Prediction names the model, which is exact only if the tails that are used are too.
func (a *Answer) Prediction(usesTails bool) Prediction {
	s := &a.Solution
	return Prediction{Model: a.Queue.String(), Exact: s.Exact && (s.ExactTails || !usesTails), Figures: s.Figures}
}

func (a *Answer) misses(o sizing.Objective) bool { return !o.Met(o.Of(&a.Solution)) }

// Solve finds the unknown, if there is one, and solves the queue. It is an error when no value meets the objectives.
func (q Question) Solve() (*Answer, error) {
	switch q.Unknown {
	case Servers:
		return q.fewestServers()
	case Capacity:
		return q.bestCapacity()
	case ServiceRate:
		return q.largest("service rate", q.withServiceTime)
	case ArrivalRate:
		return q.largest("arrival rate", func(rate float64) (*Answer, error) {
			q.Parameters.ArrivalRate = rate
			return q.answer()
		})
	}
	return q.answer()
}

func (q Question) answer() (*Answer, error) {
	queue, err := queueing.NewQueue(q.Notation, q.Parameters)
	if err != nil {
		return nil, err
	}
	fleet := queueing.Fleet{Queue: queue, Replicas: 1}
	a := &Answer{queue, fleet.Solve()}
	for _, o := range q.Objectives {
		ok := true
		switch o.Kind {
		case sizing.WaitTail:
			_, ok = a.Solution.WaitTail(0)
		case sizing.ResponseTail:
			_, ok = a.Solution.ResponseTail(0)
		}
		if !ok {
			return nil, fmt.Errorf("no sound model: under %s that percentile is not known; bound a mean instead", queue.Discipline)
		}
	}
	return a, nil
}

func (q Question) withServiceTime(mean float64) (a *Answer, err error) {
	q.Parameters.ServiceTime = mean
	if q.ShapeWithMean != nil {
		if q.Parameters.Distribution, err = q.ShapeWithMean(mean); err != nil {
			return nil, err
		}
	}
	return q.answer()
}

func (q Question) fewestServers() (*Answer, error) {
	if len(q.Parameters.Curve) > 0 {
		return nil, errors.New("a throughput curve fixes the servers, so they cannot be the unknown")
	}
	most := queueing.MaxCount
	if q.Notation.Capacity != queueing.Unlimited && !q.noWaitingRoom {
		most = q.Notation.Capacity
	}
	at := func(servers int) (*Answer, error) {
		if q.Notation.Servers = servers; q.noWaitingRoom {
			q.Notation.Capacity = servers
		}
		return q.answer()
	}
	a, err := firstCount(1, most, at, func(a *Answer) bool { return a.Meets(q.Objectives) })
	return q.check(fmt.Sprintf("number of servers up to %d", most), a, err)
}

// bestCapacity relies on more places lowering the rejected share and raising every other figure.
func (q Question) bestCapacity() (*Answer, error) {
	least := max(q.Notation.Servers, 1)
	at := func(capacity int) (*Answer, error) {
		q.Notation.Capacity = capacity
		return q.answer()
	}
	if i := slices.IndexFunc(q.Objectives, func(o sizing.Objective) bool { return o.Kind == sizing.RejectProbability }); i >= 0 {
		a, err := firstCount(least, queueing.MaxCount, at, func(a *Answer) bool { return !a.misses(q.Objectives[i]) })
		return q.check(fmt.Sprintf("capacity up to %d", queueing.MaxCount), a, err)
	}
	a, err := firstCount(least, queueing.MaxCount, at, func(a *Answer) bool { return !a.Meets(q.Objectives) })
	switch {
	case err != nil:
		return nil, err
	case a.Meets(q.Objectives):
		return nil, errors.New("every capacity meets the objectives; bound the rejected share to find the least")
	case a.Queue.Capacity > least:
		a, err = at(a.Queue.Capacity - 1)
	}
	return q.check("capacity", a, err)
}

// firstCount returns the answer at the least count from which a condition holds, or else at the greatest.
// It works upwards, because large counts take longest.
func firstCount(least, most int, at func(int) (*Answer, error), holds func(*Answer) bool) (*Answer, error) {
	return at(min(most, sizing.First(least, least, func(n int) bool {
		if n >= most {
			return true
		}
		a, err := at(n)
		return err != nil || holds(a)
	})))
}

// largest finds the greatest rate or time that meets the objectives, each of whose figures rises with it.
func (q Question) largest(what string, at func(float64) (*Answer, error)) (*Answer, error) {
	fails := func(logX float64) bool {
		a, err := at(math.Exp(logX))
		return err != nil || !a.Meets(q.Objectives)
	}
	if !fails(math.Log(mostMagnitude)) {
		return nil, fmt.Errorf("every %s meets the objectives", what)
	}
	logX, _ := bisect(math.Log(leastMagnitude), math.Log(mostMagnitude), fails)
	a, err := at(math.Exp(logX))
	return q.check(what, a, err)
}

// check turns the end of a search that did not succeed into an error that names the objective.
func (q Question) check(what string, a *Answer, err error) (*Answer, error) {
	switch {
	case err != nil || a.Meets(q.Objectives):
		return a, err
	case !a.Solution.Stable:
		return nil, fmt.Errorf("no %s makes the queue stable", what)
	}
	o := q.Objectives[slices.IndexFunc(q.Objectives, a.misses)]
	return nil, fmt.Errorf("no %s meets the objectives: at best %s (target %s)", what, o.Phrase(o.Of(&a.Solution)), o.PhraseTarget())
}
