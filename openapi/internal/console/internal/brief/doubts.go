package brief

import (
	"math"
	"slices"
	"strconv"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
	"github.com/slicecert/slicecert/policies"
)

// A Strength grades the evidence against the slice that a report blames.
type Strength string

const (
	// Strong is overuse that a sound test ties to harm, with nothing known against it.
	Strong Strength = "Strong evidence"
	Mixed  Strength = "Mixed evidence"
	Weak   Strength = "Weak evidence"
	None   Strength = "No evidence"
)

// leastError is the smallest error rate that is quoted, as the ks certificate says little
// about the far tail.
const leastError = 1e-4

func (f finding) sure(undoubted bool) (Strength, say.Phrase) {
	c := &f.Certificates
	sound := c.KS.Status == certs.Holds && c.FDR.Status == certs.Holds && c.Segments.Status == certs.Holds
	switch {
	case f.source == "":
		return None, say.F("This report blames no slice.")
	case f.Method.Profile != engine.Robust:
		return Weak, say.F("It comes from a test that is kept for comparison, and often finds false links.")
	case c.Privacy.Release != nil:
		return Weak, say.F("Noise was added to the figures for privacy, and noise can make false links.")
	case f.Window.Roles == nil:
		return Weak, say.F("It comes from an older method, which can mistake shared load for a link.")
	case !sound && len(f.Culprits) > 0:
		return Mixed, say.F("The overuse was measured, but the test that ties it to the harm failed a check.")
	case !sound:
		return Weak, say.F("The test failed a check, so its error rate is unknown.")
	case c.FDR.PathError > 0.05:
		return Weak, say.F("Chance alone could have produced this pattern.")
	}
	switch {
	case len(f.Culprits) == 0 && f.Path.FirstMover == nil:
		return Weak, say.F("Only timing points to this slice, though chance %v.", chance(c.FDR.PathError))
	case len(f.Culprits) > 0 && undoubted && c.FDR.PathError <= 0.01:
		return Strong, say.F("Chance %v.", chance(c.FDR.PathError))
	}
	return Mixed, say.F("Chance %v.", chance(c.FDR.PathError))
}

// chance words a bound as an error rate. That is not the probability that a finding is false,
// and must never read as one.
func chance(bound float64) string {
	odds := strconv.Itoa(int(math.Floor(1 / max(bound, leastError))))
	if n := len(odds); n > 3 {
		odds = odds[:n-3] + "," + odds[n-3:]
	}
	return "alone gives so clear a pattern at most 1 time in " + odds + ", if the test's assumptions hold"
}

const nothingProved = "Finding nothing does not prove that there was no attack."

// doubts gathers sentences.
type doubts []say.Phrase

func (d *doubts) add(when bool, format string, args ...any) {
	if when {
		*d = append(*d, say.F(format, args...))
	}
}

func (f finding) misaimed() (d doubts) {
	v := f.Verdict
	aimed := v.Target != "" && v.Action != policies.NoAction
	d.add(aimed && !slices.Contains(f.blamed, v.Target), "The action is aimed at %v, which this report does not blame.", say.Name(v.Target))
	return d
}

// failedChecks word the checks of the fdr certificate.
var failedChecks = map[string]string{
	"common_period":           "The slices repeat with one rhythm, as two timers would.",
	"common_wave":             "A wave of load passes through the other slices too, as in a flash crowd.",
	"same_sample_correlation": "The slices also move at the same instant, as under a common cause.",
	"no_resources":            "No shared resource was measured, so ordinary load could explain it.",
	"resource_gaps":           "Readings of the resource are missing, so outside load was not ruled out.",
	"constant_sum":            "The slices' figures add up to a constant, so each moves the others.",
	"repeated_samples":        "Samples are repeated, which can fake the order of events.",
	"skewed_sampling":         "The slices were read at different moments, which can fake the order of events.",
	"lag_within_clock_error":  "A delay is within the clocks' error, so the order may be reversed.",
	"unbalanced_accounts":     "The slices' use adds up to more than was used, so a counter is wrong.",
	"counter_dependent":       "A wrong or falsified resource counter could have made a link.",
}

// harmless are the warnings that do not weaken a finding of overuse.
var harmless = []string{"overcommitted", "lags_shortened", "gaps", "overuse_without_harm"}

