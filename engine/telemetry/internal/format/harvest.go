package format

import (
	"fmt"
	"maps"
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
	clock    cell.Clock
	budget   Budget
	decimal  cell.Mark // as the settings give it
	interval int64
	// groups holds the series of each set of labels.
	groups map[string]*group
	all    []*growing
	key    []byte
	// units holds the unit that each dimension is converted to, where a series'
	// name does not say.
	units map[string]cell.Unit

	lastText        string
	lastTime        int64
	otherTime       cell.Clock
	agreed, differs int // rows whose other column of times does, or does not, agree
	short, events   int // rows that lack cells, and those that hold a message
	wrapped         bool
}

// A group has a series for each column of values.
type group struct {
	series []*growing
	rows   int64
}

// A growing series also remembers its unit.
type growing struct {
	Series
	unit   cell.Unit
	inCell bool // the unit was seen in a cell, so no other dimension may follow
}

// harvest changes neither the Reader nor the sheet, so it may be tried again with other labels.
func (r *Reader) harvest(s sheet) (*harvest, error) {
	ms, _ := cell.ParseUnit("ms")
	h := &harvest{sheet: &s, clock: s.clock, budget: r.Budget, decimal: r.Decimal, interval: r.Interval,
		otherTime: cell.Clock{Zone: s.clock.Zone, Order: s.clock.Order}, groups: map[string]*group{}, units: map[string]cell.Unit{cell.Duration: ms}}
	if _, err := s.Rows(h.row); err != nil {
		return nil, s.fault(err)
	}
	if s.sparse {
		h.all = slices.DeleteFunc(h.all, func(g *growing) bool { return g.Times == nil })
	}
	period := day
	if h.clock.Hourless {
		period = int64(time.Hour)
	}
	for _, g := range h.all {
		h.wrapped = h.clock.Undated && passMidnight(g.Times, period) || h.wrapped
	}
	return h, nil
}

// series returns what was harvested, with the warnings that are true of all of it.
func (h *harvest) series(number int) []Series {
	all := Provenance{Table: number, Warnings: h.doubts}
	if h.skipped.Truncated {
		all.warn("truncated_file", "its file ends in the middle of a row, which was left out")
	}
	if h.short > 0 {
		all.warn("short_rows", "some rows of its file have fewer cells than the header; their last columns were taken as missing")
	}
	if h.Time < 0 {
		all.warn("relative_time", "its file has no times, so the rows were taken to be the interval apart, from 1970")
	} else if h.clock.Elapsed || h.clock.Undated {
		all.warn("relative_time", "its times give no date, so they count from 1970; plain numbers are seconds unless the header or time_unit says otherwise")
	}
	if layout := h.clock.Compact(); h.clock.Layout == "" && layout != "" && !strings.Contains(layout, "yyyy") {
		all.warn("assumed_layout", "its times were read as "+layout+"; set time_format to say so, or otherwise")
	}
	if h.differs > h.agreed {
		all.warn("times_disagree", fmt.Sprintf("its columns %q and %q give different times; the first was used", h.columns[h.Time].name, h.columns[h.OtherTimes[0]].name))
	}
	series := make([]Series, len(h.all))
	for i, g := range h.all {
		series[i], all.Column, all.UnitFromCell = g.Series, g.Column, g.UnitFromCell
		series[i].Unit, series[i].Provenance = g.unit.Symbol, all
		series[i].Parts = h.parts
		h.document.noteEncoding(&series[i])
	}
	return series
}

