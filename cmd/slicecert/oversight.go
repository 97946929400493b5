package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
)

func init() { register(newOversightCommand) }

func newOversightCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "oversight", Short: "Show the override rate, time to review, contests and any halt", Args: cobra.NoArgs}
	days := cmd.Flags().Uint16("days", 30, "look back `n` days; 0 covers the whole log")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		var since time.Time
		if *days > 0 {
			since = time.Now().UTC().AddDate(0, 0, -int(*days))
		}
		o, err := ledger.Oversight(cmd.Context(), since)
		if err != nil {
			return err
		}
		w := cmd.OutOrStdout()
		if *asJSON {
			return printJSON(w, o)
		}
		halts, err := ledger.Halts(cmd.Context(), 1)
		if err != nil {
			return err
		}
		if len(halts) > 0 && halts[0].Halt.Halted {
			fmt.Fprintf(w, "%s since %s\n", styleFor(w).bad("HALTED"), moment(halts[0].IssuedAt))
			printEventDetails(w, halts[0])
		} else {
			fmt.Fprintln(w, "Automatic action is not halted.")
		}
		return printOversight(w, o)
	})
}

func printOversight(w io.Writer, o *audit.Oversight) error {
	period, rate, wait := "the whole log", "nothing was reviewed", "no review verdict was answered"
	if !o.Since.IsZero() {
		period = "since " + moment(o.Since)
	}
	if o.OverrideRate != nil {
		rate = fmt.Sprintf("%.1f%% (%d of %d)", 100**o.OverrideRate, o.Overruled, o.Reviewed)
	}
	if o.MedianSecondsToReview != nil {
		whole := func(s float64) time.Duration { return time.Duration(s+0.5) * time.Second }
		wait = fmt.Sprintf("median %v, longest %v", whole(*o.MedianSecondsToReview), whole(*o.LongestSecondsToReview))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\nPending\t%d\nOpen contests\t%d, of which %d overdue\n", o.Pending, o.OpenContests, o.OverdueContests)
	fmt.Fprintf(table, "\t\nPeriod\t%s\nOverride rate\t%s\nTime to review\t%s\n", period, rate, wait)
	fmt.Fprintf(table, "Reviewed blind\t%d\nLapsed unreviewed\t%d\n", o.Blind, o.Lapsed)
	if a := o.Actions; a != (audit.ActionFigures{}) {
		fmt.Fprintf(table, "Actions\t%d done, %d failed, %d undone, %d stuck in force\n", a.Done, a.Failed, a.Undone, a.Stuck)
		fmt.Fprintf(table, "Outcomes\t%d recovered, %d not recovered, %d unknown\n", a.Recovered, a.NotRecovered, a.Unknown)
	}
	return table.Flush()
}
