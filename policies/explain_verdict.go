package policies

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/internal/prose"
)

func decision(v *Verdict) string {
	policy := "The policy " + v.Policy.Name
	action := fmt.Sprintf("the action %q on %s", v.Action, v.Target)
	switch {
	case v.Action == NoAction:
		return policy + " only keeps a record, and permits no action."
	case v.Target == "":
		return policy + " found no slice to act on, and permits no action."
	case v.Decision == Allow:
		return fmt.Sprintf("%s allowed %s, with no person involved, until %s.", policy, action, date(v.ExpiresAt))
	case v.Decision == Review:
		return fmt.Sprintf("%s left %s to %s, to be decided by %s.", policy, action, people(v.Approvals), date(v.ExpiresAt))
	}
	return fmt.Sprintf("%s denied %s.", policy, action)
}

func people(n int) string {
	if n > 1 {
		return prose.Count(n, "different reviewer")
	}
	return "a reviewer"
}

// wouldChange names everything that stood between the verdict and a more
// permissive one, or for an allow, all that it rests on.
func wouldChange(in Input, v *Verdict) []string {
	f := in.facts(v.Target)
	switch {
	case v.Decision == Allow:
		return whatAllowRestsOn(v)
	case v.Action == NoAction:
		return append([]string{"Nothing in the telemetry: only another policy could permit an action."}, unmet(f, v, "", "For the record, the")...)
	case v.Decision == Deny:
		return whatLiftsDeny(f, v)
	case v.OnPass != Allow:
		return slices.Concat(
			[]string{"Nothing in the telemetry would have made it an allow: this policy never allows without a person."},
			unmet(f, v, "", "Before deciding, note that the"), recentRefusal(v), wouldBe(v, Deny))
	}
	return slices.Concat([]string{"It would have been an allow but for the following."}, obstacles(f, v), wouldBe(v, Deny))
}

func whatAllowRestsOn(v *Verdict) []string {
	points := []string{"It is an allow because every rule passed and automatic action was not halted. A halt would have made it a review."}
	return slices.Concat(points, wouldBe(v, Deny), wouldBe(v, Review))
}

// wouldBe gathers in one point the rules whose failure gives a decision.
func wouldBe(v *Verdict, d Decision) []string {
	var requirements []string
	for _, r := range v.Rules {
		if r.OnFail == d {
			requirements = append(requirements, r.Requirement)
		}
	}
	switch len(requirements) {
	case 0:
		return nil
	case 1:
		return []string{fmt.Sprintf("It would have been a %s had this not been so: %s", d, prose.Sentences(requirements))}
	}
	return []string{fmt.Sprintf("It would have been a %s had any of these not been so: %s", d, prose.Sentences(requirements))}
}

func whatLiftsDeny(f *facts, v *Verdict) []string {
	var points []string
	if v.OnPass == Deny {
		points = append(points, "Nothing in the telemetry: this policy always denies.")
	}
	points = append(points, unmet(f, v, Deny, "It is a deny because the")...)
	if v.Target == "" {
		return append(points, "The policy named no slice of the window as the target, so nobody can override the verdict.")
	}
	return append(points, fmt.Sprintf("Until %s the verdict can be overridden by %s.", date(v.ExpiresAt), people(v.Approvals)))
}

func obstacles(f *facts, v *Verdict) []string {
	points := unmet(f, v, "", "The")
	if v.Halted {
		points = append(points, "Automatic action had been halted, which turns every allow into a review.")
	}
	points = append(points, recentRefusal(v)...)
	if len(v.AlwaysReview) > 0 {
		points = append(points, "The policy always needs a person when it comes to "+prose.Names(v.AlwaysReview)+".")
	}
	return points
}

func recentRefusal(v *Verdict) []string {
	if v.Refused == nil {
		return nil
	}
	return []string{v.WhyRefused()}
}

// unmet describes the rules that did not pass, or only those with one effect.
func unmet(f *facts, v *Verdict, onFail Decision, opening string) []string {
	var points []string
	for _, r := range v.Rules {
		if r.Result == Pass || onFail != "" && r.OnFail != onFail {
			continue
		}
		outcome := "was not met"
		if r.Result == Errored {
			outcome = "could not be evaluated, and so counts as not met"
		}
		points = append(points, prose.Sentences([]string{
			fmt.Sprintf("%s rule %s %s", opening, r.Name, outcome),
			"It requires: " + r.Requirement,
			cmp.Or(why(f, r), observed(f, r)),
		}))
	}
	return points
}

// observed runs a rule again to say what it saw.
func observed(f *facts, r RuleResult) string {
	env, err := environment()
	if err != nil {
		return ""
	}
	program, mistake := env.CompileBool(r.Expression)
	if mistake != nil {
		return ""
	}
	if _, err := program.Bool(f); err != nil {
		return "The cause: " + err.Error()
	}
	if values := program.Observe(f); len(values) > 0 {
		return "Here " + strings.Join(values, ", and ")
	}
	return ""
}
