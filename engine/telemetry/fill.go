package telemetry

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
)

// fill puts the lanes on the grid and makes the window of those that have values.
func (c *converter) fill(g grid.Grid, lanes []*lane) (*engine.Window, error) {
	for _, l := range lanes {
		if l.rows = c.combine(g, l); !slices.ContainsFunc(l.rows, isValue) {
			l.rows = nil
		}
	}
	if err := c.toFractions(lanes, g); err != nil {
		return nil, err
	}
	w := &engine.Window{Start: time.Unix(0, g.Start).UTC(), IntervalMS: float64(g.Step) / 1e6, Resources: []engine.Resource{}}
	sliceAt, resourceAt := map[string]int{}, map[string]int{} // each index, plus 1
	for _, l := range lanes {
		s, r := sliceAt[l.slice]-1, resourceAt[l.name]-1
		switch {
		case l.rows == nil:
		case l.role == metric && s < 0:
			w.Slices = append(w.Slices, engine.Slice{ID: l.slice, Metrics: map[string]engine.Series{l.name: l.rows}})
			sliceAt[l.slice] = len(w.Slices)
		case l.role == metric:
			w.Slices[s].Metrics[l.name] = l.rows
		case l.role == utilisation:
			w.Resources = append(w.Resources, engine.Resource{Name: l.name, Utilisation: l.rows, UsageMetric: c.usageMetric(l.name, lanes)})
			resourceAt[l.name] = len(w.Resources)
			c.record.step("Took as utilisation", sourceNames(l)+" for "+l.name)
		case l.role == secondReading && r >= 0:
			w.Resources[r].SecondReading = l.rows
		case r >= 0 && s >= 0:
			if w.Slices[s].Allocation == nil {
				w.Slices[s].Allocation = map[string]engine.Series{}
			}
			if !slices.ContainsFunc(l.rows, func(v float64) bool { return v != l.rows[0] }) {
				l.rows = l.rows[:1:1]
			}
			w.Slices[s].Allocation[l.name] = l.rows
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
	case l.role == allocation && len(l.members) > 1 && len(e.samples.Times) > 2:
		hold = e.step + min(e.step/2, g.Step) // a replica that has gone holds no share
	case l.role == allocation:
		hold = math.MaxInt64
	case l.role != metric && slow:
		hold = e.step + min(e.step/2, g.Step/2)
	}
	rows, held := g.Place(e.samples, grid.Reducers[reduce], hold)
	switch {
	case !slices.ContainsFunc(rows, isValue) || l.role == allocation:
	case held > 0:
		c.record.warn("repeated_samples", l.target, "it is sampled only every %v, so each value stands in several rows and faster changes are not accounted for", roughly(time.Duration(e.step)))
	case slow:
		c.record.warn("slow_series", l.target, "sampled only every %v, so the rows between are missing; a longer interval would fill them", roughly(time.Duration(e.step)))
	case e.step > 0 && e.step < g.Step-g.Step/4:
		c.record.step("Took the "+reduce+" of the samples in each row, where there are several", l.name)
	}
	return rows
}

// combine makes one series of a lane's members. A member counts from its first
// value to its last, and a row that lacks one of those that count is missing:
// otherwise a lost scrape would look like a drop.
func (c *converter) combine(g grid.Grid, l *lane) engine.Series {
	first := l.members[0]
	if len(l.members) == 1 {
		return finite(c.placeEntry(g, l, first))
	}
	how := "mean"
	if l.role == allocation || first.isRate() {
		how = "sum"
	}
	how = cmp.Or(first.rule.Combine, how)
	total, count, differ := make([]float64, g.Rows), make([]float64, g.Rows), false
	for _, e := range l.members {
		rows := converted(c.placeEntry(g, l, e), e.unit(), first.unit())
		end := len(rows)
		for end > 0 && !isValue(rows[end-1]) {
			end--
		}
		for i := max(0, slices.IndexFunc(rows, isValue)); i < end; i++ {
			v := rows[i]
			switch count[i]++; {
			case count[i] == 1:
				total[i] = v
			case how == "sum":
				total[i] += v
			case how == "max":
				total[i] = max(total[i], v)
			default:
				differ = differ || isValue(v-total[i]) && v != total[i]
				total[i] += (v - total[i]) / count[i]
			}
		}
	}
	for i, n := range count {
		if n == 0 {
			total[i] = math.NaN()
		}
	}
	c.record.step("Took the "+how+" of several series", l.name)
	if differ && l.role != metric && first.rule.Combine == "" {
		c.record.warn("averaged_utilisation", l.target, "this is the mean of %d series that differ, as those of several nodes would; a rule can keep them apart or set combine", len(l.members))
	}
	return finite(total)
}

// usageMetric returns the metric that measures a slice's own use of a resource:
// the one that a rule names, or else one named for nothing but the resource.
func (c *converter) usageMetric(resource string, lanes []*lane) (best string) {
	least := math.MaxInt
	for _, l := range lanes {
		if l.role != metric || l.rows == nil {
			continue
		}
		e, rank := l.members[0], 2
		switch {
		case e.rule.UsageOf != "" && strings.EqualFold(expand(e.rule.UsageOf, e.stars, e), resource):
			rank = 0
		case e.rule.UsageOf != "" || e.meaning.Shared() || e.meaning.Allocation() || !strings.EqualFold(l.about(), resource):
			continue
		case e.meaning.Percent():
			rank = 1
		}
		if rank < least || rank == least && l.name < best {
			best, least = l.name, rank
		}
	}
	if best != "" {
		c.record.step("Took as a slice's own use of a resource", fmt.Sprintf("%s for %s", best, resource))
	}
	return best
}

// about returns the resource that a metric's name is about.
func (l *lane) about() string {
	if e := l.members[0]; l.name == e.Name {
		return e.meaning.Resource
	}
	return names.Read(l.name).Resource
}
