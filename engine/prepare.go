package engine

import (
	"context"
	"fmt"
	"strings"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/study"
)

// MinSamples is the length of the shortest window that is tested.
const MinSamples = study.MinSamples

const (
	maxConverterWarnings = 200
	maxConverterRunes    = 400
)

// Every index of a sample must fit in a ranking.
const _ uint = granger.LongestSeries - MaxSamples

// A preparation makes a window ready for testing, and warns of what is of no use.
type preparation struct {
	*study.Data
	window *Window
}

func prepare(ctx context.Context, w *Window, o Options) (*study.Data, error) {
	p := preparation{window: w, Data: &study.Data{
		Samples: w.Samples(), IntervalMS: w.IntervalMS, ClockErrorMS: w.ClockErrorMS, HarmMetric: w.HarmMetric,
		Asked: study.Lags{Own: o.OwnLags, Source: o.SourceLags, Resource: max(o.OwnLags, o.SourceLags)},
		Alpha: o.Alpha, Paper: o.Profile == Paper, Segment: o.Segments == SegmentsAuto, AllPairs: o.AllPairs,
	}}
	p.gatherSlices()
	p.warnOfWindow()
	p.prepareResources()
	p.chooseLags()
	return p.Data, p.prepareSignals(ctx)
}

// gatherSlices lays out each slice's series by their role.
func (p preparation) gatherSlices() {
	index := make(map[string]int, len(p.window.Slices))
	for i, s := range p.window.Slices {
		index[s.ID] = i
	}
	for _, s := range p.window.Slices {
		slice := study.Slice{ID: s.ID, Harm: s.Metrics[p.HarmMetric], Objective: s.Objective}
		for _, r := range p.window.Resources {
			slice.Allocation, slice.Use = append(slice.Allocation, s.Allocation[r.Name]), append(slice.Use, s.Metrics[r.UsageMetric])
		}
		for _, id := range s.DependsOn {
			slice.Calls = append(slice.Calls, index[id])
		}
		p.Slices = append(p.Slices, slice)
	}
}

// warnOfWindow adds the warnings that concern no one series.
func (p preparation) warnOfWindow() {
	w := p.window
	if start := w.IncidentStart; !start.IsZero() && (start.Before(w.Start) || start.After(w.TimeAt(w.Samples()-1))) {
		p.Warn("incident_outside_window", "The incident_start lies outside the window.")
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
		p.Warnings = append(p.Warnings, study.Warning{
			Code: clip(c.Code), Slice: clip(c.Slice), Metric: clip(c.Metric), Resource: clip(c.Resource),
			Message: "The converter reported: " + clip(c.Message),
		})
	}
	if omitted > 0 {
		p.Warn("more_warnings", "The converter gave %d more warnings, which are in the evidence.", omitted)
	}
}

// chooseLags shortens the lags until the window can bear them.
func (p preparation) chooseLags() {
	l, n := p.Asked.Within(p.Samples, len(p.Conditioned(study.NoResource))), p.Samples
	p.Lags = l
	if n < MinSamples {
		p.Warn("short_window", "The window has %d samples, and a test needs at least %d.", n, MinSamples)
	} else if l != p.Asked {
		p.Warn("lags_shortened", "The window has only %d samples, so the lags were shortened to %d for a slice's own past, %d for the source and %d for the resources.",
			n, l.Own, l.Source, l.Resource)
	}
}
