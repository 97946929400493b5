package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
)

// Skipped counts the rows below the header that hold no data, or only some.
type Skipped struct {
	// Rows are totals, comments, notes and repeats of the header.
	Rows, FirstLine int
	// Truncated is set if the text ends in the middle of its last row.
	Truncated bool
}

var summary = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|min|max|count)\b`)

// IsSummary reports whether a cell labels a row of totals or the like.
func IsSummary(text string) bool { return summary.MatchString(text) }

// Named returns the number of columns up to the last that has a name.
func (t *Table) Named() int { return len(trimEnd(t.Names)) }

func trimEnd(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// Next returns the table that follows under another header, or nil. It is known
// once Rows has reached it.
func (t *Table) Next() *Table { return t.next }

// Rows calls visit for each row of data, with its time as written. There may be
// fewer cells than names, and they are valid only during the call.
func (t *Table) Rows(visit func(line int, time string, cells []string) error) (skipped Skipped, err error) {
	s, named := t.body, t.Named()
	for previous := 0; ; {
		before := s
		r, err := s.next()
		if err != nil || r.cells == nil {
			return skipped, err
		}
		if next := t.following(r.cells, before); next != nil {
			t.next = next
			return skipped, nil
		}
		if r.open && len(r.cells) < min(previous, named) && !t.isRemark(r.cells) {
			skipped.Truncated = true
			return skipped, nil
		}
		if t.isRemark(r.cells) {
			if skipped.Rows++; skipped.Rows == 1 {
				skipped.FirstLine = r.line
			}
			continue
		}
		if width := len(t.Names); len(r.cells) > width {
			if filled(r.cells[width:]) > 0 {
				return skipped, Errorf(r.line, "the row has %d cells, but the header has %d; put quotation marks around any cell that holds a %q, such as a number with a decimal comma",
					len(r.cells), width, t.Delimiter)
			}
			r.cells = r.cells[:width]
		}
		previous = len(r.cells)
		if err := visit(r.line, t.timeOf(r.cells), r.cells); err != nil {
			return skipped, err
		}
	}
}

// following returns the table that a row starts, if it is a header that differs from t's.
func (t *Table) following(cells []string, before scanner) *Table {
	if t.Time < 0 || startsWithDigit(Cell(cells, t.Time)) || filled(cells) < 2 || slices.EqualFunc(trimEnd(cells), trimEnd(t.header), strings.EqualFold) {
		return nil
	}
	name, next := t.header[t.Time], new(Table)
	byName := slices.ContainsFunc(cells, t.namesTime) || len(t.date) > 1 && slices.Contains(cells, name)
	if !byName && (name == "" && (Cell(cells, t.Time) != "" || filled(cells) < len(cells)-1 || slices.ContainsFunc(cells, cell.IsNumber)) || !slices.Contains(cells, name)) {
		return nil
	}
	// A few rows are enough to rule a header out, which keeps a file of such rows cheap.
	for _, most := range []int{6, 200} {
		rows, _ := sample(before, most)
		if *next = (Table{Delimiter: t.Delimiter, timeColumn: t.timeColumn}); !next.isHeader(rows[0].cells, rows[1:], byName) {
			return nil
		}
		next.adopt(rows, 0)
	}
	return next
}

func startsWithDigit(text string) bool { return text != "" && text[0] >= '0' && text[0] <= '9' }

// isRemark reports whether a row is plainly not data. One that merely has a bad
// time is data, so that the fault is reported and no sample is lost unseen.
func (t *Table) isRemark(cells []string) bool {
	time := Cell(cells, t.Time)
	if startsWithDigit(time) && filled(cells) > 1 || cell.IsTime(time) || t.Time < 0 && slices.ContainsFunc(cells, cell.Missing) && !IsSummary(cells[0]) {
		return false
	}
	return strings.HasPrefix(cells[0], "#") && !cell.Missing(cells[0]) ||
		slices.ContainsFunc(cells, IsSummary) && (time == "" || IsSummary(time)) ||
		!slices.ContainsFunc(cells, cell.IsNumber)
}
