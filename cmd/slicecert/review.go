package main

import (
	"errors"
	"fmt"
	"io"
	"os/user"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
)

func init() {
	register(func() *cobra.Command {
		return group("review", "See what waits for a person, and approve, reject, override or reverse it",
			newQueueCommand(), newReviewShowCommand(),
			newActCommand(report.Approve, "Agree to the action"),
			newActCommand(report.Reject, "Refuse an action that is not yet permitted"),
			newActCommand(report.Override, "Go against the verdict: stop an allow, or permit in spite of a deny"),
			newActCommand(report.Reverse, "Withdraw a permission, so that the action is undone"))
	})
}

// actFlags are those of every command by which a person logs a statement.
type actFlags struct {
	audit.Details
	out string
}

func loginName() string {
	if u, err := user.Current(); err == nil {
		return u.Username
	}
	return ""
}

func addActFlags(cmd *cobra.Command) *actFlags {
	f := new(actFlags)
	cmd.Flags().StringVar(&f.By, "as", loginName(), "your `name`, which is kept erasably")
	cmd.Flags().StringVar(&f.Reason, "reason", "", "why, in `text` that is kept erasably (required)")
	cmd.Flags().StringVar(&f.out, "out", "", "write the statement's receipt to this `file`")
	cobra.CheckErr(cmd.MarkFlagRequired("reason"))
	return f
}

// done says what was logged before it saves the receipt, which may yet fail.
func (f *actFlags) done(w io.Writer, logged *audit.Logged, format string, args ...any) error {
	fmt.Fprintf(w, "%s\nLogged as entry %d, with the ID %s.\n", fmt.Sprintf(format, args...), logged.Index, logged.ID)
	if f.out == "" {
		return nil
	}
	return saveReceipt(f.out, logged)
}

func newActCommand(act report.Act, short string) *cobra.Command {
	cmd := &cobra.Command{
		Use: string(act) + " ID", Short: short, Args: cobra.ExactArgs(1),
		Example: fmt.Sprintf(`  slicecert review %s ID --data DIR --as reviewer-a --reason "..." --out review.json`, act),
	}
	flags := addActFlags(cmd)
	revision := cmd.Flags().Int("revision", 0, "refuse unless the decision has had exactly `n` reviews")
	blind := cmd.Flags().Bool("blind", false, "record that you chose before seeing the verdict")
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		req := audit.ReviewRequest{ID: args[0], Act: act, Details: flags.Details, Blind: *blind}
		if cmd.Flags().Changed("revision") {
			req.Revision = revision
		}
		r, err := ledger.Review(cmd.Context(), req)
		if errors.Is(err, audit.ErrNotIndependent) {
			return withHint(err, "you are acting as %q; another reviewer gives their own name with --as", flags.By)
		} else if err != nil {
			return err
		}
		state := "now " + string(r.Review.State)
		switch r.Review.State {
		case report.StateApproved:
			state += ", until " + moment(r.Review.ExpiresAt)
		case report.StatePending:
			state = "still pending: a second, different person must agree"
		}
		return flags.done(cmd.OutOrStdout(), &r.Logged, "The decision is %s.", state)
	})
}

func moment(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func newQueueCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "queue", Short: "List the decisions that wait for a person, most urgent first", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	limit := cmd.Flags().Int("limit", audit.DefaultLimit, "list at most `n` decisions")
	cursor := cmd.Flags().String("cursor", "", "go on from where an earlier list ended")
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		page, err := ledger.Queue(cmd.Context(), *cursor, *limit)
		if err != nil {
			return err
		}
		joins, err := ledger.Joins().Waiting(cmd.Context())
		if err != nil {
			return err
		}
		unrecovered, err := ledger.Remediation().Unrecovered(cmd.Context())
		w := cmd.OutOrStdout()
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(w, struct {
				*audit.QueuePage
				Unrecovered []audit.OpenContest `json:"unrecovered,omitempty"`
			}{page, unrecovered})
		case len(page.Decisions)+len(unrecovered)+len(joins) == 0:
			_, err = fmt.Fprintln(w, "Nothing waits for a review.")
			return err
		}
		for _, c := range unrecovered {
			fmt.Fprintf(w, "The action on report %s did not help.\n  By %s, run: slicecert contest answer %s\n", c.Contest.Subject, moment(c.Contest.DueAt), c.ID)
		}
		if len(joins) > 0 {
			fmt.Fprintln(w, "Joins across sites wait for a person; run: slicecert join queue")
		}
		if len(page.Decisions) == 0 {
			return nil
		}
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "REPORT\tDECIDE BY\tACTION\tTARGET\tAPPROVALS")
		for _, d := range page.Decisions {
			v := d.Report.Verdict
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d of %d\n", d.Report.ID, moment(d.Until), v.Action, safe(v.Target), d.Approvals, v.Approvals)
		}
		if page.Next != "" {
			fmt.Fprintf(table, "For more, add --cursor %s\n", page.Next)
		}
		return table.Flush()
	})
}

func newReviewShowCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show ID", Short: "Show where a decision stands, and its history", Args: cobra.ExactArgs(1)}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	return onLedger(cmd, func(ledger *audit.Ledger, args []string) error {
		d, err := ledger.Decision(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		history, err := ledger.History(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		w := cmd.OutOrStdout()
		if *asJSON {
			return printJSON(w, struct {
				audit.Standing
				History []audit.Event `json:"history"`
			}{d.Standing, history})
		}
		fmt.Fprintf(w, "%s\nThe decision is now %s, at revision %d.%s\n", wrapPoint("", d.Report.Explain().Decision), styleFor(w).bold(string(d.State)), d.Revision, haltNote(d.Halted))
		if len(d.Acts) > 0 {
			acts := make([]string, len(d.Acts))
			for i, act := range d.Acts {
				acts[i] = string(act)
			}
			fmt.Fprintf(w, "A reviewer can %s it.\n", strings.Join(acts, " or "))
		}
		for _, e := range history {
			fmt.Fprintf(w, "\n%s  %s  (%s)\n", moment(e.IssuedAt), eventTitle(e), e.ID)
			printEventDetails(w, e)
		}
		return nil
	})
}

func haltNote(halted bool) string {
	if halted {
		return " Automatic action is halted."
	}
	return ""
}

func eventTitle(e audit.Event) string {
	switch {
	case e.Review != nil:
		return fmt.Sprintf("%s, leaving it %s", e.Review.Act, e.Review.State)
	case e.Action != nil:
		return actionTitle(e.Action)
	case e.Outcome != nil:
		return "outcome " + string(e.Outcome.Recovery)
	case e.Contest != nil && e.Contest.Answers != "":
		return "contest " + string(e.Contest.Outcome)
	case e.Contest != nil:
		return "contest, to be answered by " + moment(e.Contest.DueAt)
	case e.Hold != nil && !e.Hold.Held:
		return "hold released"
	}
	return string(e.Type)
}

func printEventDetails(w io.Writer, e audit.Event) {
	if e.Outcome != nil {
		printOutcome(w, e.Outcome)
	}
	switch {
	case e.Erased:
		fmt.Fprintln(w, "  The name and the reason were erased.")
	case e.Lost:
		fmt.Fprintln(w, "  The name and the reason are missing, and no erasure is logged.")
	case e.Reason != "":
		fmt.Fprintln(w, wrapPoint("  ", "By "+e.By+": "+e.Reason))
	case e.By != "":
		fmt.Fprintln(w, wrapPoint("  ", "By "+e.By))
	}
}
