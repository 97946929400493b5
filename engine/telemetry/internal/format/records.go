package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine/internal/strictjson"
	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/fault"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
)

// JSON records: a list of objects, one object a line, or an object that holds such
// a list. An object is a row, and the fields of objects inside it are its columns too.
// A list of objects inside a row makes another table, whose rows inherit the time
// and the labels, but not the measurements, which would then count many times.

const jsonFormats = "the JSON that is read is a window, a Prometheus query_range reply, OTLP, or records: objects that each have a time, in a list or one a line"

func isRecords(text []byte) bool {
	if !isJSON(text) {
		return false
	}
	s := strictjson.New(text)
	if s.Peek() == '[' {
		return strictjson.New(head(text)[1:]).Peek() == '{'
	}
	if line, rest, _ := bytes.Cut(start(text), []byte("\n")); bytes.HasSuffix(bytes.TrimSpace(line), []byte("}")) && bytes.HasPrefix(start(rest), []byte("{")) {
		return true
	}
	// One object is a window, unless it has none of a window's lists and some other.
	var nested, windowLike bool
	err := s.Fields(func(key string) error {
		windowLike = windowLike || key == "slices" || key == "resources"
		nested = nested || s.Peek() == '{' || s.Peek() == '['
		return s.Skip()
	})
	if err == nil && s.Peek() == '{' {
		return true
	}
	return nested && !hasWindowKey(text) && !(windowLike && hasKey(text, "metrics"))
}

// A list holds the objects that stand at one place in the documents.
type list struct {
	key      string // the path that leads to it from its parent's rows
	parent   *list
	children map[string]*list
	paths    []string // of its columns
	index    map[string]int
	firsts   []string // each column's first cell
	rows     []record
}

type record struct {
	parent, number int // its row in the parent, and the outermost record that holds it
	cells          []string
}

// A flattener reads JSON into lists.
type flattener struct {
	*strictjson.Scanner
	reader *Reader
	lists  []*list
	// room is how many more bytes the rows may take. Empty cells and inherited labels
	// must not make a vast table of a small file, as a server goes by a request's size.
	room int
}

const (
	leastRoom   = 16 << 20
	roomPerByte = 64
	cellBytes   = 16
)

func (f *flattener) take(n int) error {
	if f.room -= n; f.room < 0 {
		return fault.OverLimit("", roomPerByte, "times the file's size in cells", "give the records the same fields, and short labels")
	}
	return nil
}

func readRecords(r *Reader, d *Document) error {
	f := &flattener{Scanner: strictjson.New(d.Text), reader: r, room: leastRoom + roomPerByte*len(d.Text)}
	top, err := f.newList(nil, "")
	if err == nil {
		err = eachDocument(f.Scanner, func() error {
			if f.Peek() == '[' {
				return f.Array(func(int) error { return f.row(top, 0, 0) })
			}
			return f.row(top, 0, 0)
		})
	}
	if err != nil {
		return fault.In(d.Name, err)
	}
	d.Text = nil
	// Lists without times are details, unless no list has any and the rows are in order.
	before := len(r.sheets)
	for _, untimed := range []bool{false, true} {
		for _, l := range f.lists {
			if err := f.addTable(d, l, untimed); err != nil {
				return err
			}
		}
		if len(r.sheets) > before {
			return nil
		} else if r.Interval == 0 {
			break
		}
	}
	return fault.Refuse(d.Name, "no records with a time and a measurement were found; if the field of times has an unusual name, set time_column (--time-column); %s", jsonFormats)
}

func (f *flattener) newList(parent *list, key string) (*list, error) {
	const most = 256
	if len(f.lists) == most {
		return nil, fault.OverLimit("", most, "different lists in the JSON", "give only the records")
	}
	f.lists = append(f.lists, &list{key: key, parent: parent, children: map[string]*list{}, index: map[string]int{}})
	return f.lists[len(f.lists)-1], nil
}

// row reads an object as the next row of a list.
func (f *flattener) row(l *list, parent, depth int) error {
	number := len(l.rows) + 1
	if l.parent != nil && len(l.parent.rows) > 1 {
		number = l.parent.rows[parent].number
	}
	l.rows = append(l.rows, record{parent: parent, number: number})
	return cmp.Or(f.reader.Budget.addCells(2), f.object(l, "", depth))
}

// object reads fields into the last row of a list.
func (f *flattener) object(l *list, prefix string, depth int) error {
	if depth == deepest {
		return errors.New("the JSON is nested too deeply")
	}
	return f.Fields(func(key string) error {
		path := Shorten(prefix + key)
		switch f.Peek() {
		case '{':
			return f.object(l, path+".", depth+1)
		case '[':
			return f.Array(func(i int) error { return f.element(l, path, i, depth+1) })
		}
		if word := f.NonFinite(); word != "" {
			return f.set(l, path, word)
		}
		isNumber := f.Peek() != '"'
		text, err := f.Scalar()
		if err != nil {
			return err
		} else if isNumber {
			text = unmistakable(text)
		}
		return f.set(l, path, text)
	})
}

