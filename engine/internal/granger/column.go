package granger

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// LongestSeries is the most samples that can be ranked.
const LongestSeries = 1<<14 - 1

// Telemetry is the channel of a series that is no resource's utilisation.
const Telemetry = -1

// A Column is a series made ready for regression: centred, and zero where a
// sample is missing. Every row that touches such a zero is left out.
type Column struct {
	Values  []float64
	Missing []int
	Channel int // the index of the resource, or Telemetry
	// Derive makes the column from its channel's utilisation, where it is some function of
	// that, and Slope is that function's at each sample.
	Derive func(utilisation []float64) *Column
	Slope  []float64
}

// Centred returns s less its mean, in s's own units.
func Centred(s []float64, channel int) *Column {
	c := &Column{Values: make([]float64, len(s)), Channel: channel}
	var sum float64
	for t, v := range s {
		if math.IsNaN(v) {
			c.Missing = append(c.Missing, t)
		} else {
			sum += v
		}
	}
	mean := sum / float64(len(s)-len(c.Missing))
	for t, v := range s {
		if !math.IsNaN(v) {
			c.Values[t] = v - mean
		}
	}
	return c
}

// AsGiven returns s centred, after scaling it by a power of two so that no sum
// of squares overflows or vanishes. Neither step changes an F statistic.
func AsGiven(s []float64) *Column {
	var largest float64
	for _, v := range s {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	_, exponent := math.Frexp(largest)
	scaled := make([]float64, len(s))
	for t, v := range s {
		scaled[t] = math.Ldexp(v, -exponent)
	}
	return Centred(scaled, Telemetry)
}

// A Ranking is the order of a series' samples.
type Ranking struct {
	// Doubled holds twice each sample's rank, which keeps the average rank of
	// ties whole. It is 0 for a missing sample.
	Doubled  []int32
	Present  int
	Distinct int
}

func Rank(s []float64) Ranking {
	order := ascending(s)
	r := Ranking{Doubled: make([]int32, len(s)), Present: len(order)}
	for first := 0; first < len(order); r.Distinct++ {
		end := first + 1
		for end < len(order) && s[order[end]] == s[order[first]] {
			end++
		}
		for _, t := range order[first:end] {
			r.Doubled[t] = int32(first + 1 + end)
		}
		first = end
	}
	return r
}

// ascending returns the indices of s's present samples, ordered by value. It
// sorts integers that hold a sample's leading bits and its index, which is
// several times faster than a comparison function, and then settles the order
// of samples whose leading bits agree.
func ascending(s []float64) []uint64 {
	const indexMask = LongestSeries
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

// A ScoreTable holds Φ⁻¹(rank/(n+1)) by doubled rank, for one n.
type ScoreTable []float64

func NewScoreTable(n int) ScoreTable {
	table := make(ScoreTable, 2*n+1)
	for doubled := 2; doubled <= n; doubled++ {
		table[doubled] = normalScore(doubled, n)
		table[2*n+2-doubled] = -table[doubled]
	}
	return table
}

func normalScore(doubled, n int) float64 {
	return mathext.NormalQuantile(float64(doubled) / float64(2*n+2))
}

// Scores returns the normal scores. The table serves a series with no gaps.
func (r Ranking) Scores(table ScoreTable) *Column {
	c := &Column{Values: make([]float64, len(r.Doubled)), Channel: Telemetry}
	for t, doubled := range r.Doubled {
		switch {
		case r.Present == len(r.Doubled):
			c.Values[t] = table[doubled]
		case doubled == 0:
			c.Missing = append(c.Missing, t)
		default:
			c.Values[t] = normalScore(int(doubled), r.Present)
		}
	}
	return c
}

// Pattern returns a string that two series share exactly if they rise and fall
// in the same order, or in the opposite one.
func (r Ranking) Pattern() string {
	key := make([]byte, 0, 2*len(r.Doubled))
	middle, direction := int32(r.Present+1), int32(0)
	for _, doubled := range r.Doubled {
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

// Constant reports whether all of s's present samples are equal.
func Constant(s []float64) bool {
	i := slices.IndexFunc(s, func(v float64) bool { return !math.IsNaN(v) })
	return i < 0 || !slices.ContainsFunc(s, func(v float64) bool { return v < s[i] || v > s[i] })
}

// Moves counts the samples that differ from the one before, and those among
// them that directly follow another such sample.
func Moves(s []float64) (all, consecutive int) {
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
