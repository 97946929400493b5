package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/policies"
)

func init() { register(newCertifyCommand) }

type certifyFlags struct {
	in                     windowInput
	method                 methodFlags
	private                privateFlags
	data                   *dataFlag
	out, policy, requester string
	asJSON, allowIDs       bool
}

func newCertifyCommand() *cobra.Command {
	f := new(certifyFlags)
	cmd := &cobra.Command{
		Use:   "certify WINDOW --data DIR --out RECEIPT",
		Short: "Attribute a window, decide on it, sign the report and log it",
		Long: `Finds the attack path, computes the six certificates, applies a policy, signs the
report and logs it. The exit code is 0 whatever the verdict: before acting, use
"slicecert verify --require-allow". The data directory is created on first use.

` + windowHelp,
		Example: `  slicecert certify window.json --data DIR --out receipt.json
  slicecert certify window.json --data DIR --out receipt.json --policy automatic-remediation`,
		Args: oneWindow,
		RunE: f.run,
	}
	f.in.addFlags(cmd)
	f.method.addFlags(cmd)
	f.private.addFlags(cmd)
	f.data = addDataFlag(cmd)
	cmd.Flags().StringVar(&f.out, "out", "", "write the receipt to this `file`, or with - to standard output (required)")
	cmd.Flags().StringVar(&f.policy, "policy", policies.Default, "a shipped policy's `name`, or a policy file")
	cmd.Flags().StringVar(&f.requester, "as", loginName(), "the requester's `name`, who then cannot approve the report")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the report as JSON")
	cmd.Flags().BoolVar(&f.allowIDs, "allow-subscriber-ids", false, "sign names that look like a subscriber's, such as an IMSI; what is signed can never be erased")
	return cmd
}

func (f *certifyFlags) run(cmd *cobra.Command, args []string) error {
	req, err := f.request(cmd, args[0])
	if err != nil {
		return err
	}
	ledger, err := f.data.open(cmd.Context())
	if err != nil {
		return err
	}
	defer ledger.Close()
	c, err := ledger.Certify(cmd.Context(), req)
	if errors.Is(err, audit.ErrBudgetSpent) {
		return withHint(err, `"slicecert budget set" sets the limits, which start at 0`)
	} else if err != nil {
		return byFlag(err)
	}
	w := cmd.OutOrStdout()
	if f.out == "-" {
		return printJSON(w, c.Receipt)
	}
	if err := saveReceipt(f.out, &c.Logged); err != nil {
		return err
	}
	if f.asJSON {
		return printRawJSON(w, c.Payload)
	}
	printFindings(w, c.Report.PolicyInput())
	printVerdict(w, c.Report)
	printSection(w, "Signed and logged")
	fmt.Fprintf(w, "  Report   %s, entry %d of the log\n  Receipt  %s\n", c.ID, c.Index, safe(f.out))
	fmt.Fprintf(w, "  In plain words: slicecert explain %s --data %s\n", c.ID, safe(f.data.dir))
	return nil
}

// request reads and checks all the input, before the data directory is touched.
func (f *certifyFlags) request(cmd *cobra.Command, window string) (req audit.Request, err error) {
	if f.out == "" {
		return req, withHint(errors.New("--out is required"), "name a file for the receipt, or - for standard output")
	}
	if err := f.method.load(); err != nil {
		return req, err
	}
	req = audit.Request{Engine: f.method.options, Certificates: certs.Options{Channels: f.method.channels}, Witness: f.method.witness, Requester: f.requester}
	req.Source, req.AllowSubscriberIDs = policies.CommandLine, f.allowIDs
	if req.Policy, err = policies.Load(f.policy); err != nil {
		return req, err
	}
	warnOfPolicy(cmd, req.Policy)
	if req.Window, err = f.in.read(cmd, window); err != nil {
		return req, err
	}
	if req.Private, err = f.private.request(cmd); err != nil {
		return req, err
	}
	if f.out == "-" {
		return req, nil
	}
	return req, cmp.Or(checkNotInput(f.out, append(f.in.sources(window), f.policy, f.method.modelFile)...), checkWritable(f.out))
}

func printVerdict(w io.Writer, r *report.Report) {
	printSection(w, "Verdict: "+safe(string(r.Verdict.Decision)))
	fmt.Fprintln(w, wrapPoint("  ", r.Explain().Decision))
	if r.Verdict.Halted {
		fmt.Fprintln(w, "  Automatic action was halted at the time.")
	}
	if why := r.Verdict.WhyRefused(); why != "" {
		fmt.Fprintln(w, wrapPoint("  ", why))
	}
	for _, rule := range r.Verdict.Rules {
		if rule.Result != policies.Pass {
			fmt.Fprintln(w, wrapPoint("  - ", fmt.Sprintf("Not met (%s): %s", rule.Name, cmp.Or(r.Verdict.Why(r.PolicyInput(), rule), rule.Requirement))))
		}
	}
}
