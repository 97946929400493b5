package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/slicecert/slicecert/audit/report"
)

func printJoin(w io.Writer, join *report.Join) {
	if len(join.Path.Hops) == 0 {
		fmt.Fprintln(w, styleFor(w).bold("No path across the sites."))
	} else {
		printJoinPath(w, "Path:", join.Path)
	}
	fmt.Fprintln(w, wrapPoint("  ", join.Summary))
	if !join.Period.From.IsZero() {
		fmt.Fprintf(w, "  The period is %s to %s.\n", moment(join.Period.From), moment(join.Period.Until))
	}
	for _, other := range join.Others {
		fmt.Fprintln(w)
		printJoinPath(w, "Another path:", other)
	}
	printLeftOut(w, join)
	printSection(w, "Limits")
	for _, text := range append([]string{join.Notice}, join.Assumptions...) {
		fmt.Fprintln(w, wrapPoint("  - ", text))
	}
}

func printJoinPath(w io.Writer, title string, path report.JoinPath) {
	const clock = "15:04:05.0"
	fmt.Fprintf(w, "%s %s\n\n", styleFor(w).bold(title), safe(strings.Join(path.Slices, " → ")))
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  HOP\tSITE\tKIND\tBEGAN (UTC)\tORDER\tERROR")
	for _, h := range path.Hops {
		kind := string(h.Kind)
		if h.Via != "" {
			kind += " via " + h.Via
		}
		fmt.Fprintf(table, "  %s → %s\t%s\t%s\t%s to %s\t%s\t%s\n", safe(h.From), safe(h.To), safe(h.Site), safe(kind),
			h.Began.From.Format(clock), h.Began.Until.Format(clock), safe(cmp.Or(h.Order, "first")), roundedUp(h.Error))
	}
	_ = table.Flush() // Like the lines around it, it is only for a person to read.
	fmt.Fprintf(w, "\n  The path's error bound is %s.\n", roundedUp(path.Error))
	for _, h := range path.Hops {
		if len(h.MaySkip) > 0 {
			fmt.Fprintln(w, wrapPoint("  ", fmt.Sprintf("The hop %s → %s may have passed through %s.", h.From, h.To, strings.Join(h.MaySkip, " or "))))
		}
	}
}

// roundedUp gives a bound to two digits, without making it look smaller.
func roundedUp(bound float64) string {
	if bound < 1e-12 {
		return "under 1e-12"
	}
	unit := math.Pow(10, math.Floor(math.Log10(bound))-1)
	return fmt.Sprintf("%.2g", math.Ceil(bound/unit)*unit)
}

// printLeftOut names each site that was not joined, and says why.
func printLeftOut(w io.Writer, join *report.Join) {
	var points []string
	for _, s := range join.Sites {
		if s.Status != report.SiteJoined {
			points = append(points, wrapPoint("  - ", fmt.Sprintf("%s is %s. %s", s.Name, strings.ReplaceAll(string(s.Status), "_", " "), s.Reason)))
		}
	}
	if len(points) > 0 {
		printSection(w, "Sites left out")
		fmt.Fprintln(w, strings.Join(points, "\n"))
	}
}
