package queueing

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	// Unlimited stands for no limit on servers, capacity or population.
	Unlimited = 0
	// MaxCount is the most servers, places, clients or phases that one queue may have.
	MaxCount = 100_000_000
)

// Kind is a family of distributions, as Kendall notation writes it.
type Kind uint8

// The kinds. Of the last three only the mean and the SCV are used.
const (
	Markov Kind = iota
	Deterministic
	Erlang
	Hyperexponential
	General
	Coxian
	PhaseType
)

// KindOf returns the kind that a squared coefficient of variation stands for.
func KindOf(scv float64) Kind {
	switch scv {
	case 0:
		return Deterministic
	case 1:
		return Markov
	}
	return General
}

var kindNames = [...]string{"M", "D", "E", "H", "G", "COX", "PH"}

// Process describes the times between arrivals, or the service times.
type Process struct {
	Kind Kind
	// Phases is the k of Ek, Hk, COXk or PHk, or 0 when it is not given.
	Phases int
}

// String returns the process as Kendall notation writes it: M, E3.
func (p Process) String() string {
	if p.Phases == 0 {
		return kindNames[p.Kind]
	}
	return kindNames[p.Kind] + strconv.Itoa(p.Phases)
}

// Discipline is an order of service. The empty one is FCFS.
type Discipline string

// The disciplines.
const (
	FCFS       Discipline = "FCFS"       // first come, first served
	LCFS       Discipline = "LCFS"       // last come, first served, without preemption
	LCFSPR     Discipline = "LCFS-PR"    // last come, first served, preempting and resuming
	SIRO       Discipline = "SIRO"       // service in random order
	PS         Discipline = "PS"         // processor sharing: k requests on m servers each run at min(1, m/k)
	SJF        Discipline = "SJF"        // shortest job first, without preemption
	SRPT       Discipline = "SRPT"       // shortest remaining processing time
	LAS        Discipline = "LAS"        // least attained service
	TwoLevelPS Discipline = "TwoLevelPS" // processor sharing with priority for requests below a threshold of service
)

var disciplineNames = map[string]Discipline{
	"FCFS": FCFS, "FIFO": FCFS, "LCFS": LCFS, "LIFO": LCFS, "LCFSPR": LCFSPR, "LIFOPR": LCFSPR, "PLCFS": LCFSPR,
	"SIRO": SIRO, "RANDOM": SIRO, "ROS": SIRO, "RSS": SIRO, "PS": PS, "PROCESSORSHARING": PS, "SJF": SJF, "SPT": SJF,
	"SRPT": SRPT, "LAS": LAS, "FB": LAS, "TWOLEVELPS": TwoLevelPS, "TLPS": TwoLevelPS, "2PS": TwoLevelPS,
}

func (d Discipline) inOrder() bool { return d == "" || d == FCFS }

// insensitive disciplines give the same means for every service distribution, when arrivals are Poisson.
func (d Discipline) insensitive() bool { return d == PS || d == LCFSPR }

func (d Discipline) bySize() bool { return d == SJF || d == SRPT || d == LAS || d == TwoLevelPS }

// Notation is a queue in Kendall notation, A/S/m/K/N/D.
type Notation struct {
	Arrivals, Service Process
	// Servers, Capacity and Population may be Unlimited. Capacity includes the requests in service.
	Servers, Capacity, Population int
	Discipline                    Discipline
}

// String writes the notation without the trailing fields that are unlimited or not given.
func (n Notation) String() string {
	count := func(value int, unlimited string) string {
		if value == Unlimited {
			return unlimited
		}
		return strconv.Itoa(value)
	}
	fields := []string{n.Arrivals.String(), n.Service.String(), count(n.Servers, "inf"), count(n.Capacity, ""), count(n.Population, "")}
	text := strings.TrimRight(strings.Join(fields, "/"), "/")
	if n.Discipline != "" {
		text += "/" + string(n.Discipline)
	}
	return text
}

// ParseNotation reads Kendall notation in any letter case. Capacity and population may be empty, inf or left out,
// and the discipline may follow the last count that is given: M/M/3/20/1500/FCFS, M/M/1//5, M/G/1/PS.
func ParseNotation(text string) (Notation, error) {
	n, err := parseFields(strings.Split(strings.ToUpper(text), "/"))
	if err != nil {
		return Notation{}, fmt.Errorf("queue %.60q: %w", text, err)
	}
	return n, nil
}

func parseFields(fields []string) (n Notation, err error) {
	if len(fields) < 3 || len(fields) > 6 {
		return n, errors.New("want Kendall notation, arrivals/service/servers[/capacity[/population]][/discipline], such as M/M/3/20")
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	if n.Arrivals, err = parseProcess("arrivals", fields[0]); err != nil {
		return n, err
	}
	if n.Service, err = parseProcess("service", fields[1]); err != nil {
		return n, err
	}
	counts := fields[2:]
	if counts[0] == "" {
		return n, errors.New("the number of servers is missing")
	}
	if last := counts[len(counts)-1]; len(counts) > 1 {
		if n.Discipline, err = parseDiscipline(last, len(counts) == 4); err != nil {
			return n, err
		}
		if n.Discipline != "" || len(counts) == 4 {
			counts = counts[:len(counts)-1]
		}
	}
	names, targets := [...]string{"servers", "capacity", "population"}, [...]*int{&n.Servers, &n.Capacity, &n.Population}
	for i, field := range counts {
		if *targets[i], err = parseCount(names[i], field); err != nil {
			return n, err
		}
	}
	return n, nil
}

var processForm = regexp.MustCompile(`^(?:(M|D|G)|(GI)|(E|H|COX|PH)(?:_?([0-9]+))?)$`)

func parseProcess(role, field string) (p Process, err error) {
	parts := processForm.FindStringSubmatch(field)
	if parts == nil {
		return p, fmt.Errorf("%s %.20q: want M, D, G, COX, PH, or E or H with its phases, such as E3", role, field)
	}
	p.Kind = General
	for kind, name := range kindNames {
		if name == parts[1]+parts[3] {
			p.Kind = Kind(kind)
		}
	}
	if p.Kind == Erlang && parts[4] == "" {
		return p, fmt.Errorf("%s E needs its number of phases, such as E3", role)
	}
	p.Phases, err = parseCount(role+" phases", parts[4])
	return p, err
}

// parseDiscipline returns "" for a field that is meant as a count.
func parseDiscipline(field string, sixth bool) (Discipline, error) {
	if d, ok := disciplineNames[strings.NewReplacer("-", "", "_", "").Replace(field)]; ok {
		return d, nil
	}
	if field == "" || !sixth && (isUnlimited(field) || field[0] < 'A') {
		return "", nil
	}
	return "", fmt.Errorf("discipline %.20q: want FCFS, LCFS, LCFS-PR, SIRO, PS, SJF, SRPT, LAS or TwoLevelPS", field)
}

func isUnlimited(field string) bool {
	return field == "" || field == "INF" || field == "INFINITY" || field == "∞"
}

func parseCount(role, field string) (int, error) {
	if isUnlimited(field) {
		return Unlimited, nil
	}
	count, err := strconv.Atoi(field)
	if err != nil || count < 1 || count > MaxCount {
		return 0, fmt.Errorf("%s %.20q: want a whole number from 1 to %d", role, field, MaxCount)
	}
	return count, nil
}
