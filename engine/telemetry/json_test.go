package telemetry_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

var replies = func() []reading {
	good := matrix("latency snssai=a job=upf", "1 3", "latency snssai=b job=upf", "2 4")
	before := func(field string) []telemetry.File { return one("{" + field + "," + good[1:]) }
	return []reading{
		{name: "reply", files: one(good), want: ab},
		{name: "notes are no fault", files: before(`"infos":["might not be a counter"],"warnings":[]`), want: ab},
		{name: "promtool", files: one(good[strings.Index(good, "[") : len(good)-2]), want: ab},
		{name: "pages", files: one(matrix("latency slice=a", "- 3") + "\n" + matrix("latency slice=a", "1", "latency slice=b", "2 4")), want: ab},
		{name: "fractional times", files: one(strings.NewReplacer("7600,", "7600.1,", "7601,", "7600.2,").Replace(good)), want: "09:00:00.1Z every 100ms; a/latency 1 3; b/latency 2 4"},
		{name: "workloads stand in for slices", files: one(matrix("latency namespace=x pod=a", "1 3", "latency namespace=x pod=b", "2 4", "node_cpu_utilisation namespace=m", ".5 .6")), want: ab + "; busy cpu 0.5 0.6"},
		{name: "not numbers", files: one(matrix("x slice=a", "1 2 NaN -Inf 5 6")), want: second + "a/x 1 2 - - 5 6", warnings: "infinite_values a x"},
		{name: "counter with a reset", files: one(matrix("bytes_total slice=a", "10 12 15 1 5 10")), want: "09:00:01Z every 1000ms; a/bytes_total 2 3 - 4 5", warnings: "counter_reset a bytes_total"},
		{name: "a rate that kept its name", files: one(matrix("bytes_total slice=a", "5 3 6 2 7 1")), want: second + "a/bytes_total 5 3 6 2 7 1"},
		{name: "histogram", want: "09:00:01Z every 1000ms; a/rtt 5 - 2; a/rtt_count 2 0 4", mapping: "interval: 1s",
			files: one(matrix("rtt_sum slice=a", "0 10 10 18", "rtt_count slice=a", "0 2 2 6", "rtt_bucket slice=a le=1", "0 1 1 1")), warnings: "slow_series a rtt"},
		{name: "replicas are averaged", files: one(matrix("x slice=a pod=1", "1 3 5 7", "x slice=a pod=2", "- 5 7 -")), want: second + "a/x 1 4 6 7"},
		{name: "a lost scrape is not a drop", files: one(matrix("x_total slice=a pod=1", "0 1 2 3 4", "x_total slice=a pod=2", "5 7 0 2 4")),
			want: "09:00:01Z every 1000ms; a/x_total 3 - 3 3", warnings: "counter_reset a x_total"},
		{name: "other labels stay apart", files: one(matrix("x slice=a direction=up", "1 2", "x slice=a direction=down", "3 4")), want: second + "a/x{direction=down} 3 4; a/x{direction=up} 1 2"},
		{name: "partial", files: before(`"warnings":["store 2 is down"]`), fault: []string{"partial", "store 2 is down"}},
		{name: "marked partial", files: before(`"isPartial":true`), fault: []string{"partial"}},
		{name: "failed", files: one(`{"status":"error","errorType":"bad_data","error":"exceeded maximum resolution"}`), fault: []string{"query failed", "maximum resolution"}},
		{name: "instant", files: one(`{"status":"success","data":{"resultType":"vector","result":[]}}`), fault: []string{"query_range"}},
		{name: "empty", files: one(matrix()), fault: []string{"no metric", "returned data"}},
		{name: "cut short", files: one(good[:len(good)-9]), fault: []string{"data.result[1].values", "truncated"}},
		{name: "bad value", files: one(matrix("x slice=a", "1 two")), fault: []string{"values[1][1]", `"two"`}},
		{name: "no labels", files: one(matrix("x", "1 2")), fault: []string{"which slice", "x"}},
	}
}()

func TestPrometheus(t *testing.T) { check(t, replies) }

// export builds an OTLP request for slice a. Each point's fields follow its
// time, and the points are a second apart. Names come last, as JSON allows.
func export(shape, settings string, points ...string) string {
	for i := range points {
		end := t0.Add(time.Duration(i) * time.Second).UnixNano()
		points[i] = strings.ReplaceAll(fmt.Sprintf(`{"timeUnixNano":"%d",%s}`, end, points[i]), "SINCE", fmt.Sprintf(`"startTimeUnixNano":%d`, end-5e8))
	}
	return fmt.Sprintf(`{"resourceMetrics":[{"scopeMetrics":[{"scope":{"name":"s"},"metrics":[{%q:{"dataPoints":[%s]%s},"name":"x"}]}],`+
		`"resource":{"attributes":[{"key":"args","value":{"arrayValue":{"values":[]}}},{"key":"slice","value":{"stringValue":"a"}}]}}]}`,
		shape, strings.Join(points, ","), settings)
}

