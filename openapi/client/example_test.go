package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http/httptest"
	"os"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/openapi"
	"github.com/slicecert/slicecert/openapi/client"
	"github.com/slicecert/slicecert/policies"
)

// remediate is a remediation hook that verifies before it acts.
func remediate(ctx context.Context, c *client.Client, w *engine.Window, policyDigest string) error {
	a, err := c.Certify(ctx, w, client.CertifyOptions{Policy: policies.AutomaticRemediation})
	if err != nil {
		return err
	}
	permission, err := c.Permission(ctx, a.Receipt, verify.Requirement{PolicyDigest: policyDigest, Action: "throttle"})
	if errors.Is(err, verify.ErrNotAllowed) {
		fmt.Println("not acting; the verdict is", a.Report.Verdict.Decision)
		return nil
	} else if err != nil {
		return err
	}
	fmt.Println(permission.Action, permission.Target)
	return nil
}

func Example() {
	// The operator runs the service, and hands over a token and the trust file.
	ctx := context.Background()
	dir := must(os.MkdirTemp("", "slicecert-"))
	defer os.RemoveAll(dir)
	ledger := must(audit.Open(ctx, dir, audit.Options{}))
	defer ledger.Close()
	service := httptest.NewServer(must(openapi.New(ledger, openapi.Config{}, slog.New(slog.DiscardHandler))))
	defer service.Close()
	c := &client.Client{URL: service.URL, Token: must(ledger.CreateToken(ctx, "hook", audit.Remediator, 0)), Trust: must(ledger.Trust(ctx))}
	digest := must(policies.Shipped(policies.AutomaticRemediation)).Digest()

	attack := must(simulate.Run(must(simulate.Named("factory")), 1)).Window
	for range 2 {
		if err := remediate(ctx, c, attack, digest); err != nil {
			log.Fatal(err)
		}
		must(ledger.Halt(ctx, audit.Details{By: "duty-officer", Reason: "maintenance"}))
	}
	// Output:
	// throttle mmtc-iot-gateway
	// not acting; the verdict is review
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
