package ols

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/vec"
)

// A Block is what one series adds to a shared basis: orthonormal vectors that are orthogonal to
// it. They are zero in its excluded rows, and in Gaps.
type Block struct {
	Vectors [][]float64
	Gaps    []int
}

// Beyond returns the basis's last count vectors. The basis spans the shared one's columns, on
// the same rows or fewer.
func (b *Basis) Beyond(shared *Basis, count int) Block {
	block := Block{Vectors: slices.Clone(b.Vectors[b.Rank()-count:])}
	for _, t := range b.Excluded {
		if shared.Vectors[0][t] != 0 {
			block.Gaps = append(block.Gaps, t)
		}
	}
	return block
}

// A Target is one or more responses, each of which is tested given the rest of one span.
type Target struct {
	// own is the part of the span beyond the shared basis, and whole is all of it.
	own, whole span
	fits       []*Fit
	// kept is zero in the rows left out, and dof counts the restricted models' degrees of freedom.
	kept []float64
	dof  int
}

// A span holds orthonormal vectors, and the coordinates of each response's residuals at length 1.
type span struct {
	Block
	directions [][]float64
}

// NewTarget takes fits on the same rows, each with own vectors beyond the shared basis. With its
// response, each must span what the others do.
func NewTarget(s *Scratch, shared *Basis, own int, fits ...*Fit) Target {
	first := fits[0]
	t := Target{fits: fits, kept: first.Vectors[0], dof: first.Rows() - first.Rank()}
	t.whole.Block = first.Beyond(shared, first.Rank())
	t.whole.Vectors = append(t.whole.Vectors, first.unitResiduals(s))
	t.own.Block = Block{t.whole.Vectors[first.Rank()-own:], t.whole.Gaps}
	for _, f := range fits {
		direction := s.Floats(first.Rank() + 1)
		clear(direction)
		tail := direction[first.Rank()-own:]
		vec.Cross(tail, t.own.Vectors, [][]float64{f.Residuals})
		floats.Scale(1/math.Sqrt(f.RSS), tail)
		t.whole.directions, t.own.directions = append(t.whole.directions, direction), append(t.own.directions, tail)
	}
	return t
}

func (f *Fit) unitResiduals(s *Scratch) []float64 {
	return floats.ScaleTo(s.Floats(len(f.Residuals)), 1/math.Sqrt(f.RSS), f.Residuals)
}

// outline returns two vectors of length 1 for each response: its residuals, and what its own terms explain.
func (t *Target) outline(s *Scratch) (vectors [][]float64) {
	own := len(t.own.Vectors) - 1 // The last is the first response's residuals.
	for _, f := range t.fits {
		explained, coords := s.Floats(len(f.Residuals)), f.Coords[f.Rank()-own:]
		clear(explained)
		vec.Subtract(explained, f.Vectors[f.Rank()-own:], coords)
		if length := math.Sqrt(vec.Dot(coords, coords)); length > 0 {
			floats.Scale(1/length, explained)
		}
		vectors = append(vectors, f.unitResiduals(s), explained)
	}
	return vectors
}

// An Estimate is a screen's F statistic for one response and one source.
type Estimate struct {
	F   float64
	DOF int
	// Lost is 0 if F is exact. If F is rough, it is the share of the shared basis's rows that the
	// pair's gaps take.
	Lost float64
}

// A Screen finds F for many pairs at once, from one blocked multiplication.
//
// Let a source's vectors be Q and a target's Z, and let the response's residuals point along Zα.
// With C = ZᵀQ and c = Cᵀα, RSS_R/RSS_U is 1 + cᵀ(I − CᵀC)⁻¹c: one small Cholesky solve.
//
// Where one of the two has gaps, those rows are taken out of the other's products. With only the
// target's own vectors in Z, that gives a rough F, which leaves out that the shared columns'
// coefficients would move. With the shared vectors too it is exact, at several times the cost.
type Screen struct {
	rows, width int
	gaps        int // the most of any source
	sources     []Block
	vectors     [][]float64
}

// NewScreen returns a Screen for sources that each add the same number of vectors.
func NewScreen(shared *Basis, sources []Block) *Screen {
	sc := &Screen{rows: shared.Rows(), sources: sources}
	for _, source := range sources {
		sc.gaps = max(sc.gaps, len(source.Gaps))
		sc.width, sc.vectors = len(source.Vectors), append(sc.vectors, source.Vectors...)
	}
	return sc
}

// Shortcuts say where a Screen may save work.
type Shortcuts struct {
	// Suffices, if set, reports whether a rough estimate will do.
	Suffices func(Estimate) bool
	// Dismisses, if set, gets a glance at each pair: an F that takes the target for its outline
	// alone. A pair that it dismisses gets F = 0. The true F is far higher only if the source is
	// much like some part of the target's own terms that explains little of the response.
	Dismisses func(Estimate) bool
}

// Run calls found for each target, response and source. It passes over a pair that has too few
// rows, or is too near collinear for the solve to be accurate.
func (sc *Screen) Run(s *Scratch, targets []Target, may Shortcuts, found func(target, response, source int, e Estimate)) {
	var all [][]float64
	var height, responses int
	gaps, starts := sc.gaps, make([]int, len(targets))
	for j, t := range targets {
		gaps, height, responses = max(gaps, len(t.own.Gaps)), max(height, len(t.whole.Vectors)), max(responses, len(t.own.directions))
		if starts[j] = len(all); may.Dismisses != nil {
			all = append(all, t.outline(s)...)
		} else {
			all = append(all, t.own.Vectors...)
		}
	}
	// products holds, for each source vector, its product with every target vector, so that a
	// pair's C is a few short contiguous runs.
	products, alone, p := s.Floats(len(all)*len(sc.vectors)), s.Floats(height*sc.width), newPair(s, gaps, height, sc.width, responses)
	vec.Cross(products, all, sc.vectors)
	solveAlone := func(t *span, source Block) bool {
		vec.Cross(alone, t.Vectors, source.Vectors)
		return p.solve(alone, len(t.Vectors), t, source)
	}
	for i, source := range sc.sources {
		for j := range targets {
			t, c := &targets[j], products[i*sc.width*len(all)+starts[j]:]
			e := sc.rowsOf(t, source)
			gains, scale, solved := p.gains[:len(t.own.directions)], float64(e.DOF)/float64(sc.width), true
			switch {
			case e.DOF < MinDOF:
				continue
			case may.Dismisses == nil:
				solved = p.solve(c, len(all), &t.own, source)
			case may.Dismisses(Estimate{p.glance(c, len(all), len(gains)) * scale, e.DOF, e.Lost}):
				clear(gains)
				e.Lost = 0
			default:
				solved = solveAlone(&t.own, source)
			}
			if solved && e.Lost > 0 && (may.Suffices == nil || !may.Suffices(Estimate{slices.Max(gains) * scale, e.DOF, e.Lost})) {
				e.Lost, solved = 0, solveAlone(&t.whole, source)
			}
			for k := 0; solved && k < len(gains); k++ {
				e.F = gains[k] * scale
				found(j, k, i, e)
			}
		}
	}
}

// rowsOf returns the pair's estimate, all but its F.
func (sc *Screen) rowsOf(t *Target, source Block) Estimate {
	lost := 0
	for _, r := range source.Gaps {
		if t.kept[r] != 0 {
			lost++
		}
	}
	return Estimate{DOF: t.dof - lost - sc.width, Lost: float64(lost+len(t.own.Gaps)) / float64(sc.rows)}
}
