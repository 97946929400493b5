package engine

import (
	"context"
	"maps"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/parallel"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

// A signal is the series that stands for a slice.
type signal struct {
	metric string
	raw    Series
	ranks  ranking
	// scores is nil if the slice takes no part in the tests.
	scores *column
}

// prepareSignals picks each slice's series and sets aside those of no use.
func (a *analysis) prepareSignals(ctx context.Context) error {
	w := a.window
	table := newScoreTable(w.Samples())
	a.signals = make([]signal, len(w.Slices))
	err := parallel.For(ctx, len(w.Slices), func(i int) {
		if w.Signal != "" {
			a.signals[i] = newSignal(w.Slices[i], w.Signal, table)
		} else {
			a.signals[i] = chooseSignal(w.Slices[i], table)
		}
	})
	if err != nil {
		return err
	}
	patterns := map[string]int{}
	for i := range a.signals {
		if !a.vetSignal(i, patterns) {
			a.signals[i].scores = nil
		}
	}
	return nil
}

func newSignal(s Slice, metric string, table scoreTable) signal {
	ranks := rank(s.Metrics[metric])
	return signal{metric: metric, raw: s.Metrics[metric], ranks: ranks, scores: ranks.scores(table)}
}

func (s signal) mostlyMissing() bool { return 2*s.ranks.present < len(s.raw) }

// chooseSignal picks the slice's fittest series, and the first by name among
// equals. It looks at no other slice, so the choice cannot favour a link.
func chooseSignal(s Slice, table scoreTable) signal {
	var best signal
	bestFitness := -1.0
	for _, metric := range slices.Sorted(maps.Keys(s.Metrics)) {
		candidate := newSignal(s, metric, table)
		if fitness := candidate.fitness(); fitness > bestFitness+1e-9 {
			best, bestFitness = candidate, fitness
		}
	}
	return best
}

// fitness prefers a series that is nearly complete, moves at most samples and
// is no counter or drift; among those, the one with most memory, as white
// noise carries no attack. Other series rank below, by how often they move.
func (s signal) fitness() float64 {
	if s.ranks.distinct < 2 || s.mostlyMissing() {
		return 0
	}
	n, z := float64(len(s.raw)), s.scores.values
	moved, _ := moves(s.raw)
	// 1 − Σ(Δz)²/2Σz² is the lag-one correlation, and near 1 for a short ramp too.
	inner, total := vec.Dot(z[1:], z), vec.Dot(z, z)
	memory := (inner + (z[0]*z[0]+z[len(z)-1]*z[len(z)-1])/2) / total
	switch {
	case memory > 0.98:
		return float64(moved) / n / 10
	case float64(moved) < n/2 || float64(s.ranks.present) < 0.9*n:
		return float64(moved) / n
	}
	return 2 + memory
}

// vetSignal warns of what is wrong with slice i's series, and reports whether
// it can be tested. patterns holds the series accepted so far.
func (a *analysis) vetSignal(i int, patterns map[string]int) bool {
	s := a.signals[i]
	switch {
	case s.raw == nil:
		a.warnSlice(i, "missing_signal", "is absent, so the slice was not tested")
		return false
	case s.mostlyMissing():
		a.warnSlice(i, "mostly_missing", "lacks %d of %d samples, so the slice was not tested", len(s.raw)-s.ranks.present, len(s.raw))
		return false
	case s.ranks.distinct < 2:
		a.warnSlice(i, "constant_series", "is constant, so the slice was not tested")
		return false
	case len(s.raw) < MinSamples:
		return false
	}
	pattern := s.ranks.pattern()
	if j, ok := patterns[pattern]; ok {
		a.warnSlice(i, "duplicate_series", "duplicates the series of slice %q, so it was not tested; a link of that slice may equally be this one's", a.window.Slices[j].ID)
		return false
	}
	patterns[pattern] = i
	if gaps := len(s.scores.missing); gaps > 0 {
		a.warnSlice(i, "gaps", "lacks %d of %d samples; the rows that touch them were left out of its tests", gaps, len(s.raw))
	}
	if all, consecutive := moves(s.raw); all >= 10 && consecutive == 0 && s.ranks.distinct > all/2 {
		a.warnSlice(i, "repeated_samples", "never changes at two samples in a row, as when it is read faster than it is measured; that can fake lead and lag")
	}
	return true
}
