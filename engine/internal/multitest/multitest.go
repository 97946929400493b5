// Package multitest adjusts p-values for the size of their family.
//
// Hypotheses may have weights, fixed before the data are seen. With weights w
// of sum W and q = p/w, the adjustments are the weighted Benjamini–Hochberg
// procedure of Genovese, Roeder and Wasserman, its Benjamini–Yekutieli form,
// and Holm's weighted procedure. With all weights 1 they are the usual ones.
package multitest

import (
	"cmp"
	"slices"
)

// A Family counts hypotheses and sums their weights.
type Family struct {
	Size   int
	Weight float64
}

// Add counts n hypotheses of one weight.
func (f *Family) Add(n int, weight float64) {
	f.Size += n
	f.Weight += float64(n) * weight
}

// A Hypothesis is one member of a family.
type Hypothesis struct {
	P, Weight float64
}

// Adjusted holds a hypothesis's adjusted p-values.
type Adjusted struct {
	BH, BY, Holm float64
}

// Adjust returns the adjusted p-values of the given members, in their order.
// Those whose p/w is above the level that BH is to be applied at may be left
// out. That alters no value at or under the level unless more than W members
// pass, and then only upward.
func (f Family) Adjust(members []Hypothesis) []Adjusted {
	order := make([]int, len(members))
	for i := range order {
		order[i] = i
	}
	q := func(i int) float64 { return members[i].P / members[i].Weight }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(q(a), q(b)) })

	out := make([]Adjusted, len(members))
	holm, remaining := 0.0, f.Weight
	for _, i := range order {
		holm = max(holm, min(1, q(i)*max(remaining, members[i].Weight)))
		out[i].Holm = holm
		remaining -= members[i].Weight
	}
	var harmonic float64
	for k := f.Size; k > 0; k-- {
		harmonic += 1 / float64(k)
	}
	bh := 1.0
	for rank, i := range slices.Backward(order) {
		bh = min(bh, q(i)*f.Weight/float64(rank+1))
		out[i].BH, out[i].BY = bh, min(1, bh*harmonic)
	}
	return out
}
