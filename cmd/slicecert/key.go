package main

import (
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

func init() {
	register(func() *cobra.Command {
		return group("key", "List, rotate and revoke signing keys", newKeyListCommand(), newKeyRotateCommand(), newKeyRevokeCommand(), newReplaceLogKeyCommand())
	})
}

func newKeyListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the signing keys, and the entries that each vouches for", Args: cobra.NoArgs}
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		trust, err := ledger.Trust(cmd.Context())
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "KEY\tCURVE\tFROM ENTRY\tSTATE")
		for _, k := range trust.Keys {
			state := "in use"
			if k.Revoked {
				state = fmt.Sprintf("revoked from entry %d", *k.UntilIndex)
			} else if k.UntilIndex != nil {
				state = fmt.Sprintf("retired from entry %d", *k.UntilIndex)
			}
			fmt.Fprintf(table, "%s\t%s\t%d\t%s\n", safe(k.ID), safe(k.Curve), k.FromIndex, state)
		}
		return table.Flush()
	})
}

// addNewKeyFlags returns a function that says where the next key is to be kept.
func addNewKeyFlags(cmd *cobra.Command) func() audit.NewKey {
	var device audit.PKCS11
	flags := cmd.Flags()
	flags.StringVar(&device.Module, "pkcs11-module", "", "keep the new key in a hardware token, through this `library`")
	flags.StringVar(&device.Token, "pkcs11-token", "", "the token's `label`")
	flags.StringVar(&device.Label, "pkcs11-key", "", "the key pair's `label`; it is made if the token has none")
	flags.StringVar(&device.PINFile, "pkcs11-pin-file", "", "a `file` with the PIN (or set SLICECERT_PKCS11_PIN)")
	cmd.MarkFlagsRequiredTogether("pkcs11-module", "pkcs11-token", "pkcs11-key")
	return func() audit.NewKey {
		if device == (audit.PKCS11{}) {
			return audit.NewKey{}
		}
		return audit.NewKey{PKCS11: &device}
	}
}

func printKeyChange(w io.Writer, logged *audit.Logged, err error) error {
	if err == nil {
		_, err = fmt.Fprintf(w, "Logged as entry %d. Give verifiers the new trust file, from \"slicecert trust\".\n", logged.Index)
	}
	return err
}

func newKeyRotateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "rotate", Short: "Change to a new signing key; old receipts keep verifying", Args: cobra.NoArgs}
	next := addNewKeyFlags(cmd)
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		logged, err := ledger.RotateKey(cmd.Context(), next())
		return printKeyChange(cmd.OutOrStdout(), logged, err)
	})
}

func newKeyRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revoke --key ID --from-entry N",
		Short: "Withdraw trust from a key that may have leaked",
		Long: `What the key signed from entry N on no longer verifies; this cannot be undone. If the
key is in use, it is first rotated.`,
		Args: cobra.NoArgs,
	}
	next := addNewKeyFlags(cmd)
	id := cmd.Flags().String("key", "", "the key's `ID`, from \"slicecert key list\" (required)")
	from := cmd.Flags().Int64("from-entry", 0, "the first `entry` in doubt (required)")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("key"), cmd.MarkFlagRequired("from-entry")))
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		logged, err := ledger.RevokeKey(cmd.Context(), *id, *from, next())
		return printKeyChange(cmd.OutOrStdout(), logged, err)
	})
}

func newReplaceLogKeyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replace-log-key",
		Short: "Replace a checkpoint key that may have leaked",
		Long:  `Under the new trust file, old receipts must be fetched again with "slicecert receipt".`,
		Args:  cobra.NoArgs,
	}
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		logged, err := ledger.ReplaceLogKey(cmd.Context())
		return printKeyChange(cmd.OutOrStdout(), logged, err)
	})
}
