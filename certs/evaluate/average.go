package evaluate

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine"
)

// averaged returns the window as slower monitoring would have seen it. Each new sample is
// the mean of those present in its interval, and an unfinished last interval is dropped.
func averaged(w *engine.Window, interval time.Duration) (*engine.Window, error) {
	out := *w
	out.IntervalMS = float64(interval) / float64(time.Millisecond)
	factor := math.Round(out.IntervalMS / w.IntervalMS)
	switch {
	case !(factor >= 1 && math.Abs(factor*w.IntervalMS/out.IntervalMS-1) < 1e-6):
		return nil, &engine.InputError{Field: "average", Reason: fmt.Sprintf("%v is no whole multiple of the window's interval, %v ms", interval, w.IntervalMS)}
	case 2*factor > float64(w.Samples()):
		return nil, &engine.InputError{Field: "average", Reason: fmt.Sprintf("%v is over half the window", interval)}
	}
	all := func(named map[string]engine.Series) map[string]engine.Series {
		means := map[string]engine.Series{}
		for name, series := range named {
			means[name] = blockMeans(series, int(factor))
		}
		return means
	}
	out.Resources, out.Slices = slices.Clone(w.Resources), slices.Clone(w.Slices)
	for k, r := range w.Resources {
		out.Resources[k].Utilisation, out.Resources[k].SecondReading = blockMeans(r.Utilisation, int(factor)), blockMeans(r.SecondReading, int(factor))
	}
	for i, s := range w.Slices {
		out.Slices[i].Metrics, out.Slices[i].Allocation = all(s.Metrics), all(s.Allocation)
	}
	return &out, nil
}

// blockMeans averages each n samples. A single value stands for a constant, and stays.
func blockMeans(series engine.Series, n int) (means engine.Series) {
	if len(series) <= 1 {
		return series
	}
	for block := range slices.Chunk(series[:len(series)/n*n], n) {
		var sum, present float64
		for _, x := range block {
			if !math.IsNaN(x) {
				sum, present = sum+x, present+1
			}
		}
		means = append(means, sum/present) // NaN if none is.
	}
	return means
}
