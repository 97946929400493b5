package ols

import (
	"math"

	"github.com/slicecert/slicecert/engine/internal/vec"
)

// NeweyWest holds the error of one tested column's coordinate, when the errors may
// be correlated over a few rows and each have their own variance.
//
// With u_t = q_t·e_t/√(1 − h_t) from the full model, the Bartlett-weighted sum of
// u's autocovariances to lag B equals the sum of squares of u's moving sums of B + 1
// rows, over B + 1.
type NeweyWest struct {
	// Sums are those moving sums over √(B + 1), so Variance is their sum of squares.
	Sums     []float64
	Variance float64
	DOF      int
}

// Bandwidth returns Newey and West's B = ⌊4(rows/100)^(2/9)⌋.
func Bandwidth(rows int) int { return int(4*math.Pow(float64(rows)/100, 2.0/9) + 1e-9) }

// NeweyWest estimates the error for a test of one column.
func (t Test) NeweyWest(s *Scratch) NeweyWest {
	q, u, width := t.Q[0], t.Unexplained(s), Bandwidth(t.Full.Rows())+1
	sums, leverage := s.Floats(len(u)+width-1), t.Restricted.Leverage(s)
	clear(sums)
	for r, e := range u {
		score := q[r] * e / math.Sqrt(float64(width)*max(1-leverage[r]-q[r]*q[r], 1e-3))
		for k := range width {
			sums[r+k] += score
		}
	}
	return NeweyWest{Sums: sums, Variance: vec.Dot(sums, sums), DOF: t.DOF}
}

// Tail returns the two-sided p-value of a coordinate whose square is s, by Student's t.
func (n NeweyWest) Tail(s float64) float64 {
	return FTail(s/max(n.Variance, 1e-12*s), 1, float64(n.DOF))
}
