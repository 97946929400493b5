package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/policies"
)

// The terminal shows the head of each long list; the JSON has all of it.
const (
	shownOrigins  = 3
	shownWarnings = 10
	shownNames    = 12
)

// printFindings writes an attribution and its certificates for a person.
func printFindings(w io.Writer, in policies.Input) {
	a, set := in.Attribution, in.Certificates
	// Load from outside leads only where no slice is accused.
	load := prose.LoadFinding(a)
	if load != "" && (len(a.Culprits) > 0 || a.Outcome != engine.Attributed) {
		fmt.Fprintf(w, "%s\n\n", styleFor(w).bold(wrapPoint("", load)))
		load = ""
	}
	if printPath(w, a, set.FDR.Accepted); load != "" {
		fmt.Fprintln(w, wrapPoint("  ", load))
	}
	printOrigins(w, a)
	printCertificates(w, set)
	printWarnings(w, a.Warnings, in.OmittedWarnings)
	printMissing(w, a.Window.Roles)
	if printTests(w, a.Tests); a.Method.AllPairs && a.Tests == nil && a.Outcome != engine.InsufficientData {
		fmt.Fprintln(w, "\nThe report lists no tests of pairs. If they are too many to sign, its evidence has them, under bulk.")
	}
}

func printSection(w io.Writer, title string) { fmt.Fprintf(w, "\n%s\n", styleFor(w).bold(title)) }

func printPath(w io.Writer, a *engine.Attribution, links int) {
	style := styleFor(w)
	switch a.Outcome {
	case engine.Attributed:
		fmt.Fprintf(w, "%s %s\n\n", style.bold("Attack path:"), safe(strings.Join(a.Path.Slices, " → ")))
		printHops(w, a)
	case engine.NoPath:
		fmt.Fprintln(w, style.bold("No path:"), "no slice was shown to influence another. That does not prove that there was no attack.")
	default:
		fmt.Fprintln(w, style.bold("Insufficient data:"), "no pair of slices could be tested; see the warnings.")
	}
	fmt.Fprintf(w, "  %s, %s, %s; %d of %d possible links accepted.\n", counted(len(a.Window.Signals), "slice", "slices"),
		counted(a.Window.Samples, "sample", "samples"), counted(len(a.Window.Resources), "resource", "resources"), links, a.Family.Size)
	fmt.Fprintln(w, wrapPoint("  ", prose.Tested(a)))
	if len(a.Path.Affected) > 0 {
		fmt.Fprintln(w, wrapPoint("  Also affected: ", someOf(a.Path.Affected)))
	}
	if len(a.Path.RunnersUp) > 0 {
		next := a.Path.RunnersUp[0]
		fmt.Fprintln(w, wrapPoint("  Runner-up: ", fmt.Sprintf("%s (score %.2f against %.2f)", strings.Join(next.Slices, " → "), next.Score, a.Path.Score)))
	}
	var changes []string
	for _, c := range a.ChangePoints {
		changes = append(changes, fmt.Sprintf("+%v in %s", sinceStart(a, c.Time), c.Slice))
	}
	if len(changes) > 0 {
		fmt.Fprintln(w, wrapPoint("  Change points: ", someOf(changes)))
	}
}

func sinceStart(a *engine.Attribution, t time.Time) time.Duration { return t.Sub(a.Window.Start) }

func someOf(names []string) string {
	if len(names) <= shownNames {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shownNames], ", "), len(names)-shownNames)
}

func printHops(w io.Writer, a *engine.Attribution) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  Hop\tThrough\tFrom\tLag\tStrength (95% interval)\tAdjusted p")
	for _, h := range a.Path.Hops {
		through := "direct"
		if h.Via != "" {
			through = safe(h.Via)
		}
		strength := fmt.Sprintf("%.2f (%.2f to %.2f)", h.Gamma, h.GammaLow, h.GammaHigh)
		switch h.Kind {
		case engine.LoadLink:
			through, strength = through+" overuse", "-"
		case engine.SpreadLink:
			through = "use"
		}
		fmt.Fprintf(table, "  %s → %s\t%s\t+%v\t%v\t%s\t%.2g\n", safe(h.From), safe(h.To), through,
			sinceStart(a, h.Time), time.Duration(h.LagMS*float64(time.Millisecond)), strength, h.PHolm)
	}
	table.Flush()
	fmt.Fprintln(w)
}

func printOrigins(w io.Writer, a *engine.Attribution) {
	if len(a.Origins) == 0 {
		return
	}
	printSection(w, "Likely origins (a lead for a person, with no error guarantee)")
	for i, o := range a.Origins[:min(len(a.Origins), shownOrigins)] {
		text := fmt.Sprintf("%s (score %.3g)", o.Slice, o.Score)
		if len(o.Reasons) > 0 {
			text += ": " + o.Reasons[0]
		}
		fmt.Fprintln(w, wrapPoint(fmt.Sprintf("  %d. ", i+1), text))
	}
}

func printCertificates(w io.Writer, set *certs.Set) {
	printSection(w, "Certificates")
	style := styleFor(w)
	for _, c := range set.Answers() {
		status := strings.ReplaceAll(string(c.Status), "_", " ")
		switch c.Status {
		case certs.Holds:
			status = style.good(fmt.Sprintf("%s (%s)", status, safe(string(c.Basis))))
		case certs.Fails:
			status = style.bad(status)
		default:
			status = style.warn(safe(status))
		}
		fmt.Fprintf(w, "  %-12s %-45s %s\n%s\n", c.Name, c.Question, status, wrapPoint("      ", c.Claim))
	}
	for _, r := range set.Breakdown.SecondReadings {
		fmt.Fprintln(w, wrapPoint("  ", fmt.Sprintf("The two readings of %s differ by up to %.2g, over %d samples.", r.Resource, r.Gap, r.Compared)))
	}
	fmt.Fprintln(w, wrapPoint("  ", certs.Caveat))
}

func printWarnings(w io.Writer, warnings []engine.Warning, omitted int) {
	if len(warnings) == 0 {
		return
	}
	printSection(w, "Warnings")
	for _, warning := range warnings[:min(len(warnings), shownWarnings)] {
		fmt.Fprintln(w, wrapPoint("  - ", warning.Message))
	}
	if more := len(warnings) - shownWarnings; omitted > 0 {
		fmt.Fprintf(w, "  and %d more, which the evidence lists under bulk.\n", more+omitted)
	} else if more > 0 {
		fmt.Fprintf(w, "  and %d more, which --json lists.\n", more)
	}
}

func printMissing(w io.Writer, roles *engine.Roles) {
	if roles == nil || len(roles.Missing) == 0 {
		return
	}
	printSection(w, "What would let it say more")
	for _, missing := range roles.Missing {
		fmt.Fprintln(w, wrapPoint("  - ", missing))
	}
}

func printTests(w io.Writer, tests []engine.Test) {
	if len(tests) == 0 {
		return
	}
	printSection(w, "All pairs")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  From\tTo\tF\tp (classical)\tp (final)")
	for _, t := range tests {
		fmt.Fprintf(table, "  %s\t%s\t%.4g\t%.3g\t%.3g\n", safe(t.From), safe(t.To), t.F, t.PF, t.P)
	}
	table.Flush()
}
