package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

// dataVariable stands in for --data. It is not SLICECERT_DATA, which the tests use.
const dataVariable = "SLICECERT_DATA_DIR"

// A dataFlag is the --data of a command that uses a ledger.
type dataFlag struct {
	dir string
	// options may be set before the ledger is opened.
	options audit.Options
	cmd     *cobra.Command
}

func addDataFlag(cmd *cobra.Command) *dataFlag {
	f := &dataFlag{cmd: cmd}
	cmd.Flags().StringVar(&f.dir, "data", os.Getenv(dataVariable), "the data `directory`, with the ledger and its keys (or set "+dataVariable+")")
	cobra.CheckErr(cmd.MarkFlagDirname("data"))
	return f
}

// open opens the ledger, and creates it on first use.
func (f *dataFlag) open(ctx context.Context) (*audit.Ledger, error) {
	if f.dir == "" {
		return nil, withHint(errors.New("no data directory was named"), "add --data DIR")
	}
	info, err := os.Stat(f.dir)
	isNew := errors.Is(err, fs.ErrNotExist)
	if err == nil && !info.IsDir() {
		return nil, fmt.Errorf("--data: %s is a file, not a data directory", f.dir)
	}
	ledger, err := audit.Open(ctx, f.dir, f.options)
	// A person may have mistyped the name. A script's output stays as it is.
	if stderr := f.cmd.ErrOrStderr(); err == nil && isNew && isTerminal(stderr) {
		fmt.Fprintf(stderr, "Created a new ledger in %s.\n", safe(f.dir))
	}
	if errors.Is(err, audit.ErrNoLedger) {
		err = withHint(err, `check --data; "slicecert certify" creates a ledger`)
	}
	return ledger, err
}

// openExisting is for a command that would only mislead on a new, empty ledger.
func (f *dataFlag) openExisting(ctx context.Context) (*audit.Ledger, error) {
	existing := *f
	existing.options.MustExist = true
	return existing.open(ctx)
}

// A ledgerAction is the body of a command, given an open ledger.
type ledgerAction func(ledger *audit.Ledger, args []string) error

// onLedger gives cmd a --data flag, and makes it run on a ledger that exists.
func onLedger(cmd *cobra.Command, run ledgerAction) *cobra.Command {
	return runOn(cmd, addDataFlag(cmd).openExisting, run)
}

// onAnyLedger is onLedger for a command that may be a directory's first use.
func onAnyLedger(cmd *cobra.Command, run ledgerAction) *cobra.Command {
	return runOn(cmd, addDataFlag(cmd).open, run)
}

func runOn(cmd *cobra.Command, open func(context.Context) (*audit.Ledger, error), run ledgerAction) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ledger, err := open(cmd.Context())
		if err != nil {
			return err
		}
		defer ledger.Close()
		return run(ledger, args)
	}
	return cmd
}
