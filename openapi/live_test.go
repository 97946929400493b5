package openapi

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// patience bounds a wait that only a fault makes long.
const patience = time.Minute

func configOf(t *testing.T, format string, args ...any) Config {
	t.Helper()
	config, err := ParseConfig(fmt.Appendf(nil, format, args...))
	check(t, err)
	return config
}

func fileWith(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// A receiver takes webhooks, and checks their signatures as the standard says.
type receiver struct {
	t *testing.T
	// fields are those of a webhook's configuration that point here.
	fields string
	bodies chan []byte
}

// newReceiver gives the first requests the statuses listed, and takes the rest.
func newReceiver(t *testing.T, statuses ...int) *receiver {
	secret, answers := bytes.Repeat([]byte{7}, 32), make(chan int, len(statuses))
	for _, status := range statuses {
		answers <- status
	}
	r := &receiver{t: t, bodies: make(chan []byte, 100)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		mac, header := hmac.New(sha256.New, secret), request.Header.Get
		mac.Write([]byte(header("webhook-id") + "." + header("webhook-timestamp") + "." + string(body)))
		if header("webhook-signature") != "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)) || !bytes.Contains(body, []byte(header("webhook-id"))) {
			t.Errorf("wrong headers: %v", request.Header)
		}
		select {
		case status := <-answers:
			w.WriteHeader(status)
		default:
			r.bodies <- body
		}
	}))
	t.Cleanup(server.Close)
	r.fields = fmt.Sprintf("url: %q, secret_file: %q", server.URL, fileWith(t, "whsec_"+base64.StdEncoding.EncodeToString(secret)))
	return r
}

func (r *receiver) decode(into any) {
	r.t.Helper()
	select {
	case body := <-r.bodies:
		check(r.t, json.Unmarshal(body, into))
	case <-time.After(patience):
		r.t.Fatal("no webhook came")
	}
}

// verified demands that the next event is of a type, and verifies its receipt.
func (r *receiver) verified(s *service, want report.Type) *verify.Result {
	r.t.Helper()
	var event struct {
		Type string
		Data struct{ Receipt *report.Receipt }
	}
	r.decode(&event)
	trust, err := s.ledger.Trust(r.t.Context())
	check(r.t, err)
	result, err := verify.Statement(event.Data.Receipt, trust, want)
	if check(r.t, err); event.Type != "slicecert."+string(want) {
		r.t.Errorf("the event's type is %s, want %s", event.Type, want)
	}
	return result
}

func await(t *testing.T, done func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("waited in vain")
		}
	}
}

func (s *service) awaitMetric(t *testing.T, line string) {
	t.Helper()
	await(t, func() bool { return bytes.Contains(s.call(audit.Auditor, "GET /metrics", nil).body, []byte(line+"\n")) })
}

func TestWebhooksCarryReportsReviewsAndHalts(t *testing.T) {
	t.Parallel()
	flaky, siem, gone := newReceiver(t, http.StatusInternalServerError), newReceiver(t), newReceiver(t, http.StatusGone)
	s := start(t, configOf(t, "webhooks: [{name: flaky, %s}, {name: siem, format: ocsf, %s}, {name: gone, %s}]", flaky.fields, siem.fields, gone.fields))
	c := s.post("?policy=human-review", attack(t))
	s.call(audit.Reviewer, "POST /v1/attributions/"+c.ID+"/reviews", []byte(`{"act": "reject", "reason": "a private remark"}`)).expect(t, http.StatusCreated)
	s.call(audit.Reviewer, "POST /v1/halt", []byte(`{"reason": "a drill"}`)).expect(t, http.StatusCreated)

	if got := flaky.verified(s, report.TypeReport).Statement.ID; got != c.ID {
		t.Errorf("got report %s, want %s", got, c.ID)
	}
	flaky.verified(s, report.TypeReview)
	flaky.verified(s, report.TypeHalt)

	for i, typeUID := range []int{200401, 200402, 200401} {
		var f struct {
			TypeUID  int                  `json:"type_uid"`
			Info     struct{ UID string } `json:"finding_info"`
			Message  string
			Unmapped struct{ Receipt *report.Receipt }
		}
		if siem.decode(&f); f.TypeUID != typeUID || (f.Info.UID == c.ID) != (i < 2) || f.Unmapped.Receipt == nil {
			t.Errorf("finding %d: %+v", i, f)
		} else if i == 0 && (*f.Unmapped.Receipt != *c.Receipt || !strings.Contains(f.Message, c.Report.Path.Slices[0])) {
			t.Errorf("the finding is not the report's: %s", f.Message)
		}
	}
	s.awaitMetric(t, `slicecert_webhook_attempts_total{result="failed",webhook="flaky"} 1`)
	s.awaitMetric(t, `slicecert_webhook_disabled{webhook="gone"} 1`)
	if len(gone.bodies) > 0 {
		t.Error("a receiver that was gone got more")
	}
}

func TestBadLiveConfigurationsNameTheField(t *testing.T) {
	ledger, hook := start(t, Config{}).ledger, newReceiver(t).fields
	for config, want := range map[string]string{
		"prometheus: {url: 'http://x'}":                                                  "prometheus.step",
		"prometheus: {url: 'http://x', step: 15s, window: 1m}":                           "prometheus.window",
		"prometheus: {url: 'http://x', step: 15s, queries: [{name: a}]}":                 "prometheus.queries[0]",
		"watch: {window: 5m}":                                                            "watch.source",
		"watch: {source: prometheus}":                                                    "watch.source",
		"watch: {source: otlp}":                                                          "watch.window",
		"watch: {source: otlp, window: 5m, settle: 4m}":                                  "watch.every and settle",
		"watch: {source: otlp, window: 5m, policy: none}":                                "watch.policy",
		"watch: {source: otlp, window: 5m, mapping: {interval: soon}}":                   "watch.mapping",
		"webhooks: [{" + hook + "}]":                                                     "webhooks[0].name",
		"webhooks: [{name: a, " + hook + "}, {name: a, " + hook + "}]":                   "webhooks[1].name",
		"webhooks: [{name: a, format: cef, " + hook + "}]":                               "webhooks[0].format",
		"webhooks: [{name: a, events: [verdict], " + hook + "}]":                         "webhooks[0].events",
		"webhooks: [{name: a, url: 'localhost:1'}]":                                      "webhooks[0].url",
		"webhooks: [{name: a, url: 'http://x', secret_file: " + fileWith(t, "ab") + "}]": "webhooks[0].secret_file",
	} {
		if _, err := New(ledger, configOf(t, "%s", config), slog.New(slog.DiscardHandler)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", config, err, want)
		}
	}
}
