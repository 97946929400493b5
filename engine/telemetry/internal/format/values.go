package format

import (
	"cmp"
	"fmt"
	"math"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
)

// value reads a cell. Its error reads on from the cell's text.
func (h *harvest) value(g *growing, i int, cells []string) (float64, error) {
	if cell.Missing(cells[i]) {
		return math.NaN(), nil
	}
	n, ok := cell.ParseNumber(cells[i])
	if !ok {
		return 0, fmt.Errorf("is not a number; correct it, leave the cell empty for a missing sample, or ignore the column in a mapping")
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
		g.UnitFromCell = true
	}
	if n.Unit.Scale == 0 && h.unit >= 0 && table.Cell(cells, h.unit) != "" {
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
