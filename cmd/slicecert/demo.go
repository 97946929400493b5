package main

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

func init() { register(newDemoCommand) }

// A demo tells one story, in a data directory that it removes afterwards.
type demo struct {
	out    io.Writer
	ledger *audit.Ledger
	seed   uint64
	// ago sets the ledger's clock back, while the served demo gets its past.
	ago time.Duration
}

func (d *demo) now() time.Time { return time.Now().Add(-d.ago) }

func newDemoCommand() *cobra.Command {
	d := new(demo)
	var serve, live, asJSON bool
	var address string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Simulate an attack, then certify and verify it",
		Long: `Walks through the whole job on a simulated attack. It needs nothing, and leaves
nothing behind.

With --live the attack is real. Six child processes share a core, one starts to
mine, the watch finds it and the agent throttles it. That takes half a minute,
and needs Linux and an idle core, but not root.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch serve = serve || cmd.Flags().Changed("listen"); {
			case live && serve:
				return errors.New("--live cannot be combined with --serve or --listen")
			case live:
				return runLive(cmd, d.seed, asJSON)
			case asJSON:
				return errors.New("--json needs --live")
			}
			dir, err := os.MkdirTemp("", "slicecert-demo-")
			if err != nil {
				return err
			}
			defer os.RemoveAll(dir)
			if serve {
				d.ago = demoAge
			}
			if d.ledger, err = audit.Open(cmd.Context(), filepath.Join(dir, "ledger"), audit.Options{Origin: "slicecert.example/demo", Now: d.now}); err != nil {
				return err
			}
			defer d.ledger.Close()
			if d.out = cmd.OutOrStdout(); serve {
				return d.serve(cmd.Context(), address)
			}
			return d.run(cmd.Context())
		},
	}
	cmd.Flags().Uint64Var(&d.seed, "seed", 1, "simulate another attack, with this `seed`")
	cmd.Flags().BoolVar(&live, "live", false, "find and throttle a real miner among child processes; without --seed it is chosen at random")
	cmd.Flags().BoolVar(&asJSON, "json", false, "with --live, print the result as JSON")
	cmd.Flags().BoolVar(&serve, "serve", false, "open the console on some weeks of simulated incidents")
	cmd.Flags().StringVar(&address, "listen", "127.0.0.1:0", "serve on this `address`; port 0 picks a free one")
	return cmd
}

func (d *demo) step(title string, paragraphs ...string) {
	fmt.Fprintf(d.out, "\n%s\n", styleFor(d.out).bold("━━ "+title))
	for _, p := range paragraphs {
		fmt.Fprintf(d.out, "%s\n", wrapPoint("", p))
	}
	fmt.Fprintln(d.out)
}

func (d *demo) run(ctx context.Context) error {
	s, err := d.simulate(ctx)
	if err != nil {
		return err
	}
	policy, err := policies.Shipped(policies.AutomaticRemediation)
	if err != nil {
		return err
	}
	c, err := d.ledger.Certify(ctx, audit.Request{Window: s.Window, Policy: policy, Requester: "demo"})
	if err != nil {
		return err
	}
	d.step("2. Find the culprit, and certify it", "slicecert sees only the telemetry. Each certificate answers one question about its finding.")
	printFindings(d.out, c.Report.PolicyInput())
	printVerdict(d.out, c.Report)
	if err := d.verify(ctx, c); err != nil {
		return err
	}
	d.step("Next")
	fmt.Fprint(d.out, `  go install ./cmd/slicecert
  slicecert demo --live                                # find and throttle a real miner, on Linux
  slicecert demo --serve                               # the console, with decisions to review
  slicecert simulate factory > window.json             # or bring CSV, Prometheus or OTLP files
  slicecert certify window.json --data ledger --out receipt.json
  slicecert trust --data ledger > trust.json
  slicecert verify receipt.json --trust trust.json
`)
	return nil
}

func (d *demo) simulate(ctx context.Context) (*simulate.Scenario, error) {
	config, err := simulate.Named("factory")
	if err != nil {
		return nil, err
	}
	s, err := simulate.Run(config, d.seed)
	if err != nil {
		return nil, err
	}
	d.step("1. A simulated attack",
		fmt.Sprintf("A factory's %d network slices share a CPU and a link. After %v, malware in the slice %s starts mining. Every slice's latency rises at once, so latency alone cannot say who is to blame.",
			len(s.Window.Slices), s.Window.TimeAt(s.Onset).Sub(s.Window.Start), s.Culprits[0]))
	return s, nil
}

func (d *demo) verify(ctx context.Context, c *audit.Certified) error {
	trust, err := d.ledger.Trust(ctx)
	if err != nil {
		return err
	}
	evidence, err := d.ledger.Evidence(ctx, c.ID)
	if err != nil {
		return err
	}
	d.step("3. Verify it offline", fmt.Sprintf("The report is signed, and is entry %d of an append-only log. An auditor with the receipt, the public keys and the evidence checks all of it, and computes it again.", c.Index))
	result, err := verify.Receipt(c.Receipt, trust)
	if err == nil {
		err = result.Replay(ctx, evidence)
	}
	if printChecks(d.out, result.Checks); err != nil {
		return verificationError(err)
	}

	innocent := c.Report.Window.Signals[len(c.Report.Window.Signals)-1].Slice
	d.step("4. Try to cheat", fmt.Sprintf("Someone edits the receipt to put the blame on %s.", innocent))
	forged, err := blame(c, innocent)
	if err != nil {
		return err
	}
	result, err = verify.Receipt(forged, trust)
	if printChecks(d.out, result.Checks); err == nil {
		return withExit(exitUnverified, errors.New("the changed receipt was accepted"))
	}
	fmt.Fprintln(d.out, "The changed receipt is rejected.")
	return nil
}

// blame returns the receipt with another target in its verdict.
func blame(c *audit.Certified, target string) (*report.Receipt, error) {
	changed, receipt := *c.Report, *c.Receipt
	changed.Verdict.Target = target
	payload, err := json.Marshal(changed)
	parts := strings.Split(receipt.Report, ".")
	parts[1] = base64.RawURLEncoding.EncodeToString(payload)
	receipt.Report = strings.Join(parts, ".")
	return &receipt, err
}
