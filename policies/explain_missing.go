package policies

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
)

// Why says in plain words what the report lacks for one of the verdict's rules. It is
// empty if the rule did not fail, or if there is no more to say than its requirement.
func (v *Verdict) Why(in Input, r RuleResult) string {
	return why(in.facts(v.Target), r)
}

func why(f *facts, r RuleResult) string {
	if r.Result != Fail {
		return ""
	}
	if blamed := warningsAgainst(f, r); blamed != "" {
		return blamed
	}
	// A rule is known by its expression, which a copy keeps and a namesake does not.
	if p, err := Shipped(AutomaticRemediation); err == nil && attributed(&f.Attribution) {
		for _, shipped := range p.rules {
			if say := lacks[shipped.name]; say != nil && shipped.expression == r.Expression {
				return say(f)
			}
		}
	}
	return ""
}

// warningsAgainst quotes the first few warnings that each fail a rule which would pass
// without any.
func warningsAgainst(f *facts, r RuleResult) string {
	const most = 3
	env, err := environment()
	if err != nil || len(f.Warnings) == 0 {
		return ""
	}
	program, mistake := env.CompileBool(r.Expression)
	passesWith := func(warnings ...engine.Warning) bool {
		with := *f
		with.Warnings = warnings
		ok, _ := program.Bool(&with)
		return ok
	}
	if mistake != nil || !passesWith() {
		return ""
	}
	var messages []string
	for _, w := range f.Warnings {
		if len(messages) < most && !passesWith(w) {
			messages = append(messages, w.Message)
		}
	}
	return prose.Sentences(messages)
}

// lacks words the failures of automatic-remediation's rules, for a report with a path.
var lacks = map[string]func(*facts) string{
	"target-acted":          lacksAct,
	"harm-shown":            lacksHarm,
	"act-its-own":           lacksOwnAct,
	"not-a-follower":        lacksLead,
	"overuse-only":          lacksOveruse,
	"resource-contended":    lacksContention,
	"nothing-else-first":    func(f *facts) string { return prose.Sentences([]string{prose.OtherCause(firstCulprit(f))}) },
	"limits-declared":       lacksLimits,
	"clocks-known":          lacksClocks,
	"counter-free":          lacksCounterFree,
	"one-source":            lacksOneSource,
	"error-rate-controlled": lacksErrorRate,
}

func lacksAct(f *facts) string {
	switch roles := f.Window.Roles; {
	case roles == nil:
		return fmt.Sprintf("The method %s does not tell use from harm, so it cannot show that %s acted. Certify the window with the default method.", f.Method.Version, f.Target)
	case !slices.ContainsFunc(roles.Use, func(u engine.UseRole) bool { return u.Metric != "" }):
		return fmt.Sprintf("The window lacks each slice's own use of a resource (a usage_metric), so %s may only have been the first to suffer.", f.Target)
	}
	return fmt.Sprintf("No overuse by %s was shown to harm another slice, nor did its use alone rise ahead of the chain's, so it may only have been the first to suffer.", f.Target)
}

func lacksHarm(f *facts) string {
	switch roles := f.Window.Roles; {
	case roles != nil && roles.Harm == "":
		return "The window lacks a harm_metric, such as each slice's latency, so nobody can be seen to suffer."
	case len(f.Culprits) == 0 && f.Path.FirstMover == nil:
		return "With no act, there is no moment from which to measure harm."
	}
	return fmt.Sprintf("No slice was clearly worse off by what %s did. If a small change matters to a slice, declare its objective.", f.Target)
}

func lacksOwnAct(f *facts) string {
	for _, l := range f.Links {
		if l.Kind == engine.SpreadLink && l.To == f.Target {
			return fmt.Sprintf("The use of %s follows that of %s, so it may be passing load on.", l.To, l.From)
		}
	}
	return fmt.Sprintf("%s is itself a victim of overuse that began earlier, which may have raised its own use.", f.Target)
}

// firstCulprit is empty for a report whose rules and findings disagree.
func firstCulprit(f *facts) (c engine.Culprit) {
	if len(f.Culprits) > 0 {
		c = f.Culprits[0]
	}
	return c
}

func lacksOveruse(f *facts) string {
	return fmt.Sprintf("No overuse by %s was shown. Demand that reaches several slices in turn looks like lateral movement, so a person must judge it.", f.Target)
}

func lacksContention(f *facts) string {
	c := firstCulprit(f)
	return fmt.Sprintf("The utilisation of %s went from %s to %s, so the overuse may not be what did the harm.", c.Resource, prose.Percent(c.UsualUtilisation), prose.Percent(c.Utilisation))
}

func lacksLead(f *facts) string {
	if callers := firstCulprit(f).Callers; len(callers) > 0 {
		return fmt.Sprintf("%s is called by %s, whose use rose too, so it may only be serving that load.", f.Target, prose.Names(callers))
	}
	return fmt.Sprintf("Another slice overused as well as %s, and may have begun first (clock_error_ms tells the order), so %[1]s may only be serving its load.", f.Target)
}

func lacksLimits(f *facts) string {
	if len(f.Culprits) == 0 || f.Culprits[0].Slice != f.Target || f.Window.Roles == nil {
		return ""
	}
	c := f.Culprits[0]
	var missing []string
	if slices.ContainsFunc(f.Window.Roles.Use, func(u engine.UseRole) bool { return u.Resource == c.Resource && u.Inferred }) {
		missing = append(missing, "the usage_metric")
	}
	if c.CapacityEstimated {
		missing = append(missing, "the capacity")
	}
	if c.Allocation == nil {
		missing = append(missing, "the allocation of "+c.Slice)
	}
	if len(missing) == 0 {
		return ""
	}
	return fmt.Sprintf("For %s the window does not declare %s, so %s may have had a right to what it used.", c.Resource, prose.Names(missing), c.Slice)
}

func lacksClocks(f *facts) string {
	switch {
	case f.Window.Roles == nil:
		return fmt.Sprintf("The method %s does not read a clock error, so a wrong clock could have reversed the order.", f.Method.Version)
	case f.Window.ClockErrorMS == nil:
		return "The window gives no clock_error_ms, so a wrong clock could have reversed the order."
	}
	for _, h := range f.Path.Hops {
		if h.LagMS <= *f.Window.ClockErrorMS {
			return fmt.Sprintf("The clocks may differ by %s, and the hop from %s to %s took only %s, so it may run the other way.",
				prose.Milliseconds(*f.Window.ClockErrorMS), h.From, h.To, prose.Milliseconds(h.LagMS))
		}
	}
	return ""
}

func lacksCounterFree(f *facts) string {
	var hops []string
	for _, h := range f.Path.Hops {
		if !slices.ContainsFunc(f.Certificates.Breakdown.CounterFree, func(l certs.HopName) bool { return l.From == h.From && l.To == h.To }) {
			hops = append(hops, h.From+" → "+h.To)
		}
	}
	return "Nothing shows " + strings.Join(hops, " or ") + " without the utilisation counters, so a falsified counter could be the cause."
}

func lacksOneSource(f *facts) string {
	for _, l := range f.Links {
		if l.PHolm <= 0.05 && (l.To == f.Target || !slices.Contains(f.Path.Slices, l.From) && !slices.Contains(f.Path.Affected, l.From)) {
			return fmt.Sprintf("The firm link %s → %s does not lead away from %s, so the attack may have begun elsewhere.", l.From, l.To, f.Target)
		}
	}
	return ""
}

func lacksErrorRate(f *facts) string {
	if f.Certificates.FDR.Status == certs.Holds {
		return ""
	}
	return f.Certificates.FDR.Claim
}
