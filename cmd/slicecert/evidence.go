package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

func init() { register(newEvidenceCommand) }

func newEvidenceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "evidence ID",
		Short: "Print what a replay of a report or an outcome needs",
		Long: `The evidence is the window, the model, the policy and the salt of the report's
commitment. It holds raw telemetry. If it was erased, this prints the receipt of
the erasure, which "verify --evidence" also understands, and exits with 2.`,
		Example: "  slicecert evidence ID --data DIR > evidence.json",
		Args:    cobra.ExactArgs(1),
	}
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		w := cmd.OutOrStdout()
		evidence, err := ledger.Evidence(cmd.Context(), args[0])
		if erased, ok := errors.AsType[*audit.ErasedError](err); ok {
			logged, failed := ledger.Statement(cmd.Context(), erased.Erasure.ID)
			if failed == nil {
				failed = printJSON(w, logged.Receipt)
			}
			return errors.Join(err, failed)
		} else if err != nil {
			return err
		}
		if isTerminal(w) {
			return printRawJSON(w, evidence)
		}
		_, err = w.Write(append(evidence, '\n'))
		return err
	})
}
