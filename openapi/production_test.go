package openapi

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

const productionPolicy = "../docs/examples/production-policy.yaml"

func TestTheProductionPolicyFollowsTheShippedOne(t *testing.T) {
	shipped, err := policies.Shipped(policies.AutomaticRemediation)
	check(t, err)
	want := regexp.MustCompile(`(?m)^ *#.*\n`).ReplaceAllString(shipped.Text(), "")
	want = regexp.MustCompile(`(name: telemetry-(?:recent|pulled)\n) +enabled: false\n`).ReplaceAllString(want, "$1")
	want = "# automatic-remediation, with the rules telemetry-recent and telemetry-pulled turned on.\n" +
		"# \"slicecert policy show automatic-remediation\" gives the reason for each rule.\n" +
		strings.Replace(want, "name: automatic-remediation", "name: production", 1)
	if *update {
		check(t, os.WriteFile(productionPolicy, []byte(want), 0o644))
	}
	p, err := policies.Load(productionPolicy)
	if check(t, err); p.Text() != want || len(p.Warnings()) > 0 {
		t.Errorf("production-policy.yaml is out of date: run go test ./openapi -run ProductionPolicy -update; warnings: %v", p.Warnings())
	}
}

// production starts the example service. Its Prometheus has w, ending whenever a query does.
func production(t *testing.T, w *engine.Window) *service {
	cpu := w.Resources[0]
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		end, _ := time.Parse(time.RFC3339, r.FormValue("end"))
		var series []string
		add := func(metric, labels string, values engine.Series) {
			if !strings.Contains(r.FormValue("query"), metric) {
				return
			}
			var points []string
			for i := range w.Samples() {
				at, v := end.Unix()-int64(w.Samples()-1-i), values[i%len(values)]
				if strings.Contains(r.FormValue("query"), "timestamp(") {
					v = float64(at)
				}
				points = append(points, fmt.Sprintf(`[%d,"%v"]`, at, v))
			}
			series = append(series, fmt.Sprintf(`{"metric":{%s},"values":[%s]}`, labels, strings.Join(points, ",")))
		}
		for _, slice := range w.Slices {
			label := fmt.Sprintf(`"snssai":%q`, slice.ID)
			add("slice_latency_ms", label, slice.Metrics["latency_ms"])
			add("slice_cpu_cores", label, slice.Metrics[cpu.UsageMetric])
			add("slice_cpu_share", label, slice.Allocation[cpu.Name])
		}
		add("pool_cpu_busy_ratio", "", cpu.Utilisation)
		add("pool_cpu_cores", "", engine.Series{cpu.Capacity})
		fmt.Fprintf(out, `{"status":"success","data":{"resultType":"matrix","result":[%s]}}`, strings.Join(series, ","))
	}))
	t.Cleanup(server.Close)
	config := example(t, "production")
	config.Prometheus.URL, config.Policies[0] = server.URL, "../docs/examples/"+config.Policies[0]
	return start(t, config)
}

func miner(t *testing.T) *simulate.Scenario {
	s, err := simulate.Run(simulate.Config{Load: "miner", Slices: 10}, 2)
	check(t, err)
	return s
}

func unmetRules(c certified) (names []string) {
	for _, r := range c.Report.Verdict.Rules {
		if r.Result != policies.Pass {
			names = append(names, r.Name)
		}
	}
	return names
}

func (s *service) alert(role audit.Role, start time.Time) (c certified) {
	s.t.Helper()
	var results alertResults
	s.call(role, "POST /v1/alerts", notificationOf(alertOf("firing", "a", start))).expect(s.t, http.StatusOK, &results)
	s.call(role, "GET /v1/attributions/"+results.Reports[0].ID, nil).expect(s.t, http.StatusOK, &c)
	return c
}

func TestProductionAllowsOnlyWhatItPulledJustNow(t *testing.T) {
	scenario := miner(t)
	s, lax := production(t, scenario.Window), start(t, Config{})
	pulled := s.alert(audit.Remediator, time.Now())
	if v := pulled.Report.Verdict; v.Decision != policies.Allow || v.Target != scenario.Culprits[0] || pulled.Report.TelemetrySource != policies.Pulled {
		t.Fatalf("a pull came as %q and gave %s on %s, failing %v", pulled.Report.TelemetrySource, v.Decision, v.Target, unmetRules(pulled))
	}
	s.replay(pulled)
	if got := unmetRules(s.alert(audit.Remediator, time.Now().Add(-time.Hour))); !slices.Equal(got, []string{"telemetry-recent"}) {
		t.Errorf("an alert dated back to an old attack fails %v", got)
	}

	// The forger starts from the pulled window, with its notes of the pull, and blames each slice in turn.
	var evidence struct{ Window *engine.Window }
	s.call(audit.Auditor, "GET /v1/attributions/"+pulled.ID+"/evidence", nil).expect(t, http.StatusOK, &evidence)
	w := evidence.Window
	culprit := slices.IndexFunc(w.Slices, func(s engine.Slice) bool { return s.ID == scenario.Culprits[0] })
	for i := range w.Slices {
		w.Slices[i].ID, w.Slices[culprit].ID = w.Slices[culprit].ID, w.Slices[i].ID
		blamed, body := w.Slices[culprit].ID, encoded(t, w)
		w.Slices[i].ID, w.Slices[culprit].ID = w.Slices[culprit].ID, w.Slices[i].ID
		if v := lax.post("?policy=automatic-remediation", body).Report.Verdict; v.Decision != policies.Allow || v.Target != blamed {
			t.Errorf("the forgery against %s is too poor to test with: %s on %s", blamed, v.Decision, v.Target)
		}
		c := s.post("", body)
		if c.Report.Verdict.Decision != policies.Review || c.Report.TelemetrySource != policies.Posted || !slices.Equal(unmetRules(c), []string{"telemetry-pulled"}) {
			t.Errorf("against %s: %s, from %q, failing %v", blamed, c.Report.Verdict.Decision, c.Report.TelemetrySource, unmetRules(c))
		}
		s.replay(c)
	}
	body := encoded(t, w)
	for query, body := range map[string][]byte{
		"?telemetry_source=pulled": body, "?policy=automatic-remediation": body, "": append([]byte(`{"telemetry_source":"pulled",`), body[1:]...),
	} {
		s.call(audit.Remediator, "POST /v1/attributions"+query, body).expect(t, http.StatusUnprocessableEntity)
	}
}
