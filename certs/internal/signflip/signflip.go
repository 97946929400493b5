// Package signflip samples a quadratic form in random signs, and measures how
// far the sample lies from a reference distribution.
package signflip

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
)

// A workspace holds the buffers of one measurement, which are large beside
// everything else that a small window needs.
type workspace struct {
	signs         []uint64
	sums, ordered []float64
	ends          []int32
	tables        [8][256]float64
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func zeroed[T any](buffer *[]T, n int) []T {
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	clear(*buffer)
	return *buffer
}

// Distance returns the Kolmogorov–Smirnov distance between count draws of
// ‖Gᵀs‖² and the distribution with the given upper tail. G is given by columns,
// and s is uniform on {−1, 1}ⁿ.
func Distance(source *rand.PCG, g [][]float64, count int, tail func(float64) float64) float64 {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	return distance(w.sorted(w.draw(source, g, count)), tail)
}

// draw gives row t of draw d the sign in bit t mod 64 of the source's output
// number count·⌊t/64⌋ + d; a set bit is +1. The signed sum of eight rows has 256
// values, so it is looked up, not added.
func (w *workspace) draw(source *rand.PCG, g [][]float64, count int) []float64 {
	n := len(g[0])
	signs, sums := zeroed(&w.signs, count), zeroed(&w.sums, count*len(g))
	for first := 0; first < n; first += 64 {
		for d := range signs {
			signs[d] = source.Uint64()
		}
		for k, column := range g {
			for b := range w.tables {
				fill(&w.tables[b], column[min(first+8*b, n):min(first+8*b+8, n)])
			}
			lookUp(sums[k*count:][:count], signs, &w.tables)
		}
	}
	draws := sums[:count]
	for d, x := range draws {
		draws[d] = x * x
	}
	for column := range slices.Chunk(sums[count:], count) {
		for d, x := range column {
			draws[d] += x * x
		}
	}
	return draws
}

func lookUp(sums []float64, signs []uint64, t *[8][256]float64) {
	for d, s := range signs[:len(sums)] {
		sums[d] += ((t[0][byte(s)] + t[1][byte(s>>8)]) + (t[2][byte(s>>16)] + t[3][byte(s>>24)])) +
			((t[4][byte(s>>32)] + t[5][byte(s>>40)]) + (t[6][byte(s>>48)] + t[7][byte(s>>56)]))
	}
}

// fill sets table[s] to the sum of up to eight values, signed by the bits of s.
func fill(table *[256]float64, values []float64) {
	table[0] = 0
	for _, v := range values {
		table[0] -= v
	}
	for bit := range 8 {
		var flip float64
		if bit < len(values) {
			flip = 2 * values[bit]
		}
		upper := table[1<<bit:][:1<<bit]
		for s, sum := range table[:len(upper)] {
			upper[s] = sum + flip
		}
	}
}

// distance returns the Kolmogorov–Smirnov distance of sorted draws.
func distance(draws []float64, tail func(float64) float64) float64 {
	n, distance := float64(len(draws)), 0.0
	at := func(i int) float64 {
		cdf := 1 - tail(draws[i])
		distance = max(distance, cdf-float64(i)/n, float64(i+1)/n-cdf)
		return cdf
	}
	// The tail is costly. As both curves rise, its values at two draws bound the
	// distance at all between them, and most stretches need no closer look.
	type stretch struct {
		i, j      int
		low, high float64
	}
	queue := []stretch{{0, len(draws) - 1, at(0), at(len(draws) - 1)}}
	for ; len(queue) > 0; queue = queue[1:] {
		s := queue[0]
		if s.j-s.i > 1 && max(s.high-float64(s.i+1)/n, float64(s.j)/n-s.low) > distance {
			k := (s.i + s.j) / 2
			middle := at(k)
			queue = append(queue, stretch{s.i, k, s.low, middle}, stretch{k, s.j, middle, s.high})
		}
	}
	return distance
}

// sorted returns the draws in ascending order. It deals them into as many
// buckets as there are draws, which leaves little to sort.
func (w *workspace) sorted(draws []float64) []float64 {
	scale := float64(len(draws)-1) / max(slices.Max(draws), math.SmallestNonzeroFloat32)
	ends := zeroed(&w.ends, len(draws)+1)
	for _, x := range draws {
		ends[int(x*scale)+1]++
	}
	for b := 1; b < len(ends); b++ {
		ends[b] += ends[b-1]
	}
	out := zeroed(&w.ordered, len(draws))
	for _, x := range draws {
		b := int(x * scale)
		out[ends[b]] = x
		ends[b]++
	}
	start := int32(0)
	for _, end := range ends {
		if end-start > 1 {
			slices.Sort(out[start:end])
		}
		start = end
	}
	return out
}
