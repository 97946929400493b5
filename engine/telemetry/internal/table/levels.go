package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
)

// A header may have several rows, as a pivot table's has.

// addGroups tells names that repeat apart by the row of groups above them.
func (t *Table) addGroups(above []string) {
	named := slices.DeleteFunc(slices.Sorted(slices.Values(t.Names)), func(name string) bool { return name == "" })
	if filled(above) < 2 || len(named) == len(slices.Compact(named)) {
		return
	}
	group := ""
	for i, name := range t.Names {
		if Cell(above, i) != "" {
			group = above[i]
		}
		if !t.IsTime(i) && name != "" && group != "" {
			t.Names[i] = group + "/" + name
		}
	}
}

// takeLevels names the columns as pandas does: the header names only the index, and
// each row above it is one level of the others' names, with the level's own name first.
// It reports whether the header is of that kind.
func (t *Table) takeLevels(above []sampled, below []string) bool {
	index, width := filled(t.Names), len(t.Names)
	if index == width || filled(t.Names[:index]) < index || !slices.ContainsFunc(below[min(index, len(below)):], cell.IsNumber) {
		return false
	}
	var levels [][]string
	for _, r := range slices.Backward(above[max(0, len(above)-3):]) {
		if len(r.cells) != width || r.cells[index] == "" || filled(r.cells[:index-1]) > 0 {
			break
		}
		levels = slices.Insert(levels, 0, r.cells)
	}
	if levels == nil {
		return false
	}
	for i := index; i < width && levels[len(levels)-1][i] != ""; i++ {
		var words, labels []string
		for _, level := range levels {
			if level[i] == "" { // a merged cell
				level[i] = level[i-1]
			}
			if key := names.Key(level[index-1]); key == "" || slices.Contains(names.MetricKeys, key) {
				words = append(words, level[i])
			} else {
				labels = append(labels, fmt.Sprintf("%s=%q", key, level[i]))
			}
		}
		if t.Names[i] = strings.Join(words, "/"); labels != nil {
			t.Names[i] += "{" + strings.Join(labels, ",") + "}"
		}
	}
	return true
}
