package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/spf13/cobra"
)

func init() { register(newReceiptCommand) }

func newReceiptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "receipt ID", Short: "Print the receipt of a report, or of any other logged statement", Args: cobra.ExactArgs(1),
		Example: "  slicecert receipt ID --data DIR > receipt.json",
	}
	refresh := cmd.Flags().Bool("refresh", false, "prove it under the checkpoint that the most witnesses have cosigned")
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		find := ledger.Statement
		if *refresh {
			find = ledger.Refresh
		}
		logged, err := find(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return printJSON(cmd.OutOrStdout(), logged.Receipt)
	})
}

// checkWritable finds a bad --out before anything is logged. It changes nothing.
func checkWritable(path string) error {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return nil // Opening and closing a pipe would end it.
	}
	isNew := errors.Is(err, fs.ErrNotExist)
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	if err := f.Close(); err != nil || !isNew {
		return err
	}
	return os.Remove(path)
}

func saveReceipt(path string, logged *audit.Logged) error {
	var receipt bytes.Buffer
	if err := printJSON(&receipt, logged.Receipt); err != nil {
		return err
	}
	return withHint(os.WriteFile(path, receipt.Bytes(), 0o644), `it is logged all the same; "slicecert receipt %s" prints its receipt`, logged.ID)
}

func readReceipt(path string) (*report.Receipt, error) {
	return readParsed(path, report.MaxReceiptBytes, report.ParseReceipt)
}

func readTrust(path string) (*report.Trust, error) {
	if path == "" {
		return nil, withHint(errors.New("--trust is required"), `get the trust file from the operator, who prints it with "slicecert trust --data DIR"`)
	}
	return readParsed(path, report.MaxTrustBytes, report.ParseTrust)
}

func readParsed[T any](path string, limit int, parse func([]byte) (*T, error)) (*T, error) {
	data, err := readAtMost(path, limit)
	if err != nil {
		return nil, err
	}
	value, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return value, nil
}
