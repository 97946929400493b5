// Package evaluate measures the engine and the certificates against known truth:
// on labelled windows, and in the paper's experiments rerun on the simulator.
package evaluate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/slicecert/slicecert/certs/evaluate/internal/plot"
)

// A Table is one experiment's result.
type Table struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	// Note says how the figures were made.
	Note string `json:"note"`
	// Heading is that of the rows' labels, and Columns those of their figures.
	Heading string   `json:"heading"`
	Columns []string `json:"columns"`
	Rows    []Row    `json:"rows"`
	// plotted names the figures' axis, if the table makes a plot.
	plotted string
	// fold, if not 0, is the column at which Markdown starts a second table.
	fold int
}

// A Row has a figure for each column.
type Row struct {
	Label   string   `json:"label"`
	Figures []Figure `json:"figures"`
}

// A Figure is an estimate from N observations, with its 95% interval. With N = 0
// there is no estimate; with Low = High it is exact.
type Figure struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	N     int     `json:"n"`
}

func (t *Table) add(label any, figures ...Figure) {
	t.Rows = append(t.Rows, Row{fmt.Sprint(label), figures})
}

// proportion has Clopper and Pearson's interval.
func proportion(hits, n int) Figure {
	if n == 0 {
		return Figure{}
	}
	f, k, rest := Figure{Value: float64(hits) / float64(n), High: 1, N: n}, float64(hits), float64(n-hits)
	if hits > 0 {
		f.Low = distuv.Beta{Alpha: k, Beta: rest + 1}.Quantile(0.025)
	}
	if hits < n {
		f.High = distuv.Beta{Alpha: k + 1, Beta: rest}.Quantile(0.975)
	}
	return f
}

// A ratio pools counts over windows. Links of one window are not independent, so
// its interval takes the windows as the units.
type ratio struct{ tops, bottoms []float64 }

func (r *ratio) add(top, bottom int) {
	r.tops, r.bottoms = append(r.tops, float64(top)), append(r.bottoms, float64(bottom))
}

func (r ratio) figure() Figure {
	var top, bottom, squares float64
	for i := range r.tops {
		top, bottom = top+r.tops[i], bottom+r.bottoms[i]
	}
	f := proportion(int(top), int(bottom))
	for i := range r.tops {
		squares += math.Pow(r.tops[i]-f.Value*r.bottoms[i], 2)
	}
	if half := 1.96 * math.Sqrt(squares) / bottom; f.N > 0 {
		f.Low, f.High = max(min(f.Low, f.Value-half), 0), min(max(f.High, f.Value+half), 1)
	}
	return f
}

// median has the interval between two order statistics.
func median(values []float64) Figure {
	n := len(values)
	if n == 0 {
		return Figure{}
	}
	sorted, k := slices.Sorted(slices.Values(values)), max(int(float64(n)/2-0.98*math.Sqrt(float64(n)))-1, 0)
	return Figure{sorted[n/2], sorted[k], sorted[n-1-k], n}
}

func (f Figure) String() string {
	format := "%.3f"
	if f.High < 0.001 || f.High > 1 || f.Low == f.High {
		format = "%.3g"
	}
	switch {
	case f.N == 0:
		return "–"
	case f.Low == f.High:
		return fmt.Sprintf(format, f.Value)
	}
	return fmt.Sprintf(format+" ("+format+"–"+format+")", f.Value, f.Low, f.High)
}

// Markdown returns the table under its title, aligned so that it reads as plain text too.
// It leaves out the columns and rows that have no figure.
func (t *Table) Markdown() string {
	text := fmt.Sprintf("## %s\n\n%s\n", t.Title, t.Note)
	for _, part := range [][][]string{t.cells(0, t.fold), t.cells(t.fold, len(t.Columns))} {
		if len(part) > 1 {
			text += "\n" + aligned(part)
		}
	}
	return text
}

// cells returns the headings and the rows of a range of columns.
func (t *Table) cells(from, to int) [][]string {
	headings, filled := []string{t.Heading}, []int{}
	for c := from; c < to; c++ {
		if slices.ContainsFunc(t.Rows, func(row Row) bool { return row.has(c) }) {
			headings, filled = append(headings, t.Columns[c]), append(filled, c)
		}
	}
	cells := [][]string{headings}
	for _, row := range t.Rows {
		if !slices.ContainsFunc(filled, row.has) {
			continue
		}
		line := []string{strings.ReplaceAll(row.Label, "|", `\|`)}
		for _, c := range filled {
			line = append(line, row.figure(c).String())
		}
		cells = append(cells, line)
	}
	return cells
}

func (r Row) has(column int) bool { return r.figure(column).N > 0 }

func (r Row) figure(column int) Figure {
	if column >= len(r.Figures) {
		return Figure{}
	}
	return r.Figures[column]
}

func aligned(cells [][]string) string {
	cells = slices.Insert(cells, 1, nil)
	widths := make([]int, len(cells[0]))
	for _, line := range cells {
		for c, cell := range line {
			widths[c] = max(widths[c], len([]rune(cell)), 3)
		}
	}
	for _, width := range widths {
		cells[1] = append(cells[1], strings.Repeat("-", width))
	}
	var b strings.Builder
	for _, line := range cells {
		for c, cell := range line {
			fmt.Fprintf(&b, "| %-*s ", widths[c], cell)
		}
		b.WriteString("|\n")
	}
	return b.String()
}

// SVG returns a plot with a line for each column, or nil if the table makes none.
func (t *Table) SVG() []byte {
	if t.plotted == "" {
		return nil
	}
	chart := plot.Chart{Title: t.Title, XLabel: t.Heading, YLabel: t.plotted}
	for _, name := range t.Columns {
		chart.Lines = append(chart.Lines, plot.Line{Name: name})
	}
	for _, row := range t.Rows {
		chart.Ticks = append(chart.Ticks, row.Label)
		for c, f := range row.Figures {
			chart.Lines[c].Points = append(chart.Lines[c].Points, plot.Point{Value: f.Value, Low: f.Low, High: f.High, Missing: f.N == 0})
		}
	}
	return chart.SVG()
}
