package telemetry

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
)

// combine makes one series of a lane's members.
func (c *converter) combine(g grid.Grid, l *lane) engine.Series {
	if l.inStates() {
		return c.busyShare(g, l)
	}
	first := l.members[0]
	if len(l.members) == 1 {
		return finite(c.placeEntry(g, l, first))
	}
	how := "mean"
	if l.adds() {
		how = "sum"
	}
	how = cmp.Or(first.rule.Combine, how)
	c.record.step("Took the "+how+" of several series", l.name)
	return c.merge(g, l, l.members, how)
}

// adds reports whether a lane holds amounts, which add up over replicas.
func (l *lane) adds() bool {
	first := l.members[0]
	if l.role == allocation || l.role == capacity || first.isRate() || first.rule.UsageOf != "" {
		return true
	}
	_, ofWhole := names.ShareOfWhole(first.Name)
	return l.role == metric && l.uses() != "" && (ofWhole || slices.Contains([]string{cell.CPU, cell.Data, cell.DataRate}, first.amountUnit().Dimension))
}

// merge puts some of a lane's members on the grid, and makes one series of them.
func (c *converter) merge(g grid.Grid, l *lane, members []*entry, how string) engine.Series {
	m := newMerger(how, g.Rows)
	for _, e := range members {
		m.add(converted(c.placeEntry(g, l, e), e.unit(), l.members[0].unit()))
	}
	if m.differ && l.role != metric && l.members[0].rule.Combine == "" {
		c.record.warn("averaged_utilisation", l.target, "this is the mean of %d series that differ, as those of several nodes would; a rule can keep them apart or set combine", len(members))
	}
	return m.result()
}

// A merger takes the sum, mean or max of series. Each counts from its first value
// to its last, and a row that lacks one of those that count is missing: otherwise
// a lost scrape would look like a drop.
type merger struct {
	how          string
	total, count []float64
	differ       bool // some mean is of unequal values
}

func newMerger(how string, rows int) *merger {
	return &merger{how: how, total: make([]float64, rows), count: make([]float64, rows)}
}

func (m *merger) add(rows []float64) {
	first, end := valued(rows)
	for i := first; i < end; i++ {
		v := rows[i]
		switch m.count[i]++; {
		case m.count[i] == 1:
			m.total[i] = v
		case m.how == "sum":
			m.total[i] += v
		case m.how == "max":
			m.total[i] = max(m.total[i], v)
		default:
			m.differ = m.differ || isValue(v-m.total[i]) && v != m.total[i]
			m.total[i] += (v - m.total[i]) / m.count[i]
		}
	}
}

func (m *merger) result() engine.Series {
	for i, n := range m.count {
		if n == 0 {
			m.total[i] = math.NaN()
		}
	}
	return finite(m.total)
}

// valued returns the rows from the first value to just past the last.
func valued(rows []float64) (first, end int) {
	for end = len(rows); end > 0 && !isValue(rows[end-1]); end-- {
	}
	return max(0, slices.IndexFunc(rows, isValue)), end
}

// dropDoubles leaves out the members that would count something twice: cAdvisor's
// total for a pod beside its containers, and a second exporter's word on a capacity.
func (c *converter) dropDoubles(l *lane) {
	pod := func(e *entry) string { return e.origin + "\x00" + e.labels["pod"] }
	isPart := func(e *entry) bool {
		return e.labels["container"] != "" && (e.labels["pod"] != "" || strings.HasPrefix(e.Name, "container_"))
	}
	inParts, name := map[string]bool{}, l.members[0].Name
	for _, e := range l.members {
		inParts[pod(e)], name = inParts[pod(e)] || isPart(e), min(name, e.Name)
	}
	l.members = slices.DeleteFunc(l.members, func(e *entry) bool {
		double := l.role == capacity && e.Name != name || l.role == metric && e.labels["container"] == "" && inParts[pod(e)]
		if double {
			c.record.step("Left out series that others cover already", e.Name)
		}
		return double
	})
}
