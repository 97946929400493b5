// Package signflip samples a quadratic form in random signs, and measures how
// far the sample lies from a reference distribution.
package signflip

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
)

const lanes = 8

// A vector holds one value for each of eight columns. Single precision moves a
// distance by about 1e-7, against a sampling error of 1e-2. The assembly and the
// portable code add in the same order, and so agree exactly.
type vector [lanes]float32

// A workspace holds the buffers of one measurement, which are large beside
// everything else that a small window needs.
type workspace struct {
	tables         [4][256]vector
	signs          []uint64
	sums           []vector
	draws, ordered []float64
	ends           []int32
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// sized returns the buffer at length n, holding anything.
func sized[T any](buffer *[]T, n int) []T {
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	return *buffer
}

func zeroed[T any](buffer *[]T, n int) []T {
	clear(sized(buffer, n))
	return *buffer
}

// Distance returns the Kolmogorov–Smirnov distance between count draws of
// ‖Gᵀs‖² and the distribution with the given upper tail. G is given by columns,
// and s is uniform on {−1, 1}ⁿ.
func Distance(source *rand.PCG, g [][]float64, count int, tail func(float64) float64) float64 {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	return distance(count, w.order(w.draw(source, g, count)), tail)
}

// draw gives row t of draw d the sign in bit t mod 64 of the source's output
// number count·⌊t/64⌋ + d; a set bit is +1. The signed sum of eight rows has 256
// values, so it is looked up, not added.
func (w *workspace) draw(source *rand.PCG, g [][]float64, count int) []float64 {
	n, groups := len(g[0]), (len(g)+lanes-1)/lanes
	signs, sums := sized(&w.signs, count), zeroed(&w.sums, count*groups)
	for first := 0; first < n; first += 32 {
		shift := uint64(first % 64)
		if shift == 0 {
			for d := range signs {
				signs[d] = source.Uint64()
			}
		}
		for group := range groups {
			for b := range w.tables {
				fill(&w.tables[b], g[group*lanes:min((group+1)*lanes, len(g))], first+8*b)
			}
			lookUp(sums[group*count:][:count], signs, shift, &w.tables)
		}
	}
	draws := zeroed(&w.draws, count)
	for group := range groups {
		for d := range draws {
			v := &sums[group*count+d]
			draws[d] += square(v[0]) + square(v[1]) + square(v[2]) + square(v[3]) + square(v[4]) + square(v[5]) + square(v[6]) + square(v[7])
		}
	}
	return draws
}

func square(x float32) float64 { return float64(x) * float64(x) }

// fill sets table[s] to the sum of eight rows from first, signed by the bits of s.
func fill(table *[256]vector, columns [][]float64, first int) {
	var flips [8]vector
	table[0] = vector{}
	for k, column := range columns {
		for bit, x := range column[min(first, len(column)):min(first+8, len(column))] {
			table[0][k] -= float32(x)
			flips[bit][k] = 2 * float32(x)
		}
	}
	for bit := range flips {
		add(table[1<<bit:][:1<<bit], table[:], &flips[bit])
	}
}

func addGo(dst, src []vector, v *vector) {
	for i := range dst {
		for k, x := range v {
			dst[i][k] = src[i][k] + x
		}
	}
}

func lookUpGo(sums []vector, signs []uint64, shift uint64, t *[4][256]vector) {
	for d := range sums {
		s, sum := signs[d]>>shift, &sums[d]
		a, b, c, e := &t[0][byte(s)], &t[1][byte(s>>8)], &t[2][byte(s>>16)], &t[3][byte(s>>24)]
		for k := range sum {
			sum[k] += (a[k] + b[k]) + (c[k] + e[k])
		}
	}
}

// distance returns the Kolmogorov–Smirnov distance of count draws, of which nth gives the i'th lowest.
func distance(count int, nth func(i int) float64, tail func(float64) float64) float64 {
	n, distance := float64(count), 0.0
	at := func(i int) float64 {
		cdf := 1 - tail(nth(i))
		distance = max(distance, cdf-float64(i)/n, float64(i+1)/n-cdf)
		return cdf
	}
	// The tail is costly. As both curves rise, its values at two draws bound the
	// distance at all between them, and most stretches need no closer look.
	var refine func(i, j int, low, high float64)
	refine = func(i, j int, low, high float64) {
		if j-i > 1 && max(high-float64(i+1)/n, float64(j)/n-low) > distance {
			k := (i + j) / 2
			middle := at(k)
			refine(i, k, low, middle)
			refine(k, j, middle, high)
		}
	}
	// A coarse pass first comes near the answer, which then prunes the most.
	const coarse = 64
	var cdf [coarse + 1]float64
	index := func(k int) int { return k * (count - 1) / coarse }
	for k := range cdf {
		cdf[k] = at(index(k))
	}
	for k := range coarse {
		refine(index(k), index(k+1), cdf[k], cdf[k+1])
	}
	return distance
}

// order returns a function that gives the i'th lowest draw. It deals them into as many buckets
// as there are draws, and sorts only the few buckets that are asked for.
func (w *workspace) order(draws []float64) func(i int) float64 {
	largest := math.SmallestNonzeroFloat32
	for _, x := range draws {
		if x > largest {
			largest = x
		}
	}
	scale := float64(len(draws)-1) / largest
	ends := zeroed(&w.ends, len(draws)+1)
	for _, x := range draws {
		ends[int(x*scale)+1]++
	}
	for b := 1; b < len(ends); b++ {
		ends[b] += ends[b-1]
	}
	out := sized(&w.ordered, len(draws))
	for _, x := range draws {
		b := int(x * scale)
		out[ends[b]] = x
		ends[b]++
	}
	return func(i int) float64 {
		b, first := int(out[i]*scale), int32(0)
		if b > 0 {
			first = ends[b-1]
		}
		slices.Sort(out[first:ends[b]])
		return out[i]
	}
}
