package prose

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine"
)

// LoadFinding says who overused what and whom it hurt or, if nobody did, what load came
// from outside the slices. It is empty if there is neither.
func LoadFinding(a *engine.Attribution) string {
	var parts []string
	var victims []engine.Victim
	for _, c := range a.Culprits {
		parts = append(parts, overuse(a, c))
		victims = append(victims, c.Victims...)
	}
	if len(a.Culprits) > 0 {
		return Sentences(append(parts, harm(victims, "other slice"), OtherCause(a.Culprits[0])))
	}
	for _, o := range a.OutsideLoad {
		parts = append(parts, outsideLoad(a, o), harm(o.Harmed, "slice"))
	}
	return Sentences(parts)
}

func overuse(a *engine.Attribution, c engine.Culprit) string {
	use, limit := Percent(c.Use), "its usual "+Percent(c.UsualUse)
	if c.CapacityEstimated {
		use = "an estimated " + use
	}
	if c.Allocation != nil {
		limit = "its share of " + Percent(*c.Allocation)
	}
	return fmt.Sprintf("%s used %s of the %s against %s, from %s on", c.Slice, use, c.Resource, limit, since(a, c.From))
}

// OtherCause says what, if anything, plainly speaks against the culprit having caused the harm.
func OtherCause(c engine.Culprit) string {
	switch {
	case c.HarmLead >= 3:
		return fmt.Sprintf("But the harm began %s before the overuse", Count(c.HarmLead, "sample"))
	case c.OtherLoad >= 0.2:
		return fmt.Sprintf("But other load took a further %s of another resource at the same time", Percent(c.OtherLoad))
	case len(c.Leaders) > 0:
		return "But the bursts of " + c.Slice + " follow those of " + Names(c.Leaders)
	case len(c.Callers) > 0:
		return "But it is called by " + Names(c.Callers) + ", whose use rose too"
	}
	return ""
}

func outsideLoad(a *engine.Attribution, o engine.OutsideLoad) string {
	source := "Load from outside the slices"
	if roles := a.Window.Roles; roles == nil || slices.ContainsFunc(roles.Use, func(u engine.UseRole) bool { return u.Resource == o.Resource && u.Unmetered > 0 }) {
		source = "Load from outside the slices, or from one whose use is not metered,"
	}
	return fmt.Sprintf("%s took %s of the %s against its usual %s, for %s from %s on",
		source, Percent(o.Use), o.Resource, Percent(max(o.UsualUse, 0)), Milliseconds(float64(o.Samples)*a.Window.IntervalMS), since(a, o.From))
}

// harm words the median victim's change, or the one victim's.
func harm(victims []engine.Victim, noun string) string {
	var distinct []engine.Victim
	for _, v := range victims {
		if !slices.ContainsFunc(distinct, func(seen engine.Victim) bool { return seen.Slice == v.Slice }) {
			distinct = append(distinct, v)
		}
	}
	if len(distinct) == 0 {
		return ""
	}
	typical, who := distinct[(len(distinct)-1)/2], spelt(len(distinct), noun)
	if len(distinct) == 1 {
		who = typical.Slice
	}
	what, _ := splitUnit(typical.Metric)
	return fmt.Sprintf("%s in %s %s", what, who, change(typical))
}

func change(v engine.Victim) string {
	verb := "rose"
	if v.During < v.Usual {
		verb = "fell"
	}
	// Two digits will do, unless they would hide the change.
	digits := 2
	for digits < 6 && math.Abs(v.During-v.Usual) < 3*math.Pow(10, math.Ceil(math.Log10(max(math.Abs(v.Usual), math.Abs(v.During))))-float64(digits)) {
		digits++
	}
	_, unit := splitUnit(v.Metric)
	return fmt.Sprintf("%s from %s to %s%s", verb, significant(v.Usual, digits), significant(v.During, digits), unit)
}

var (
	unitSuffix = regexp.MustCompile(`^(.+)[_. ](ns|us|ms|s|seconds|milliseconds|percent|kbps|mbps|gbps)$`)
	plainWords = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)
)

// splitUnit turns latency_ms into "Latency" and " ms". Another kind of name is quoted whole.
func splitUnit(metric string) (what, unit string) {
	if !plainWords.MatchString(metric) {
		return fmt.Sprintf("The metric %q", metric), ""
	}
	if m := unitSuffix.FindStringSubmatch(metric); m != nil {
		metric, unit = m[1], " "+m[2]
	}
	return strings.ToUpper(metric[:1]) + strings.ReplaceAll(metric[1:], "_", " "), unit
}

func since(a *engine.Attribution, t time.Time) string {
	return Milliseconds(t.Sub(a.Window.Start).Seconds() * 1000)
}

// LoadDetails gives each culprit's share and victims, and any load from outside beside them.
func LoadDetails(a *engine.Attribution) (points []string) {
	for _, c := range a.Culprits {
		share := fmt.Sprintf("%s overused the %s in %s, and %s of the rise in its use was its own", c.Slice, c.Resource, Count(c.Samples, "sample"), Percent(c.Share))
		if len(c.With) > 0 {
			share += fmt.Sprintf(", leaving aside %s. They overused at the same time, so the harm is shown of them together", Names(c.With))
		}
		var victims []string
		for _, v := range c.Victims {
			text := v.Slice + " " + change(v)
			if v.PastObjective {
				text += " (past its objective)"
			}
			victims = append(victims, text)
		}
		if points = append(points, share+"."); len(victims) > 0 {
			what, _ := splitUnit(c.Victims[0].Metric)
			points = append(points, what+", the worst hit first: "+Names(victims)+".")
		}
	}
	for _, o := range a.OutsideLoad {
		if len(a.Culprits) > 0 {
			points = append(points, outsideLoad(a, o)+".")
		}
	}
	if m := a.Path.FirstMover; m != nil {
		points = append(points, Sentences([]string{fmt.Sprintf("The use of %s rose first, from %s on", m.Slice, since(a, m.From)), harm(m.Harmed, "other slice")}))
	}
	return points
}

// Tested says in one sentence which metrics were tested.
func Tested(a *engine.Attribution) string {
	var signals, parts []string
	for _, s := range a.Window.Signals {
		if s.Metric != "" && !slices.Contains(signals, s.Metric) {
			signals = append(signals, s.Metric)
		}
	}
	roles := a.Window.Roles
	if roles != nil && a.Method.Profile == engine.Robust {
		for _, u := range roles.Use {
			if u.Metric != "" {
				parts = append(parts, fmt.Sprintf("%s as use of %s", u.Metric, u.Resource))
			}
		}
	}
	switch {
	case len(parts) > 0 && slices.Equal(signals, []string{roles.Harm}):
		parts = append(parts, roles.Harm+" as harm and as the signal")
		signals = nil
	case len(parts) > 0 && roles.Harm != "":
		parts = append(parts, roles.Harm+" as harm")
	}
	if len(signals) > 0 {
		parts = append(parts, Names(signals)+" as the signal")
	}
	if len(parts) == 0 {
		return "No metric could be tested."
	}
	return "Tested: " + strings.Join(parts, "; ") + "."
}
