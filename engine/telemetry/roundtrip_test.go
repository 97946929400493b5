package telemetry_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func randomWindow(r *rand.Rand, sliceCount, n int) *engine.Window {
	series := func(value func() float64) (s engine.Series) {
		for i := range n {
			if s = append(s, value()); i > 0 && i < n-1 && r.IntN(12) == 0 {
				s[i] = math.NaN()
			}
		}
		return s
	}
	w := &engine.Window{Start: t0.Add(time.Duration(r.IntN(1e9)) * time.Millisecond), IntervalMS: pick(r, 1.0, 50, 100, 250, 1234, 60000), Resources: []engine.Resource{}}
	for _, name := range []string{"bandwidth", "cpu", "memory"}[:r.IntN(4)] {
		w.Resources = append(w.Resources, engine.Resource{Name: name, Utilisation: series(r.Float64)})
	}
	id := pick(r, "1-%06x", "slice-%03d", "tenant%03d", "upf-%03d-7d9f", "é%03d")
	metrics := []string{"latency_ms", "throughput_mbps", "loss"}[:1+r.IntN(3)]
	if len(w.Resources) > 0 && len(metrics) > 1 {
		w.Resources[0].UsageMetric = "throughput_mbps"
	} else if len(metrics) > 1 {
		metrics[1] = "sessions" // Use with no utilisation would make a resource.
	}
	for i := range sliceCount {
		s := engine.Slice{ID: fmt.Sprintf(id, i+8), Metrics: map[string]engine.Series{}, Allocation: map[string]engine.Series{}}
		for _, name := range metrics {
			scale := math.Pow10(r.IntN(30) - 10)
			s.Metrics[name] = series(func() float64 { return r.NormFloat64() * scale })
		}
		for _, resource := range w.Resources {
			s.Allocation[resource.Name] = pick(r, engine.Series{r.Float64()}, series(r.Float64))
		}
		w.Slices = append(w.Slices, s)
	}
	return w
}

// A flat series is one of a window's, named as an operator might.
type flat struct {
	slice, name string
	values      engine.Series
}

func (f flat) at(i int) float64 { return f.values[i%len(f.values)] }

func flatten(w *engine.Window) (all []flat) {
	for _, s := range w.Slices {
		for _, name := range slices.Sorted(maps.Keys(s.Metrics)) {
			all = append(all, flat{s.ID, name, s.Metrics[name]})
		}
		for _, name := range slices.Sorted(maps.Keys(s.Allocation)) {
			all = append(all, flat{s.ID, name + "_allocation", s.Allocation[name]})
		}
	}
	for _, r := range w.Resources {
		all = append(all, flat{"", r.Name + "_utilisation", r.Utilisation})
	}
	return all
}

// An exporter writes a window as some other program would, with encoding/csv
// and encoding/json.
type exporter struct {
	*engine.Window
	*rand.Rand
	series    []flat
	time      func(time.Time) string
	delimiter rune
}

func newExporter(r *rand.Rand, w *engine.Window) exporter {
	layout := func(l string) func(time.Time) string { return func(t time.Time) string { return t.Format(l) } }
	return exporter{w, r, flatten(w), pick(r, layout(time.RFC3339Nano), layout("2006-01-02 15:04:05.000"), layout("2 Jan 2006 3:04:05.000 PM"),
		func(t time.Time) string { return t.In(time.FixedZone("IST", 19800)).String() },
		func(t time.Time) string { return fmt.Sprint(t.UnixMilli()) },
		func(t time.Time) string { return fmt.Sprint(t.UnixNano()) }, epoch), pick(r, ',', ';', '\t')}
}

func epoch(t time.Time) string { return fmt.Sprintf("%d.%03d", t.Unix(), t.Nanosecond()/1e6) }

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func (e exporter) cell(v float64) string {
	if e.delimiter == ';' {
		return strings.Replace(number(v), ".", ",", 1)
	}
	return number(v)
}

func (e exporter) table(header []string, body [][]string) string {
	e.Shuffle(len(body), func(i, j int) { body[i], body[j] = body[j], body[i] })
	var b bytes.Buffer
	w := csv.NewWriter(&b)
	w.Comma = e.delimiter
	w.WriteAll(append([][]string{header}, body...))
	return b.String()
}

func (e exporter) columns(series []flat, name func(flat) string) string {
	header, body := []string{"time"}, make([][]string, e.Samples())
	for _, s := range series {
		header = append(header, name(s))
	}
	for i := range body {
		body[i] = []string{e.time(e.TimeAt(i))}
		for _, s := range series {
			body[i] = append(body[i], e.cell(s.at(i)))
		}
	}
	return e.table(header, body)
}