var exports = func() []reading {
	const delta, cumulative, later = `,"aggregationTemporality":1`, `,"aggregationTemporality":2`, "09:00:01Z every 1000ms; "
	gauge := export("gauge", "", `"asInt":"1"`, `"asInt":2`, `"asDouble":3.5`, `"asDouble":0,"flags":1`, `"asDouble":"5"`)
	return []reading{
		{name: "gauge", files: one(gauge), want: second + "a/x 1 2 3.5 - 5"},
		{name: "snake case", files: one(strings.NewReplacer("resourceMetrics", "resource_metrics", "timeUnixNano", "time_unix_nano").Replace(gauge)), want: second + "a/x 1 2 3.5 - 5"},
		{name: "a request a line", files: one(gauge + "\n" + strings.ReplaceAll(gauge, `"a"`, `"b"`) + "\n"), want: second + "a/x 1 2 3.5 - 5; b/x 1 2 3.5 - 5"},
		{name: "a point's attribute wins", want: second + "7/x 1 2", files: one(export("gauge", "",
			`"asInt":1,"attributes":[{"key":"slice","value":{"intValue":"7"}}]`, `"asInt":2,"attributes":[{"key":"slice","value":{"intValue":7}}]`))},
		{name: "cumulative", files: one(export("sum", cumulative+`,"isMonotonic":true`, `"asInt":1`, `"asInt":4`, `"asInt":9`)), want: later + "a/x 3 5"},
		{name: "up and down", files: one(export("sum", cumulative, `"asInt":1`, `"asInt":4`, `"asInt":2`)), want: second + "a/x 1 4 2"},
		{name: "delta", files: one(export("sum", delta, `"asInt":1,SINCE`, `"asInt":4,SINCE`)), want: second + "a/x 2 8"},
		{name: "delta without starts", files: one(export("sum", `,"aggregationTemporality":"AGGREGATION_TEMPORALITY_DELTA"`, `"asInt":1`, `"asInt":4`, `"asInt":2`)), want: later + "a/x 4 2"},
		{name: "delta histogram", files: one(export("histogram", delta, `"sum":6,"count":"2",SINCE`, `"sum":4,"count":"4",SINCE`)), want: second + "a/x 3 1; a/x_count 4 8"},
		{name: "cumulative histogram", files: one(export("exponentialHistogram", cumulative, `"sum":6,"count":2`, `"sum":10,"count":6`, `"sum":20,"count":8`)), want: later + "a/x 1 5; a/x_count 4 2"},
		{name: "no temporality", files: one(export("sum", "", `"asInt":1`)), fault: []string{"metrics[0]", "aggregationTemporality"}},
		{name: "no time", files: one(strings.Replace(gauge, "timeUnixNano", "when", 1)), fault: []string{"dataPoints[0]", "timeUnixNano"}},
		{name: "protobuf", files: one("\n\x8c\x01\n\x1a\n\x05slice\x12\x03\n\x01a\x12\x02\x08\x01\x00\x00\x00\x00"), fault: []string{"protobuf", "JSON"}},
	}
}()

func TestOTLP(t *testing.T) { check(t, exports) }

const windowJSON = `{"start":"2026-01-15T09:00:00Z","interval_ms":1000,"resources":[{"name":"cpu","utilisation":[0.1,0.2,0.3,0.4]}],
"slices":[{"id":"resultType","metrics":{"x":[1,2,null,4]},"allocation":{"cpu":[0.5]}}]}`

func TestWindowJSON(t *testing.T) {
	const tail = "resultType/x - 4; resultType holds cpu 0.5; busy cpu 0.3 0.4"
	at := func(seconds float64) time.Time { return t0.Add(time.Duration(seconds * 1e9)) }
	check(t, []reading{
		{name: "from", files: one(gzipped(windowJSON)), options: telemetry.Options{From: at(1.5)}, want: "09:00:02Z every 1000ms; " + tail},
		{name: "last", files: one(windowJSON), options: telemetry.Options{Last: 2 * time.Second}, want: "09:00:02Z every 1000ms; " + tail},
		{name: "to", files: one(windowJSON), options: telemetry.Options{To: at(1)}, want: second + "resultType/x 1 2; resultType holds cpu 0.5; busy cpu 0.1 0.2"},
		{name: "outside", files: one(windowJSON), options: telemetry.Options{From: at(9)}, fault: []string{"runs from 2026-01-15T09:00:00Z to 2026-01-15T09:00:03Z"}},
		{name: "unknown signal", files: one(windowJSON), mapping: "signal: y", fault: []string{`"y"`, "the metrics are x"}},
		{name: "with other files", files: files("a.json", windowJSON, "b.csv", clean), fault: []string{"a.json", "on its own"}},
	})
	if w, err := telemetry.Read(one(windowJSON), telemetry.Options{}); err != nil || w.Conversion != nil {
		t.Errorf("untouched window JSON gave %v, with conversion %v", err, w)
	}
}

func TestBrokenWindowJSONGetsParseWindowsError(t *testing.T) {
	broken := []string{`{start: 1}`, `[]`, `[1,2]`, `{"Start":1}`, `{}`, windowJSON + "x", strings.Replace(windowJSON, "x", "\xff", 1)}
	for end := 1; end < len(windowJSON); end++ {
		broken = append(broken, windowJSON[:end])
	}
	for _, text := range broken {
		_, want := engine.ParseWindow([]byte(text))
		if _, got := telemetry.Read(one(text), telemetry.Options{}); got == nil || got.Error() != want.Error() {
			t.Errorf("%q: error %v, want %v", text, got, want)
		}
	}
}
