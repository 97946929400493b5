package engine

import (
	"context"
	"maps"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/vec"
	"github.com/slicecert/slicecert/internal/parallel"
)

// A signal is the series that stands for a slice.
type signal struct {
	metric string
	raw    Series
	ranks  granger.Ranking
	scores *granger.Column
}

// prepareSignals picks each slice's series and sets aside those of no use.
func (p preparation) prepareSignals(ctx context.Context) error {
	w := p.window
	table := granger.NewScoreTable(p.Samples)
	signals := make([]signal, len(w.Slices))
	err := parallel.For(ctx, len(w.Slices), func(i int) {
		if w.Signal != "" {
			signals[i] = newSignal(w.Slices[i], w.Signal, table)
		} else {
			signals[i] = chooseSignal(w.Slices[i], table)
		}
	})
	if err != nil {
		return err
	}
	patterns := map[string]int{}
	for i, s := range signals {
		slice := &p.Slices[i]
		slice.Metric, slice.Signal, slice.Ranks = s.metric, s.raw, s.ranks
		if p.vetSignal(i, s, patterns) {
			slice.Scores = s.scores
		}
	}
	return nil
}

func newSignal(s Slice, metric string, table granger.ScoreTable) signal {
	ranks := granger.Rank(s.Metrics[metric])
	return signal{metric: metric, raw: s.Metrics[metric], ranks: ranks, scores: ranks.Scores(table)}
}

func (s signal) mostlyMissing() bool { return 2*s.ranks.Present < len(s.raw) }

// chooseSignal picks the slice's fittest series, and the first by name among
// equals. It looks at no other slice, so the choice cannot favour a link.
func chooseSignal(s Slice, table granger.ScoreTable) signal {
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
	if s.ranks.Distinct < 2 || s.mostlyMissing() {
		return 0
	}
	n, z := float64(len(s.raw)), s.scores.Values
	moved, _ := granger.Moves(s.raw)
	// 1 − Σ(Δz)²/2Σz² is the lag-one correlation, and near 1 for a short ramp too.
	inner, total := vec.Dot(z[1:], z), vec.Dot(z, z)
	memory := (inner + (z[0]*z[0]+z[len(z)-1]*z[len(z)-1])/2) / total
	switch {
	case memory > 0.98:
		return float64(moved) / n / 10
	case float64(moved) < n/2 || float64(s.ranks.Present) < 0.9*n:
		return float64(moved) / n
	}
	return 2 + memory
}

// vetSignal warns of what is wrong with slice i's series, and reports whether
// it can be tested. patterns holds the series accepted so far.
func (p preparation) vetSignal(i int, s signal, patterns map[string]int) bool {
	switch {
	case s.raw == nil:
		p.WarnSlice(i, "missing_signal", "is absent, so the slice was not tested")
		return false
	case s.mostlyMissing():
		p.WarnSlice(i, "mostly_missing", "lacks %d of %d samples, so the slice was not tested", len(s.raw)-s.ranks.Present, len(s.raw))
		return false
	case s.ranks.Distinct < 2:
		p.WarnSlice(i, "constant_series", "is constant, so the slice was not tested")
		return false
	case len(s.raw) < MinSamples:
		return false
	}
	pattern := s.ranks.Pattern()
	if j, ok := patterns[pattern]; ok {
		p.WarnSlice(i, "duplicate_series", "duplicates the series of slice %q, so it was not tested; a link of that slice may equally be this one's", p.window.Slices[j].ID)
		return false
	}
	patterns[pattern] = i
	if gaps := len(s.scores.Missing); gaps > 0 {
		p.WarnSlice(i, "gaps", "lacks %d of %d samples; the rows that touch them were left out of its tests", gaps, len(s.raw))
	}
	if all, consecutive := granger.Moves(s.raw); all >= 10 && consecutive == 0 && s.ranks.Distinct > all/2 {
		p.WarnSlice(i, "repeated_samples", "never changes at two samples in a row, as when it is read faster than it is measured; that can fake lead and lag")
	}
	return true
}
