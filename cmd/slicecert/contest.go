package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
)

func init() {
	register(func() *cobra.Command {
		return group("contest", "Dispute a decision, and answer disputes", newContestOpenCommand(), newContestListCommand(), newContestAnswerCommand())
	})
}

// dayOrTime reads a flag's value. A day stands for its start in UTC.
func dayOrTime(flag, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("--%s: %q is neither a day (2026-03-31) nor a time (2026-03-31T12:00:00Z)", flag, text)
}

func newContestOpenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "open ID", Short: "Dispute the decision on a report", Args: cobra.ExactArgs(1),
		Example: `  slicecert contest open ID --data DIR --as tenant-desk --reason "It was a planned load test."`,
	}
	flags := addActFlags(cmd)
	due := cmd.Flags().String("due", "", "the `day` or time by which to answer (default: in 28 days)")
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		dueAt, err := dayOrTime("due", *due)
		if err != nil {
			return err
		}
		c, err := ledger.Contest(cmd.Context(), audit.ContestRequest{ID: args[0], Details: flags.Details, DueAt: dueAt})
		if err != nil {
			return err
		}
		return flags.done(cmd.OutOrStdout(), &c.Logged, "The contest is open, and its answer is due by %s.", moment(c.Contest.DueAt))
	})
}

func newContestAnswerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "answer CONTEST", Short: "End a contest; upholding it withdraws the permission", Args: cobra.ExactArgs(1),
		Example: `  slicecert contest answer CONTEST --data DIR --outcome upheld --reason "The change ticket confirms it."`,
	}
	flags := addActFlags(cmd)
	outcome := cmd.Flags().String("outcome", "", "upheld, dismissed or withdrawn (required)")
	cobra.CheckErr(cmd.MarkFlagRequired("outcome"))
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		c, err := ledger.AnswerContest(cmd.Context(), audit.AnswerRequest{ID: args[0], Outcome: report.ContestOutcome(*outcome), Details: flags.Details})
		if err != nil {
			return err
		}
		effect := ""
		if c.Review != nil {
			effect = fmt.Sprintf(", and the decision is now %s", c.Review.Review.State)
		}
		return flags.done(cmd.OutOrStdout(), &c.Logged, "The contest is %s%s.", c.Contest.Outcome, effect)
	})
}

func newContestListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the open contests, the one due soonest first", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		contests, err := ledger.OpenContests(cmd.Context())
		w := cmd.OutOrStdout()
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(w, contests)
		case len(contests) == 0:
			fmt.Fprintln(w, "No contest is open.")
		}
		for _, c := range contests {
			due := "due by"
			if c.Overdue {
				due = styleFor(w).bad("OVERDUE") + " since"
			}
			fmt.Fprintf(w, "%s  %s %s, on report %s\n", c.ID, due, moment(c.Contest.DueAt), c.Contest.Subject)
			printEventDetails(w, c.Event)
		}
		return nil
	})
}
