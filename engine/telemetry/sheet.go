package telemetry

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
)

// A sheet is a table whose columns have been surveyed. It is read twice: once
// for what the whole of each column proves, and once for the samples.
type sheet struct {
	document
	*table.Table
	clock   cell.Clock
	columns []column
	rows    int
	skipped table.Skipped
	marks   marks // of all the columns that are read as numbers

	// The columns' roles. The first two are -1 if there is no such column.
	metric, unit   int
	labels, values []int
	texts          []int // columns of text that have no role
}

type column struct {
	name, key      string
	numbers, texts int
	marks          marks
}

// marks is the set of decimal marks that some cells prove.
type marks struct{ point, comma bool }

func (m marks) only() cell.Mark {
	return map[marks]cell.Mark{{point: true}: '.', {comma: true}: ','}[m]
}

func (c *converter) openSheet(d document) (*sheet, error) {
	t, err := table.Open(string(d.text), c.Mapping.TimeColumn)
	if errors.Is(err, table.ErrNoTable) {
		return nil, refuse(d.Name, "this is not JSON, nor a table with a header and commas, semicolons or tabs between its columns")
	} else if err != nil {
		return nil, inFile(d.Name, err)
	}
	if c.budget.columns += len(t.Names); c.budget.columns > 4*MaxSeries {
		return nil, overLimit(d.Name, 4*MaxSeries, "columns in all", fewer)
	}
	d.text = nil
	s := &sheet{document: d, Table: t, clock: c.plan.clock, metric: -1, unit: -1}
	for _, name := range t.Names {
		name = names.Clean(shorten(name))
		s.columns = append(s.columns, column{name: name, key: names.Key(name)})
	}
	if u := s.unitOf(t.Time); s.clock.Unit.Scale == 0 && u.Dimension == cell.Duration {
		s.clock.Unit = u
	}
	if s.skipped, err = t.Rows(s.survey); err == nil {
		err = c.assignColumns(s)
	}
	if err != nil {
		return nil, inFile(d.Name, err)
	}
	return s, nil
}

// unitOf returns the unit that the header gives a column.
func (s *sheet) unitOf(i int) cell.Unit {
	if i < len(s.Units) {
		if u, ok := cell.ParseUnit(s.Units[i]); ok {
			return u
		}
	}
	u, _ := cell.UnitOf(s.columns[i].name)
	return u
}

func (s *sheet) survey(line int, time string, cells []string) error {
	if s.rows++; s.rows > engine.MaxValues {
		return overLimit("", engine.MaxValues, "rows", fewer)
	}
	s.clock.Observe(time)
	for i, text := range cells {
		if i == s.Time || cell.Missing(text) {
			continue
		}
		c := &s.columns[i]
		if n, ok := cell.ParseNumber(text); ok {
			c.numbers++
			c.marks = marks{c.marks.point || n.Mark == '.', c.marks.comma || n.Mark == ','}
		} else {
			c.texts++
		}
	}
	return nil
}

// find returns the column that the mapping names, or else the first with one of
// the usual keys, or -1.
func (s *sheet) find(given string, usual []string) int {
	if given != "" {
		usual = append([]string{names.Key(given)}, usual...)
	}
	for _, key := range usual {
		if i := slices.IndexFunc(s.columns, func(c column) bool { return c.key == key }); i >= 0 && i != s.Time {
			return i
		}
	}
	return -1
}

