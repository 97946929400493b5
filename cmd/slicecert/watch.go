package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi"
)

func init() { register(newWatchCommand) }

type watchFlags struct {
	configFlags
	out    string
	asJSON bool
}

func newWatchCommand() *cobra.Command {
	f := new(watchFlags)
	cmd := &cobra.Command{
		Use:   "watch [OTLP] --config FILE --data DIR",
		Short: "Keep a sliding window, and certify each incident",
		Long: `Runs the configuration's watch section: it keeps a sliding window, certifies it
when it shows a culprit, lateral movement or a change in level, once for each
incident, and sends the webhooks.

If the source is prometheus it pulls until it is interrupted. If it is otlp, it
reads OTLP/JSON exports, one a line, from the file named or from standard input.
To take them over HTTP, give the same configuration to "slicecert serve".
Pushed metrics go by their own times, so a recording can be replayed at any speed.

The first of these triggers that a look shows makes a report. The first two need
each slice's own use, and da-gc/1 has only the last.

  culprit   Its overuse began watch.settle ago. A quarter of that will do if its
            worst-hit victim has a Holm-adjusted p of at most 0.01.
  lateral   The path has a spread hop at a Holm-adjusted p of at most 0.0001. It
            began at least an eighth into the window, and watch.settle ago.
  change    CUSUM found a change in level watch.settle ago, which the resources
            do not explain.

A slice that a report has accused makes no new one until it pauses for half a
window, or goes on for 100 windows. A second culprit does, but the verdict
targets the earliest one that is overusing. A change makes none within a window of
a report's onset, unless it has another origin. Any later change is a new
incident, even the end of a long attack.`,
		Example: `  slicecert watch --config slicecert.yaml --data DIR --out receipts
  tail -F metrics.jsonl | slicecert watch --config slicecert.yaml --data DIR`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.addFlags(cmd)
	for _, name := range []string{"listen", "tls-cert", "tls-key", "client-ca"} {
		cmd.Flags().Lookup(name).Hidden = true // A watch does not listen.
	}
	cmd.Flags().StringVar(&f.out, "out", "", "write each receipt into this `folder`, as ID.json")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print each report as a line of JSON")
	return cmd
}

func (f *watchFlags) run(cmd *cobra.Command, args []string) error {
	config, ledger, err := f.open(cmd.Context())
	if err != nil {
		return err
	}
	defer ledger.Close()
	server, err := openapi.New(ledger, config, newLogger(cmd))
	if err != nil {
		return err
	}
	var input io.Reader
	if len(args) == 1 && args[0] != "-" {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		input = file
	} else if len(args) == 1 || config.Watch != nil && config.Watch.Source == "otlp" {
		input = cmd.InOrStdin()
	}
	if f.out != "" {
		if err := os.MkdirAll(f.out, 0o700); err != nil {
			return err
		}
	}
	return server.Watch(cmd.Context(), input, func(c *audit.Certified) error { return f.show(cmd.OutOrStdout(), c) })
}

func (f *watchFlags) show(w io.Writer, c *audit.Certified) error {
	if f.out != "" {
		if err := saveReceipt(filepath.Join(f.out, c.ID+".json"), &c.Logged); err != nil {
			return err
		}
	}
	if f.asJSON {
		return printRawJSON(w, c.Payload)
	}
	r, finding := c.Report, strings.Join(c.Report.Path.Slices, " → ")
	if len(r.Culprits) > 0 {
		finding = prose.LoadFinding(&r.Attribution)
	} else if finding == "" {
		finding = "no path"
	}
	_, err := fmt.Fprintf(w, "%s  %s  %-6s  %s\n", r.Window.Start.Format(time.RFC3339), c.ID, r.Verdict.Decision, safe(finding))
	return err
}
