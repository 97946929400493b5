package telemetry_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

// t0 is 2026-01-15T09:00:00Z, which is 1768467600 as an epoch.
var t0 = time.Date(2026, 1, 15, 9, 0, 0, 0, time.UTC)

// files takes names and contents in turn.
func files(pairs ...string) (all []telemetry.File) {
	for i := 0; i < len(pairs); i += 2 {
		all = append(all, telemetry.File{Name: pairs[i], Data: []byte(pairs[i+1])})
	}
	return all
}

func one(content string) []telemetry.File { return files("in.csv", content) }

func gzipped(content string) string {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	w.Write([]byte(content))
	w.Close()
	return b.String()
}

// sketch writes a window's data as short lines that a test can spell out.
func sketch(w *engine.Window) string {
	lines := []string{fmt.Sprintf("%s every %vms", strings.TrimPrefix(w.Start.Format(time.RFC3339Nano), "2026-01-15T"), w.IntervalMS)}
	add := func(name string, s engine.Series) {
		lines = append(lines, name+" "+strings.ReplaceAll(strings.Trim(fmt.Sprint([]float64(s)), "[]"), "NaN", "-"))
	}
	if w.HarmMetric != "" {
		lines = append(lines, "harm "+w.HarmMetric)
	}
	for _, s := range w.Slices {
		if s.Objective != nil {
			lines = append(lines, fmt.Sprint(s.ID, " within ", *s.Objective))
		}
		if len(s.DependsOn) > 0 {
			lines = append(lines, s.ID+" calls "+strings.Join(s.DependsOn, " "))
		}
		for _, name := range slices.Sorted(maps.Keys(s.Metrics)) {
			add(s.ID+"/"+name, s.Metrics[name])
		}
		for _, name := range slices.Sorted(maps.Keys(s.Allocation)) {
			add(s.ID+" holds "+name, s.Allocation[name])
		}
	}
	for _, r := range w.Resources {
		if add(strings.TrimSuffix("busy "+r.Name+" by "+r.UsageMetric, " by "), r.Utilisation); r.SecondReading != nil {
			add("second "+r.Name, r.SecondReading)
		}
		if r.Capacity != 0 {
			lines = append(lines, fmt.Sprint(r.Name, " has ", r.Capacity))
		}
	}
	return strings.Join(lines, "; ")
}

// warnings lists each warning as its code and what it names.
func warnings(w *engine.Window) string {
	var all []string
	if w.Conversion != nil {
		for _, x := range w.Conversion.Warnings {
			all = append(all, strings.Join(strings.Fields(x.Code+" "+x.Slice+" "+x.Metric+" "+x.Resource), " "))
		}
	}
	return strings.Join(all, "; ")
}

// A reading is an input, and the window or the error that it must give.
type reading struct {
	name     string
	files    []telemetry.File
	mapping  string
	options  telemetry.Options
	want     string   // a sketch
	warnings string   // as warnings writes them
	fault    []string // parts of the error
}

func (r reading) read() (w *engine.Window, err error) {
	if r.mapping != "" {
		if r.options.Mapping, err = telemetry.ParseMapping([]byte(r.mapping)); err != nil {
			return nil, err
		}
	}
	return telemetry.Read(r.files, r.options)
}

func check(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		t.Run(r.name, func(t *testing.T) {
			w, err := r.read()
			if r.fault != nil {
				wantFault(t, err, r.fault...)
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			if got := sketch(w); got != r.want {
				t.Errorf("window\n got %s\nwant %s", got, r.want)
			}
			if got := warnings(w); got != r.warnings {
				t.Errorf("warnings\n got %s\nwant %s", got, r.warnings)
			}
		})
	}
}

func wantFault(t *testing.T, err error, parts ...string) *engine.InputError {
	t.Helper()
	e, ok := errors.AsType[*engine.InputError](err)
	if !ok {
		t.Fatalf("error = %v, want an InputError with %q", err, parts)
	}
	for _, part := range parts {
		if !strings.Contains(e.Error(), part) {
			t.Errorf("error %q lacks %q", e, part)
		}
	}
	return e
}

// rows builds a table from a header and the cells after the time, a second apart.
func rows(header string, cells ...string) string {
	text := header + "\n"
	for i, c := range cells {
		text += fmt.Sprintf("%d,%s\n", t0.Unix()+int64(i), c)
	}
	return text
}

// matrix builds a query_range reply from labels and values in turn. The values
// are a second apart, and - is no sample.
func matrix(pairs ...string) string {
	var results []string
	for i := 0; i < len(pairs); i += 2 {
		var labels, values []string
		for label := range strings.FieldsSeq(pairs[i]) {
			key, value, ok := strings.Cut(label, "=")
			if !ok {
				key, value = "__name__", label
			}
			labels = append(labels, fmt.Sprintf("%q:%q", key, value))
		}
		for j, v := range strings.Fields(pairs[i+1]) {
			if v != "-" {
				values = append(values, fmt.Sprintf("[%d,%q]", t0.Unix()+int64(j), v))
			}
		}
		results = append(results, fmt.Sprintf(`{"metric":{%s},"values":[%s]}`, strings.Join(labels, ","), strings.Join(values, ",")))
	}
	return `{"status":"success","data":{"resultType":"matrix","result":[` + strings.Join(results, ",") + `]}}`
}
