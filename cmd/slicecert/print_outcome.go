package main

import (
	"fmt"
	"io"

	"github.com/slicecert/slicecert/audit/report"
)

func actionTitle(a *report.Action) string {
	title := fmt.Sprintf("%s on %s reported as %s at %s", a.Action, a.Target, a.Deed, moment(a.At))
	if a.Cause != "" {
		title += ", on " + string(a.Cause)
	}
	return safe(title)
}

func printOutcome(w io.Writer, o *report.Outcome) {
	fmt.Fprintln(w, wrapPoint("  ", o.Summary))
	for _, v := range o.Victims {
		after := "unknown"
		if v.After != nil {
			after = fmt.Sprintf("%.4g", *v.After)
		}
		fmt.Fprintf(w, "    %s %s: usually %.4g, before %.4g, after %s (%s)\n", safe(v.Slice), safe(v.Metric), v.Usual, v.Before, after, safe(string(v.Recovery)))
	}
	if o.Telemetry != "" {
		fmt.Fprintln(w, wrapPoint("  ", "The telemetry was "+string(o.Telemetry)+". "+o.Notice))
	}
}

// printRemediation says what an authentic action or outcome holds.
func printRemediation(w io.Writer, s *report.Statement, replayed bool) {
	if a := new(report.Action); s.Decode(a) == nil {
		fmt.Fprintf(w, "%s. That is the agent's word.\n", actionTitle(a))
	} else if o := new(report.Outcome); s.Decode(o) == nil {
		if !replayed {
			fmt.Fprintln(w, "It was not recomputed; --evidence does that.")
		}
		printSection(w, "The outcome is "+safe(string(o.Recovery)))
		printOutcome(w, o)
	}
}
