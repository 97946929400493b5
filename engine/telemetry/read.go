// Package telemetry turns an operator's own files and series into a window.
//
// [Read] takes CSV, TSV, Prometheus query_range replies, OTLP JSON or window
// JSON, gzipped or not, and tells them apart by content. A program that gathers
// telemetry itself calls [DecodePrometheus] or [DecodeOTLP], and then [Align].
// docs/telemetry.md gives the layouts, the mapping and the alignment rules.
//
// A row of the window never holds a sample taken after the row's time. Every
// error is an [*engine.InputError], and the input may come from anyone: memory
// is bounded by the limits here and in package engine. The package reads no
// clock, network or disk, except that Go prefers the system's time zone
// database to the one built in.
package telemetry

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/internal/strictjson"
	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
	"github.com/slicecert/slicecert/engine/telemetry/internal/unpack"
)

// The limits on the input to one window. Besides these, the files may hold
// engine.MaxBytes once unpacked, and the series engine.MaxValues samples.
const (
	MaxFiles  = 2_000
	MaxSeries = 50_000
)

// The values of an [engine.Source]'s Format.
const (
	FormatCSV        = "csv" // with any delimiter
	FormatPrometheus = "prometheus"
	FormatOTLP       = "otlp"
	FormatWindow     = "window"
)

// A File is the content of one file or reply. Its name may be empty. Where the
// content does not name a slice or a metric, the file's name does.
type File struct {
	Name string
	Data []byte
}

// Source describes the file for a window's record of its conversion.
func (f File) Source(format string) engine.Source {
	return engine.Source{Name: names.Clean(f.Name), Format: format, SHA256: fmt.Sprintf("%x", sha256.Sum256(f.Data))}
}

// Options say how to make the window. The zero value suits obvious layouts.
type Options struct {
	Mapping Mapping
	// From and To, if set, cut the window from a longer recording. Samples at
	// either time are included.
	From, To time.Time
	// Last, if set, takes the place of From: the window is this much of the
	// recording before To, or before its end.
	Last time.Duration
	// IncidentStart, if set, becomes the window's.
	IncidentStart time.Time
}

