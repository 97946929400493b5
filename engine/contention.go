package engine

import "math"

// contention scores pairs of slices under one θ.
type contention struct {
	window *Window
	// pressure[k][t] is w_k·σ(U_kt − τ_k), and mean[k] its mean over time.
	pressure []Series
	mean     []float64
}

func newContention(w *Window, theta Theta) *contention {
	c := &contention{window: w}
	for _, r := range w.Resources {
		p := theta.For(r.Name)
		pressure := make(Series, len(r.Utilisation))
		for t, u := range r.Utilisation {
			pressure[t] = p.Weight / (1 + math.Exp(p.Threshold-u))
		}
		c.pressure = append(c.pressure, pressure)
		c.mean = append(c.mean, meanProduct(Series{1}, Series{1}, pressure))
	}
	return c
}

// rho returns Σ_k w_k·A_ik·A_jk·σ(U_k − τ_k), averaged over the window and
// capped at 1, which only overcommitted resources can reach.
func (c *contention) rho(i, j int) float64 {
	var rho float64
	for k, r := range c.window.Resources {
		x, y := c.window.Slices[i].Allocation[r.Name], c.window.Slices[j].Allocation[r.Name]
		if len(x) == 1 && len(y) == 1 {
			rho += meanProduct(x, y, c.mean[k:k+1])
		} else if len(x) > 0 && len(y) > 0 {
			rho += meanProduct(x, y, c.pressure[k])
		}
	}
	return min(rho, 1)
}

// meanProduct averages x·y·z over the samples that all three have. x and y may
// be single values.
func meanProduct(x, y, z Series) float64 {
	var sum, count float64
	for t, v := range z {
		if v *= x[min(t, len(x)-1)] * y[min(t, len(y)-1)]; !math.IsNaN(v) {
			sum += v
			count++
		}
	}
	return sum / max(count, 1)
}
