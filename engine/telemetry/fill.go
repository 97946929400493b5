package telemetry

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
)

// fill puts the lanes on the grid and makes the window of those that have values.
func (c *converter) fill(g grid.Grid, lanes []*lane) (*engine.Window, error) {
	for _, l := range lanes {
		if l.rows = c.combine(g, l); !slices.ContainsFunc(l.rows, isValue) {
			l.rows = nil
		}
	}
	pools, err := c.findPools(lanes)
	if err == nil {
		err = c.toFractions(lanes, pools, g)
	}
	if err != nil {
		return nil, err
	}
	w := &engine.Window{Start: time.Unix(0, g.Start).UTC(), IntervalMS: float64(g.Step) / 1e6, Resources: []engine.Resource{}}
	sliceAt, resourceAt := map[string]int{}, map[string]int{} // each index, plus 1
	c.scaledByPeak = map[string]bool{}
	for _, p := range pools {
		w.Resources = append(w.Resources, c.resource(p))
		// Shares of the resource mean nothing beside use that is scaled by its peak.
		if c.scaledByPeak[p.name] = p.utilisation == nil && p.capacity == 0; !c.scaledByPeak[p.name] {
			resourceAt[p.name] = len(w.Resources)
		}
	}
	for _, l := range lanes {
		s, r := sliceAt[l.slice]-1, resourceAt[l.name]-1
		switch {
		case l.rows == nil, l.role == utilisation, l.role == capacity && r >= 0:
		case l.role == metric && s < 0:
			w.Slices = append(w.Slices, engine.Slice{ID: l.slice, Metrics: map[string]engine.Series{l.name: l.rows}})
			sliceAt[l.slice] = len(w.Slices)
		case l.role == metric:
			w.Slices[s].Metrics[l.name] = l.rows
		case l.role == secondReading && r >= 0:
			w.Resources[r].SecondReading = l.rows
		case l.role == allocation && r >= 0 && s >= 0:
			if !slices.ContainsFunc(l.rows, func(v float64) bool { return v != l.rows[0] }) {
				l.rows = l.rows[:1:1]
			}
			allocate(&w.Slices[s], l.name, l.rows)
			c.record.step("Took as allocation, each value holding until the next", sourceNames(l)+" for "+l.name)
		default:
			c.record.warn("unused_series", l.target, "left out, as its slice or its resource has no samples in the window")
		}
	}
	return w, nil
}

func isValue(v float64) bool { return !math.IsNaN(v) }

func sourceNames(l *lane) string {
	var all []string
	for _, e := range l.members {
		all = append(all, e.Name)
	}
	slices.Sort(all)
	return list(slices.Compact(all), 3)
}

// placeEntry puts one entry on the grid.
func (c *converter) placeEntry(g grid.Grid, l *lane, e *entry) []float64 {
	reduce, hold := "last", int64(0)
	if e.isRate() {
		reduce = "mean"
	}
	reduce = cmp.Or(e.rule.Reduce, reduce)
	slow := e.step-g.Step > g.Step/4
	switch {
	case l.isSetting() && len(l.members) > 1 && len(e.samples.Times) > 2:
		hold = e.step + min(e.step/2, g.Step) // a replica that has gone holds no share
	case l.isSetting():
		hold = math.MaxInt64
	case l.role != metric && slow:
		hold = e.step + min(e.step/2, g.Step/2)
	}
	rows, held := g.Place(e.samples, grid.Reducers[reduce], hold)
	switch {
	case !slices.ContainsFunc(rows, isValue) || l.isSetting():
	case held > 0:
		c.record.warn("repeated_samples", l.target, "it is sampled only every %v, so each value stands in several rows and faster changes are not accounted for", roughly(time.Duration(e.step)))
	case slow:
		c.record.warn("slow_series", l.target, "sampled only every %v, so the rows between are missing; a longer interval would fill them", roughly(time.Duration(e.step)))
	case e.step > 0 && e.step < g.Step-g.Step/4:
		c.record.step("Took the "+reduce+" of the samples in each row, where there are several", l.name)
	}
	return rows
}
