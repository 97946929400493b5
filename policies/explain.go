package policies

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
)

// An Explanation says in plain language what a report means. It is derived from
// the report and is not signed, so its wording may improve. Its strings are
// plain text that holds the operator's names: escape them for the medium.
type Explanation struct {
	// Finding is a sentence or two on the telemetry, and says nothing of the verdict.
	Finding string `json:"finding"`
	// Decision is one sentence on the verdict. It is empty without one.
	Decision string    `json:"decision,omitempty"`
	Sections []Section `json:"sections"`
}

// A Section answers one of the reader's questions.
type Section struct {
	Topic Topic  `json:"topic"`
	Title string `json:"title"`
	// Points are whole sentences. There is always at least one.
	Points []string `json:"points"`
}

// A Topic is a section's stable name.
type Topic string

// The topics, in the order of an explanation's sections.
const (
	WhatHappened Topic = "what_happened"
	// Sequence's points are in order of time, and read well as a numbered list.
	Sequence     Topic = "sequence"
	Confidence   Topic = "confidence"
	Alternatives Topic = "alternatives"
	// WouldChange is the only topic that gives the verdict away. A form that
	// hides the verdict leaves it out, with [Explanation.Decision].
	WouldChange Topic = "would_change"
)

// Explain needs only what a report holds, not the policy's file. The verdict
// may be nil, for an attribution that no policy has judged.
func Explain(in Input, v *Verdict) Explanation {
	a, c := in.Attribution, in.Certificates
	e := Explanation{Finding: finding(a), Sections: []Section{
		{WhatHappened, "What happened", whatHappened(a, c)},
		{Sequence, "In what order", sequence(a)},
		{Confidence, "How sure we are", confidence(a, c)},
		{Alternatives, "What else could explain it", alternatives(a, in.OmittedWarnings)},
	}}
	if in.Source.Known() {
		e.Sections[0].Points = append(e.Sections[0].Points, sourceSentences[in.Source])
	}
	if v != nil {
		e.Decision = decision(v)
		e.Sections = append(e.Sections, Section{WouldChange, "What would have changed the verdict", wouldChange(in, v)})
	}
	return e
}

func attributed(a *engine.Attribution) bool {
	return a.Outcome == engine.Attributed && len(a.Path.Slices) > 1
}

func finding(a *engine.Attribution) string {
	path := "The telemetry shows no path along which a disturbance spread between slices."
	switch {
	case len(a.Culprits) > 0:
		path = ""
	case attributed(a):
		path = fmt.Sprintf("The telemetry is consistent with a disturbance that spread from %s to %s.",
			a.Path.Slices[0], strings.Join(a.Path.Slices[1:], ", then to "))
	case a.Outcome == engine.InsufficientData:
		path = "There was too little usable telemetry to test whether anything spread between slices."
	}
	return prose.Sentences([]string{path, prose.LoadFinding(a)})
}

func whatHappened(a *engine.Attribution, c *certs.Set) []string {
	w, links := a.Window, max(len(a.Links), c.FDR.Accepted) // A report may be abridged.
	points := []string{fmt.Sprintf("We examined %s and %s, over %s taken every %s from %s.",
		prose.Count(len(w.Signals), "slice"), prose.Count(len(w.Resources), "shared resource"), prose.Count(w.Samples, "sample"),
		prose.Milliseconds(w.IntervalMS), date(w.Start))}
	points = append(points, prose.LoadDetails(a)...)
	switch {
	case len(a.Culprits) > 0:
	case attributed(a) && a.Path.Hops[0].Kind == engine.SpreadLink:
		points = append(points, fmt.Sprintf("We found %s, of which the path uses %d. A spread link means that one slice's recent use of the resources helps to predict another's, as when probes pass from one to the next.",
			prose.Count(links, "link"), len(a.Path.Hops)))
	case attributed(a):
		points = append(points, fmt.Sprintf("We found %s, of which the path uses %d. A link means that one slice's recent past helps to predict another's behaviour, beyond what that slice's own past explains.",
			prose.Count(links, "link"), len(a.Path.Hops)))
	case len(a.Links) > 0:
		points = append(points, fmt.Sprintf("We found %s between slices, too weak to make a path.", prose.Count(links, "link")))
	case a.Outcome == engine.NoPath:
		points = append(points, "No slice's past helped to predict another's by more than chance allows.")
	}
	if len(a.Path.Affected) > 0 && len(a.Culprits) == 0 {
		points = append(points, "Links also lead from the path to "+prose.Names(a.Path.Affected)+".")
	}
	if len(a.Origins) > 0 && a.Origins[0].Score > 0 {
		first := a.Origins[0]
		words := slices.Concat([]string{"The slice ranked first as a likely origin is " + first.Slice + "."}, first.Reasons, []string{a.OriginsNote})
		points = append(points, prose.Sentences(words))
	}
	return append(points, prose.Tested(a))
}

