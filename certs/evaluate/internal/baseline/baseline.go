// Package baseline has the two classical methods that the paper compares with and
// that are not a setting of the engine. Each looks at lags 1 to 5, and ignores the
// resources.
package baseline

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const lags, alpha = 5, 0.05

// A Test returns the p-value and the size of x's effect on y at one lag.
type Test func(x, y []float64, lag int) (p, size float64)

// Correlation is Pearson's, by Fisher's transform.
func Correlation(x, y []float64, lag int) (p, size float64) {
	r := math.Abs(stat.Correlation(x[:len(x)-lag], y[lag:], nil))
	return math.Erfc(math.Atanh(min(r, 1)) * math.Sqrt(float64(len(x)-lag-3)/2)), r
}

// TransferEntropy is Schreiber's on terciles with one sample of the target's past,
// read as a G test.
func TransferEntropy(x, y []float64, lag int) (p, size float64) {
	const bins = 3
	var joint [bins][bins][bins]float64 // by y's past, x's past, and y
	from, to := terciles(x), terciles(y)
	for t := lag; t < len(y); t++ {
		joint[to[t-1]][from[t-lag]][to[t]]++
	}
	var g float64
	for _, table := range joint {
		var rows, columns [bins]float64
		var total float64
		for i := range bins * bins {
			n := table[i/bins][i%bins]
			rows[i/bins], columns[i%bins], total = rows[i/bins]+n, columns[i%bins]+n, total+n
		}
		for i := range bins * bins {
			if n := table[i/bins][i%bins]; n > 0 {
				g += 2 * n * math.Log(n*total/(rows[i/bins]*columns[i%bins]))
			}
		}
	}
	return distuv.ChiSquared{K: bins * (bins - 1) * (bins - 1)}.Survival(max(g, 0)), g / 2 / float64(len(y)-lag)
}

func terciles(x []float64) []int {
	sorted, bins := slices.Sorted(slices.Values(x)), make([]int, len(x))
	for t, v := range x {
		if v > sorted[2*len(x)/3] {
			bins[t] = 2
		} else if v > sorted[len(x)/3] {
			bins[t] = 1
		}
	}
	return bins
}

// A Link joins two series, by their indices.
type Link struct {
	From, To int
	p, size  float64
}

// Links returns the pairs that Benjamini–Hochberg accepts, strongest first. A pair's
// p is its best lag's, times the number of lags.
func Links(series [][]float64, test Test) []Link {
	var all []Link
	for i, x := range series {
		for j, y := range series {
			best := Link{From: i, To: j, p: 1}
			for lag := 1; lag <= lags && i != j; lag++ {
				if p, size := test(x, y, lag); size > best.size {
					best.p, best.size = min(1, lags*p), size
				}
			}
			if i != j {
				all = append(all, best)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Link) int { return cmp.Or(cmp.Compare(a.p, b.p), cmp.Compare(b.size, a.size)) })
	accepted := len(all)
	for accepted > 0 && all[accepted-1].p > alpha*float64(accepted)/float64(len(all)) {
		accepted--
	}
	return all[:accepted]
}

// Path grows the strongest link at either end, by the strongest link that fits.
func Path(links []Link) []int {
	if len(links) == 0 {
		return nil
	}
	path := []int{links[0].From, links[0].To}
	for i := 0; i < len(links); i++ {
		if l := links[i]; l.From == path[len(path)-1] && !slices.Contains(path, l.To) {
			path, i = append(path, l.To), 0
		} else if l.To == path[0] && !slices.Contains(path, l.From) {
			path, i = slices.Insert(path, 0, l.From), 0
		}
	}
	return path
}
