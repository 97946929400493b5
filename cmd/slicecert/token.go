package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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
token of their own: its name is who they are in requests and reviews.

With --policy or --slice the token is bound. It asks only under those policies
and for a verdict on those slices, and reads only the reports that name them.
It cannot use the console, or anything that concerns all slices.`,
		Example: `  slicecert token create reviewer-a --role reviewer --data DIR
  slicecert token create soar --role remediator --policy automatic-remediation --data DIR
  slicecert token create tenant-a --role auditor --slice 1-00000a --slice '2-*' --data DIR`,
		Args: cobra.ExactArgs(1),
	}
	role := cmd.Flags().String("role", "", "the `role`: remediator, auditor, reviewer or admin (required)")
	days := cmd.Flags().Uint16("days", 0, "expire after `n` days (default: never)")
	var bounds audit.Bounds
	cmd.Flags().StringArrayVar(&bounds.Policies, "policy", nil, "bind it to the policy with this `name` or digest; repeatable")
	cmd.Flags().StringArrayVar(&bounds.Slices, "slice", nil, "bind it to the slices that fit this `pattern`, which may end in *; repeatable")
	cobra.CheckErr(cmd.MarkFlagRequired("role"))
	return onAnyLedger(cmd, func(ledger *audit.Ledger, args []string) (err error) {
		var secret string
		lifetime := time.Duration(*days) * 24 * time.Hour
		if bounds.Role = audit.Role(*role); len(bounds.Policies)+len(bounds.Slices) > 0 {
			secret, err = ledger.CreateBoundToken(cmd.Context(), args[0], bounds, lifetime)
		} else {
			secret, err = ledger.CreateToken(cmd.Context(), args[0], bounds.Role, lifetime)
		}
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), secret)
		}
		return err
	})
}

func newTokenListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the tokens' names, roles and bounds", Args: cobra.NoArgs}
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		tokens, err := ledger.Tokens(cmd.Context())
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		header, anyBound := "NAME\tROLE\tCREATED\tEXPIRES", slices.ContainsFunc(tokens, func(t *audit.Token) bool { return t.Bounds != nil })
		if anyBound {
			header += "\tPOLICIES\tSLICES"
		}
		fmt.Fprintln(table, header)
		for _, t := range tokens {
			expires := "never"
			if !t.Expires.IsZero() {
				expires = moment(t.Expires)
			}
			b := cmp.Or(t.Bounds, &audit.Bounds{Role: t.Role})
			row := []string{safe(t.Name), string(b.Role), moment(t.Created), expires}
			if anyBound {
				row = append(row, listOrAny(b.Policies), listOrAny(b.Slices))
			}
			fmt.Fprintln(table, strings.Join(row, "\t"))
		}
		return table.Flush()
	})
}

func listOrAny(list []string) string { return cmp.Or(safe(strings.Join(list, ", ")), "(any)") }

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
