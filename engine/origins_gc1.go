package engine

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/slicecert/slicecert/internal/parallel"
)

// This file and origins_gc1_departure.go hold the ranking of method da-gc/1. It is frozen.

const (
	// A departure's evidence is multiplied by causeWeight if it is a rise in the
	// slice's use of a resource, and by symptomWeight if it is a rise in latency.
	causeWeight, symptomWeight = 3, 0.5
	// pathPoints go to the start of a well-supported path. They outweigh any
	// likely symptom, but not a clear rise in use.
	pathPoints = 3
	// earlyPoints go to the first slice to depart by clearDeparture or more.
	earlyPoints, clearDeparture = 0.5, 3
)

// addUpClues ranks the slices by how far and how early each left its own
// baseline, and by the path.
func addUpClues(ctx context.Context, w *Window, found *Attribution) ([]Origin, error) {
	path := found.Path
	clues, onsets := make([][]clue, len(w.Slices)), make([]int, len(w.Slices))
	roles, splits := metricRoles(w), incidentSplits(w)
	err := parallel.For(ctx, len(w.Slices), func(i int) { clues[i], onsets[i] = departureClues(w.Slices[i], splits, roles) })
	if err != nil {
		return nil, err
	}
	earliest := slices.Min(onsets)
	scores := make([]float64, len(clues))
	for i, s := range w.Slices {
		if lead := onsets[i] - earliest; onsets[i] < math.MaxInt {
			clues[i] = append(clues[i], earlyClue(lead))
		}
		if len(path.Hops) > 0 && path.Hops[0].From == s.ID {
			clues[i] = append(clues[i], pathClue(path.Hops[0]))
		}
		for _, c := range clues[i] {
			scores[i] += c.points
		}
		// Rounding keeps the order the same on every processor.
		scores[i] = math.Round(1e3*scores[i]) / 1e3
	}
	return listOrigins(w, scores, clues), nil
}

// pathClue gives full points from an adjusted p of 0.01 down, and no less than
// two fifths of them.
func pathClue(first Hop) clue {
	support := min(max(-math.Log10(first.PHolm)/2, 0.4), 1)
	return clue{pathPoints * support, func() string { return "The path of accepted links starts here." }}
}

func earlyClue(lead int) clue {
	return clue{earlyPoints / float64(1+lead), func() string {
		if lead == 0 {
			return "No slice left its baseline earlier."
		}
		return fmt.Sprintf("It left its baseline %d samples after the first slice did.", lead)
	}}
}

// A role is what a metric's rise means.
type role struct {
	latency bool
	// resource is set if the metric measures a slice's use of it, and peak is then
	// the largest use by any slice.
	resource string
	peak     float64
}

func metricRoles(w *Window) map[string]role {
	roles := map[string]role{}
	for _, s := range w.Slices {
		for name := range s.Metrics {
			if _, known := roles[name]; !known {
				roles[name] = role{latency: latencyName.MatchString(name)}
			}
		}
	}
	for _, r := range w.Resources {
		usage := role{resource: r.Name}
		for _, s := range w.Slices {
			for _, v := range s.Metrics[r.UsageMetric] {
				if math.Abs(v) > usage.peak {
					usage.peak = math.Abs(v)
				}
			}
		}
		roles[r.UsageMetric] = usage
	}
	return roles
}

// departureClues returns a slice's three weightiest departures, each counting
// half as much as the one before so that many metrics are no advantage, and the
// sample at which the first clear one began.
func departureClues(s Slice, splits []split, roles map[string]role) (clues []clue, onset int) {
	onset = math.MaxInt
	for _, name := range slices.Sorted(maps.Keys(s.Metrics)) {
		r := roles[name]
		d := depart(s.Metrics[name], splits, r.peak)
		if d.size == 0 {
			continue
		}
		if d.size >= clearDeparture {
			onset = min(onset, d.onset(s.Metrics[name]))
		}
		weight, verb, meaning := 1.0, "rose", ""
		switch {
		case !d.rose:
			verb = "fell"
		case r.resource != "":
			weight, meaning = causeWeight, fmt.Sprintf("; it is the slice's own use of %q, which points to a cause", r.resource)
		case r.latency:
			weight, meaning = symptomWeight, "; a rise in latency is often a symptom"
		}
		evidence := math.Log1p(d.size * d.size / 4)
		if weight < causeWeight {
			// A burst in a sparse series is huge beside its spread, and means little.
			evidence = 2 * math.Tanh(evidence/2)
		}
		clues = append(clues, clue{weight * evidence, func() string {
			return fmt.Sprintf("Metric %q %s by %.1f times its usual spread%s.", name, verb, d.size, meaning)
		}})
	}
	clues = weightiest(clues, 3)
	for i := range clues {
		clues[i].points /= float64(int(1) << i)
	}
	return clues, onset
}