func (c *converter) assignColumns(s *sheet) error {
	value, metric := s.find(c.Mapping.ValueColumn, names.ValueKeys), s.find(c.Mapping.MetricColumn, names.MetricKeys)
	if value >= 0 && metric >= 0 && metric != value && !c.plan.labels[s.columns[metric].key] {
		s.metric = metric
	}
	if value >= 0 {
		s.unit = s.find("", []string{"unit", "units"})
	}
	seen := map[string]int{}
	for i, col := range s.columns {
		isText := col.texts > col.numbers
		switch {
		case i == s.Time || i == s.Day || i == s.metric || i == s.unit || slices.Contains(s.OtherTimes, i):
		case i == value:
			s.values, seen[col.name] = append(s.values, i), i
		case c.plan.labels[col.key], slices.Contains(names.SliceKeys, col.key), col.key == "sd",
			isText && (slices.Contains(names.WorkloadKeys, col.key) || slices.Contains(names.DetailKeys, col.key)):
			s.labels = append(s.labels, i)
		case col.numbers+col.texts == 0 && col.name == "":
		case isText && !names.Read(col.name).Metric(), isText && col.numbers == 0:
			s.texts = append(s.texts, i)
		case s.metric >= 0, names.Identifier(col.name) && !c.plan.names(col.name):
			c.record.step("Left out columns that are not measurements", cmp.Or(col.name, fmt.Sprintf("column %d", i+1)))
		default:
			if j, ok := seen[col.name]; ok {
				return table.Errorf(s.HeaderLine, "columns %d and %d are both named %.60q; give each series its own name (in Grafana, put the slice in the legend)", j+1, i+1, col.name)
			}
			s.values, seen[col.name] = append(s.values, i), i
		}
	}
	for _, i := range s.values {
		m := s.columns[i].marks
		s.marks = marks{s.marks.point || m.point, s.marks.comma || m.comma}
	}
	if len(s.labels) > mostLabels {
		return overLimit("", mostLabels, "columns of labels", "drop those that are not needed")
	}
	if len(s.values) == 0 && len(s.texts) > 0 {
		s.values, s.texts = s.texts[len(s.texts)-1:], nil // so that its first cell is reported
	} else if len(s.values) == 0 {
		return table.Errorf(s.HeaderLine, "no column holds measurements; the columns are %s", list(s.Names, 12))
	}
	return nil
}

// names reports whether a rule asks for a column by its exact name.
func (p *plan) names(column string) bool {
	return slices.ContainsFunc(p.rules, func(r *rule) bool { return len(r.match) == 1 && matches(r.match, column) })
}

// describe records how the sheet was read.
func (c *converter) describe(s *sheet) {
	delimiter := map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs"}[s.Delimiter]
	what := fmt.Sprintf("Read as a table separated by %s, with the time in %q", cmp.Or(delimiter, fmt.Sprintf("%q", s.Delimiter)), s.columns[s.Time].name)
	if s.Day >= 0 {
		what += fmt.Sprintf(" and the day in %q", s.columns[s.Day].name)
	}
	if s.metric >= 0 {
		what += fmt.Sprintf(", the metric in %q and the value in %q", s.columns[s.metric].name, s.columns[s.values[0]].name)
	}
	c.record.step(what, s.Name)
	for _, step := range []struct {
		taken bool
		what  string
	}{
		{s.clock.Zoneless, "Took times without a zone to be in " + cmp.Or(c.Mapping.TimeZone, "UTC")},
		{s.clock.Serial, "Read the times as a spreadsheet's serial days"},
		{s.clock.Order == cell.DayFirst, "Read dates with the day first"},
		{s.clock.Order == cell.MonthFirst, "Read dates with the month first"},
		{cmp.Or(c.plan.decimal, s.marks.only()) == ',', "Read commas in numbers as decimal marks"},
		{s.Units != nil, "Took the row below the header as units"},
	} {
		if step.taken {
			c.record.step(step.what, s.Name)
		}
	}
	if c.plan.decimal == 0 && s.marks.comma {
		c.record.guess("The decimal mark was judged from the values; set decimal (--decimal).")
	}
	if s.Unnamed && s.Time > 0 {
		c.record.guess("The column of times was known only by its values; set time_column.")
	}
	if s.skipped.Rows > 0 {
		where := fmt.Sprintf("%s %s, from line %d", s.Name, plural(s.skipped.Rows, "row"), s.skipped.FirstLine)
		c.record.step("Skipped totals, comments and repeated headers", strings.TrimSpace(where))
	}
	for _, i := range s.texts {
		c.record.step("Left out columns that are not measurements", s.columns[i].name)
	}
}
