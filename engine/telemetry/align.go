package telemetry

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
)

// Align makes one valid window from series, under the same rules as [Read].
// Series with the same [Series.Key] are pieces of one. The sources go into the
// window's record of its conversion. Align neither changes nor keeps the series.
func Align(series []Series, sources []engine.Source, opts Options) (*engine.Window, error) {
	c, err := newConverter(opts)
	if err != nil {
		return nil, err
	}
	for i := range series {
		if err := cmp.Or(c.budget.addSeries(&series[i]), c.budget.addSamples(len(series[i].Times))); err != nil {
			return nil, err
		}
	}
	c.record.sources = sources
	return c.align(series)
}

func (c *converter) align(series []Series) (*engine.Window, error) {
	if mapping, _ := json.Marshal(c.Mapping); string(mapping) != "{}" {
		c.record.step("Used the mapping "+string(mapping), "")
	}
	entries, err := c.assign(series)
	if err != nil {
		return nil, err
	}
	raw := map[*entry]grid.Samples{}
	for _, e := range entries {
		c.dropRepeats(e)
		raw[e] = e.samples
		if err := c.prepare(e); err != nil {
			return nil, err
		}
	}
	lanes, err := c.gather(entries)
	if err != nil {
		return nil, err
	}
	g, err := c.chooseGrid(lanes)
	if err != nil {
		return nil, err
	}
	w, err := c.fill(g, lanes)
	if err != nil {
		return nil, err
	}
	for _, l := range lanes {
		for _, e := range l.members {
			if l.rows != nil {
				c.inspect(l.target, e, g.Covered(raw[e]), g)
			}
		}
	}
	c.measureClocks(w, g, lanes)
	if err := cmp.Or(c.checkOverlap(w, lanes), c.declare(w)); err != nil {
		return nil, err
	}
	w.Conversion = c.record.conversion()
	if err := w.Validate(); err != nil {
		return nil, err
	}
	return w, nil
}

// prepare turns an entry's samples into the quantity that its target holds.
func (c *converter) prepare(e *entry) error {
	if tooMany(e.conflicts, e.given) {
		return refuse(e.Source, "%s has %d samples at only %s, with different values. If the times lost their fractions of a second, export them unformatted; "+
			"if these are several series, give them a column for the slice, or name what tells them apart in slice_label or label_columns", e.to, e.given, plural(len(e.samples.Times), "time"))
	}
	if c.settleKind(e); e.Kind == Counter || e.Kind == Delta {
		e.samples = e.rates()
		c.record.step("Turned counts into rates a second", e.Name)
	}
	if slices.ContainsFunc(e.samples.Values, func(v float64) bool { return math.IsInf(v, 0) }) {
		e.samples.Values = finite(slices.Clone(e.samples.Values))
		e.notes = append(slices.Clip(e.notes), note{"infinite_values", "infinite values were taken as missing"})
	}
	to, named := cell.UnitOf(e.to.name)
	if settled := e.to.role == metric && to.Dimension == e.unit().Dimension || e.to.role != metric && e.rule.capacity.Unit.Scale != 0; e.unitFromCell && !settled {
		c.record.guess("The unit of %s is that of its first cell; give its rule a metric whose name ends in a unit, such as sent_bytes, or a capacity with one.", e.Name)
	}
	if named && e.to.role == metric {
		if from := e.unit(); from.Dimension == to.Dimension && from.Scale != to.Scale {
			e.samples.Values = converted(e.samples.Values, from, to)
			c.record.step(fmt.Sprintf("Converted from %s to %s", from.Symbol, to.Symbol), e.to.name)
			e.scaled = to
		}
	}
	return nil
}

// finite replaces infinities by NaN, in place.
func finite(values []float64) []float64 {
	for i, v := range values {
		if math.IsInf(v, 0) {
			values[i] = math.NaN()
		}
	}
	return values
}

// isRate reports whether the entry's samples, once prepared, are rates.
func (e *entry) isRate() bool { return e.Kind == Counter || e.Kind == Delta || e.Kind == Rate }

// A lane is one series of the window, and the entries that are combined in it.
type lane struct {
	target
	members []*entry
	rows    engine.Series // nil if the lane was left out
	// first and last are the times of its values before any cut, if it is sampled.
	first, last int64
	sampled     bool
}