func sequence(a *engine.Attribution) []string {
	type event struct {
		at   time.Time
		text string
	}
	var events []event
	if at := a.Window.IncidentStart; !at.IsZero() {
		events = append(events, event{at, "At " + clock(at) + " the incident began, according to whoever sent the window."})
	}
	for _, c := range a.ChangePoints {
		events = append(events, event{c.Time, fmt.Sprintf("At %s the level of %s shifted in a way that the resources do not explain.", clock(c.Time), c.Slice)})
	}
	for _, c := range a.Culprits {
		events = append(events, event{c.From, fmt.Sprintf("At %s %s began to overuse %s.", clock(c.From), c.Slice, c.Resource)})
	}
	for _, o := range a.OutsideLoad {
		events = append(events, event{o.From, fmt.Sprintf("At %s the load on %s that no slice accounts for rose.", clock(o.From), o.Resource)})
	}
	for _, h := range a.Path.Hops {
		if h.Kind == engine.LoadLink {
			continue
		}
		route := ""
		if h.Via != "" {
			route = " through the shared resource " + h.Via
		}
		events = append(events, event{h.Time, fmt.Sprintf("At about %s the influence of %s reached %s%s, with a delay of %s.",
			clock(h.Time), h.From, h.To, route, prose.Milliseconds(h.LagMS))})
	}
	if len(events) == 0 {
		return []string{"There are no events to put in order."}
	}
	slices.SortStableFunc(events, func(a, b event) int { return a.at.Compare(b.at) })
	points := make([]string, len(events))
	for i, e := range events {
		points[i] = e.text
	}
	return points
}

func confidence(a *engine.Attribution, c *certs.Set) []string {
	var points []string
	switch {
	case !attributed(a):
		points = append(points, "Finding no path does not show that there was no attack. One that is weak, slower than the lags tested, or confined to one slice leaves no path.")
	case a.Method.Profile != engine.Robust:
		points = append(points, fmt.Sprintf("Not sure at all: the %s profile is for comparison, and finds false links far more often than its p-values say.", a.Method.Profile))
	default:
		points = append(points, pathError(c))
	}
	for _, cert := range []struct {
		subject, name string
		certs.Statement
	}{
		{"The fit of the statistical test", "ks", c.KS.Statement},
		{"The limit on false links", "fdr", c.FDR.Statement},
		{"The stability of the series", "segments", c.Segments.Statement},
		{"The precision of the learned weights", "convergence", c.Convergence.Statement},
		{"Resistance to falsified counters", "breakdown", c.Breakdown.Statement},
		{"Privacy", "privacy", c.Privacy.Statement},
	} {
		if cert.Status != certs.NotApplicable {
			points = append(points, fmt.Sprintf("%s (%s) %s. %s", cert.subject, cert.name, standing(cert.Statement), cert.Claim))
		}
	}
	return points
}

