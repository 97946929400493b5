// Package brief tells a report to someone who is no statistician, in few words and one
// chart. It never reads the verdict's decision, nor what a rule leads to, so all that it
// says can be shown to a reviewer who has yet to choose.
package brief

import (
	"fmt"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
	"github.com/slicecert/slicecert/policies"
)

// mostWords is the length that the doubts may bring a brief to. The weightiest is shown
// in any case.
const mostWords = 90

// A Brief answers the reviewer's questions.
type Brief struct {
	Headline, Act, Harm say.Phrase
	Strength            Strength
	// Sure gives the ground for Strength.
	Sure say.Phrase
	// Doubts speak against the finding or the action, the weightiest first. The first Fit
	// of them keep the brief short.
	Doubts []say.Phrase
	Fit    int
	// Unmet counts the policy's rules that did not pass.
	Unmet  int
	Action say.Phrase
}

// Of tells a report.
func Of(r *report.Report) Brief {
	f := newFinding(r)
	b := Brief{Headline: f.headline(), Act: f.act(), Harm: f.harm(), Action: f.action()}
	for _, rule := range r.Verdict.Rules {
		if rule.Result != policies.Pass {
			b.Unmet++
		}
	}
	weak := append(f.misaimed(), f.weaknesses()...)
	b.Strength, b.Sure = f.sure(len(weak) == 0 && b.Unmet == 0)
	b.Doubts = append(weak, f.reminders()...)
	words := b.Headline.Words() + b.Act.Words() + b.Harm.Words() + b.Sure.Words() + b.Action.Words()
	for _, doubt := range b.Doubts {
		if words += doubt.Words(); b.Fit > 0 && words > mostWords {
			break
		}
		b.Fit++
	}
	return b
}

// Headline says who did what.
func Headline(r *report.Report) say.Phrase { return newFinding(r).headline() }

// A finding is a report, with what every sentence needs to know of it.
type finding struct {
	*report.Report
	// source is the first slice of the path, if there is a path.
	source string
	// blamed are the culprits, each once, or else the source.
	blamed []string
}

func newFinding(r *report.Report) finding {
	f := finding{Report: r}
	for _, c := range r.Culprits {
		f.blamed = appendNew(f.blamed, c.Slice)
	}
	if len(r.Path.Hops) > 0 {
		if f.source = r.Path.Slices[0]; f.blamed == nil {
			f.blamed = []string{f.source}
		}
	}
	return f
}

func appendNew(list []string, name string) []string {
	if slices.Contains(list, name) {
		return list
	}
	return append(list, name)
}

func (f finding) headline() say.Phrase {
	var resources []string
	for _, c := range f.Culprits {
		resources = appendNew(resources, c.Resource)
	}
	switch {
	case len(f.blamed) > 1 && len(resources) > 1:
		return say.F("%v overused shared resources", say.Names(f.blamed, 1, "slice"))
	case len(f.Culprits) > 0:
		return say.F("%v overused %v", say.Names(f.blamed, 1, "slice"), say.Names(resources, 1, "resource"))
	case f.source != "" && f.Path.Hops[0].Kind == engine.SpreadLink:
		return say.F("Activity seems to have spread from %v", say.Name(f.source))
	case f.source != "":
		return say.F("A disturbance seems to have spread from %v", say.Name(f.source))
	case len(f.OutsideLoad) > 0:
		return say.F("Load on %v that no slice accounts for", say.Name(f.OutsideLoad[0].Resource))
	case f.Outcome == engine.InsufficientData:
		return say.F("Too little data to judge")
	}
	return say.F("No slice was found to harm another")
}

func (f finding) act() (p say.Phrase) {
	switch {
	case len(f.Culprits) > 0:
		c := f.Culprits[0]
		end := "."
		if Ongoing(f.Report) {
			end = ", and had not stopped."
		}
		length := f.length(c.Samples)
		if float64(c.Samples) < 0.9*(sampleAt(f.Report, c.Until)-sampleAt(f.Report, c.From)) {
			length += " in all"
		}
		if len(f.Culprits) == 1 {
			p = say.F("%v, for %v from %v%v", overuse(c), length, moment(c.From), end)
		} else {
			p = say.F("%v. %v.", overuse(c), overuse(f.Culprits[1]))
		}
		if more := len(f.Culprits) - 2; more > 0 {
			p = p.And("The report has %v.", prose.Count(more, "more case"))
		}
	case f.source != "":
		what := say.F("use of resources")
		if f.Path.Hops[0].Kind != engine.SpreadLink {
			what, _ = say.Metric(Signal(&f.Window, f.source))
		}
		p = say.F("Changes in its %v were followed by changes in %v.", what, say.Names(f.Path.Slices[1:], 2, "slice"))
		if m := f.Path.FirstMover; m != nil {
			p = p.And("Its use rose first, at %v.", moment(m.From))
		}
	case len(f.OutsideLoad) > 0:
		o := f.OutsideLoad[0]
		p = say.F("That load took %v of %v against its usual %v, for %v in all from %v.%v",
			prose.Percent(o.Use), say.Name(o.Resource), prose.Percent(max(o.UsualUse, 0)), f.length(o.Samples), moment(o.From), f.excused())
	case f.Outcome == engine.InsufficientData:
		p = say.F("No pair of slices could be tested, in %v of %v.", prose.Count(f.Window.Samples, "sample"), prose.Count(len(f.Window.Signals), "slice"))
	default:
		p = say.F("The tests found no path of harm among %v.%v", prose.Count(len(f.Window.Signals), "slice"), f.excused())
	}
	return p
}