func (e exporter) wide() []telemetry.File {
	format := pick(e.Rand, "%s.%s", "%s/%s", "%s_%s", "%s %s", "%s: %s", "%[2]s|%[1]s", "%[2]s_%[1]s", `%[2]s{slice="%[1]s"}`)
	return one(e.columns(e.series, func(s flat) string {
		if s.slice == "" {
			return s.name
		}
		return fmt.Sprintf(format, s.slice, s.name)
	}))
}

func (e exporter) long() []telemetry.File {
	var body [][]string
	for _, s := range e.series {
		for i, v := range s.values {
			body = append(body, []string{e.time(e.TimeAt(i)), s.slice, s.name, e.cell(v)})
		}
	}
	return one(e.table([]string{"time", "slice", "metric", "value"}, body))
}

func (e exporter) fileASlice() (all []telemetry.File) {
	bySlice := map[string][]flat{}
	for _, s := range e.series {
		bySlice[s.slice] = append(bySlice[s.slice], s)
	}
	for _, slice := range slices.Sorted(maps.Keys(bySlice)) {
		name := slice + ".csv"
		if slice == "" {
			name = "node.csv"
		}
		all = append(all, files(name, e.columns(bySlice[slice], func(s flat) string { return s.name }))...)
	}
	return all
}

func (e exporter) prometheus() []telemetry.File {
	type result struct {
		Metric map[string]string    `json:"metric"`
		Values [][2]json.RawMessage `json:"values"`
	}
	var results []result
	for _, s := range e.series {
		r := result{Metric: map[string]string{"__name__": s.name, "snssai": s.slice, "job": "upf"}}
		for i, v := range s.values {
			r.Values = append(r.Values, [2]json.RawMessage{[]byte(epoch(e.TimeAt(i))), strconv.AppendQuote(nil, number(v))})
		}
		results = append(results, r)
	}
	data, _ := json.Marshal(results)
	return one(`{"status":"success","data":{"resultType":"matrix","result":` + string(data) + `}}`)
}

// otlp writes a request for each time, as the collector's file exporter does.
func (e exporter) otlp() []telemetry.File {
	var b strings.Builder
	for i := range e.Samples() {
		var metrics []string
		for _, s := range e.series {
			metrics = append(metrics, fmt.Sprintf(`{"name":%q,"gauge":{"dataPoints":[{"attributes":[{"key":"snssai","value":{"stringValue":%q}}],"timeUnixNano":"%d","asDouble":%s}]}}`,
				s.name, s.slice, e.TimeAt(i).UnixNano(), strings.Replace(number(s.at(i)), "NaN", `"NaN"`, 1)))
		}
		fmt.Fprintf(&b, `{"resourceMetrics":[{"scopeMetrics":[{"metrics":[%s]}]}]}`+"\n", strings.Join(metrics, ","))
	}
	return one(b.String())
}

var exporters = map[string]func(exporter) []telemetry.File{
	"wide": exporter.wide, "long": exporter.long, "a file a slice": exporter.fileASlice, "prometheus": exporter.prometheus, "otlp": exporter.otlp,
}

func TestEachLayoutReadsBackTheSameWindow(t *testing.T) {
	for name, write := range exporters {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(150) {
				r := rand.New(rand.NewPCG(seed, 4))
				want := randomWindow(r, 2+r.IntN(4), 20+r.IntN(20))
				written := write(newExporter(r, want))
				got, err := telemetry.Read(written, telemetry.Options{})
				if err != nil {
					t.Fatalf("seed %d: %v\n%.400s", seed, err, written[0].Data)
				}
				if diff := cmp.Diff(*want, *got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty(), cmpopts.IgnoreFields(*got, "Conversion")); diff != "" || warnings(got) != "" {
					t.Fatalf("seed %d: %s\n%.400s\n%.2000s", seed, warnings(got), written[0].Data, diff)
				}
			}
		})
	}
}

// BenchmarkRead reads one window of 50 slices and 1,000 rows in each layout.
// Compare each with "window", which is ParseWindow's own time.
func BenchmarkRead(b *testing.B) {
	r := rand.New(rand.NewPCG(2, 5))
	e := newExporter(r, randomWindow(r, 50, 1000))
	e.delimiter, e.time = ',', func(t time.Time) string { return t.Format(time.RFC3339Nano) }
	layouts := maps.Clone(exporters)
	layouts["window"] = func(e exporter) []telemetry.File {
		data, _ := json.Marshal(e.Window)
		return one(string(data))
	}
	for _, name := range slices.Sorted(maps.Keys(layouts)) {
		b.Run(name, func(b *testing.B) {
			written, size := layouts[name](e), 0
			for _, f := range written {
				size += len(f.Data)
			}
			b.SetBytes(int64(size))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := telemetry.Read(written, telemetry.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