// Read makes one valid window from files, in whatever order they come. Window
// JSON must come alone, and is changed only as far as the options ask.
func Read(files []File, opts Options) (*engine.Window, error) {
	c, err := newConverter(opts)
	switch {
	case err != nil:
		return nil, err
	case len(files) == 0:
		return nil, refuse("", "there are no files to read")
	case len(files) > MaxFiles:
		return nil, overLimit("", MaxFiles, "files", "join them, or give fewer")
	}
	files = slices.SortedStableFunc(slices.Values(files), func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	var tables []*sheet
	var series []Series
	for _, f := range files {
		d, err := c.open(f)
		if err != nil {
			return nil, err
		}
		if d.format == FormatWindow {
			return c.window(d, len(files))
		}
		c.record.sources = append(c.record.sources, f.Source(d.format))
		if d.format == FormatCSV {
			s, err := c.openSheet(d)
			if tables = append(tables, s); err != nil {
				return nil, err
			}
			continue
		}
		decoded, err := c.decodeJSON(d)
		if series = append(series, decoded...); err != nil {
			return nil, err
		}
	}
	fromTables, err := c.readSheets(tables, len(files) > 1)
	if err != nil {
		return nil, err
	}
	return c.align(append(series, fromTables...))
}

// A converter holds the state of one call.
type converter struct {
	Options
	plan   *plan
	record record
	budget budget
	// resources holds, by names.Fold, the resources whose utilisation or capacity
	// the input may give.
	resources map[string]string
	// scaledByPeak holds those that turn out to have neither.
	scaledByPeak map[string]bool
}

func newConverter(opts Options) (*converter, error) {
	p, err := opts.Mapping.compile()
	switch {
	case err != nil:
		return nil, err
	case opts.Last < 0:
		return nil, refuse("last", "must be above 0, not %v", opts.Last)
	case opts.Last > 0 && !opts.From.IsZero():
		return nil, refuse("last", "says where the window starts, and so does from; give one of them")
	case !opts.From.IsZero() && !opts.To.IsZero() && opts.To.Before(opts.From):
		return nil, refuse("to", "%s is before from, %s", stamp(opts.To), stamp(opts.From))
	}
	return &converter{Options: opts, plan: p}, nil
}

// A document is a file as UTF-8 text of a known format.
type document struct {
	File
	text   []byte
	format string
	// guessed is set if the text was taken for windows-1252 without being told.
	guessed bool
}

func (c *converter) open(f File) (d document, err error) {
	d = document{File: f, text: f.Data}
	left := engine.MaxBytes - c.budget.bytes
	if unpack.IsGzip(d.text) {
		d.text, err = unpack.Gunzip(d.text, left)
	}
	if errors.Is(err, unpack.ErrTooLarge) || len(d.text) > left {
		return d, overLimit(f.Name, engine.MaxBytes, "bytes", "export a shorter time or fewer series")
	} else if err != nil {
		return d, inFile(f.Name, err)
	}
	c.budget.bytes += len(d.text)
	text, declared := unpack.Unicode(d.text)
	d.text = unpack.Unfence(text)
	if len(bytes.TrimLeft(d.text, " \t\r\n")) == 0 {
		return d, refuse(f.Name, "the input is empty; check that the export or the query worked")
	}
	if d.format = formatOf(d.text); d.format == FormatWindow && c.Mapping.Encoding == "" {
		return d, nil
	}
	if err := unpack.RefuseBinary(d.text); err != nil {
		return d, inFile(f.Name, err)
	}
	if !utf8.Valid(d.text) {
		d.guessed, declared = c.Mapping.Encoding == "", c.Mapping.Encoding
		if d.text, err = unpack.Legacy(d.text, declared); err != nil {
			return d, inFile(f.Name, err)
		}
	}
	if d.guessed {
		c.record.step("Read bytes that are not UTF-8 as windows-1252", f.Name)
	} else if declared != "" && declared != "UTF-8" {
		c.record.step("Decoded from "+declared, f.Name)
	}
	return d, nil
}

// formatOf looks no further than the first key of window JSON. JSON that is in
// no other format counts as a window, so that ParseWindow explains its fault.
func formatOf(text []byte) string {
	s := strictjson.New(text)
	first, rest := s.Peek(), bytes.TrimLeft(text, " \t\r\n")
	switch {
	case first == '{':
		key, _ := strictjson.New(rest[1:]).String()
		if slices.Contains([]string{"start", "interval_ms", "incident_start", "signal", "harm_metric", "clock_error_ms", "resources", "slices", "conversion"}, key) {
			return FormatWindow
		}
	case first == '[' && bytes.ContainsAny([]byte{strictjson.New(rest[1:]).Peek()}, "{[]\"-0123456789\x00"):
	case bytes.HasPrefix(rest, []byte("//")) && bytes.Contains(rest[:min(len(rest), 1024)], []byte("\n{")):
	default:
		return FormatCSV
	}
	has := func(key string) bool { return bytes.Contains(text, []byte(`"`+key+`"`)) }
	switch {
	case has("resourceMetrics"), has("resource_metrics"):
		return FormatOTLP
	case has("resultType"), has("errorType"), has("metric") && has("values"):
		return FormatPrometheus
	}
	return FormatWindow
}

func refuse(field, format string, args ...any) error {
	return &engine.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

func overLimit(field string, most int, what, fix string) error {
	return &engine.InputError{Field: field, Reason: fmt.Sprintf("over the limit of %d %s; %s", most, what, fix), TooLarge: true}
}

// inFile turns any error into an InputError whose Field starts with the file.
func inFile(name string, err error) error {
	e := engine.InputError{Reason: err.Error()}
	path := ""
	if j, ok := errors.AsType[*strictjson.Error](err); ok {
		path, e.Reason = j.Path, j.Err.Error()
	}
	if t, ok := errors.AsType[*table.Error](err); ok {
		e = engine.InputError{Field: fmt.Sprintf("line %d", t.Line), Reason: t.Reason, TooLarge: t.TooLarge}
	} else if inner, ok := errors.AsType[*engine.InputError](err); ok {
		e = *inner
	}
	e.Field = strings.Join(slices.DeleteFunc([]string{name, path, e.Field}, func(s string) bool { return s == "" }), ": ")
	return &e
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

func stampNanos(t int64) string { return stamp(time.Unix(0, t)) }
