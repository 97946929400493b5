package openapi

import (
	"bytes"
	"fmt"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
)

const rolesMapping = `{objectives: {a: 20}, depends_on: {a: [b]}, allocations: {cpu: {"*": 50%}}, series: [{match: work, usage_of: cpu, capacity: 8}]`

func wantRoles(t *testing.T, w *engine.Window, clockErrorMS float64) {
	t.Helper()
	a, cpu := w.Slices[0], w.Resources[0]
	got := fmt.Sprint([]any{w.HarmMetric, *w.ClockErrorMS, cpu.UsageMetric, cpu.Capacity, *a.Objective, a.DependsOn, a.Allocation})
	if want := fmt.Sprintf("[wait %v work 8 20 [b] map[cpu:[0.5]]]", clockErrorMS); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRolesReachTheEvidenceOfPostedFiles(t *testing.T) {
	s := start(t, Config{})
	var form bytes.Buffer
	parts := multipart.NewWriter(&form)
	part, _ := parts.CreateFormFile("file", "in.csv")
	fmt.Fprintln(part, "time,a.wait,a.work,b.wait,b.work,cpu_utilisation\n1768467600,1,2,3,4,0.8\n1768467601,4,3,2,1,0.6")
	check(t, parts.WriteField("mapping", rolesMapping+"}"))
	check(t, parts.Close())
	post := func(query string) response {
		return s.call(audit.Remediator, "POST /v1/attributions?"+query, form.Bytes(), "Content-Type", parts.FormDataContentType())
	}
	var c certified
	post("harm_metric=wait&clock_error_ms=0").expect(t, http.StatusCreated, &c)
	var evidence struct{ Window *engine.Window }
	s.call(audit.Auditor, "GET /v1/attributions/"+c.ID+"/evidence", nil).expect(t, http.StatusOK, &evidence)
	wantRoles(t, evidence.Window, 0)
	s.replay(c)

	if refused := post("epsilon=1&bound=wait=1&bound_utilisation=0.01").expect(t, http.StatusUnprocessableEntity); !bytes.Contains(refused.body, []byte("fraction or in percent")) {
		t.Errorf("a private run on a guess: %s", refused.body)
	}
}

func TestRolesAndOwnTimesReachTheStreamedWindow(t *testing.T) {
	s := start(t, configOf(t, "watch: {source: otlp, window: 5m, mapping: %s, harm_metric: wait, clock_error_ms: 5}}", rolesMapping))
	var metrics []string
	for row := range 4 {
		for slice, late := range map[string]time.Duration{"a": 0, "b": 40 * time.Millisecond} {
			at := time.Unix(1768467600+int64(row), 0).Add(late)
			for _, name := range []string{"wait", "work"} {
				metrics = append(metrics, fmt.Sprintf(`{"name":%q,"gauge":{"dataPoints":[{"attributes":[{"key":"slice","value":{"stringValue":%q}}],"timeUnixNano":"%d","asDouble":%d}]}}`,
					name, slice, at.UnixNano(), row%3))
			}
		}
	}
	s.call(audit.Remediator, "POST /v1/metrics", []byte(`{"resourceMetrics":[{"scopeMetrics":[{"metrics":[`+strings.Join(metrics, ",")+`]}]}]}`)).expect(t, http.StatusOK)
	var w engine.Window
	s.call(audit.Auditor, "GET /v1/watch/window", nil).expect(t, http.StatusOK, &w)
	wantRoles(t, &w, 40)
}
