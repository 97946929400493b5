package telemetry

import (
	"cmp"
	"slices"

	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
)

// readSheets takes the series out of tables. Several is set if there is more
// than one file, so that a file may stand for a slice.
func (c *converter) readSheets(sheets []*sheet, several bool) (all []Series, err error) {
	// One file's dates can prove the order for another's.
	proved := map[string]bool{}
	for _, s := range sheets {
		proved[string(s.clock.Proved())] = true
	}
	for _, s := range sheets {
		s.clock.Order = cmp.Or(s.clock.Order, s.clock.Proved())
		if s.clock.Order == "" && proved["dmy"] != proved["mdy"] {
			if s.clock.Order = "dmy"; proved["mdy"] {
				s.clock.Order = "mdy"
			}
		}
		series, err := c.readSheet(s, several)
		if err != nil {
			return nil, err
		}
		c.describe(s)
		all = append(all, series...)
	}
	return all, nil
}

// readSheet reads a table, and reads it again with its unknown columns of text
// as labels if it makes no sense without them.
func (c *converter) readSheet(s *sheet, several bool) ([]Series, error) {
	before, clock := c.budget, s.clock
	series, err := c.harvest(s)
	if err != nil {
		return nil, err
	}
	parts, sure := c.splitNames(series)
	lone := !several && !sure && parts != nil && !slices.ContainsFunc(parts, func(p names.Part) bool { return p.Slice != "" })
	if len(s.texts) > 0 && len(s.texts)+len(s.labels) <= mostLabels && (lone || c.clash(s, series)) {
		c.budget, s.clock, s.labels, s.texts = before, clock, append(s.labels, s.texts...), nil
		if series, err = c.harvest(s); err != nil {
			return nil, err
		}
		parts = nil
	}
	if parts != nil {
		c.placeColumns(s, series, parts, sure, several)
	}
	return series, nil
}

// clash reports whether so many times have several values that some series must
// be more than one.
func (c *converter) clash(s *sheet, series []Series) bool {
	return slices.ContainsFunc(series, func(one Series) bool {
		_, duplicates, conflicts := grid.Samples{Times: one.Times, Values: one.Values}.Sorted()
		if tooMany(duplicates, len(one.Times)) {
			c.record.guess("Whether the column %q tells series apart was judged from their values; list it in label_columns, or remove it.", s.columns[s.texts[0]].name)
		}
		return tooMany(conflicts, len(one.Times))
	})
}

func tooMany(conflicts, samples int) bool { return conflicts >= 2 && conflicts*3 >= samples }

// splitNames finds slices in the series' names. It returns nil if labels do that job.
func (c *converter) splitNames(series []Series) (parts []names.Part, sure bool) {
	columns := make([]string, len(series))
	for i, s := range series {
		for label := range s.Labels {
			if !slices.Contains(names.DetailKeys, names.Key(label)) || c.plan.labels[names.Key(label)] {
				return nil, false
			}
		}
		columns[i] = s.Name
	}
	return names.Split(columns)
}

// placeColumns gives slices to the series of a table that has no column for them.
func (c *converter) placeColumns(s *sheet, series []Series, parts []names.Part, sure, several bool) {
	stem := names.Stem(s.Name)
	file := names.Read(stem)
	aboutResources := file.Shared() && file.Resource == "" || file.Utilisation() && !sure || file.NamesResource() && len(series) == 1
	switch {
	case several && aboutResources:
	case sure, !several && slices.ContainsFunc(parts, func(p names.Part) bool { return p.Slice != "" }),
		several && file.Metric() && !slices.ContainsFunc(parts, func(p names.Part) bool { return p.Slice == "" }):
		for i, p := range parts {
			series[i].slice, series[i].Name, series[i].restamped = p.Slice, p.Metric, true
		}
		c.record.step("Took the slices from the names of the series", s.Name)
	default:
		for i := range series {
			series[i].slice, series[i].Name = cmp.Or(stem, "slice"), cmp.Or(series[i].Name, "value")
		}
		c.record.step("Took each file for one slice", s.Name)
	}
}
