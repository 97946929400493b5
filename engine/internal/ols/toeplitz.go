package ols

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/vec"
)

// Toeplitz holds the paper's Box–Satterthwaite correction: the traces of
// (P_U − P_R)Γ and M_UΓ, and the effective degrees of freedom of each.
type Toeplitz struct {
	numerator, denominator     float64
	numeratorNu, denominatorNu float64
}

// Toeplitz estimates Γ from the full model's residuals, with Bartlett weights
// up to lag ⌊rows^⅓⌋. Γ is banded, and is only ever applied to vectors.
func (t Test) Toeplitz(s *Scratch) Toeplitz {
	e, basis := t.FullResiduals(s), t.Full.Vectors
	n, rank, rows := len(e), len(basis), float64(t.Full.Rows())
	gamma := s.Floats(1 + int(math.Cbrt(rows)+1e-9))
	clear(gamma)
	gamma[0] = 1 // Γ's scale cancels, so it holds correlations.
	trace2 := rows
	if rss := vec.Dot(e, e); rss > 1e-12*t.Restricted.RSS {
		for h := 1; h < len(gamma); h++ {
			gamma[h] = (1 - float64(h)/float64(len(gamma))) * vec.Dot(e[h:], e) / rss
			pairs := rows * vec.Dot(basis[0][h:], basis[0]) // rows in use, h apart
			trace2 += 2 * pairs * gamma[h] * gamma[h]
		}
	}
	applied := s.lists(rank)
	for k, v := range basis {
		applied[k] = s.clone(v)
		for h := 1; h < len(gamma); h++ {
			floats.AddScaled(applied[k][h:], gamma[h], v[:n-h])
			floats.AddScaled(applied[k][:n-h], gamma[h], v[h:])
		}
		t.Full.mask(applied[k])
		trace2 -= 2 * vec.Dot(applied[k], applied[k])
	}
	inner := s.Floats(rank * rank)
	vec.Cross(inner, basis, applied)
	trace2 += vec.Dot(inner, inner)

	c := Toeplitz{denominator: rows}
	var numerator2 float64
	first := t.Restricted.Rank()
	for k, row := range slices.Collect(slices.Chunk(inner, rank)) {
		c.denominator -= row[k]
		if k >= first {
			c.numerator += row[k]
			numerator2 += vec.Dot(row[first:], row[first:])
		}
	}
	c.numeratorNu = c.numerator * c.numerator / numerator2
	c.denominatorNu = c.denominator * c.denominator / trace2
	return c
}

// Tail returns the corrected test's p-value for S and RSS_U.
func (c Toeplitz) Tail(s, rssU float64) float64 {
	if !(c.numeratorNu > 0 && c.denominatorNu > 0) {
		return 1
	}
	return FTail(s/c.numerator/(rssU/c.denominator), c.numeratorNu, c.denominatorNu)
}