func (h *harvest) row(line int, text string, cells []string) (err error) {
	if h.Time >= 0 && (text != h.lastText || text == "") {
		if h.lastTime, err = h.clock.Parse(text); err != nil {
			return table.Errorf(line, "%.60q in column %.60q %v", text, h.columns[h.Time].name, err)
		}
		h.lastText = text
		h.compareTimes(cells)
	}
	if h.isEvent(cells) {
		h.events++
		return nil
	}
	if len(cells) < h.Named() {
		h.short++
	}
	group, err := h.group(line, cells)
	if err != nil {
		return err
	}
	if h.Time < 0 {
		h.lastTime = min(group.rows, cell.Latest/h.interval+1) * h.interval
		group.rows++
	}
	for j, i := range h.values {
		if table.Cell(cells, i) == "" {
			continue
		}
		g := group.series[j]
		v, err := h.value(g, i, cells)
		if err != nil {
			return table.Errorf(line, "%.60q in column %.60q %v", cells[i], h.columns[i].name, err)
		}
		if err := h.budget.AddSamples(1); err != nil {
			return err
		}
		g.Times, g.Values = append(g.Times, h.lastTime), append(g.Values, v)
	}
	return nil
}

// isEvent reports whether a row has a message in place of its values, as sadf's
// LINUX-RESTART has: it ends in words before half of the values' columns, and
// holds no number after its time.
func (h *harvest) isEvent(cells []string) bool {
	last := len(cells) - 1
	for last >= 0 && cells[last] == "" {
		last--
	}
	if h.Time < 0 || last <= h.Time || last >= h.values[len(h.values)/2] || cell.Missing(cells[last]) || h.columns[last].isText() {
		return false
	}
	return !slices.ContainsFunc(cells[h.Time+1:], cell.IsNumber)
}

// compareTimes checks a second column of times against the one in use.
func (h *harvest) compareTimes(cells []string) {
	if len(h.OtherTimes) == 0 || h.clock.Elapsed {
		return
	}
	text := table.Cell(cells, h.OtherTimes[0])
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
func (h *harvest) group(line int, cells []string) (*group, error) {
	h.key = append(h.key[:0], table.Cell(cells, h.metric)...)
	for _, i := range h.labels {
		h.key = append(append(h.key, 0xff), table.Cell(cells, i)...)
	}
	if found, ok := h.groups[string(h.key)]; ok {
		return found, nil
	}
	if h.metric >= 0 && table.Cell(cells, h.metric) == "" {
		return nil, table.Errorf(line, "column %.60q is empty; name the metric in every row", h.columns[h.metric].name)
	}
	made := new(group)
	for _, i := range h.values {
		g, err := h.newSeries(i, cells)
		if err == nil {
			err = h.budget.AddSeries(&g.Series)
		}
		if err != nil {
			return nil, err
		}
		made.series = append(made.series, g)
	}
	h.groups[string(h.key)], h.all = made, append(h.all, made.series...)
	return made, nil
}

// newSeries names the series that a row has in one column of values.
func (h *harvest) newSeries(i int, cells []string) (*growing, error) {
	g := &growing{Series: Series{Source: h.source, Labels: map[string]string{}}, unit: h.unitOf(i)}
	g.Column = h.columns[i].name
	named := h.metric
	// Where InfluxDB's field is only called value, its measurement is the metric.
	if h.measurement >= 0 && table.Cell(cells, h.measurement) != "" && names.Generic(table.Cell(cells, h.metric)) {
		named = h.measurement
	}
	if named >= 0 {
		g.Column = names.Clean(Shorten(table.Cell(cells, named)))
		if u, ok := cell.UnitOf(g.Column); ok && g.unit.Scale == 0 {
			g.unit = u
		}
	}
	name, labels := names.Selector(g.Column)
	if labels != nil {
		g.Labels = labels
	} else if names.IsPairs(name) && name != "" {
		name, g.Labels = "", maps.Collect(names.Pairs(name))
	}
	if g.Name = name; slices.Contains(names.ValueKeys, names.Key(name)) && h.metric < 0 {
		g.Name = ""
	}
	for _, label := range h.labels {
		value := Shorten(table.Cell(cells, label))
		if value == "" || value == "-" || label == named {
			continue
		}
		if !h.columns[label].expand {
			g.Labels[h.columns[label].name] = value
			continue
		}
		for key, value := range names.Pairs(value) {
			if err := setLabel(g.Labels, key, value); err != nil {
				return nil, err
			}
		}
	}
	return g, nil
}
