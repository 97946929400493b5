// Package ols fits least squares by Gram–Schmidt QR, and tests groups of
// columns against a fit.
//
// A Basis grows by whole blocks of columns and shares its parent's vectors, so
// that what many regressions have in common is factored once. Rows are left
// out by zeroing them in every vector, which keeps all vectors one length.
package ols

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/vec"
)

const (
	// A column that keeps less than this share of its squared length after
	// projection is collinear with those before it, and is dropped.
	collinear = 1e-14
	// One that keeps less than this has lost digits, and is projected twice.
	cancelled = 1e-4
)

// A Basis is an orthonormal basis of some columns and a constant. It is never
// changed once made.
type Basis struct {
	// Vectors are zero in the excluded rows. The first is the constant.
	Vectors [][]float64
	// Excluded lists the rows left out, in ascending order.
	Excluded []int

	r       [][]float64 // r[k] is the k'th kept column in terms of Vectors[:k+1]
	origin  []int       // and its place among the columns offered, or -1
	offered int
	// partial is the leverage of Vectors[:summed].
	partial []float64
	summed  int
}

// NewBasis returns the basis of the constant over n rows, less the excluded
// ones. At least one row must remain.
func NewBasis(n int, excluded []int) *Basis {
	rows := math.Sqrt(float64(n - len(excluded)))
	constant := slices.Repeat([]float64{1 / rows}, n)
	b := &Basis{Vectors: [][]float64{constant}, Excluded: excluded, r: [][]float64{{rows}}, origin: []int{-1}}
	b.mask(constant)
	return b
}

// Rows returns the number of rows in use.
func (b *Basis) Rows() int { return len(b.Vectors[0]) - len(b.Excluded) }

// Rank returns the number of vectors, the constant among them.
func (b *Basis) Rank() int { return len(b.Vectors) }

func (b *Basis) mask(x []float64) {
	for _, t := range b.Excluded {
		x[t] = 0
	}
}

// Extend returns the basis with more columns, less any that are collinear.
func (b *Basis) Extend(s *Scratch, columns [][]float64) *Basis {
	rank := b.Rank()
	e := &Basis{
		Vectors:  append(s.lists(rank + len(columns))[:0], b.Vectors...),
		Excluded: b.Excluded,
		r:        append(s.lists(rank + len(columns))[:0], b.r...),
		origin:   append(make([]int, 0, rank+len(columns)), b.origin...),
		offered:  b.offered + len(columns),
		partial:  b.partial,
		summed:   b.summed,
	}
	block := s.clones(columns)
	for _, x := range block {
		b.mask(x)
	}
	known, triangle := s.Floats(rank*len(columns)), s.Floats((rank+len(columns))*len(columns))
	vec.Cross(known, b.Vectors, block)
	for j, x := range block {
		coords := triangle[j*(rank+len(columns)):][:e.Rank()+1]
		copy(coords, known[j*rank:][:rank])
		if length := e.project(s, x, coords[:e.Rank()], rank); length > 0 {
			floats.Scale(1/length, x)
			coords[e.Rank()] = length
			e.Vectors, e.r, e.origin = append(e.Vectors, x), append(e.r, coords), append(e.origin, b.offered+j)
		}
	}
	return e
}

// project takes the basis out of x, completing x's coordinates, of which the
// first few are known. It returns the length left, or 0 if x was collinear.
func (b *Basis) project(s *Scratch, x, coords []float64, known int) float64 {
	before := vec.Dot(x, x)
	for k := known; k < len(coords); k++ {
		coords[k] = vec.Dot(b.Vectors[k], x)
	}
	vec.Subtract(x, b.Vectors, coords)
	after := vec.Dot(x, x)
	if after < cancelled*before {
		again := s.Floats(len(coords))
		for k, v := range b.Vectors {
			again[k] = vec.Dot(v, x)
		}
		vec.Subtract(x, b.Vectors, again)
		floats.Add(coords, again)
		after = vec.Dot(x, x)
	}
	if after <= collinear*before {
		return 0
	}
	return math.Sqrt(after)
}

// Leverage returns the diagonal of the projection onto the basis.
func (b *Basis) Leverage(s *Scratch) []float64 {
	leverage := s.Floats(len(b.Vectors[0]))
	clear(leverage[copy(leverage, b.partial):])
	for _, v := range b.Vectors[b.summed:] {
		vec.AddSquares(leverage, v)
	}
	return leverage
}

// WithLeverage returns the basis with its leverage kept. Its extensions then have only their own
// vectors to add.
func (b *Basis) WithLeverage(s *Scratch) *Basis {
	c := *b
	c.partial, c.summed = b.Leverage(s), b.Rank()
	return &c
}

// Coefficients turns coordinates on the first len(coords) vectors into a
// coefficient for each column offered so far. Dropped columns get zero.
func (b *Basis) Coefficients(coords []float64) []float64 {
	x, out := slices.Clone(coords), make([]float64, b.offered)
	for k := len(x) - 1; k > 0; k-- {
		c := x[k] / b.r[k][k]
		out[b.origin[k]] = c
		for i, v := range b.r[k][:k] {
			x[i] -= c * v
		}
	}
	return out
}

// Dual returns the column's row of R⁻¹: the weights that give its coefficient
// from coordinates. Any leading part serves the basis of that rank, and the
// product of two duals is an entry of (XᵀX)⁻¹. It is nil for a dropped column.
func (b *Basis) Dual(s *Scratch, column int) []float64 {
	k := slices.Index(b.origin, column)
	if k < 0 {
		return nil
	}
	dual := s.Floats(b.Rank())
	clear(dual)
	dual[k] = 1 / b.r[k][k]
	for j := k + 1; j < len(dual); j++ {
		dual[j] = -vec.Dot(dual[k:j], b.r[j][k:j]) / b.r[j][j]
	}
	return dual
}

// WellConditioned reports whether every column offered was kept, and with so
// much to spare that shrinking it a hundredfold would not drop it.
func (b *Basis) WellConditioned() bool {
	for k, r := range b.r {
		if r[k]*r[k] < 1e6*collinear*vec.Dot(r, r) {
			return false
		}
	}
	return b.Rank() == b.offered+1
}
