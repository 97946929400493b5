package policies

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine"
)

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
	return sentences([]string{path, LoadFinding(a)})
}

// LoadFinding says who overused what and whom it hurt or, if nobody did, what load came
// from outside the slices. It is empty if there is neither. Like an [Explanation], it is
// plain text that holds the operator's names.
func LoadFinding(a *engine.Attribution) string {
	var parts []string
	var victims []engine.Victim
	for _, c := range a.Culprits {
		parts = append(parts, overuse(a, c))
		victims = append(victims, c.Victims...)
	}
	if len(a.Culprits) > 0 {
		return sentences(append(parts, harm(victims, "other slice"), otherCause(a.Culprits[0])))
	}
	for _, o := range a.OutsideLoad {
		parts = append(parts, outsideLoad(a, o), harm(o.Harmed, "slice"))
	}
	return sentences(parts)
}

func overuse(a *engine.Attribution, c engine.Culprit) string {
	use, limit := percent(c.Use), "its usual "+percent(c.UsualUse)
	if c.CapacityEstimated {
		use = "an estimated " + use
	}
	if c.Allocation != nil {
		limit = "its share of " + percent(*c.Allocation)
	}
	return fmt.Sprintf("%s used %s of the %s against %s, from %s on", c.Slice, use, c.Resource, limit, since(a, c.From))
}

// otherCause says what, if anything, plainly speaks against the culprit having caused the harm.
func otherCause(c engine.Culprit) string {
	switch {
	case c.HarmLead >= 3:
		return fmt.Sprintf("But the harm began %s before the overuse", count(c.HarmLead, "sample"))
	case c.OtherLoad >= 0.2:
		return fmt.Sprintf("But other load took a further %s of another resource at the same time", percent(c.OtherLoad))
	case len(c.Leaders) > 0:
		return "But the bursts of " + c.Slice + " follow those of " + names(c.Leaders)
	case len(c.Callers) > 0:
		return "But it is called by " + names(c.Callers) + ", whose use rose too"
	}
	return ""
}

func outsideLoad(a *engine.Attribution, o engine.OutsideLoad) string {
	source := "Load from outside the slices"
	if roles := a.Window.Roles; roles == nil || slices.ContainsFunc(roles.Use, func(u engine.UseRole) bool { return u.Resource == o.Resource && u.Unmetered > 0 }) {
		source = "Load from outside the slices, or from one whose use is not metered,"
	}
	return fmt.Sprintf("%s took %s of the %s against its usual %s, for %s from %s on",
		source, percent(o.Use), o.Resource, percent(max(o.UsualUse, 0)), milliseconds(float64(o.Samples)*a.Window.IntervalMS), since(a, o.From))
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

// significant keeps so many digits, and all of those before the point.
func significant(x float64, digits int) string {
	if size := math.Abs(x); size >= math.Pow(10, float64(digits-1)) && size < 1e15 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

func percent(share float64) string { return significant(100*share, 2) + "%" }

func since(a *engine.Attribution, t time.Time) string {
	return milliseconds(t.Sub(a.Window.Start).Seconds() * 1000)
}

// spelt is count, with a small number in words.
func spelt(n int, noun string) string {
	words := []string{"two", "three", "four", "five", "six", "seven", "eight", "nine"}
	if n < 2 || n-2 >= len(words) {
		return count(n, noun)
	}
	return words[n-2] + " " + noun + "s"
}

// loadDetails gives each culprit's share and victims, and any load from outside beside them.
func loadDetails(a *engine.Attribution) (points []string) {
	for _, c := range a.Culprits {
		share := fmt.Sprintf("%s overused the %s in %s, and %s of the rise in its use was its own", c.Slice, c.Resource, count(c.Samples, "sample"), percent(c.Share))
		if len(c.With) > 0 {
			share += fmt.Sprintf(", leaving aside %s. They overused at the same time, so the harm is shown of them together", names(c.With))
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
			points = append(points, what+", the worst hit first: "+names(victims)+".")
		}
	}
	for _, o := range a.OutsideLoad {
		if len(a.Culprits) > 0 {
			points = append(points, outsideLoad(a, o)+".")
		}
	}
	if m := a.Path.FirstMover; m != nil {
		points = append(points, sentences([]string{fmt.Sprintf("The use of %s rose first, from %s on", m.Slice, since(a, m.From)), harm(m.Harmed, "other slice")}))
	}
	return points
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
		parts = append(parts, names(signals)+" as the signal")
	}
	if len(parts) == 0 {
		return "No metric could be tested."
	}
	return "Tested: " + strings.Join(parts, "; ") + "."
}
