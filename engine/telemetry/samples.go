package telemetry

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
)

// A harvest is one pass that takes the samples out of a sheet.
type harvest struct {
	*sheet
	budget  *budget
	decimal cell.Mark // as the mapping gives it
	// groups holds the series of each set of labels, one for each value column.
	groups map[string][]*growing
	all    []*growing
	key    []byte
	// units holds the unit that each dimension is converted to, where a series'
	// name does not say.
	units map[string]cell.Unit

	lastText        string
	lastTime        int64
	otherTime       cell.Clock
	agreed, differs int // rows whose other column of times does, or does not, agree
}

// A growing series also remembers its unit.
type growing struct {
	Series
	unit   cell.Unit
	inCell bool // the unit was seen in a cell, so no other dimension may follow
}

func (c *converter) harvest(s *sheet) ([]Series, error) {
	ms, _ := cell.ParseUnit("ms")
	h := &harvest{sheet: s, budget: &c.budget, decimal: c.plan.decimal, otherTime: cell.Clock{Zone: s.clock.Zone, Order: s.clock.Order},
		groups: map[string][]*growing{}, units: map[string]cell.Unit{cell.Duration: ms}}
	if _, err := s.Rows(h.row); err != nil {
		return nil, inFile(s.Name, err)
	}
	var notes []note
	if s.skipped.Truncated {
		notes = append(notes, note{"truncated_file", "its file ends in the middle of a row, which was left out"})
	}
	if s.skipped.Short > 0 {
		notes = append(notes, note{"short_rows", "some rows of its file have fewer cells than the header; their last columns were taken as missing"})
	}
	if s.clock.Elapsed || s.clock.Undated {
		notes = append(notes, note{"relative_time", "its times give no date, so they count from 1970; plain numbers are seconds unless the header or time_unit says otherwise"})
	}
	if h.differs > h.agreed {
		notes = append(notes, note{"times_disagree", fmt.Sprintf("its columns %q and %q give different times; the first was used", s.columns[s.Time].name, s.columns[s.OtherTimes[0]].name)})
	}
	series := make([]Series, len(h.all))
	for i, g := range h.all {
		series[i] = g.Series
		series[i].Unit, series[i].notes = g.unit.Symbol, slices.Clip(notes)
		s.noteEncoding(&series[i])
	}
	return series, nil
}

func cellAt(cells []string, i int) string {
	if i >= 0 && i < len(cells) {
		return cells[i]
	}
	return ""
}

func (h *harvest) row(line int, text string, cells []string) (err error) {
	if text != h.lastText || text == "" {
		if h.lastTime, err = h.clock.Parse(text); err != nil {
			return table.Errorf(line, "%.60q in column %.60q %v", text, h.columns[h.Time].name, err)
		}
		h.lastText = text
		h.compareTimes(cells)
	}
	group, err := h.group(line, cells)
	if err != nil {
		return err
	}
	for j, i := range h.values {
		if i >= len(cells) {
			break
		}
		if cells[i] == "" {
			continue
		}
		v, err := h.value(group[j], i, cells)
		if err != nil {
			return table.Errorf(line, "%.60q in column %.60q %v", cells[i], h.columns[i].name, err)
		}
		if err := h.budget.addSamples(1); err != nil {
			return err
		}
		group[j].Times, group[j].Values = append(group[j].Times, h.lastTime), append(group[j].Values, v)
	}
	return nil
}

// compareTimes checks a second column of times against the one in use.
func (h *harvest) compareTimes(cells []string) {
	if len(h.OtherTimes) == 0 || h.clock.Elapsed {
		return
	}
	text := cellAt(cells, h.OtherTimes[0])
	if cell.IsDate(text) && !strings.Contains(text, ":") {
		return
	}
	if t, err := h.otherTime.Parse(text); err == nil && !h.otherTime.Elapsed && !h.otherTime.Undated {
		if time.Duration(t-h.lastTime).Abs() > time.Minute {
			h.differs++
		} else {
			h.agreed++
		}
	}
}

