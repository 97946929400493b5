package engine

import (
	"fmt"
	"strings"
)

const (
	maxConverterWarnings = 200
	maxConverterRunes    = 400
)

func (a *analysis) warn(code, format string, args ...any) {
	a.warnings = append(a.warnings, Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// warnSlice adds a warning whose sentence has slice i's series as its subject.
func (a *analysis) warnSlice(i int, code, predicate string, args ...any) {
	id, metric := a.window.Slices[i].ID, a.signals[i].metric
	a.warnings = append(a.warnings, Warning{
		Code: code, Slice: id, Metric: metric,
		Message: fmt.Sprintf("Metric %q of slice %q %s.", metric, id, fmt.Sprintf(predicate, args...)),
	})
}

// warnResource adds a warning whose sentence has resource k as its subject.
func (a *analysis) warnResource(k int, code, predicate string, args ...any) {
	name := a.window.Resources[k].Name
	a.warnings = append(a.warnings, Warning{
		Code: code, Resource: name, Message: fmt.Sprintf("Resource %q %s.", name, fmt.Sprintf(predicate, args...)),
	})
}

// warnOfWindow adds the warnings that concern no one series.
func (a *analysis) warnOfWindow() {
	w := a.window
	if start := w.IncidentStart; !start.IsZero() && (start.Before(w.Start) || start.After(w.TimeAt(w.Samples()-1))) {
		a.warn("incident_outside_window", "The incident_start lies outside the window.")
	}
	if w.Conversion == nil {
		return
	}
	// The converter's text is the caller's, so it is attributed and bounded.
	// Past the cap each code still appears once, since policies act on codes.
	clip := func(s string) string { return fmt.Sprintf("%.*s", maxConverterRunes, strings.ToValidUTF8(s, "?")) }
	seen, omitted := map[string]bool{}, 0
	for i, c := range w.Conversion.Warnings {
		if i >= maxConverterWarnings && (seen[c.Code] || len(seen) >= 2*maxConverterWarnings) {
			omitted++
			continue
		}
		seen[c.Code] = true
		a.warnings = append(a.warnings, Warning{
			Code: clip(c.Code), Slice: clip(c.Slice), Metric: clip(c.Metric), Resource: clip(c.Resource),
			Message: "The converter reported: " + clip(c.Message),
		})
	}
	if omitted > 0 {
		a.warn("more_warnings", "The converter gave %d more warnings, which are in the evidence.", omitted)
	}
}
