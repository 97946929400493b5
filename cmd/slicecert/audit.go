package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit/follow"
	"github.com/slicecert/slicecert/openapi/client"
)

func init() { register(newAuditCommand) }

type auditFlags struct {
	data         *dataFlag
	trust, state string
	options      follow.Options
	asJSON       bool
}

func newAuditCommand() *cobra.Command {
	f := new(auditFlags)
	cmd := &cobra.Command{
		Use:   "audit [URL] --trust FILE --state DIR",
		Short: "Follow a log from outside, and report rollback, forks and withheld statements",
		Long: `Checks all that a log has added since the last run, trusting nothing but the trust
file. It reads the service at URL with an auditor's token from SLICECERT_TOKEN, or
else the directory in --data. Run it on a schedule.

It rebuilds the tree from the entries, follows each change of keys, and checks that
times go back only by a logged clock statement, that each policy was logged before
its reports, that nothing was allowed during a halt, and that no erasure broke a
legal hold or hid that it was early. Its findings are:

  rollback   the log has fewer entries than it signed for
  fork       it signed two histories
  withheld   a logged statement or its evidence is not handed out
  invalid    a logged statement breaks a rule, or fails its replay
  untrusted  the pinned keys are not the log's, or it lacks a pinned revocation

The state folder holds the last checkpoint, and the evidence of each finding. It
never moves past a rollback, a fork or a statement that cannot be read, so those are
reported on every run, and other findings once.
Exit codes: 0 sound, 1 there are findings, 2 the audit could not be made.`,
		Example: "  SLICECERT_TOKEN=... slicecert audit https://slicecert.example.net --trust trust.json --state audit --replay",
		Args:    cobra.MaximumNArgs(1),
		RunE:    f.run,
	}
	f.data = addDataFlag(cmd)
	cmd.Flags().StringVar(&f.trust, "trust", "", "the pinned trust `file` (required)")
	cmd.Flags().StringVar(&f.state, "state", "", "the `folder` that remembers earlier runs (required)")
	cmd.Flags().BoolVar(&f.options.Replay, "replay", false, `recompute each new report and outcome from its evidence; a join takes "slicecert join verify"`)
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the result as JSON")
	cobra.CheckErr(cmd.MarkFlagRequired("state"))
	return cmd
}

func (f *auditFlags) run(cmd *cobra.Command, args []string) error {
	trust, err := readTrust(f.trust)
	if err != nil {
		return err
	}
	stateFile, state := filepath.Join(f.state, "state.json"), new(follow.State)
	if data, err := os.ReadFile(stateFile); !errors.Is(err, fs.ErrNotExist) {
		if err := cmp.Or(err, json.Unmarshal(data, state)); err != nil {
			return fmt.Errorf("%s: %w", stateFile, err)
		}
	}
	var source follow.Source
	if len(args) == 1 {
		if !strings.HasPrefix(args[0], "http://") && !strings.HasPrefix(args[0], "https://") {
			return withHint(errors.New("the URL must begin with http:// or https://"), `to audit a data directory, give --data DIR; to check an export, use "slicecert verify"`)
		} else if variable("token") == "" {
			return errors.New("set SLICECERT_TOKEN to an auditor's token")
		}
		source = (&client.Client{URL: args[0], Token: variable("token"), Trust: trust, HTTP: &http.Client{Timeout: 10 * time.Minute}}).Log()
	} else if ledger, err := f.data.openExisting(cmd.Context()); err != nil {
		return withHint(err, "give the service's URL, or --data DIR")
	} else {
		defer ledger.Close()
		source = ledger
	}
	result, err := follow.Run(cmd.Context(), source, trust, state, f.options)
	if result == nil {
		return err
	}
	// The findings are saved first: the new state may have moved past them.
	var files []string
	for _, finding := range result.Findings {
		name := filepath.Join(f.state, fmt.Sprintf("%s-%.6x.json", finding.Kind, sha256.Sum256([]byte(finding.Detail+finding.Checkpoint))))
		if err := saveJSON(name, finding); err != nil {
			return errors.Join(fmt.Errorf("%s could not be written: %w", name, err), f.print(cmd, result, nil))
		}
		files = append(files, name)
	}
	if err != nil {
		return errors.Join(f.print(cmd, result, files), fmt.Errorf("it could not be finished: %w", err))
	}
	return errors.Join(f.print(cmd, result, files), saveJSON(stateFile, state))
}

func (f *auditFlags) print(cmd *cobra.Command, result *follow.Result, files []string) (err error) {
	w := cmd.OutOrStdout()
	if len(result.Findings) > 0 {
		err = withExit(exitUnverified, fmt.Errorf("the audit has findings: %d", len(result.Findings)))
	}
	if f.asJSON {
		return errors.Join(err, printJSON(w, result))
	}
	fmt.Fprintf(w, "The log has %s. Checked %s", counted(result.Entries, "entry", "entries"), counted(result.Checked, "new statement", "new statements"))
	if f.options.Replay {
		fmt.Fprintf(w, ", and replayed %s; the evidence of %d was erased", counted(result.Replayed, "report", "reports"), result.Erased)
	}
	if result.Outcomes > 0 {
		fmt.Fprintf(w, ". Outcomes replayed: %d", result.Outcomes)
	}
	fmt.Fprintln(w, ".")
	if joins := result.UnreplayedJoins; f.options.Replay && len(joins) > 0 {
		fmt.Fprintf(w, "%s not recomputed, as the log does not hold the sites' receipts.\n", counted(len(joins), "join was", "joins were"))
		fmt.Fprintln(w, `"slicecert join verify" does that, and --json lists the IDs.`)
	}
	for _, notice := range result.Notices {
		fmt.Fprintf(w, "Note: %s.\n", notice)
	}
	for i, finding := range result.Findings {
		fmt.Fprintf(w, "%s %s\n", styleFor(w).bad(string(finding.Kind)+":"), safe(finding.Detail))
		if i < len(files) {
			fmt.Fprintf(w, "  The evidence is in %s.\n", safe(files[i]))
		}
	}
	if err == nil {
		fmt.Fprintln(w, styleFor(w).good("Sound:"), "it extends all that it showed before.")
	}
	return err
}

func saveJSON(path string, value any) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return replaceFile(path, func(f *os.File) error { return printJSON(f, value) })
}

// replaceFile writes a file whole or not at all, for its owner alone.
func replaceFile(path string, write func(*os.File) error) error {
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(write(f), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}
