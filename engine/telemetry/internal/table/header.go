package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
)

// A Table is delimited text with a header and a column of times.
type Table struct {
	Delimiter byte
	// Names holds the header's cells, and Units those of the row below it, if
	// that is a row of units.
	Names, Units []string
	HeaderLine   int
	// Time is the column of times, the first part if they come in parts, or -1 if the
	// rows are only in order. Counted is set if it numbers the intervals.
	Time    int
	Counted bool
	// OtherTimes are further columns that are named as times.
	OtherTimes []int
	// Unnamed is set if the column of times was known by its cells alone.
	Unnamed bool

	date, clock []int    // the columns of a time's parts
	clockWidth  int      // 4 if the time of day is written 0915, and 6 if 091500
	header      []string // as written
	timeColumn  string
	body        scanner
	next        *Table
}

// A sampled row remembers where the scanner stood before it.
type sampled struct {
	row
	before scanner
}

// ErrNoTable is returned by Open for text that has no columns at all.
var ErrNoTable = errors.New("no table was found")

var declared = regexp.MustCompile(`^"?(?i:sep)=([^\r\n"])"?[,;\t ]*[\r\n]`)

// candidates returns a scanner for each delimiter that a text may have.
func candidates(text string, delimiter byte) (all []scanner) {
	if delimiter != 0 {
		return []scanner{{text: text, delimiter: delimiter}}
	}
	if m := declared.FindStringSubmatch(text[:min(len(text), 4096)]); m != nil && len(m[1]) == 1 {
		return []scanner{{text: text, pos: len(m[0]) - 1, delimiter: m[1][0]}}
	}
	for _, d := range []byte("\t;|,") {
		all = append(all, scanner{text: text, delimiter: d})
	}
	return all
}

// Open finds the delimiter, unless that is given, the header, and the column of
// times, which is the one named timeColumn if that is not empty.
func Open(text string, delimiter byte, timeColumn string) (*Table, error) {
	failure := ErrNoTable
	for _, s := range candidates(text, delimiter) {
		rows, err := sample(s, 200)
		t := &Table{Delimiter: s.delimiter, timeColumn: timeColumn}
		if h := t.findHeader(rows); h >= 0 {
			t.adopt(rows, h)
			return t, nil
		}
		if err != nil {
			failure = err
		} else if i := slices.IndexFunc(rows, func(r sampled) bool { return filled(r.cells) > 1 }); i >= 0 {
			failure = t.diagnose(rows[i:])
		}
	}
	return nil, failure
}

// LacksTimes reports whether Open failed for want of anything like a column of times.
func LacksTimes(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.noTimes || errors.Is(err, ErrNoTable)
}

// OpenUntimed finds a table that has no times, or returns nil. Its header is the
// last row of names before the first numbers.
func OpenUntimed(text string, delimiter byte) *Table {
	all := candidates(text, delimiter)
	for n, s := range all {
		rows, _ := sample(s, 200)
		for h := 0; h+1 < len(rows); h++ {
			names, below := rows[h].cells, rows[h+1].cells
			if len(names) != len(below) || len(names) == 1 && n < len(all)-1 || filled(names) < len(names)-1 ||
				!slices.ContainsFunc(below, cell.IsNumber) || slices.ContainsFunc(names, cell.IsNumber) {
				continue
			}
			t := &Table{Delimiter: s.delimiter, Names: names, header: names, HeaderLine: rows[h].line, body: rows[h+1].before}
			t.Time = findColumn(names, func(i int) bool { return counterName.MatchString(names[i]) && cell.IsTime(below[i]) })
			if t.Counted = t.Time >= 0; t.Counted {
				t.date = []int{t.Time}
			}
			// Where the order of the rows is their time, one without values must not be lost.
			t.body.keepEmpty = !t.Counted
			return t
		}
	}
	return nil
}

func sample(s scanner, most int) (rows []sampled, err error) {
	for cells := 0; len(rows) < most && (cells < 100_000 || len(rows) < 8); {
		before := s
		s.cells, before.cells = nil, nil
		r, err := s.next()
		if err != nil || r.cells == nil {
			return rows, err
		}
		rows, cells = append(rows, sampled{r, before}), cells+len(r.cells)
	}
	return rows, nil
}

func filled(cells []string) (n int) {
	for _, c := range cells {
		if c != "" {
			n++
		}
	}
	return n
}

// Cell returns a row's cell, or "" if the row has none at that place.
func Cell(cells []string, i int) string {
	if i >= 0 && i < len(cells) {
		return cells[i]
	}
	return ""
}

// namesTime reports whether a cell of a header names the column of times.
func (t *Table) namesTime(name string) bool {
	if t.timeColumn != "" {
		return strings.EqualFold(name, t.timeColumn)
	}
	return NamesTime(name)
}

