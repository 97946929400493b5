package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

func init() { register(newStatusCommand) }

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status ID",
		Short: "Sign whether a verdict has since been overridden or halted",
		Long: `Status says where the decision on a report stands now. The signed status is good
for one minute; give it to "slicecert verify --require-allow --status".`,
		Example: "  slicecert status ID --data DIR --out status.jws",
		Args:    cobra.ExactArgs(1),
	}
	out := cmd.Flags().String("out", "", "write the signed status to this `file`")
	asJSON := cmd.Flags().Bool("json", false, "print the status as JSON")
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		s, err := ledger.Status(cmd.Context(), args[0])
		if err == nil && *out != "" {
			err = os.WriteFile(*out, []byte(s.JWS+"\n"), 0o644)
		}
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), s.Status)
		}
		if *out == "" {
			defer fmt.Fprintln(cmd.OutOrStdout(), `To give it to "slicecert verify", save it with --out.`)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The decision is %s.%s This status is good until %s.\n", s.State, haltNote(s.Halted), moment(s.ExpiresAt))
		return err
	})
}
