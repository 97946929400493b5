// Package signflip samples a quadratic form in random signs, and measures how
// far the sample lies from a reference distribution.
package signflip

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Draw returns count draws of ‖Gᵀs‖², for G given by columns and s uniform on
// {−1, 1}ⁿ. Draw d takes the sign of row t from bit t mod 64 of the source's
// output number count·⌊t/64⌋ + d; a set bit is +1.
//
// The signed sum of eight rows has 256 values, so it is looked up, not added.
func Draw(source *rand.PCG, g [][]float64, count int) []float64 {
	n := len(g[0])
	signs, sums := make([]uint64, count), make([]float64, count*len(g))
	var tables [8][256]float64
	for first := 0; first < n; first += 64 {
		for d := range signs {
			signs[d] = source.Uint64()
		}
		for k, column := range g {
			for b := range tables {
				fill(&tables[b], column[min(first+8*b, n):min(first+8*b+8, n)])
			}
			sums := sums[k*count:][:len(signs)]
			for d, s := range signs {
				sums[d] += ((tables[0][byte(s)] + tables[1][byte(s>>8)]) + (tables[2][byte(s>>16)] + tables[3][byte(s>>24)])) +
					((tables[4][byte(s>>32)] + tables[5][byte(s>>40)]) + (tables[6][byte(s>>48)] + tables[7][byte(s>>56)]))
			}
		}
	}
	draws := make([]float64, count)
	for column := range slices.Chunk(sums, count) {
		for d, x := range column {
			draws[d] += x * x
		}
	}
	return draws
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

// Distance returns the Kolmogorov–Smirnov distance between draws that are not
// negative and the distribution with the given upper tail.
func Distance(draws []float64, tail func(float64) float64) float64 {
	draws = sorted(draws)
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
func sorted(draws []float64) []float64 {
	scale := float64(len(draws)-1) / max(slices.Max(draws), math.SmallestNonzeroFloat32)
	ends := make([]int32, len(draws)+1)
	for _, x := range draws {
		ends[int(x*scale)+1]++
	}
	for b := 1; b < len(ends); b++ {
		ends[b] += ends[b-1]
	}
	out := make([]float64, len(draws))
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
