package client_test

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"filippo.io/torchwood"
	"golang.org/x/mod/sumdb/note"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/openapi"
	"github.com/slicecert/slicecert/openapi/client"
	"github.com/slicecert/slicecert/policies"
)

func TestAnAuthenticReportOfAnotherRequestIsRefused(t *testing.T) {
	ledger := must(audit.Open(t.Context(), t.TempDir(), audit.Options{}))
	defer ledger.Close()
	window := func() *engine.Window { return must(simulate.Run(simulate.Config{Slices: 4}, 1)).Window }
	certified := must(ledger.Certify(t.Context(), audit.Request{Window: window()}))
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		must(0, json.NewEncoder(w).Encode(map[string]*report.Receipt{"receipt": certified.Receipt}))
	}))
	defer service.Close()
	c := &client.Client{URL: service.URL, Trust: must(ledger.Trust(t.Context()))}
	for name, change := range map[string]func(*engine.Window, *client.CertifyOptions){
		"":       func(*engine.Window, *client.CertifyOptions) {},
		"slice":  func(w *engine.Window, _ *client.CertifyOptions) { w.Slices[2].ID = "other" },
		"start":  func(w *engine.Window, _ *client.CertifyOptions) { w.Start = w.Start.Add(time.Minute) },
		"method": func(_ *engine.Window, o *client.CertifyOptions) { o.Method = engine.MethodVersion },
		"policy": func(_ *engine.Window, o *client.CertifyOptions) { o.Policy = policies.AutomaticRemediation },
	} {
		w, options := window(), client.CertifyOptions{Policy: policies.Default, Method: engine.DefaultMethod}
		change(w, &options)
		_, err := c.Certify(t.Context(), w, options)
		if _, refused := errors.AsType[*verify.Failure](err); refused != (name != "") || !refused && err != nil {
			t.Errorf("with another %q: %v", name, err)
		}
	}
}

func TestAnApprovalComesWithItsCosignatures(t *testing.T) {
	ctx := t.Context()
	ledger := must(audit.Open(ctx, t.TempDir(), audit.Options{}))
	defer ledger.Close()
	id := must(ledger.Certify(ctx, audit.Request{Window: must(simulate.Run(simulate.Config{Slices: 4, Coupling: 2}, 1)).Window})).ID
	must(ledger.Review(ctx, audit.ReviewRequest{ID: id, Act: report.Approve, Details: audit.Details{By: "reviewer", Reason: "Clear."}}))

	_, key, _ := ed25519.GenerateKey(nil)
	witness, checkpoint := must(torchwood.NewCosignatureSigner("witness.example", key)), must(ledger.Checkpoint(ctx))
	text, _, _ := strings.Cut(checkpoint, "\n\n")
	_, line, _ := strings.Cut(string(must(note.Sign(&note.Note{Text: text + "\n"}, witness))), "\n\n")
	must(0, ledger.AddCosignatures(ctx, checkpoint, []string{line}))

	service := httptest.NewServer(must(openapi.New(ledger, openapi.Config{}, slog.New(slog.DiscardHandler))))
	defer service.Close()
	trust := *must(ledger.Trust(ctx))
	trust.Log.Witnesses, trust.Log.Quorum = []string{witness.Verifier().String()}, 1
	c := &client.Client{URL: service.URL, Token: must(ledger.CreateToken(ctx, "hook", audit.Remediator, 0)), Trust: &trust}
	if _, err := c.Permission(ctx, must(ledger.Refresh(ctx, id)).Receipt, verify.Requirement{}); err != nil {
		t.Error(err)
	}
}
