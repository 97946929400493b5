package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

func init() { register(newAttributeCommand) }

func newAttributeCommand() *cobra.Command {
	var (
		in     windowInput
		method methodFlags
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "attribute WINDOW...",
		Short: "Find the attack path in each window, without signing or storing anything",
		Long: `Finds the attack path in each window and computes its six certificates.
Nothing is signed or stored: "slicecert certify" does that.

` + windowHelp,
		Example: `  slicecert attribute window.json
  slicecert attribute --json --all-pairs windows/*.json
  slicecert attribute --witness window.json`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := method.load(); err != nil {
				return err
			}
			if method.options.Model == nil && method.options.Profile != engine.Paper {
				method.options.Model = engine.DefaultModel() // Each window would else parse it anew.
			}
			defer collectRarely()()
			out, workers := cmd.OutOrStdout(), min(runtime.GOMAXPROCS(0), len(args))
			if slices.Contains(args, "-") {
				workers = 1
			}
			return inOrder(len(args), workers, func(i int) func() error {
				w, err := in.read(cmd, args[i])
				if err != nil {
					return func() error { return err }
				}
				own := method
				if workers > 1 && i > 0 && i < len(args)-1 {
					own.options.Threads = 1 // The other cores have windows of their own.
				}
				r, err := own.attribute(cmd, w)
				if err != nil {
					return func() error { return fmt.Errorf("%s: %w", args[i], err) }
				}
				if asJSON {
					// Encoding it here lets go of the window.
					var line bytes.Buffer
					err := r.print(&line, true)
					return func() error {
						_, writeErr := line.WriteTo(out)
						return cmp.Or(err, writeErr)
					}
				}
				return func() error {
					if len(args) > 1 {
						printHeading(out, i, args[i])
					}
					return r.print(out, false)
				}
			})
		},
	}
	in.addFlags(cmd)
	method.addFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one report a line, as JSON")
	return cmd
}

func printHeading(w io.Writer, i int, name string) {
	if i > 0 {
		fmt.Fprintln(w)
	}
	fmt.Fprintln(w, styleFor(w).bold("== "+safe(name)+" =="))
}

// An unsignedReport is a report without the fields that only signing gives it:
// its id, time, issuer, verdict and commitments.
type unsignedReport struct {
	Format string `json:"format"`
	*engine.Attribution
	Certificates *certs.Set `json:"certificates"`
	Notice       string     `json:"notice"`
}

func (r *unsignedReport) print(w io.Writer, asJSON bool) error {
	if !asJSON {
		printFindings(w, policies.Input{Attribution: r.Attribution, Certificates: r.Certificates})
		return nil
	}
	return printJSONLine(w, r)
}

func printJSONLine(w io.Writer, v any) error {
	data, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return printRawJSON(w, data)
}

func (f *methodFlags) attribute(cmd *cobra.Command, w *engine.Window) (*unsignedReport, error) {
	found, err := certs.Find(cmd.Context(), w, f.options, certs.Options{Channels: f.channels}, f.witness)
	if err != nil {
		return nil, err
	}
	return &unsignedReport{Format: report.TypeReport.Format(), Attribution: found.Attribution, Certificates: found.Certificates, Notice: certs.Caveat}, nil
}
