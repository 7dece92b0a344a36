package telemetry

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unique"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"
)

// Handler serves these metrics and those of others in the Prometheus text format.
//
// The series of QueueModels are streamed. A registry would first build them all as objects, which for a large fleet
// takes about as much memory as the rest of the operator.
func (t *Telemetry) Handler(others prometheus.Gatherer) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		gathered, err := prometheus.Gatherers{t.registry, others}.Gather()
		if err != nil {
			http.Error(w, "gathering metrics: "+err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", string(expfmt.NewFormat(expfmt.TypeTextPlain)))
		var body io.Writer = w
		if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			w.Header().Set("Content-Encoding", "gzip")
			zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid.
			defer zipped.Close()                                //nolint:errcheck // A failed write means that the client has gone.
			body = zipped
		}
		out := bufio.NewWriterSize(body, 32<<10)
		defer out.Flush() //nolint:errcheck // As above.
		for _, family := range gathered {
			if _, err := expfmt.MetricFamilyToText(out, family); err != nil {
				return
			}
		}
		models := t.sortedModels()
		for i := range families {
			if err := families[i].write(out, models); err != nil {
				return
			}
		}
		_ = writeObjectives(out, models) // As above.
	})
}

// sortedModels keeps the order of series from one scrape to the next, which Prometheus ingests faster.
func (t *Telemetry) sortedModels() []*Model {
	t.mu.Lock()
	models := slices.Collect(maps.Keys(t.models))
	t.mu.Unlock()
	slices.SortFunc(models, func(a, b *Model) int {
		return cmp.Or(strings.Compare(a.namespace, b.namespace), strings.Compare(a.name, b.name))
	})
	return models
}

func (f *family) write(out *bufio.Writer, models []*Model) error {
	kind := "gauge"
	if f.first < firstGauge {
		kind = "counter"
	}
	writeHeader(out, f.name, f.help, kind)
	for i := range max(1, len(f.values)) {
		prefix := f.name + "{"
		if f.label != "" {
			prefix = labelled(f.name, f.label, f.values[i])
		}
		for _, m := range models {
			if err := m.writeSample(out, prefix, m.value(f.first+series(i))); err != nil {
				return err
			}
		}
	}
	return nil
}

func writeObjectives(out *bufio.Writer, models []*Model) error {
	var objectives []objective
	for i, f := range objectiveFamilies {
		writeHeader(out, f.name, f.help, "gauge")
		prefixes := map[unique.Handle[string]]string{}
		for _, m := range models {
			objectives = m.appendObjectives(objectives[:0])
			for _, o := range objectives {
				if prefixes[o.name] == "" {
					prefixes[o.name] = labelled(f.name, "objective", o.name.Value())
				}
				if err := m.writeSample(out, prefixes[o.name], o.values[i]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func writeHeader(out *bufio.Writer, name, help, kind string) {
	fmt.Fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
}

var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// labelled returns the start of a sample's line, up to the labels of its QueueModel.
func labelled(name, label, value string) string {
	return name + "{" + label + `="` + labelEscaper.Replace(value) + `",`
}

// writeSample leaves out what is unknown. It needs no escaping: the API server allows only letters, digits, '-' and '.'
// in these names.
func (m *Model) writeSample(out *bufio.Writer, prefix string, value float64) error {
	if math.IsNaN(value) {
		return nil
	}
	line := out.AvailableBuffer()
	for _, part := range [...]string{prefix, `name="`, m.name, `",namespace="`, m.namespace, `"} `} {
		line = append(line, part...)
	}
	_, err := out.Write(append(strconv.AppendFloat(line, value, 'g', -1, 64), '\n'))
	return err
}
