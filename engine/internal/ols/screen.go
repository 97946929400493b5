package ols

import "github.com/slicecert/slicecert/engine/internal/vec"

// A Screen finds S for many pairs at once, from one blocked multiplication.
//
// Let each source's columns be orthonormal and orthogonal to a shared basis,
// as Q, and let each fit extend the shared basis by vectors O. With C = OᵀQ
// and c = Qᵀe, a pair's S is cᵀ(I − CᵀC)⁻¹c: one small Cholesky solve.
type Screen struct {
	shared  int // the shared basis's rank
	width   int // vectors a source
	vectors [][]float64
}

// NewScreen returns a Screen for sources that each extend one shared basis by
// width vectors.
func NewScreen(width int, sources []*Basis) *Screen {
	sc := &Screen{width: width}
	for _, source := range sources {
		sc.shared = source.Rank() - width
		sc.vectors = append(sc.vectors, source.Vectors[sc.shared:]...)
	}
	return sc
}

// Run calls found with S for each fit and source. It passes ok = false where
// the source is too near the fit's own columns for the solve to be accurate;
// the caller should then use Fit.Test.
func (sc *Screen) Run(s *Scratch, fits []*Fit, found func(fit, source int, explained float64, ok bool)) {
	if len(sc.vectors) == 0 || len(fits) == 0 {
		return
	}
	var targets [][]float64
	for _, f := range fits {
		targets = append(append(targets, f.Vectors[sc.shared:]...), f.Residuals)
	}
	// products holds, for each source vector, its product with every target
	// vector, so that a pair's block is a few short contiguous runs.
	stride := len(targets)
	products := s.Floats(stride * len(sc.vectors))
	vec.Cross(products, targets, sc.vectors)
	factor := s.Floats(sc.width * (sc.width + 1))
	offset := 0
	for j, f := range fits {
		own := f.Rank() - sc.shared
		for i := range len(sc.vectors) / sc.width {
			explained, ok := solve(factor, products[i*sc.width*stride+offset:], stride, sc.width, own)
			found(j, i, explained, ok)
		}
		offset += own + 1
	}
}

// solve returns cᵀ(I − CᵀC)⁻¹c by an LDLᵀ factorisation. Column k of C is the
// own values at block[k*stride:], and c[k] follows it.
func solve(work, block []float64, stride, width, own int) (explained float64, ok bool) {
	const smallestPivot = 1e-3
	// m is the upper triangle of I − CᵀC, with c as one more column.
	m, size := work, width+1
	for i := range width {
		a := block[i*stride:][:own+1]
		row := m[i*size:][:size]
		row[width] = a[own]
		a = a[:own]
		for j := i; j < width; j++ {
			b, sum := block[j*stride:][:len(a)], 0.0
			for k, x := range a {
				sum -= x * b[k]
			}
			row[j] = sum
		}
		row[i]++
	}
	for i := range width {
		row := m[i*size:][:size]
		if row[i] < smallestPivot {
			return 0, false
		}
		inverse := 1 / row[i]
		explained += row[width] * row[width] * inverse
		for j := i + 1; j < width; j++ {
			scale, below := row[j]*inverse, m[j*size:][:size]
			for k := j; k < size; k++ {
				below[k] -= scale * row[k]
			}
		}
	}
	return explained, true
}