// gather puts the entries into lanes, in the order of the window. Gauges that
// differ in more than the replica they come from stay apart, as adding or
// averaging them could be nonsense.
func (c *converter) gather(entries []*entry) ([]*lane, error) {
	var lanes []*lane
	for _, l := range intoLanes(entries) {
		c.dropDoubles(l)
		first := l.members[0]
		keys := distinguishing(l.members)
		if l.role != metric || len(keys) == 0 || first.isRate() || first.rule.Combine != "" || l.inStates() {
			lanes = append(lanes, l)
			continue
		}
		for _, e := range l.members {
			var labels []string
			for _, key := range keys {
				labels = append(labels, key+"="+e.labels[key])
			}
			e.to.name += "{" + strings.Join(labels, ",") + "}"
		}
		c.record.step("Made a metric for each value of "+list(keys, 4)+", as no rule says how to combine them", l.name)
		lanes = append(lanes, intoLanes(l.members)...)
	}
	counts := map[target]int{} // of slices, of resources, and of each slice's metrics
	for _, l := range lanes {
		if len(l.name) > engine.MaxNameBytes || len(l.slice) > engine.MaxNameBytes {
			return nil, overLimit(fmt.Sprintf("%.80s", l.target), engine.MaxNameBytes, "bytes in a name", "rename it in the mapping")
		}
		key := target{role: l.role, slice: l.slice}
		if counts[key]++; l.role == metric && counts[key] == 1 {
			counts[target{}]++
		}
		switch {
		case counts[target{}] > engine.MaxSlices:
			return nil, overLimit("", engine.MaxSlices, "slices", "group or ignore some under slices in the mapping")
		case l.role == metric && counts[key] > engine.MaxMetrics:
			return nil, overLimit("slice "+l.slice, engine.MaxMetrics, "metrics on a slice", "ignore or combine some under series in the mapping")
		case l.role == utilisation && counts[key] > engine.MaxResources:
			return nil, overLimit("", engine.MaxResources, "resources", "ignore or combine some under series in the mapping")
		}
	}
	return lanes, nil
}

func intoLanes(entries []*entry) (lanes []*lane) {
	byTarget := map[target]*lane{}
	for _, e := range entries {
		if byTarget[e.to] == nil {
			byTarget[e.to] = &lane{target: e.to}
			lanes = append(lanes, byTarget[e.to])
		}
		byTarget[e.to].members = append(byTarget[e.to].members, e)
	}
	slices.SortFunc(lanes, func(a, b *lane) int {
		return cmp.Or(cmp.Compare(a.role, b.role), strings.Compare(a.slice, b.slice), strings.Compare(a.name, b.name))
	})
	return lanes
}

// distinguishing returns the labels, other than a replica's, that differ.
func distinguishing(members []*entry) []string {
	first, differs := members[0].labels, map[string]bool{}
	for _, e := range members[1:] {
		for _, labels := range []map[string]string{first, e.labels} {
			for key := range labels {
				differs[key] = differs[key] || first[key] != e.labels[key]
			}
		}
	}
	var keys []string
	for key, ok := range differs {
		if ok && !slices.Contains(names.ReplicaKeys, key) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys[:min(len(keys), 16)]
}

// inspect warns of what is wrong with the samples, as they came, that an entry
// put in the window.
func (c *converter) inspect(t target, e *entry, raw grid.Samples, g grid.Grid) {
	if len(raw.Times) == 0 {
		return
	}
	for _, n := range e.notes {
		about, ofSeries := t, n.code == "infinite_values" || n.code == "repeated_samples"
		if t.role == metric && !ofSeries && n.code != "assumed_encoding" {
			about.name = "" // it is true of the whole file
		} else if t.role != metric && !ofSeries {
			continue
		}
		c.record.warn(n.code, about, "%s", n.message)
	}
	if e.conflicts > 0 {
		c.record.warn("duplicate_times", t, "some times have more than one value; the last was kept")
	}
	if t.isSetting() {
		return
	}
	if beat := time.Duration(grid.Repeats(raw.Finite().Values) * float64(e.step)); float64(beat) > 1.1*float64(g.Step) {
		c.record.warn("repeated_samples", t, "the values change only about every %v, but the rows are %v apart. Repeats can fake a lead or a lag: use a step or interval no shorter than the scrape interval",
			roughly(beat), time.Duration(g.Step))
	}
	c.inspectCounts(t, e, raw.Finite(), g)
}

// roughly rounds to two significant digits.
func roughly(d time.Duration) time.Duration {
	return d.Round(time.Duration(math.Pow10(max(0, int(math.Log10(float64(max(d, 1))))-1))))
}
