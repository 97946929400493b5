package telemetry

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
)

// mostOvershoot is how far past the whole a share may be, and still be put down
// to measurement: a rate over jittered times often passes 100%.
const mostOvershoot = 1.25

// toFractions brings utilisation and allocation into [0, 1].
func (c *converter) toFractions(lanes []*lane, g grid.Grid) error {
	// All the allocations of one resource are on one scale, however small some are.
	large := map[target]bool{}
	for _, l := range lanes {
		if l.role != metric && slices.ContainsFunc(l.rows, func(v float64) bool { return v > mostOvershoot }) {
			large[target{role: l.role, name: l.name}] = true
		}
	}
	for _, l := range lanes {
		if l.role == metric || l.rows == nil {
			continue
		}
		whole, err := c.whole(l, large[target{role: l.role, name: l.name}])
		if err != nil {
			return err
		}
		for i, given := range l.rows {
			v := given
			if whole != 1 {
				v = cell.Tidy(v / whole)
			}
			if v < 1-mostOvershoot || v > mostOvershoot {
				return refuse(l.members[0].Source, "the %s is %v at %s, which is not a share of %v; give its rule in the mapping the resource's capacity, or the right unit",
					l.target, given, stampNanos(g.Start+int64(i)*g.Step), whole)
			}
			if l.rows[i] = min(max(v, 0), 1); isValue(v) && l.rows[i] != v {
				c.record.warn("clipped", l.target, "values just outside 0 to 100%% were brought within it")
			}
		}
	}
	return nil
}

// whole returns the value that stands for all of the resource.
func (c *converter) whole(l *lane, large bool) (float64, error) {
	e := l.members[0]
	unit, capacity := e.unit(), e.rule.capacity
	if e.isRate() && unit.Dimension == cell.Duration { // seconds of CPU a second are cores
		unit.Dimension = "cpu"
	} else if e.isRate() && unit.Dimension == "data" {
		unit.Dimension, unit.Scale = "data rate", unit.Scale*8
	}
	switch {
	case e.rule.Capacity != "":
		whole := capacity.Value * cmp.Or(capacity.Unit.Scale, 1)
		if d := capacity.Unit.Dimension; d != "" && d != cell.Count && unit.Dimension != "" {
			if d != unit.Dimension {
				return 0, refuse(e.Source, "the %s is in %s, but its capacity is in %s; give the rule the series' unit, or a capacity without one", l.target, unit.Symbol, capacity.Unit.Symbol)
			}
			whole /= unit.Scale
		}
		c.record.step(fmt.Sprintf("Divided by a capacity of %v", whole), e.Name)
		return whole, nil
	case unit.Dimension == cell.Share && unit.Scale == 1, unit.Scale == 0 && !large:
		return 1, nil
	case unit.Dimension != cell.Share && unit.Scale != 0:
		return 0, refuse(e.Source, "the %s is in %s, not a share of the resource; give its rule in the mapping the resource's capacity", l.target, unit.Symbol)
	case unit.Scale == 0:
		c.record.warn("assumed_percent", target{role: l.role, name: l.name}, "its %s has no unit and passes 1, so it was read as percent; a rule can set unit or capacity",
			map[role]string{utilisation: "utilisation", secondReading: "second reading", allocation: "allocation"}[l.role])
	}
	c.record.step("Divided percentages by 100", e.Name)
	return 100, nil
}