func overuse(c engine.Culprit) say.Phrase {
	use, limit := prose.Percent(c.Use), "its usual "+prose.Percent(c.UsualUse)
	if c.CapacityEstimated {
		use = "an estimated " + use
	}
	if c.Allocation != nil {
		limit = "its share of " + prose.Percent(*c.Allocation)
	}
	return say.F("%v used %v of %v against %v", say.Name(c.Slice), use, say.Name(c.Resource), limit)
}

// excuses say why high use made no culprit, by the code of its warning.
var excuses = map[string]string{
	"shared_surge":         "other use rose with it",
	"overuse_without_harm": "no harm from that was shown",
	"standing_overuse":     "that was nothing new",
}

func (f finding) excused() say.Phrase {
	for _, w := range f.Warnings {
		if why := excuses[w.Code]; why != "" && w.Slice != "" {
			return say.F(" %v made heavy use of %v, but %v.", say.Name(w.Slice), say.Name(w.Resource), why)
		}
	}
	return nil
}

// Ongoing reports whether the first culprit still overused in the window's last samples.
func Ongoing(r *report.Report) bool {
	return len(r.Culprits) > 0 && sampleAt(r, r.Culprits[0].Until) >= float64(r.Window.Samples)-2.5
}

// Victims lists each slice that was harmed once, starting with the worst hit by the first
// cause. PastObjective counts those that went past what they were promised.
type Victims struct {
	All           []engine.Victim
	PastObjective int
}

// VictimsOf returns those of the culprits, or else of the path or of load from outside.
func VictimsOf(r *report.Report) (v Victims) {
	var all []engine.Victim
	switch {
	case len(r.Culprits) > 0:
		for _, c := range r.Culprits {
			all = append(all, c.Victims...)
		}
	case r.Path.FirstMover != nil:
		all = r.Path.FirstMover.Harmed
	case len(r.Path.Hops) == 0 && len(r.OutsideLoad) > 0:
		all = r.OutsideLoad[0].Harmed
	}
	seen, past := map[string]bool{}, map[string]bool{}
	for _, victim := range all {
		if !seen[victim.Slice] {
			v.All, seen[victim.Slice] = append(v.All, victim), true
		}
		if victim.PastObjective {
			past[victim.Slice] = true
		}
	}
	v.PastObjective = len(past)
	return v
}

// Change words the harm to the first victim, of which there must be one.
func (v Victims) Change() say.Phrase {
	worst, verb := v.All[0], "rose"
	if worst.During < worst.Usual {
		verb = "fell"
	}
	what, unit := say.Metric(worst.Metric)
	usual, during := say.Change(worst.Usual, worst.During)
	return say.F("%v %v from %v to %v%v", what, verb, usual, during, unit)
}

func (f finding) harm() say.Phrase {
	v, roles := VictimsOf(f.Report), f.Window.Roles
	if len(v.All) == 0 {
		if measured := f.Path.FirstMover != nil || f.source == "" && len(f.OutsideLoad) > 0; measured && roles != nil && roles.Harm != "" {
			return say.F("No other slice was clearly worse off.")
		}
		return say.F("Unknown: this report measures no harm.")
	}
	who, worst := say.F("%v", prose.Count(len(v.All), "slice")), say.Name(v.All[0].Slice)
	if len(v.All) == 1 {
		who = worst
	}
	if len(f.Culprits) == 0 {
		// No test ties this harm to the finding.
		who = say.F("Meanwhile %v got worse", who)
	}
	var past string
	if v.PastObjective > 0 {
		past = fmt.Sprintf(", %d of them past a promised limit", v.PastObjective)
	}
	switch {
	case len(v.All) == 1 && v.PastObjective > 0:
		return say.F("%v: its %v, past its promised limit.", who, v.Change())
	case len(v.All) == 1:
		return say.F("%v: its %v.", who, v.Change())
	case len(f.Culprits) > 1:
		return say.F("%v%v. One was %v, whose %v.", who, past, worst, v.Change())
	}
	return say.F("%v%v. Worst hit was %v, whose %v.", who, past, worst, v.Change())
}

// actions word those of the shipped policies, with their cost to the slice's own users.
var actions = map[string]string{
	"throttle": "Throttle %v for up to %v. Its users may be slowed.",
	"isolate":  "Isolate %v for up to %v. Its users may lose service.",
}

func (f finding) action() say.Phrase {
	v := f.Verdict
	switch {
	case v.Action == policies.NoAction:
		return say.F("Nothing: this report is only a record.")
	case v.Target == "":
		return say.F("Nothing: there is no slice to act on.")
	}
	target, lifetime := say.Whole(v.Target), say.Span(float64(v.LifetimeSeconds))
	p := say.F("Apply “%v” to %v for up to %v.", say.Name(v.Action), target, lifetime)
	if known := actions[v.Action]; known != "" {
		p = say.F(known, target, lifetime)
	}
	if others := slices.DeleteFunc(slices.Clone(f.blamed), func(name string) bool { return name == v.Target }); len(others) > 0 {
		p = p.And("It spares %v.", say.Names(others, 1, "slice"))
	}
	return p
}

// Signal returns the metric on which a slice's links were tested, or "".
func Signal(w *engine.Summary, slice string) string {
	if i := slices.IndexFunc(w.Signals, func(s engine.Signal) bool { return s.Slice == slice }); i >= 0 {
		return w.Signals[i].Metric
	}
	return ""
}

// length is the time that so many samples stand for.
func (f finding) length(samples int) string {
	return say.Span(float64(samples) * f.Window.IntervalMS / 1000)
}

// sampleAt returns where a moment lies in the window, in samples.
func sampleAt(r *report.Report, t time.Time) float64 {
	return 1000 * t.Sub(r.Window.Start).Seconds() / r.Window.IntervalMS
}

func moment(t time.Time) string { return t.UTC().Format("15:04:05 UTC") }
