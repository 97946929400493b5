package engine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// telemetry is the channel of a series that is no resource's utilisation.
const telemetry = -1

// A column is a series made ready for regression: centred, and zero where a
// sample is missing. Every row that touches such a zero is left out.
type column struct {
	values  []float64
	missing []int
	channel int // the index of the resource, or telemetry
}

// centred returns s less its mean, in s's own units.
func centred(s Series, channel int) *column {
	c := &column{values: make([]float64, len(s)), channel: channel}
	var sum float64
	for t, v := range s {
		if math.IsNaN(v) {
			c.missing = append(c.missing, t)
		} else {
			sum += v
		}
	}
	mean := sum / float64(len(s)-len(c.missing))
	for t, v := range s {
		if !math.IsNaN(v) {
			c.values[t] = v - mean
		}
	}
	return c
}

// asGiven returns s centred, after scaling it by a power of two so that no sum
// of squares overflows or vanishes. Neither step changes an F statistic.
func asGiven(s Series) *column {
	var largest float64
	for _, v := range s {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	_, exponent := math.Frexp(largest)
	scaled := make(Series, len(s))
	for t, v := range s {
		scaled[t] = math.Ldexp(v, -exponent)
	}
	return centred(scaled, telemetry)
}

// ranking is the order of a series' samples.
type ranking struct {
	// doubled holds twice each sample's rank, which keeps the average rank of
	// ties whole. It is 0 for a missing sample.
	doubled  []int32
	present  int
	distinct int
}

func rank(s Series) ranking {
	order := ascending(s)
	r := ranking{doubled: make([]int32, len(s)), present: len(order)}
	for first := 0; first < len(order); r.distinct++ {
		end := first + 1
		for end < len(order) && s[order[end]] == s[order[first]] {
			end++
		}
		for _, t := range order[first:end] {
			r.doubled[t] = int32(first + 1 + end)
		}
		first = end
	}
	return r
}

// ascending returns the indices of s's present samples, ordered by value. It
// sorts integers that hold a sample's leading bits and its index, which is
// several times faster than a comparison function, and then settles the order
// of samples whose leading bits agree.
func ascending(s Series) []uint64 {
	const indexMask = 1<<14 - 1
	const _ uint = indexMask - MaxSamples // Every index must fit.
	keys := make([]uint64, 0, len(s))
	for t, v := range s {
		if !math.IsNaN(v) {
			bits := math.Float64bits(v + 0) // Adding zero turns −0 into 0.
			bits ^= uint64(int64(bits)>>63) | 1<<63
			keys = append(keys, bits&^indexMask|uint64(t))
		}
	}
	slices.Sort(keys)
	for first := 0; first < len(keys); {
		end, leading := first, keys[first]&^indexMask
		for ; end < len(keys) && keys[end]&^indexMask == leading; end++ {
			keys[end] &= indexMask
		}
		if end > first+1 {
			slices.SortFunc(keys[first:end], func(a, b uint64) int { return cmp.Compare(s[a], s[b]) })
		}
		first = end
	}
	return keys
}

// A scoreTable holds Φ⁻¹(rank/(n+1)) by doubled rank, for one n.
type scoreTable []float64

func newScoreTable(n int) scoreTable {
	table := make(scoreTable, 2*n+1)
	for doubled := 2; doubled <= n; doubled++ {
		table[doubled] = normalScore(doubled, n)
		table[2*n+2-doubled] = -table[doubled]
	}
	return table
}

func normalScore(doubled, n int) float64 {
	return mathext.NormalQuantile(float64(doubled) / float64(2*n+2))
}

// scores returns the normal scores. The table serves a series with no gaps.
func (r ranking) scores(table scoreTable) *column {
	c := &column{values: make([]float64, len(r.doubled)), channel: telemetry}
	for t, doubled := range r.doubled {
		switch {
		case r.present == len(r.doubled):
			c.values[t] = table[doubled]
		case doubled == 0:
			c.missing = append(c.missing, t)
		default:
			c.values[t] = normalScore(int(doubled), r.present)
		}
	}
	return c
}

// pattern returns a string that two series share exactly if they rise and fall
// in the same order, or in the opposite one.
func (r ranking) pattern() string {
	key := make([]byte, 0, 2*len(r.doubled))
	middle, direction := int32(r.present+1), int32(0)
	for _, doubled := range r.doubled {
		if doubled != 0 {
			if direction == 0 {
				direction = int32(cmp.Compare(doubled, middle))
			}
			doubled = middle + direction*(doubled-middle)
		}
		key = append(key, byte(doubled), byte(doubled>>8))
	}
	return string(key)
}

// constant reports whether all of s's present samples are equal.
func constant(s Series) bool {
	i := slices.IndexFunc(s, func(v float64) bool { return !math.IsNaN(v) })
	return i < 0 || !slices.ContainsFunc(s, func(v float64) bool { return v < s[i] || v > s[i] })
}

// moves counts the samples that differ from the one before, and those among
// them that directly follow another such sample.
func moves(s Series) (all, consecutive int) {
	moved := false
	for t := 1; t < len(s); t++ {
		previous := moved
		if moved = math.Abs(s[t]-s[t-1]) > 0; moved {
			all++
			if previous {
				consecutive++
			}
		}
	}
	return all, consecutive
}
