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
	// Time is the column of times. Day is the column of their dates, or -1 if
	// they carry their own.
	Time, Day int
	// OtherTimes are further columns that are named as times.
	OtherTimes []int
	// Unnamed is set if the column of times was known by its cells alone.
	Unnamed bool

	body scanner
}

// A sampled row remembers where the scanner stood before it.
type sampled struct {
	row
	before scanner
}

// ErrNoTable is returned by Open for text that has no columns at all.
var ErrNoTable = errors.New("no table was found")

var declared = regexp.MustCompile(`^"?(?i:sep)=([^\r\n"])"?[,;\t ]*[\r\n]`)

// Open finds the delimiter, the header and the column of times, which is the
// one named timeColumn if that is not empty.
func Open(text, timeColumn string) (*Table, error) {
	start, delimiters := 0, []byte("\t;|,")
	if m := declared.FindStringSubmatch(text[:min(len(text), 4096)]); m != nil && len(m[1]) == 1 {
		start, delimiters = len(m[0])-1, []byte(m[1])
	}
	failure := ErrNoTable
	for _, d := range delimiters {
		rows, err := sample(scanner{text: text, pos: start, delimiter: d})
		t := &Table{Delimiter: d, Day: -1}
		if h := t.findHeader(rows, timeColumn); h >= 0 {
			t.adopt(rows, h)
			return t, nil
		}
		if err != nil {
			failure = err
		} else if i := slices.IndexFunc(rows, func(r sampled) bool { return filled(r.cells) > 1 }); i >= 0 {
			failure = diagnose(rows[i:], timeColumn)
		}
	}
	return nil, failure
}

func sample(s scanner) (rows []sampled, err error) {
	for cells := 0; len(rows) < 200 && (cells < 100_000 || len(rows) < 8); {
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

func at(cells []string, i int) string {
	if i >= 0 && i < len(cells) {
		return cells[i]
	}
	return ""
}

var timeName = regexp.MustCompile(`(?i)^[#@_ ]*((unix|epoch|utc|local|event|sample|elapsed|relative)[ _-]?)?` +
	`(t|ts|time|times|time[ _-]?stamp|date|date[ _/-]?time|epoch|unix|elapsed|zeit|uhrzeit|datum|zeitstempel|heure|temps|fecha|hora|时间|時刻|時間|시간|время|дата)` +
	`([ _.-]*[(\[]?(utc|gmt|z|iso|unix|epoch|s|sec|secs|seconds|ms|millis|us|µs|ns|nano|min)[)\]]?)*$`)

// findHeader returns the header's index in rows, or -1. A row that names its
// time column is preferred to one that merely stands above dates.
func (t *Table) findHeader(rows []sampled, timeColumn string) int {
	for _, byName := range []bool{true, false} {
		for h, r := range rows {
			if len(r.cells) < 2 || slices.ContainsFunc(r.cells, cell.IsInstant) {
				continue
			}
			var found []int
			for i, name := range r.cells {
				named := len(name) < 40 && timeName.MatchString(name)
				if timeColumn != "" {
					named = strings.EqualFold(name, timeColumn)
				}
				if byName && named && holds(rows[h+1:], i, cell.IsTime, 1) ||
					!byName && timeColumn == "" && filled(r.cells) > 0 && holds(rows[h+1:], i, cell.IsInstant, 0) {
					found = append(found, i)
				}
			}
			if len(found) > 0 {
				t.chooseTime(rows[h+1:], found[:min(len(found), 8)], byName)
				return h
			}
		}
	}
	return -1
}

// holds reports whether column i starts with times, after at most slack rows
// without any number, such as one of units.
func holds(rows []sampled, i int, is func(string) bool, slack int) bool {
	if len(rows) > 1 && slack > 0 && !is(at(rows[0].cells, i)) && isUnits(rows[0].cells) {
		rows = rows[1:]
	}
	times := 0
	rows = rows[:min(len(rows), 4)]
	for _, r := range rows {
		if len(r.cells) > 1 && is(at(r.cells, i)) {
			times++
		}
	}
	return times > len(rows)/2 && (slack > 0 || is(at(rows[0].cells, i)))
}

func isUnits(cells []string) bool {
	return !slices.ContainsFunc(cells[:min(len(cells), 100)], func(c string) bool { return c != "1" && cell.IsTime(c) })
}

// chooseTime takes the column with the finest times, and dates over numbers. A
// column of days and one of times of day are read together.
func (t *Table) chooseTime(rows []sampled, candidates []int, named bool) {
	best, day, clock := 0, -1, -1
	for _, i := range candidates {
		distinct, last := map[string]bool{}, ""
		for _, r := range rows {
			if text := at(r.cells, i); cell.IsTime(text) {
				distinct[text], last = true, text
			}
		}
		score := 1
		if named {
			score += 2 * len(distinct)
		}
		if cell.IsDate(last) {
			score++
			if colon := strings.IndexByte(last, ':'); colon < 0 {
				day = i
			} else if colon < 3 {
				clock = i
			}
		}
		if score > best {
			best, t.Time = score, i
		}
	}
	if day >= 0 && clock >= 0 {
		t.Time, t.Day = clock, day
	}
	if t.Unnamed = !named; named {
		t.OtherTimes = slices.DeleteFunc(candidates, func(i int) bool { return i == t.Time || i == t.Day })
	}
}

func (t *Table) adopt(rows []sampled, h int) {
	t.Names, t.HeaderLine, t.body = rows[h].cells, rows[h].line, rows[h+1].before
	if next := rows[h+1].cells; h+2 < len(rows) && isUnits(next) && !slices.Equal(next, t.Names) {
		t.Units, t.body = next, rows[h+2].before
	}
	// Names that repeat are told apart by a row of groups above them.
	named := slices.DeleteFunc(slices.Sorted(slices.Values(t.Names)), func(name string) bool { return name == "" })
	if h == 0 || filled(rows[h-1].cells) < 2 || len(named) == len(slices.Compact(named)) {
		return
	}
	group := ""
	for i, name := range t.Names {
		if above := at(rows[h-1].cells, i); above != "" {
			group = above
		}
		if i != t.Time && name != "" && group != "" {
			t.Names[i] = group + "/" + name
		}
	}
}

// diagnose says why rows that have columns have no usable header.
func diagnose(rows []sampled, timeColumn string) error {
	first := rows[0]
	for _, r := range rows {
		i := slices.IndexFunc(r.cells, func(name string) bool {
			return len(name) < 40 && timeName.MatchString(name) && timeColumn == "" || timeColumn != "" && strings.EqualFold(name, timeColumn)
		})
		if i < 0 {
			continue
		}
		for _, below := range rows {
			if text := at(below.cells, i); below.line > r.line && !cell.IsTime(text) {
				return Errorf(below.line, "%.60q in column %.60q is not a time; write it as 2026-01-05T09:00:00Z, 2026-01-05 09:00:00 or a Unix epoch", text, r.cells[i])
			}
		}
		return Errorf(r.line, "the table has a header but no rows of data")
	}
	names := fmt.Sprintf("%.40q", first.cells[:min(len(first.cells), 8)])
	switch {
	case timeColumn != "":
		return Errorf(first.line, "no column is named %.60q, which the mapping gives as time_column; the first columns are %s", timeColumn, names)
	case slices.ContainsFunc(first.cells, cell.IsInstant):
		return Errorf(first.line, "the table has no header; add a first row that names the columns")
	}
	return Errorf(first.line, "no column of times was found among %s; name it time, or set time_column in the mapping", names)
}