// weaknesses are what this very report holds against its finding.
func (f finding) weaknesses() (d doubts) {
	if f.source == "" {
		return nil
	}
	for _, l := range f.Links {
		if l.To == f.source && (len(f.Culprits) == 0 || l.Kind == engine.SpreadLink) {
			d.add(true, "%v itself follows %v, so it may only be passing something on.", say.Name(l.To), say.Name(l.From))
			break
		}
	}
	if len(f.Culprits) > 0 {
		d = append(d, f.ofOveruse(f.Culprits[0])...)
	} else {
		d.add(f.Path.FirstMover == nil, "%v may only have been the first to suffer.", say.Name(f.source))
		d.add(f.Path.FirstMover != nil, "Ordinary demand that reaches the slices in turn would look the same.")
	}
	var checks []string
	for _, failed := range f.Certificates.FDR.FailedChecks {
		checks = appendNew(checks, failed.Check)
	}
	for _, check := range checks {
		d.add(failedChecks[check] != "", "%v", failedChecks[check])
	}
	if len(f.Culprits) == 0 {
		d.add(f.Window.ClockErrorMS == nil, "The clocks' error is unknown, so the order may be wrong.")
		d.add(!f.Path.Exhaustive, "There were too many links to try every path.")
	}
	for _, o := range f.OutsideLoad {
		// A culprit's OtherLoad covers the other resources.
		d.add(len(f.Culprits) == 0 || o.Resource == f.Culprits[0].Resource, "Load on %v that no slice accounts for rose too.", say.Name(o.Resource))
	}
	d.add(slices.ContainsFunc(f.Warnings, func(w engine.Warning) bool { return !slices.Contains(harmless, w.Code) }), "The report warns of weaknesses in the recording.")
	return d
}

// ofOveruse draws its lines where the shipped automatic policy does.
func (f finding) ofOveruse(c engine.Culprit) (d doubts) {
	slice, resource := say.Name(c.Slice), say.Name(c.Resource)
	d.add(c.HarmLead >= 3, "The harm began %v before the overuse.", f.length(c.HarmLead))
	d.add(len(c.Leaders) > 0, "The bursts of %v follow those of %v.", slice, say.Names(c.Leaders, 1, "slice"))
	d.add(len(c.Callers) > 0, "%v may only be serving %v, whose use rose too.", slice, say.Names(c.Callers, 1, "slice"))
	company := slices.Clone(f.blamed[1:])
	for _, name := range c.With {
		company = appendNew(company, name)
	}
	d.add(len(company) > 0, "%v overused too, and one may be reacting to another.", say.Names(company, 1, "slice"))
	d.add(c.OtherLoad >= 0.2, "Other load on another resource rose at the same time.")
	switch {
	case c.Utilisation == 0:
		d.add(true, "How busy %v was is unknown.", resource)
	case c.Utilisation < 0.7:
		d.add(true, "%v was only %v busy, so the harm may have another cause.", resource, prose.Percent(c.Utilisation))
	case c.Utilisation-c.UsualUtilisation < 0.15:
		d.add(true, "%v is usually %v busy anyway, so the harm may have another cause.", resource, prose.Percent(c.UsualUtilisation))
	}
	d.add(!slices.ContainsFunc(c.Victims, func(v engine.Victim) bool { return v.Spreads > 1 || v.PastObjective }), "The harm is within the victims' usual ups and downs.")
	switch {
	case c.Allocation == nil:
		d.add(true, "No share was declared for %v, so it may have had a right to this use.", slice)
	case c.CapacityEstimated:
		d.add(true, "The size of %v was estimated, so the overuse may be overstated.", resource)
	case !c.Declared:
		d.add(true, "Which metric measures the use of %v was guessed from its name.", resource)
	}
	return d
}

// reminders do not weaken the finding, but bear on acting.
func (f finding) reminders() (d doubts) {
	if f.source == "" {
		unmetered := len(f.OutsideLoad) > 0 && f.role(f.OutsideLoad[0].Resource).Unmetered > 0
		d.add(unmetered, "The load may come from a slice whose use is not measured.")
		d.add(true, nothingProved)
		return d
	}
	if len(f.Culprits) > 0 {
		c := f.Culprits[0]
		calm := f.Window.Samples - 1 - int(math.Round(sampleAt(f.Report, c.Until)))
		d.add(4*calm > f.Window.Samples, "The overuse of %v stopped %v before the recording ended.", say.Name(c.Slice), f.length(calm))
	}
	age := (sampleAt(f.Report, f.IssuedAt) - float64(f.Window.Samples)) * f.Window.IntervalMS / 1000
	d.add(age > 3600, "The recording was already %v old.", say.Span(age))
	d.add(true, "A fault or honest surge would look the same.")
	return d
}

// role is empty for a method that gives metrics no roles.
func (f finding) role(resource string) (role engine.UseRole) {
	if roles := f.Window.Roles; roles != nil {
		if i := slices.IndexFunc(roles.Use, func(u engine.UseRole) bool { return u.Resource == resource }); i >= 0 {
			role = roles.Use[i]
		}
	}
	return role
}
