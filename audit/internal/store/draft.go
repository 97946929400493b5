package store

import (
	"maps"
	"slices"
	"strings"
)

// A Draft gathers changes on top of a Reader, and reads as if they were
// written. Drafts nest, which lets one commit carry many transactions and
// still drop each that fails.
type Draft struct {
	Changes
	base Reader
}

// NewDraft returns a draft with no changes.
func NewDraft(base Reader) *Draft {
	return &Draft{base: base, Changes: Changes{Records: map[Key][]byte{}, Blobs: map[string][]byte{}}}
}

// Merge adds the changes of a draft that was made on top of d.
func (d *Draft) Merge(top *Draft) {
	d.Changes.Entries = append(d.Changes.Entries, top.Changes.Entries...)
	d.Changes.Statements = append(d.Changes.Statements, top.Changes.Statements...)
	maps.Copy(d.Records, top.Records)
	maps.Copy(d.Blobs, top.Blobs)
}

func (d *Draft) Entries(from, to int64) ([]Entry, error) {
	rows, err := d.base.Entries(from, to)
	for _, e := range d.Changes.Entries {
		if from <= e.Index && e.Index < to {
			rows = append(rows, e)
		}
	}
	return rows, err
}

func (d *Draft) Statements(from, to int64) ([]Statement, error) {
	rows, err := d.base.Statements(from, to)
	for _, s := range d.Changes.Statements {
		if from <= s.Index && s.Index < to {
			rows = append(rows, s)
		}
	}
	return rows, err
}

func (d *Draft) Get(key Key) ([]byte, error) {
	if value, ok := d.Records[key]; ok {
		return value, nil
	}
	return d.base.Get(key)
}

func (d *Draft) Blob(id string) ([]byte, error) {
	if data, ok := d.Blobs[id]; ok {
		return data, nil
	}
	return d.base.Blob(id)
}

func (d *Draft) Scan(r Range) ([]Record, error) {
	var drafted []Record
	for key, value := range d.Records {
		if key.Kind == r.Kind && key.Name >= r.From && (r.To == "" || key.Name < r.To) {
			drafted = append(drafted, Record{key.Name, value})
		}
	}
	// Each drafted record can hide one from below, so ask for that many more.
	wider := r
	if r.Limit > 0 {
		wider.Limit += len(drafted)
	}
	records, err := d.base.Scan(wider)
	if err != nil || len(drafted) == 0 {
		return records, err
	}
	records = slices.DeleteFunc(records, func(rec Record) bool {
		_, hidden := d.Records[Key{r.Kind, rec.Name}]
		return hidden
	})
	records = slices.DeleteFunc(append(records, drafted...), func(rec Record) bool { return rec.Value == nil })
	slices.SortFunc(records, func(a, b Record) int { return strings.Compare(a.Name, b.Name) })
	if r.Reverse {
		slices.Reverse(records)
	}
	if r.Limit > 0 && len(records) > r.Limit {
		records = records[:r.Limit]
	}
	return records, nil
}
