package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/policies"
)

func init() { registerUnder("policy", newPolicyTestCommand) }

func newPolicyTestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test NAME|FILE",
		Short: "Show which past verdicts a policy would change",
		Long: `Test evaluates a policy on the logged reports, each at its own time and under the
halt as it then stood. It writes nothing.`,
		Example: "  slicecert policy test mine.yaml --data DIR --since 2026-01-01",
		Args:    cobra.ExactArgs(1),
	}
	since := cmd.Flags().String("since", "", "only reports from this `day` or time on")
	under := cmd.Flags().String("under", "", "only reports decided under the policy with this `name` or digest")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		p, err := policies.Load(args[0])
		if err != nil {
			return err
		}
		warnOfPolicy(cmd, p)
		filter := audit.Filter{Policy: *under}
		if filter.Since, err = dayOrTime("since", *since); err != nil {
			return err
		}
		trial, err := ledger.TryPolicy(cmd.Context(), p, filter)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), trial)
		}
		printTrial(cmd.OutOrStdout(), trial)
		return nil
	})
}

func printTrial(w io.Writer, trial *audit.Trial) {
	newAllows := 0
	for _, c := range trial.Changes {
		fmt.Fprintf(w, "%s  %s\n  was       %s, under %s\n  would be  %s\n", c.ID, moment(c.IssuedAt), rulingText(c.Was), c.Was.Policy, rulingText(c.WouldBe))
		if len(c.WouldBe.Unmet) > 0 {
			fmt.Fprintf(w, "  failing   %s\n", strings.Join(c.WouldBe.Unmet, ", "))
		}
		if c.WouldBe.Decision == policies.Allow && c.Was.Decision != policies.Allow {
			newAllows++
		}
	}
	fmt.Fprintf(w, "%s would change %d of %d verdicts, and newly allow %d.\n", trial.Policy.Name, len(trial.Changes), trial.Reports, newAllows)
}

func rulingText(r audit.Ruling) string {
	if r.Decision == policies.Deny {
		return string(r.Decision)
	}
	return fmt.Sprintf("%s (%s %s)", r.Decision, r.Action, safe(r.Target))
}
