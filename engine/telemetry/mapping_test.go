package telemetry_test

import (
	"testing"

	"github.com/slicecert/slicecert/engine/telemetry"
)

var mapped = []reading{
	{name: "columns", want: ab, mapping: "{time_column: When, time_unit: s, slice_label: who, metric_column: what, value_column: n}",
		files: one("when,who,what,n\n1768467600,a,latency,1\n1768467600,b,latency,2\n1768467601,a,latency,3\n1768467601,b,latency,4\n")},
	{name: "stars", files: one(rows("time,Xa+latency,Xb+latency", "1,2", "3,4")), mapping: `series: [{match: "x*+*", slice: $1, metric: $2}]`, want: ab},
	{name: "labels and source", files: files("latency.json", matrix("q who=a", "1 3", "q who=b", "2 4", "q", "9 9")), want: ab,
		mapping: `{"series": [{"labels": {"who": "*"}, "slice": "${who}", "metric": "${source}"}, {"source": "*.json", "ignore": true}]}`},
	{name: "pods to slices", want: "09:00:01Z every 1000ms; 1-000001/cores 3 5; 1-000001 holds cpu 0.75; busy cpu by cores 0.25 0.5; second cpu 0.3 0.4; cpu has 8",
		files: one(matrix("cpu_seconds_total pod=upf-1", "0 1 3", "cpu_seconds_total pod=upf-2", "0 2 5", "cpu_seconds_total pod=dns", "0 1 2",
			"requests pod=upf-1 resource=cpu", "2 2 2", "requests pod=upf-2 resource=cpu", "4 4 4", "busy_seconds_total node=n", "0 2 6", "pmu node=n", "20 30 40")),
		mapping: `
slices:
  - {match: upf-*, id: 1-000001}
  - {match: "*", ignore: true}
series:
  - {match: cpu_seconds_total, metric: cores, usage_of: cpu}
  - {match: requests, allocation: "${resource}", capacity: 8}
  - {match: busy_*, utilisation: cpu, capacity: 8}
  - {match: pmu, second_reading: cpu, unit: percent}
`},
	{name: "capacity with a unit", files: one(rows("time,a,used (MiB)", "1,512", "2,1024")), want: second + "a/value 1 2; busy memory 0.25 0.5",
		mapping: "series: [{match: used*, utilisation: memory, capacity: 2 GiB}]"},
	{name: "a link's capacity", files: one(matrix("x slice=a", "- 1 2", "sent_bytes", "0 125000 375000")), want: "09:00:01Z every 1000ms; a/x 1 2; busy link 0.1 0.2",
		mapping: "series: [{match: sent_bytes, kind: counter, utilisation: link, capacity: 10 Mbps}]"},
	{name: "renaming converts", files: one(matrix("rtt_seconds slice=a", "0.0121 0.2")), mapping: "series: [{match: rtt_seconds, metric: rtt_ms}]", want: second + "a/rtt_ms 12.1 200"},
	{name: "combine", files: one(matrix("x slice=a direction=up", "1 5", "x slice=a direction=down", "3 4")), mapping: "series: [{match: x, combine: max}]", want: second + "a/x 3 5"},
	{name: "a rule that matches nothing", files: one(rows("time,a.latency,b.latency", "1,2", "3,4")), mapping: "series: [{match: latncy, kind: counter}]", want: ab, warnings: "unused_rule latncy"},
	{name: "percent without a unit", files: one(rows("time,a,cpu_util", "1,0.5", "2,61.7")), want: second + "a/value 1 2; busy cpu 0.005 0.617", warnings: "assumed_percent cpu"},
	{name: "just over the whole", files: one(rows("time,a,cpu_util_pct", "1,0.5", "2,101")), want: second + "a/value 1 2; busy cpu 0.005 1", warnings: "clipped cpu"},
	{name: "far over the whole", files: one(rows("time,a,cpu_util_pct", "1,50", "2,400")), fault: []string{"utilisation of cpu is 400 at 2026-01-15T09:00:01Z", "capacity"}},
	{name: "not a share", files: one(rows("time,a,memory_util", "1,5 GB", "2,6 GB")), fault: []string{"GB", "capacity"}},
	{name: "nodes that differ", files: one(matrix("x slice=a", "1 2", "node_cpu_util node=1", ".25 .5", "node_cpu_util node=2", ".75 1")),
		want: second + "a/x 1 2; busy cpu 0.5 0.75", warnings: "averaged_utilisation cpu"},
	{name: "allocation of nothing", files: one(rows("time,slice,latency,gpu_allocation", "a,1,.5", "a,2,.5")), want: second + "a/latency 1 2", warnings: "unused_series a gpu_allocation"},
	{name: "no such label", files: one(matrix("x pod=a", "1 2")), mapping: "slice_label: namespace", fault: []string{`"namespace"`, "there are: pod"}},
}

func TestMapping(t *testing.T) { check(t, mapped) }

var badMappings = map[string][]string{
	"singal: x":                                       {"line 1", `unknown key "singal"`},
	"series: x":                                       {"line 1", "expected a list"},
	"signal: a\nsignal: b":                            {"line 2", "already defined"},
	"signal: a\n---\nsignal: b":                       {"more text"},
	"# nothing":                                       {"empty"},
	"interval: 100":                                   {"interval", "100ms"},
	"time_zone: Local":                                {"time_zone", "Europe/Berlin"},
	"time_zone: ../../etc/passwd":                     {"time_zone"},
	"date_order: ymd":                                 {"dmy or mdy"},
	"encoding: klingon":                               {"encoding", "windows-1252"},
	"slices: [{match: a}]":                            {"slices[0]", "id or ignore"},
	"series: [{metric: a}]":                           {"series[0]", "needs match"},
	"series:\n  - match: *_total":                     {"quotation marks"},
	"series: [{match: a, slice: $1}]":                 {"$1", "0 stars"},
	"series: [{match: a, kind: sum}]":                 {"series[0].kind", "gauge, counter, delta or rate"},
	"series: [{match: a, unit: ell}]":                 {"series[0].unit"},
	"series: [{match: a, capacity: 0}]":               {"above 0"},
	"series: [{match: a, metric: b, utilisation: c}]": {"only one"},
}

func TestBadMappings(t *testing.T) {
	for text, parts := range badMappings {
		_, err := telemetry.ParseMapping([]byte(text))
		wantFault(t, err, parts...)
	}
}