// pathError words the bound as an error rate. It is not the probability that
// this path is false, and must never read as one.
func pathError(c *certs.Set) string {
	// The ks certificate says little about the far tail, so neither do we.
	const floor = 1e-4
	if c.FDR.PathError >= 0.5 {
		return "Allowing for all the pairs tested, chance alone could well have produced the weakest hop."
	}
	bound := max(c.FDR.PathError, floor)
	text := fmt.Sprintf("Allowing for all the pairs tested, chance alone produces a false link as strong as the weakest hop in at most 1 of %d windows, if the test's assumptions hold.", int(math.Floor(1/bound)))
	if c.KS.Status != certs.Holds || c.Segments.Status != certs.Holds || c.FDR.Status != certs.Holds {
		text += " Here they could not all be confirmed, so do not rely on that figure."
	}
	return text
}

func standing(s certs.Statement) string {
	switch s.Status {
	case certs.Holds:
		return map[certs.Basis]string{certs.Proved: "holds by proof", certs.Measured: "holds by measurement", certs.Assumed: "holds by assumption"}[s.Basis]
	case certs.Vacuous:
		return "promises nothing here"
	}
	return "does not hold"
}

func alternatives(a *engine.Attribution, omittedWarnings int) []string {
	var points []string
	if attributed(a) {
		points = pathAlternatives(a)
	}
	for i, w := range a.Warnings {
		if i == prose.MaxListed {
			points = append(points, fmt.Sprintf("The report has %s.", prose.Count(len(a.Warnings)+omittedWarnings-i, "more warning")))
			break
		}
		points = append(points, "A weakness in the input: "+prose.Sentences([]string{w.Message}))
	}
	if a.Window.Roles != nil {
		points = append(points, a.Window.Roles.Missing...)
	}
	return append(points, certs.Caveat)
}

func pathAlternatives(a *engine.Attribution) []string {
	var points []string
	for _, other := range a.Path.RunnersUp {
		points = append(points, fmt.Sprintf("Another path, %s, scored %.3g against this one's %.3g.", strings.Join(other.Slices, " → "), other.Score, a.Path.Score))
	}
	if !a.Path.Exhaustive {
		points = append(points, "There were too many links to try every path, so a better one may exist.")
	}
	source := a.Path.Slices[0]
	if len(a.Culprits) > 0 {
		return append(points, loadAlternatives(a)...)
	}
	for _, l := range a.Links {
		if l.To == source {
			points = append(points, fmt.Sprintf("The path's first slice, %s, is itself influenced by %s, so it may be passing on a disturbance from elsewhere.", source, l.From))
			break
		}
	}
	if len(a.Origins) > 0 && a.Origins[0].Score > 0 && a.Origins[0].Slice != source {
		points = append(points, fmt.Sprintf("The origin ranking puts %s first, not %s.", a.Origins[0].Slice, source))
	}
	points = append(points, fmt.Sprintf("A hop too weak to detect may come before %s, which would then be a victim and not the source.", source))
	points = append(points, fmt.Sprintf("A fault or a legitimate surge of traffic in %s would leave the same trace as an attack.", source))
	if len(a.Window.Resources) == 0 {
		return append(points, "No shared resource was measured, so ordinary contention could account for every link.")
	}
	if a.Path.Hops[0].Kind == engine.SpreadLink {
		return append(points, "The slices' counters of use were taken at their word.")
	}
	return append(points, "The utilisation counters were taken at their word. Falsified counters can erase a hop, or make an innocent slice look guilty.")
}

func loadAlternatives(a *engine.Attribution) []string {
	c := a.Culprits[0]
	points := []string{fmt.Sprintf("A fault or a legitimate surge of work in %s would leave the same trace as an attack.", c.Slice)}
	if c.Allocation == nil {
		points = append(points, fmt.Sprintf("%s has no allocation of %s in the window, so it may have had a right to what it used.", c.Slice, c.Resource))
	}
	if len(c.With) > 0 {
		points = append(points, "A victim's own use can rise too, from retries or cache misses, so one of those that overused together may be a victim of the other.")
	}
	return append(points, "The slices' counters of use were taken at their word.")
}

func date(t time.Time) string  { return t.UTC().Format("2 January 2006, 15:04:05 UTC") }
func clock(t time.Time) string { return t.UTC().Format("15:04:05.999 UTC") }
