package format

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/fault"
	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
)

// A column with an unknown name may be a key, which tells rows apart. The sign that
// one was missed is a crowded series: it has several samples at each time, or at
// times that all but coincide.

const (
	mostKeyColumns = 64 // that are examined
	mostKeyTrials  = 4  // each of which is a pass over the table
)

// harvestByKeys reads a table, and reads it again with more of its columns as
// labels if it makes no sense without them.
func (r *Reader) harvestByKeys(s sheet) (*harvest, error) {
	if slices.ContainsFunc(s.texts, func(i int) bool { return s.columns[i].expand }) {
		s = s.withLabels(false, slices.DeleteFunc(s.recurring(s.texts, 1), func(i int) bool { return !s.columns[i].expand })...)
	}
	h, err := r.harvest(s)
	if err != nil {
		return nil, err
	}
	crowd := h.crowding()
	if crowd.repeats && len(s.texts) > 0 {
		r.Log.Guess("Whether the column %q tells series apart was judged from their values; list it in label_columns, or remove it.", s.columns[s.texts[0]].name)
	}
	if lone := r.files == 1 && h.namesNoOwner(); crowd.size > 0 || lone {
		if keys := s.recurring(s.texts, 2); len(keys) > 0 {
			tried, err := r.harvest(s.withLabels(false, keys...))
			if err != nil {
				return nil, err
			}
			if after := tried.crowding(); crowd.clash || lone || after.size == 0 {
				h, crowd = tried, after
			}
		}
	}
	numbered := slices.DeleteFunc(slices.Concat(h.spare, h.values), func(i int) bool {
		c := h.columns[i]
		return !c.isWhole() || slices.Equal(h.values, []int{i}) || r.Measured(c.name) || names.Read(c.name).Metric() && c.key != "cpu"
	})
	if crowd.size == 0 {
		numbered, crowd.size = h.takingTurns(numbered)
	}
	if tried := r.byNumbers(h, numbered, crowd); tried != nil {
		return tried, nil
	}
	if crowd.fleeting && r.Interval == 0 {
		return nil, fault.Refuse(s.source, "the rows come in bunches about %v apart, as if each were about several things; name the column that tells them apart in label_columns, "+
			"or set the interval (--interval) to keep one row of each bunch", time.Duration(crowd.period))
	}
	return h, nil
}

// byNumbers looks for a key among some columns of whole numbers: first all that are
// named as identifiers, and then any one whose values come round in every bunch.
func (r *Reader) byNumbers(h *harvest, numbered []int, crowd crowding) *harvest {
	s := *h.sheet
	numbered = s.recurring(numbered, 2)
	var trials [][]int
	if named := slices.DeleteFunc(slices.Clone(numbered), func(i int) bool { return !slices.Contains(s.spare, i) }); len(named) > 1 {
		trials = append(trials, named)
	}
	for _, i := range numbered {
		trials = append(trials, []int{i})
	}
	for _, keys := range trials[:min(len(trials), mostKeyTrials)] {
		tried, err := r.harvest(s.withLabels(true, keys...))
		isNamed := names.Identifier(s.columns[keys[0]].name)
		if err != nil || tried.crowding().size > 0 || !isNamed && float64(len(tried.groups)) > 1.5*crowd.size*float64(len(h.groups)) {
			continue
		}
		for _, i := range keys {
			r.Log.Guess("Whether the column %q tells series apart was judged from their values; list it in label_columns, or remove it.", s.columns[i].name)
			if !isNamed {
				tried.doubts = append(slices.Clip(tried.doubts), Warning{"assumed_layout",
					fmt.Sprintf("the column %q was taken to tell rows apart, and not to measure; list it in label_columns, or give it a rule", s.columns[i].name)})
			}
		}
		return tried
	}
	return nil
}

