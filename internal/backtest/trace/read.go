package trace

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/queuemodel/queuemodel/internal/textfile"
	"github.com/queuemodel/queuemodel/internal/units"
)

// Kind says what the rows of a file are.
type Kind string

// The kinds.
const (
	// Counts gives the requests in the bucket that starts at each time.
	Counts Kind = "counts"
	// Rates gives requests per second at each time, as Grafana exports them.
	Rates Kind = "rates"
	// Requests has one row for each request, with or without its size.
	Requests Kind = "requests"
)

// Options settle what a header leaves open.
type Options struct {
	Kind Kind
	// Columns names the columns of values, which are added up.
	Columns []string
	// Resolution takes the place of the one that the times of single requests show.
	Resolution *float64
}

// Load reads the CSV file at path, or stdin when path is "-".
func Load(path string, stdin io.Reader, options Options) (*Trace, error) {
	if !slices.Contains([]Kind{"", Counts, Rates, Requests}, options.Kind) {
		return nil, fmt.Errorf("the kind of a trace is counts, rates or requests, not %q", options.Kind)
	}
	if r := options.Resolution; r != nil && *r != 0 && !(*r >= 1e-6 && *r <= MaxSpan) {
		return nil, fmt.Errorf("the resolution of a trace is 0, or from 1µs to %s", units.FormatSeconds(MaxSpan))
	}
	file, err := textfile.Open(path, stdin)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // The file was only read.
	t, err := read(file, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", textfile.Name(path), err)
	}
	return t, nil
}

// sampleSize is how much of a file its separator, header and number format are told from. It also bounds a line.
const sampleSize = 256 << 10

func read(text io.Reader, options Options) (*Trace, error) {
	buffered := bufio.NewReaderSize(text, sampleSize)
	sample, err := buffered.Peek(sampleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.IndexByte(sample, 0) >= 0 {
		return nil, errors.New("this is not text: unpack it, or save it as CSV")
	}
	if len(sample) == sampleSize {
		sample = sample[:bytes.LastIndexByte(sample, '\n')+1]
		if len(sample) == 0 {
			return nil, errLongLine(1)
		}
	}
	l, err := detectLayout(string(sample), options)
	if err != nil {
		return nil, err
	}
	rows, err := l.readRows(buffered)
	if err != nil {
		return nil, err
	}
	dateNote := l.clock.settle(rows)
	t, err := build(rows, l.kind, l.clock.dated, options.Resolution)
	if err != nil {
		return nil, err
	}
	t.Notes = slices.Concat([]string{l.describe(len(rows), t)}, dateNote, l.numbers.notes(), t.Notes)
	return t, nil
}

func errLongLine(line int) error {
	return fmt.Errorf("line %d is longer than %d kB", line, sampleSize>>10)
}

func (l *layout) readRows(text io.Reader) ([]row, error) {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, sampleSize)
	var rows []row
	var cells []string
	line := 0
	for lines.Scan() {
		line++
		cells = split(cells[:0], lines.Text(), l.separator)
		// A header comes again where files were joined.
		if line < l.firstLine || len(cells) == 0 || slices.Equal(cells, l.header) {
			continue
		}
		r, err := l.parse(cells)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		if len(rows) == MaxRows {
			return nil, fmt.Errorf("line %d: a trace may have at most %d rows; count the requests by minute instead", line, MaxRows)
		}
		r.line = line
		rows = append(rows, r)
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return nil, errLongLine(line + 1)
	}
	return rows, lines.Err()
}

var spreadsheetError = regexp.MustCompile(`^#([A-Z/0]+[!?]|N/A|#+[,;\t|])`)

// split appends the trimmed cells of a line, up to the last that is not empty. A comment has none.
func split(cells []string, line string, separator rune) []string {
	if strings.HasPrefix(line, "#") && !spreadsheetError.MatchString(line) {
		return cells
	}
	if strings.Contains(line, `"`) {
		quoted := csv.NewReader(strings.NewReader(strings.TrimRight(line, " ")))
		quoted.Comma, quoted.LazyQuotes, quoted.TrimLeadingSpace = separator, true, separator != '\t'
		record, _ := quoted.Read() // With lazy quotes, no single line is an error.
		cells = append(cells, record...)
	} else {
		cells = slices.AppendSeq(cells, strings.SplitSeq(line, string(separator)))
	}
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, " \t\u00a0\u200b\ufeff\x1a")
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func cell(cells []string, column int) string {
	if column < len(cells) {
		return cells[column]
	}
	return ""
}

func (l *layout) parse(cells []string) (row, error) {
	if len(cells) > l.width {
		return row{}, fmt.Errorf("has %d cells where %d were expected; quote a number that holds the separator", len(cells), l.width)
	}
	at, err := l.clock.parse(l.timeText(cells), &l.numbers)
	if err != nil {
		return row{}, err
	}
	r, known := row{at: at}, len(l.values) == 0
	for _, column := range l.values {
		value, err := l.numbers.quantity(cell(cells, column))
		if err != nil {
			return row{}, err
		}
		// A series that is empty beside others, such as that of a pod that has gone, adds nothing.
		if !math.IsNaN(value) {
			r.value, known = r.value+value, true
		}
	}
	if !known {
		r.value = math.NaN()
	}
	return r, nil
}

func (l *layout) describe(rows int, t *Trace) string {
	step := units.FormatSeconds(t.Step)
	switch l.kind {
	case Counts:
		return fmt.Sprintf("read %d rows as counts of requests per %s", rows, step)
	case Rates:
		return fmt.Sprintf("read %d rows as requests per second, every %s", rows, step)
	default:
		return fmt.Sprintf("read %d rows as one request each", rows)
	}
}
