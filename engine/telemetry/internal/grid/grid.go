package grid

import (
	"cmp"
	"math"
	"slices"
)

// Samples are one series. NaN is a sample that is known to be missing.
type Samples struct {
	Times  []int64
	Values []float64
}

// Sorted returns the samples in order of time, keeping the last value that is
// not NaN for each time. It never writes to s. Conflicts counts the dropped
// values that differ from the one kept.
func (s Samples) Sorted() (sorted Samples, duplicates, conflicts int) {
	increasing := true
	for i := 1; i < len(s.Times) && increasing; i++ {
		increasing = s.Times[i-1] < s.Times[i]
	}
	if increasing {
		return s, 0, 0
	}
	order := make([]int32, len(s.Times))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(cmp.Compare(s.Times[a], s.Times[b]), cmp.Compare(a, b)) })
	for _, i := range order {
		last, v := len(sorted.Times)-1, s.Values[i]
		if last < 0 || sorted.Times[last] != s.Times[i] {
			sorted.Times, sorted.Values = append(sorted.Times, s.Times[i]), append(sorted.Values, v)
			continue
		}
		if duplicates++; !math.IsNaN(v) {
			if old := sorted.Values[last]; old != v && !math.IsNaN(old) {
				conflicts++
			}
			sorted.Values[last] = v
		}
	}
	return sorted, duplicates, conflicts
}

// Between returns the samples from one time to another, both included.
func (s Samples) Between(from, to int64) Samples {
	first, _ := slices.BinarySearch(s.Times, from)
	end, found := slices.BinarySearch(s.Times, to)
	if found {
		end++
	}
	end = max(first, end)
	return Samples{s.Times[first:end], s.Values[first:end]}
}

// Finite returns the samples that are neither NaN nor infinite.
func (s Samples) Finite() Samples {
	bad := func(v float64) bool { return v-v != 0 }
	if !slices.ContainsFunc(s.Values, bad) {
		return s
	}
	var kept Samples
	for i, v := range s.Values {
		if !bad(v) {
			kept.Times, kept.Values = append(kept.Times, s.Times[i]), append(kept.Values, v)
		}
	}
	return kept
}

// Rates returns each finite sample's increase a second since the one before.
// If delta is set the values are increases already. The rate is NaN where it is
// not known: at the first sample, at a counter's reset and after a long gap.
func (s Samples) Rates(delta bool) (rates Samples, resets int) {
	s = s.Finite()
	rates = Samples{s.Times, Missing(len(s.Times))}
	step := Step(s.Times)
	for i := 1; i < len(s.Times); i++ {
		gap, increase, longest := s.Times[i]-s.Times[i-1], s.Values[i], 1.5
		if !delta {
			increase, longest = increase-s.Values[i-1], 5
		}
		if increase < 0 && !delta {
			resets++
		} else if float64(gap) <= longest*float64(step) {
			rates.Values[i] = increase / (float64(gap) / 1e9)
		}
	}
	return rates, resets
}

// Missing returns n missing values.
func Missing(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// A Grid is Rows times, Step apart. A row covers the Step that ends at its time.
type Grid struct {
	Start, Step int64
	Rows        int
}

// End returns the time of the last row.
func (g Grid) End() int64 { return g.Start + int64(g.Rows-1)*g.Step }

// Covered returns the samples that fall in some row.
func (g Grid) Covered(s Samples) Samples { return s.Between(g.Start-g.Step+1, g.End()) }

// A Reducer makes one value of several. Its weights are positive.
type Reducer func(values, weights []float64) float64

// Reducers holds the reducers by the names that a mapping gives them.
var Reducers = map[string]Reducer{
	"last": func(values, _ []float64) float64 { return values[len(values)-1] },
	"max":  func(values, _ []float64) float64 { return slices.Max(values) },
	"sum": func(values, _ []float64) (sum float64) {
		for _, v := range values {
			sum += v
		}
		return sum
	},
	"mean": func(values, weights []float64) float64 {
		// Summing differences keeps the mean of equal values exact.
		var sum, total float64
		for i, v := range values {
			sum, total = sum+(v-values[0])*weights[i], total+weights[i]
		}
		return values[0] + sum/total
	},
}

// Place gives each row the reduction of its samples that are not NaN, weighted
// by the time since the sample before. A row with no sample of its own repeats
// the latest one, if that is no older than hold; held counts such rows.
func (g Grid) Place(s Samples, reduce Reducer, hold int64) (rows []float64, held int) {
	rows = Missing(g.Rows)
	next, _ := slices.BinarySearch(s.Times, g.Start-g.Step+1)
	var values, weights []float64
	for row := range rows {
		now, first := g.Start+int64(row)*g.Step, next
		values, weights = values[:0], weights[:0]
		for ; next < len(s.Times) && s.Times[next] <= now; next++ {
			weight := g.Step
			if next > 0 {
				weight = min(weight, s.Times[next]-s.Times[next-1])
			}
			if v := s.Values[next]; !math.IsNaN(v) {
				values, weights = append(values, v), append(weights, float64(weight))
			}
		}
		if len(values) > 0 {
			rows[row] = reduce(values, weights)
		} else if next == first && next > 0 && now-s.Times[next-1] <= hold {
			rows[row] = s.Values[next-1]
			held++
		}
	}
	return rows, held
}