// takingTurns returns the first of some columns whose values come round in a fixed order
// in the rows of the table's first series, and how many they are. Such rows can be spread
// so evenly in time that they form no bunches.
func (h *harvest) takingTurns(columns []int) (key []int, turns float64) {
	const mostRows, leastRounds = 4096, 8
	if columns = columns[:min(len(columns), mostKeyColumns)]; len(columns) == 0 || len(h.labels) == 0 {
		return nil, 0
	}
	var first []string
	seen, rows := make([][]string, len(columns)), 0
	_, _ = h.Rows(func(_ int, _ string, cells []string) error {
		if rows++; rows > mostRows {
			return io.EOF
		} else if first == nil {
			first = slices.Clone(cells)
		}
		if !slices.ContainsFunc(append([]int{h.metric}, h.labels...), func(i int) bool { return table.Cell(cells, i) != table.Cell(first, i) }) {
			for n, i := range columns {
				seen[n] = append(seen[n], table.Cell(cells, i))
			}
		}
		return nil
	})
	for n, values := range seen {
		if len(values) < leastRounds {
			break
		}
		if k := 1 + slices.Index(values[1:], values[0]); k > 1 && k*leastRounds <= len(values) && slices.Equal(values[k:], values[:len(values)-k]) {
			return columns[n : n+1], float64(k)
		}
	}
	return nil, 0
}

func (s sheet) withLabels(areParts bool, columns ...int) sheet {
	for _, i := range columns {
		s.addLabel(i, areParts)
	}
	return s
}

// recurring returns those of some columns that could be keys: they are no labels
// yet, hold no dates, and have at least fewest values, which stand in two rows each
// on average.
func (s sheet) recurring(columns []int, fewest int) []int {
	columns = slices.DeleteFunc(slices.Clone(columns), func(i int) bool { return slices.Contains(s.labels, i) })
	if columns = columns[:min(len(columns), mostKeyColumns, max(0, mostLabels-len(s.labels)))]; len(columns) == 0 {
		return nil
	}
	values, dates := map[int]map[string]bool{}, map[int]bool{}
	for _, i := range columns {
		values[i] = map[string]bool{}
	}
	// The survey has met any fault in the rows.
	_, _ = s.Rows(func(_ int, _ string, cells []string) error {
		for _, i := range columns {
			if text := table.Cell(cells, i); len(values[i]) <= MaxSeries && !values[i][text] {
				values[i][text], dates[i] = true, dates[i] || s.columns[i].isText() && cell.IsDate(text)
			}
		}
		return nil
	})
	return slices.DeleteFunc(columns, func(i int) bool { return dates[i] || len(values[i]) < fewest || 2*len(values[i]) > s.rows })
}

// namesNoOwner reports whether only a table's columns of text can say whose its samples are.
func (h *harvest) namesNoOwner() bool {
	if len(h.texts) == 0 {
		return false
	}
	columns := make([]string, len(h.all))
	for i, g := range h.all {
		for label := range g.Labels {
			if !slices.Contains(names.DetailKeys, names.Key(label)) {
				return false
			}
		}
		columns[i] = g.Name
	}
	_, sure := names.Split(columns)
	return sure == names.None
}

// crowding describes the most crowded series of a table.
type crowding struct {
	// size is the mean number of samples that come together, or 0 if none is crowded.
	size float64
	// repeats is set if many samples share their times, and clash if they also differ.
	repeats, clash bool
	// fleeting is set if the bunches, a period apart, are too short to be recordings.
	fleeting bool
	period   int64
}

func (h *harvest) crowding() (c crowding) {
	for _, g := range h.all {
		sorted, duplicates, conflicts := grid.Samples{Times: g.Times, Values: g.Values}.Sorted()
		c.repeats = c.repeats || TooMany(duplicates, len(g.Times))
		if TooMany(conflicts, len(g.Times)) {
			c.clash, c.size = true, max(c.size, float64(len(g.Times))/float64(len(sorted.Times)))
		} else if bunches, within, period := grid.Bunches(sorted.Times); bunches > 0 {
			size := float64(len(sorted.Times)) / float64(bunches)
			c.size, c.period, c.fleeting = max(c.size, size), period, c.fleeting || size < grid.LongSilence && period/grid.LongSilence > within
		}
	}
	return c
}

// TooMany reports whether so many of a series' samples conflict that it must be
// more than one series.
func TooMany(conflicts, samples int) bool { return conflicts >= 2 && conflicts*3 >= samples }
