package main

import (
	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

func init() {
	register(newHaltCommand)
	register(newResumeCommand)
}

func newHaltCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "halt",
		Short: "Stop automatic action: every allow becomes a review",
		Long: `Halt binds every process on the data directory, and lasts until "slicecert resume".
Permissions given before it wait for a person again. A remediation system that
already holds one learns of the halt only from a status.`,
		Example: `  slicecert halt --data DIR --reason "The counters look wrong."`,
		Args:    cobra.NoArgs,
	}
	flags := addActFlags(cmd)
	return onAnyLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		logged, err := ledger.Halt(cmd.Context(), flags.Details)
		if err != nil {
			return err
		}
		format := "Halted %s: every allow is a review until you resume."
		if logged.Index == 1 {
			format += "\nThis ledger holds no report yet. If you meant one that is in use, check --data."
		}
		return flags.done(cmd.OutOrStdout(), logged, format, safe(logged.Issuer))
	})
}

func newResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "resume", Short: "End a halt", Args: cobra.NoArgs,
		Example: `  slicecert resume --data DIR --reason "The exporter is fixed."`,
	}
	flags := addActFlags(cmd)
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		logged, err := ledger.Resume(cmd.Context(), flags.Details)
		if err != nil {
			return err
		}
		return flags.done(cmd.OutOrStdout(), logged, "Resumed: policies may allow again.")
	})
}
