package main

import (
	"fmt"
	"strings"
)

func (b *bench) section(title string) { fmt.Fprintf(b.out, "\n### %s\n\n", title) }

func (b *bench) paragraph(sentences ...string) {
	fmt.Fprintf(b.out, "\n%s\n", strings.Join(sentences, "\n"))
}

// header aligns all columns but the first to the right.
func (b *bench) header(titles ...string) {
	b.row(titles...)
	fmt.Fprintf(b.out, "|---|%s\n", strings.Repeat("--:|", len(titles)-1))
}

func (b *bench) row(cells ...string) { fmt.Fprintf(b.out, "| %s |\n", strings.Join(cells, " | ")) }

// count gives the replicas, with a star for a missed SLO.
func (f figures) count() string {
	if f.holds {
		return fmt.Sprintf("%.1f", f.replicas)
	}
	return fmt.Sprintf(`%.1f\*`, f.replicas)
}

func (f figures) withStarts() string { return fmt.Sprintf("%s (%s)", f.count(), perHour(f.starts)) }

func (f figures) withLate() string { return fmt.Sprintf("%s (%s)", f.count(), percent(f.late)) }

// over gives the ratio of replicas to a peer that holds the SLO.
func (f figures) over(peer figures) string {
	if !peer.holds {
		return ""
	}
	return fmt.Sprintf("%.2f", f.replicas/peer.replicas)
}

func perHour(starts float64) string {
	if starts < 10 {
		return fmt.Sprintf("%.1f", starts)
	}
	return fmt.Sprintf("%.0f", starts)
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
