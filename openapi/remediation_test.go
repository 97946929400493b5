package openapi

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
	"github.com/slicecert/slicecert/policies"
)

// acted approves a report and claims its action as done at a time. It returns the request for the outcome.
func (s *service) acted(id string, at time.Time) string {
	s.call(audit.Reviewer, "POST /v1/attributions/"+id+"/reviews", []byte(`{"act": "approve", "reason": "Clear."}`)).expect(s.t, http.StatusCreated)
	s.call(audit.Remediator, "POST /v1/attributions/"+id+"/actions", fmt.Appendf(nil, `{"run": %q, "act": "done", "at": %q}`, someRun, at.Format(time.RFC3339))).
		expect(s.t, http.StatusCreated)
	return "POST /v1/attributions/" + id + "/actions/" + someRun + "/outcome"
}

func calmAfter(r *report.Report, from time.Time) *engine.Window {
	w := &engine.Window{Start: from, IntervalMS: 1000}
	for _, v := range r.Culprits[0].Victims {
		w.Slices = append(w.Slices, engine.Slice{ID: v.Slice, Metrics: map[string]engine.Series{v.Metric: slices.Repeat([]float64{v.Usual}, 20)}})
	}
	return w
}

func TestAnOutcomeReachesWebhooksAndReplays(t *testing.T) {
	hook, siem := newReceiver(t), newReceiver(t)
	s := start(t, configOf(t, "webhooks: [{name: a, events: [action, outcome], %s}, {name: b, format: ocsf, events: [outcome], %s}]", hook.fields, siem.fields))
	r, at := s.post("", recorded(t, "miner-01")).Report, time.Now().Add(-30*time.Second)
	request := s.acted(r.ID, at)
	s.call(audit.Remediator, request, []byte(`{"slices": 1}`)).expect(t, http.StatusUnprocessableEntity)
	var logged statement
	s.call(audit.Remediator, request, encoded(t, calmAfter(&r, at))).expect(t, http.StatusCreated, &logged)
	hook.verified(s, report.TypeAction)
	var o report.Outcome
	if check(t, hook.verified(s, report.TypeOutcome).Statement.Decode(&o)); o.ID != logged.ID || o.Recovery != report.Recovered {
		t.Errorf("got %+v", o)
	}
	var finding struct{ Message string }
	if siem.decode(&finding); finding.Message != o.Summary {
		t.Errorf("the finding says %q", finding.Message)
	}
	var checked verification
	if s.call(audit.Auditor, "POST /v1/verifications?replay=true&type=outcome", encoded(t, logged.Receipt)).expect(t, http.StatusOK, &checked); !checked.Replayed {
		t.Error(checked.Error)
	}
}

func TestAPulledReportTakesNoPostedOutcome(t *testing.T) {
	s := start(t, Config{})
	w, err := telemetry.Read([]telemetry.File{{Data: recorded(t, "miner-01")}}, telemetry.Options{})
	check(t, err)
	c, err := s.ledger.Certify(t.Context(), audit.Request{Window: w, Source: policies.Pulled})
	check(t, err)
	at := time.Now().Add(-30 * time.Second)
	request := s.acted(c.ID, at)
	s.call(audit.Remediator, request, encoded(t, calmAfter(c.Report, at))).expect(t, http.StatusConflict)
	s.call(audit.Remediator, request, nil).expect(t, http.StatusCreated)
}

func TestAPrivateReportHasNoOutcome(t *testing.T) {
	s := start(t, Config{})
	_, err := s.ledger.SetBudget(t.Context(), 1, 1e-4)
	check(t, err)
	c := s.post("?epsilon=0.5&bound=latency_ms=1e-5&bound=cpu_percent=1e-4&bound=throughput_mbps=1e-4&bound_utilisation=1e-6", recorded(t, "flood-02"))
	s.call(audit.Remediator, s.acted(c.ID, time.Now()), nil).expect(t, http.StatusConflict)
}

func TestAnOutcomeIsPulled(t *testing.T) {
	at := time.Now().Add(-50 * time.Second).Truncate(time.Second)
	var after *engine.Window
	prometheus := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		var results []string
		for _, slice := range after.Slices {
			var points []string
			for i := range 50 {
				points = append(points, fmt.Sprintf(`[%d, "%v"]`, at.Unix()+int64(i), slice.Metrics["latency_ms"][0]))
			}
			results = append(results, fmt.Sprintf(`{"metric": {"slice": %q}, "values": [%s]}`, slice.ID, strings.Join(points, ",")))
		}
		fmt.Fprintf(w, `{"status": "success", "data": {"resultType": "matrix", "result": [%s]}}`, strings.Join(results, ","))
	}))
	defer prometheus.Close()
	s := start(t, configOf(t, "prometheus: {url: %q, step: 1s, queries: [{name: latency_ms, query: latency}]}", prometheus.URL))
	r := s.post("", recorded(t, "miner-01")).Report
	after = calmAfter(&r, at)
	s.call(audit.Remediator, s.acted(r.ID, at), nil).expect(t, http.StatusCreated)
	history, err := s.ledger.History(t.Context(), r.ID)
	check(t, err)
	if o := history[len(history)-1].Outcome; o.Recovery != report.Recovered || o.Telemetry != "pulled" {
		t.Errorf("got %+v", o)
	}
}
