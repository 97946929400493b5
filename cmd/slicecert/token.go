package main

import (
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

func init() {
	register(func() *cobra.Command {
		return group("token", "Create, list and revoke the service's bearer tokens", newTokenCreateCommand(), newTokenListCommand(), newTokenRevokeCommand())
	})
}

func newTokenCreateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create NAME --role ROLE",
		Short: "Create a token, and print it once",
		Long: `Only the token's hash is stored, so it cannot be shown again. Give each person a
token of their own: its name is who they are in requests and reviews.`,
		Example: "  slicecert token create reviewer-a --role reviewer --data DIR",
		Args:    cobra.ExactArgs(1),
	}
	role := cmd.Flags().String("role", "", "the `role`: remediator, auditor, reviewer or admin (required)")
	days := cmd.Flags().Uint16("days", 0, "expire after `n` days (default: never)")
	cobra.CheckErr(cmd.MarkFlagRequired("role"))
	return onAnyLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		secret, err := ledger.CreateToken(cmd.Context(), args[0], audit.Role(*role), time.Duration(*days)*24*time.Hour)
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), secret)
		}
		return err
	})
}

func newTokenListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the tokens' names and roles", Args: cobra.NoArgs}
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		tokens, err := ledger.Tokens(cmd.Context())
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "NAME\tROLE\tCREATED\tEXPIRES")
		for _, t := range tokens {
			expires := "never"
			if !t.Expires.IsZero() {
				expires = moment(t.Expires)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", safe(t.Name), t.Role, moment(t.Created), expires)
		}
		return table.Flush()
	})
}

func newTokenRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke NAME", Short: "Revoke a token, also for a running service", Args: cobra.ExactArgs(1)}
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		err := ledger.RevokeToken(cmd.Context(), args[0])
		if err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The token %s is revoked.\n", safe(args[0]))
		}
		return err
	})
}