func (f *flattener) element(l *list, path string, i, depth int) (err error) {
	if f.Peek() != '{' {
		if i == 0 {
			f.reader.Log.Step("Left out lists that hold no objects", names.Clean(path))
		}
		if f.NonFinite() != "" {
			return nil
		}
		return f.Skip()
	}
	if l.children[path] == nil {
		if l.children[path], err = f.newList(l, path); err != nil {
			return err
		}
	}
	return f.row(l.children[path], len(l.rows)-1, depth)
}

func (f *flattener) set(l *list, path, text string) error {
	i, ok := l.index[path]
	if !ok {
		if f.reader.Budget.columns++; f.reader.Budget.columns > MaxSeries {
			return fault.OverLimit("", MaxSeries, "different fields", fewer)
		}
		i, l.index[path], l.paths, l.firsts = len(l.paths), len(l.paths), append(l.paths, path), append(l.firsts, text)
	}
	row := &l.rows[len(l.rows)-1]
	if i >= len(row.cells) {
		more := len(l.paths) - len(row.cells)
		if err := cmp.Or(f.reader.Budget.addCells(more), f.take(more*cellBytes)); err != nil {
			return err
		}
		row.cells = append(row.cells, make([]string, more)...)
	}
	row.cells[i] = text
	return nil
}

// A field is a column of a list, or of one that holds it.
type field struct {
	name         string
	up, position int
}

// fields returns a list's own columns and those that it inherits, and whether
// any of its own is a measurement.
func (f *flattener) fields(l *list) (all []field, measures bool) {
	taken, timed := map[string]bool{}, false
	for up, from := 0, l; from != nil; up, from = up+1, from.parent {
		hasTime := false
		siblings := from.parent != nil && len(from.parent.children) > 1
		for i, name := range names.Fields(from.key, from.paths, siblings) {
			first, key := from.firsts[i], names.Key(name)
			isTime := table.NamesTime(name) || strings.EqualFold(name, f.reader.TimeColumn) || cell.IsInstant(first) && !names.Read(name).Metric()
			isLabel := f.reader.Labels[key] || names.Label(key) || names.Identifier(name) || !cell.IsNumber(first) && !cell.Missing(first)
			if up > 0 && (isTime && timed || !isTime && !isLabel) {
				continue
			}
			if taken[name] {
				name = strings.Repeat("parent.", up) + from.paths[i]
			}
			all, taken[name] = append(all, field{name, up, i}), true
			hasTime, measures = hasTime || isTime, measures || !isTime && (!isLabel || names.Read(name).Metric() && len(l.children) == 0)
		}
		timed = timed || hasTime
	}
	return all, measures
}

// addTable hands the Reader a list that has measurements, and times unless untimed is set.
func (f *flattener) addTable(d *Document, l *list, untimed bool) error {
	fields, measures := f.fields(l)
	if !measures || len(l.rows) == 1 && (len(l.children) > 0 || l.parent == nil) { // an envelope
		return nil
	}
	o := origin{document: d, source: d.Name, what: "JSON records", sparse: true, place: func(line int) string {
		return fmt.Sprintf("record %d", l.rows[min(max(line-2, 0), len(l.rows)-1)].number)
	}}
	var text strings.Builder
	cells := make([]string, len(fields))
	for i, field := range fields {
		cells[i] = field.name
	}
	err := f.reader.Budget.render(&text, cells, len(cells))
	for n := 0; n < len(l.rows) && err == nil; n++ {
		from, row, up := l, l.rows[n], 0
		for i, field := range fields {
			for ; up < field.up; up++ {
				from, row = from.parent, from.parent.rows[row.parent]
			}
			cells[i] = table.Cell(row.cells, field.position)
		}
		before := text.Len()
		err = cmp.Or(f.reader.Budget.render(&text, cells, len(cells)), f.take(text.Len()-before))
	}
	if err != nil {
		return o.fault(err)
	}
	t, err := table.Open(text.String(), ',', f.reader.TimeColumn)
	hasTimeField := slices.ContainsFunc(fields, func(f field) bool { return table.NamesTime(f.name) })
	if err != nil && untimed {
		t = table.OpenUntimed(text.String(), ',')
	} else if err != nil && hasTimeField && f.reader.TimeColumn == "" {
		return o.fault(err)
	}
	if t == nil {
		f.reader.Log.Step("Left out lists that have no times", names.Clean(cmp.Or(l.key, d.Name)))
		return nil
	}
	return f.reader.addTables(o, t)
}
