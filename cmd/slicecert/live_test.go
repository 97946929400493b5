package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/slicecert/slicecert/engine/simulate"
)

func init() { scriptCommands["monitoring"] = monitoring }

// monitoring records an attack from slice-01, and offers it in two ways: as OTLP in
// metrics.jsonl, and as the answer to any query at the address in $PROMETHEUS.
func monitoring(ts *testscript.TestScript, _ bool, _ []string) {
	s, err := simulate.Run(simulate.Config{Slices: 6, Samples: 1200, Hops: 2, Coupling: 1.5, Onset: true}, 3)
	ts.Check(err)
	var lines, series []string
	points := make([][]string, len(s.Window.Slices))
	for row := range 600 {
		var metrics []string
		second := 1_600_000_000 + row
		for i, slice := range s.Window.Slices {
			value := slice.Metrics["latency_ms"][row]
			points[i] = append(points[i], fmt.Sprintf(`[%d,"%v"]`, second, value))
			metrics = append(metrics, fmt.Sprintf(`{"attributes":[{"key":"slice","value":{"stringValue":%q}}],"timeUnixNano":"%d000000000","asDouble":%v}`, slice.ID, second, value))
		}
		lines = append(lines, `{"resourceMetrics":[{"scopeMetrics":[{"metrics":[{"name":"latency_ms","gauge":{"dataPoints":[`+strings.Join(metrics, ",")+`]}}]}]}]}`)
	}
	ts.Check(os.WriteFile(ts.MkAbs("metrics.jsonl"), []byte(strings.Join(lines, "\n")), 0o600))
	for i, slice := range s.Window.Slices {
		series = append(series, fmt.Sprintf(`{"metric":{"slice":%q},"values":[%s]}`, slice.ID, strings.Join(points[i], ",")))
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"status":"success","data":{"resultType":"matrix","result":[%s]}}`, strings.Join(series, ","))
	}))
	ts.Defer(server.Close)
	ts.Setenv("PROMETHEUS", server.URL)
}
