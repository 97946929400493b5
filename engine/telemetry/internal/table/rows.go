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
	// Short counts the rows of data that end before the last named column.
	Short int
}

var summary = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|min|max|count)\b`)

// Rows calls visit for each row of data, with its time as written. There may be
// fewer cells than names, and they are valid only during the call.
func (t *Table) Rows(visit func(line int, time string, cells []string) error) (skipped Skipped, err error) {
	s, named := t.body, len(t.Names)
	for named > 0 && t.Names[named-1] == "" {
		named--
	}
	for previous := 0; ; {
		r, err := s.next()
		if err != nil || r.cells == nil {
			return skipped, err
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
		time := at(r.cells, t.Time)
		if t.Day >= 0 {
			time = at(r.cells, t.Day) + " " + time
		}
		if previous = len(r.cells); previous < named {
			skipped.Short++
		}
		if err := visit(r.line, time, r.cells); err != nil {
			return skipped, err
		}
	}
}

// isRemark reports whether a row is plainly not data. One that merely has a bad
// time is data, so that the fault is reported and no sample is lost unseen.
func (t *Table) isRemark(cells []string) bool {
	time := at(cells, t.Time)
	if time != "" && time[0] >= '0' && time[0] <= '9' && filled(cells) > 1 || cell.IsTime(time) {
		return false
	}
	return strings.HasPrefix(cells[0], "#") && !cell.Missing(cells[0]) ||
		slices.ContainsFunc(cells, summary.MatchString) && (time == "" || summary.MatchString(time)) ||
		!slices.ContainsFunc(cells, func(c string) bool { _, ok := cell.ParseNumber(c); return ok })
}