// group returns the series that a row's values belong to.
func (h *harvest) group(line int, cells []string) ([]*growing, error) {
	h.key = append(h.key[:0], cellAt(cells, h.metric)...)
	for _, i := range h.labels {
		h.key = append(append(h.key, 0xff), cellAt(cells, i)...)
	}
	if group, ok := h.groups[string(h.key)]; ok {
		return group, nil
	}
	if h.metric >= 0 && cellAt(cells, h.metric) == "" {
		return nil, table.Errorf(line, "column %.60q is empty; name the metric in every row", h.columns[h.metric].name)
	}
	var group []*growing
	for _, i := range h.values {
		g := &growing{Series: Series{Source: h.Name, Labels: map[string]string{}, column: h.columns[i].name}, unit: h.unitOf(i)}
		if h.metric >= 0 {
			g.column = names.Clean(shorten(cellAt(cells, h.metric)))
			if u, ok := cell.UnitOf(g.column); ok && g.unit.Scale == 0 {
				g.unit = u
			}
		}
		name, labels := names.Selector(g.column)
		if labels != nil {
			g.Labels = labels
		}
		if g.Name = name; slices.Contains(names.ValueKeys, names.Key(name)) && h.metric < 0 {
			g.Name = ""
		}
		for _, label := range h.labels {
			if value := cellAt(cells, label); value != "" && value != "-" {
				g.Labels[h.columns[label].name] = shorten(value)
			}
		}
		if err := h.budget.addSeries(&g.Series); err != nil {
			return nil, err
		}
		group = append(group, g)
	}
	h.groups[string(h.key)], h.all = group, append(h.all, group...)
	return group, nil
}

// value reads a cell. Its error reads on from the cell's text.
func (h *harvest) value(g *growing, i int, cells []string) (float64, error) {
	if cell.Missing(cells[i]) {
		return math.NaN(), nil
	}
	n, ok := cell.ParseNumber(cells[i])
	if !ok {
		return 0, fmt.Errorf("is not a number; correct it, or leave the cell empty for a missing sample")
	}
	if h.decimal != 0 && n.Mark != 0 && n.Mark != h.decimal {
		return 0, fmt.Errorf("does not have the decimal mark that decimal (--decimal) gives")
	}
	v := n.Value
	if n.Doubtful != 0 {
		mark := h.markOf(i, n.Doubtful)
		if mark == 0 {
			return 0, fmt.Errorf("may be %v or %v, and no other number settles whether %q is the decimal mark; set decimal (--decimal) to point or comma", n.Value, n.With(0), n.Doubtful)
		}
		v = n.With(mark)
	}
	if d := n.Unit.Dimension; d != "" && d != cell.Duration && d != cell.Share && d != cell.Count && !g.inCell && d != g.unit.Dimension {
		g.unitFromCell = true
	}
	if n.Unit.Scale == 0 && h.unit >= 0 && cellAt(cells, h.unit) != "" {
		n.Unit, _ = cell.ParseUnit(cells[h.unit])
	}
	return h.convert(g, v, n.Unit)
}

// markOf settles a number such as 1,234 by its column, then by the whole table.
// Where neither proves anything, a point is a decimal mark, except in a table
// with semicolons, which comes from a locale where it is not.
func (h *harvest) markOf(i int, doubtful cell.Mark) cell.Mark {
	if h.decimal != 0 {
		return h.decimal
	}
	switch m := cmp.Or(h.columns[i].marks, h.marks); {
	case m.point && m.comma:
		return 0
	case m.point, !m.comma && doubtful == '.' && h.Delimiter != ';':
		return '.'
	case m.comma:
		return ','
	}
	return 0
}

// convert brings a value to its series' unit.
func (h *harvest) convert(g *growing, v float64, u cell.Unit) (float64, error) {
	switch {
	case u.Scale == 0:
		return v, nil
	case u.Dimension == cell.Count:
		return u.Convert(v, cell.Unit{Scale: 1}), nil
	case u.Dimension != g.unit.Dimension && g.inCell:
		return 0, fmt.Errorf("is in %s, but earlier values of the series are in %s; give the series one kind of unit", u.Symbol, g.unit.Symbol)
	case u.Dimension != g.unit.Dimension:
		g.unit = cmp.Or(h.units[u.Dimension], u)
		h.units[u.Dimension] = g.unit
	}
	g.inCell = true
	return u.Convert(v, g.unit), nil
}