// findHeader returns the header's index in rows, or -1. A row that names its time
// column is preferred to one that merely stands above dates, unless that one has a
// table of its own first.
func (t *Table) findHeader(rows []sampled) int {
	first := func(byName bool, end int) (*Table, int) {
		for h := range max(0, end) {
			if found := *t; found.isHeader(rows[h].cells, rows[h+1:], byName) {
				return &found, h
			}
		}
		return t, len(rows) + 3
	}
	found, h := first(true, len(rows))
	if unnamed, above := first(false, min(h-3, len(rows))); above < h {
		found, h = unnamed, above
	}
	if *t = *found; h > len(rows) {
		return -1
	}
	return h
}

// isHeader reports whether a row is the header of those below it, and if so finds the times.
func (t *Table) isHeader(header []string, below []sampled, byName bool) bool {
	if len(header) < 2 || slices.ContainsFunc(header, cell.IsInstant) || !byName && t.timeColumn != "" {
		return false
	}
	var found []int
	top := untilWords(below)
	for i, name := range header {
		if byName && t.namesTime(name) && holds(top, i, cell.IsTime, 1) || !byName && holds(top, i, cell.IsInstant, 0) {
			found = append(found, i)
		}
	}
	if len(found) == 0 {
		return byName && t.timeColumn == "" && t.findCalendar(header, below)
	}
	below = slices.DeleteFunc(slices.Clone(t.untilHeader(below)), func(r sampled) bool { return IsSummary(Cell(r.cells, found[0])) })
	if len(below) == 0 {
		return false
	}
	// A column named time may hold only the time of day, beside those of a calendar.
	if t.timeColumn != "" || !all(below, found[0], isTimeOfDay) || !t.findCalendar(header, below) {
		t.chooseTime(header, below, found[:min(len(found), 8)], byName)
	}
	return true
}

// untilWords returns the first few rows, as far as a title or a header that follows some.
func untilWords(rows []sampled) []sampled {
	rows = rows[:min(len(rows), 5)]
	for i := 1; i < len(rows); i++ {
		if !slices.ContainsFunc(rows[i].cells, cell.IsTime) && slices.ContainsFunc(rows[i-1].cells, cell.IsTime) {
			return rows[:i]
		}
	}
	return rows
}

// untilHeader returns the rows up to the header of another table.
func (t *Table) untilHeader(rows []sampled) []sampled {
	for i := 1; i < len(rows); i++ {
		if cells := rows[i].cells; !slices.ContainsFunc(cells, cell.IsTime) && slices.ContainsFunc(cells, t.namesTime) {
			return rows[:i]
		}
	}
	return rows
}

// holds reports whether column i starts with times, after at most slack rows
// without any number, such as one of units.
func holds(rows []sampled, i int, is func(string) bool, slack int) bool {
	if len(rows) > 1 && slack > 0 && !is(Cell(rows[0].cells, i)) && isUnits(rows[0].cells) {
		rows = rows[1:]
	}
	times := 0
	rows = rows[:min(len(rows), 4)]
	for _, r := range rows {
		if len(r.cells) > 1 && is(Cell(r.cells, i)) {
			times++
		}
	}
	return times > len(rows)/2 && (slack > 0 || is(Cell(rows[0].cells, i)))
}

func isUnits(cells []string) bool {
	return !slices.ContainsFunc(cells[:min(len(cells), 100)], func(c string) bool { return c != "1" && cell.IsTime(c) })
}

func (t *Table) adopt(rows []sampled, h int) {
	t.Names, t.HeaderLine, t.body = rows[h].cells, rows[h].line, rows[h+1].before
	if next := rows[h+1].cells; h+2 < len(rows) && isUnits(next) && !slices.Equal(next, t.Names) {
		t.Units, t.body = next, rows[h+2].before
	}
	t.header = slices.Clone(t.Names)
	if h > 0 && !t.takeLevels(rows[:h], rows[h+1].cells) {
		t.addGroups(rows[h-1].cells)
	}
}

// diagnose says why rows that have columns have no usable header.
func (t *Table) diagnose(rows []sampled) error {
	first := rows[0]
	for _, r := range rows {
		i := slices.IndexFunc(r.cells, t.namesTime)
		if i < 0 {
			continue
		}
		for _, below := range rows {
			if text := Cell(below.cells, i); below.line > r.line && !cell.IsTime(text) {
				return Errorf(below.line, "%.60q in column %.60q is not a time; write it as 2026-01-05T09:00:00Z, 2026-01-05 09:00:00 or a Unix epoch", text, r.cells[i])
			}
		}
		return Errorf(r.line, "the table has a header but no rows of data")
	}
	names := fmt.Sprintf("%.40q", first.cells[:min(len(first.cells), 8)])
	switch {
	case t.timeColumn != "":
		return Errorf(first.line, "no column is named %.60q, which the mapping gives as time_column; the first columns are %s", t.timeColumn, names)
	case slices.ContainsFunc(first.cells, cell.IsInstant):
		return Errorf(first.line, "the table has no header; add a first row that names the columns")
	}
	return &Error{Line: first.line, noTimes: true, Reason: fmt.Sprintf(
		"no column of times was found among %s; name it time, set time_column (--time-column), or give the interval between the rows (--interval)", names)}
}
