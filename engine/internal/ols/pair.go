package ols

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/vec"
)

// A pair holds the memory in which one target and one source are solved.
type pair struct {
	width                                     int
	gains, source, target, whitened, products []float64
	columns, directions, gathered             [][]float64
}

// newPair has room for targets of up to height vectors, and for so many gaps.
func newPair(s *Scratch, gaps, height, width, responses int) *pair {
	columns, most := width+responses, max(height, width+responses)
	p := &pair{
		width: width, gains: s.Floats(responses), products: s.Floats(most * most), columns: s.lists(columns), directions: s.lists(responses), gathered: s.lists(most),
		source: s.Floats(width * columns), target: s.Floats(height * (height + columns)), whitened: s.Floats(height * columns),
	}
	for i := range p.gathered {
		p.gathered[i] = s.Floats(gaps)
	}
	return p
}

// solve sets gains to RSS_R/RSS_U − 1 for each response. Column k of C starts at c[k*stride].
func (p *pair) solve(c []float64, stride int, t *span, source Block) bool {
	height, directions := len(t.Vectors), t.directions
	if len(source.Gaps) > 0 {
		if directions = p.whiten(c, stride, t, source.Gaps); directions == nil {
			return false
		}
		c, stride = p.whitened, height
	}
	// m is the upper triangle of QᵀQ − CᵀC, with each c as one more column.
	size := p.width + len(directions)
	m := p.source[:p.width*size]
	p.gram(m, size, source.Vectors, t.Gaps)
	for i := range p.width {
		p.columns[i] = c[i*stride:][:height]
	}
	vec.Cross(p.products, append(p.columns[:p.width], directions...), p.columns[:p.width])
	for i := range p.width {
		row, products := m[i*size:][:size], p.products[i*size:][:size]
		for j := i; j < p.width; j++ {
			row[j] -= products[j]
		}
		for j := p.width; j < size; j++ {
			row[j] = products[j]
		}
	}
	if !eliminate(m, p.width, size) {
		return false
	}
	for k := range directions {
		p.gains[k] = 0
		for i := range p.width {
			x := m[i*size+p.width+k]
			p.gains[k] += x * x * m[i*size+i]
		}
	}
	return true
}

// glance returns the largest cᵀc/(1 − ‖C‖²) of any response, where C holds the source's products
// with that response's outline. Those of the source's vector k start at products[k*stride].
func (p *pair) glance(products []float64, stride, responses int) (gain float64) {
	for r := range responses {
		var residual, explained float64
		for k := range p.width {
			c := products[k*stride+2*r:][:2]
			residual, explained = residual+c[0]*c[0], explained+c[1]*c[1]
		}
		if left := 1 - residual - explained; left <= 0 {
			return math.Inf(1)
		} else if residual > gain*left {
			gain = residual / left
		}
	}
	return gain
}

// whiten makes the target's vectors orthonormal again once the rows are left out. It puts the new
// C in p.whitened, and returns the new directions, or nil.
func (p *pair) whiten(c []float64, stride int, t *span, rows []int) [][]float64 {
	height, columns := len(t.Vectors), p.width+len(t.directions)
	size := height + columns
	m := p.target[:height*size]
	p.gram(m, size, t.Vectors, rows)
	for i := range height {
		row := m[i*size+height:][:columns]
		for k := range p.width {
			row[k] = c[k*stride+i]
		}
		for k, direction := range t.directions {
			row[p.width+k] = direction[i]
		}
	}
	if !eliminate(m, height, size) {
		return nil
	}
	for i := range height {
		scale := math.Sqrt(m[i*size+i])
		for k, x := range m[i*size+height:][:columns] {
			p.whitened[k*height+i] = scale * x
		}
	}
	for k := range t.directions {
		direction := p.whitened[(p.width+k)*height:][:height]
		floats.Scale(1/math.Sqrt(vec.Dot(direction, direction)), direction)
		p.directions[k] = direction
	}
	return p.directions[:len(t.directions)]
}

// gram starts m with the upper triangle of the orthonormal vectors' products, without some rows.
func (p *pair) gram(m []float64, size int, vectors [][]float64, without []int) {
	clear(m)
	n := len(vectors)
	if len(without) > 0 {
		for i, v := range vectors {
			x := p.gathered[i][:len(without)]
			for k, r := range without {
				x[k] = v[r]
			}
			p.gathered[i] = x
		}
		vec.Cross(p.products, p.gathered[:n], p.gathered[:n])
		for i := range n {
			for j, product := range p.products[i*n+i : i*n+n] {
				m[i*size+i+j] = -product
			}
		}
	}
	for i := range n {
		m[i*size+i]++
	}
}

// eliminate is Gauss's elimination on the first n rows of a symmetric matrix's upper triangle. It
// leaves the inverse of each pivot on the diagonal, and reports false at a pivot that is too small.
func eliminate(m []float64, n, size int) bool {
	const smallestPivot = 1e-3
	for i := range n {
		row := m[i*size:][:size]
		if !(row[i] >= smallestPivot) {
			return false
		}
		row[i] = 1 / row[i]
		for j := i + 1; j < n; j++ {
			scale, below := row[j]*row[i], m[j*size:][:size]
			for k := j; k < size; k++ {
				below[k] -= scale * row[k]
			}
		}
	}
	return true
}
