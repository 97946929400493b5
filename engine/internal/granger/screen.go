package granger

import (
	"context"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/internal/parallel"
)

const (
	// An F is raised by roundingSlack before it is held against a level.
	roundingSlack = 1.001
	// A rough F serves only while the pair's gaps take under mostLost of the rows, and while p stays
	// above roughLevel though √(q·F) is raised by gapSlack times the root of that share.
	mostLost, gapSlack, roughLevel = 0.25, 2, 0.01
	// These take their places at a glance.
	glanceLost, glanceLevel = 0.15, 0.03
)

// A Screen tells, for far less than a fit costs, which sources add little to the models of one
// base.
type Screen struct {
	base *Base
	// slices lists the sources that fast holds, of count in all.
	fast         *ols.Screen
	slices       []int
	count, width int
	// critical is an F under which p is above the level, however many rows a test has.
	critical  float64
	shortcuts ols.Shortcuts
}

// ScreenOptions say which sources a screen takes, and how closely it looks.
type ScreenOptions struct {
	// Sources holds each slice's tested terms. Only those of Width columns are screened.
	Sources [][]Term
	Width   int
	// Level is the p-value above which no more need be known.
	Level float64
	// Rough lets a rough F stand for a pair with gaps that is far from significant. Its floor
	// then rests on measurement, not on proof.
	Rough bool
	// Glance takes p for 1 where a first, cheaper look finds little. That too rests on measurement,
	// and is for callers that need only p-values far below the level.
	Glance bool
	// Models, if set, holds the slices' own models on the base, whose work it may reuse.
	Models []*Model
}

// NewScreen returns the screen for models on the base. It lives in memory, which is a shared Scratch.
func (b *Base) NewScreen(ctx context.Context, memory *ols.Scratch, o ScreenOptions) (*Screen, error) {
	sc := &Screen{base: b, count: len(o.Sources), width: o.Width}
	if b.Basis == nil || o.Level >= 1 {
		return sc, nil
	}
	blocks := make([]ols.Block, len(o.Sources))
	err := parallel.For(ctx, len(blocks), func(i int) {
		switch terms := o.Sources[i]; {
		case terms == nil:
		case o.Models != nil && o.Models[i].Base == b && o.Models[i].Fit != nil && slices.Equal(o.Models[i].Own, terms):
			blocks[i] = o.Models[i].Fit.Beyond(b.Basis, o.Models[i].ownRank())
		default:
			blocks[i] = b.block(memory, terms)
		}
	})
	var whole []ols.Block
	for i, block := range blocks {
		if len(block.Vectors) == o.Width {
			sc.slices, whole = append(sc.slices, i), append(whole, block)
		}
	}
	sc.fast, sc.critical = ols.NewScreen(b.Basis, whole), ols.CriticalF(o.Level, float64(o.Width), float64(b.Rows()))
	if o.Rough {
		sc.shortcuts.Suffices = sc.above(min(o.Level, roughLevel), mostLost)
	}
	if o.Glance {
		sc.shortcuts.Dismisses = sc.above(glanceLevel, glanceLost)
	}
	return sc, err
}

// block returns what the terms add to the base, on the rows that they have no gap in.
func (b *Base) block(memory *ols.Scratch, terms []Term) ols.Block {
	own := b
	if slices.ContainsFunc(terms, Term.hasGaps) {
		s := ols.NewScratch()
		defer s.Release()
		if own = NewBase(s, b.Frame, b.Terms, terms...); own.Basis == nil {
			return ols.Block{}
		}
	}
	extended := own.Basis.Extend(memory, b.Columns(terms...))
	return extended.Beyond(b.Basis, extended.Rank()-own.Basis.Rank())
}

func (m *Model) ownRank() int { return m.Fit.Rank() - m.Basis.Rank() }

// A Floor is the least that a classical test's p-value can be.
type Floor struct {
	// P is 0 where the screen cannot tell, and 1 where p is above the screen's level. Under
	// roughLevel, it is the p-value itself.
	P float64
	// Gain is the most that RSS_R/RSS_U − 1 can be.
	Gain float64
}

// Floors returns one for each model and source. Each target is a list of models that, with their
// responses, all span the same columns: they are screened for the price of one. A nil model gets
// floors that tell nothing.
func (sc *Screen) Floors(s *ols.Scratch, targets ...[]*Model) (floors [][][]Floor) {
	var screened []ols.Target
	var places [][][]Floor
	for _, models := range targets {
		var fits []*ols.Fit
		var all, fitted [][]Floor
		own := -1
		for _, m := range models {
			all = append(all, make([]Floor, sc.count))
			if m == nil || m.Fit == nil || sc.fast == nil {
				continue
			}
			if own < 0 {
				own = m.ownRank()
			}
			if m.ownRank() == own {
				fits, fitted = append(fits, m.Fit), append(fitted, all[len(all)-1])
			}
		}
		if floors = append(floors, all); len(fits) > 0 {
			screened, places = append(screened, ols.NewTarget(s, sc.base.Basis, own, fits...)), append(places, fitted)
		}
	}
	if len(screened) > 0 {
		sc.fast.Run(s, screened, sc.shortcuts, func(target, response, source int, e ols.Estimate) {
			places[target][response][sc.slices[source]] = sc.floor(e)
		})
	}
	return floors
}

// most returns the largest that the F may truly be.
func (sc *Screen) most(e ols.Estimate) float64 {
	if e.Lost == 0 {
		return e.F * roundingSlack
	}
	root := math.Sqrt(e.F) + gapSlack*math.Sqrt(e.Lost/float64(sc.width))
	return root * root
}

// above returns a test for the rough estimates that put p above the level, and whose gaps take under lost of the rows.
func (sc *Screen) above(level, lost float64) func(ols.Estimate) bool {
	critical := ols.CriticalF(level, float64(sc.width), float64(sc.base.Rows()))
	return func(rough ols.Estimate) bool { return rough.Lost < lost && sc.most(rough) < critical }
}

func (sc *Screen) floor(e ols.Estimate) Floor {
	most, q, dof := sc.most(e), float64(sc.width), float64(e.DOF)
	switch {
	case most < sc.critical:
		return Floor{P: 1}
	case e.Lost == 0:
		return Floor{ols.FTail(e.F, q, dof), most * q / dof}
	}
	return Floor{ols.FTail(most, q, dof), most * q / dof}
}
