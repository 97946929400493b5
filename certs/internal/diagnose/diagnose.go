// Package diagnose checks a fitted autoregression against its residuals.
//
// A residual of exactly 0 marks a row that was left out. Every statistic is
// normalised by the data's own squares, so that uneven variance, which the
// robust test allows, does not fail a check.
package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// Whiteness returns the p-value of a portmanteau test on the residuals'
// autocorrelations up to lag 10, or a fifth of their number.
func Whiteness(residuals []float64) float64 { return WhitenessBeyond(residuals, 0) }

// WhitenessBeyond is Whiteness for as many lags after those that are allowed.
func WhitenessBeyond(residuals []float64, allowed int) float64 {
	squares := floats.MulTo(make([]float64, len(residuals)), residuals, residuals)
	var statistic, terms float64
	for lag := allowed + 1; lag <= min(allowed+min(10, len(residuals)/5), len(residuals)); lag++ {
		end := len(residuals) - lag
		if variance := floats.Dot(squares[lag:], squares[:end]); variance > 0 {
			product := floats.Dot(residuals[lag:], residuals[:end])
			statistic += product * product / variance
			terms++
		}
	}
	if statistic == 0 {
		return 1
	}
	return mathext.GammaIncRegComp(terms/2, statistic/2)
}

// A Memory describes how a stretch's residuals depend on the series one sample
// earlier. Under one stable autoregression they do not.
type Memory struct {
	// Excess is the slope of that dependence, and Error its standard error.
	Excess, Error float64
	// Constancy is the p-value of a CUSUM test that the slope is the same
	// throughout the stretch.
	Constancy float64
}

// MemoryOf returns the Memory of the residuals, given the sample before each.
func MemoryOf(residuals, previous []float64) Memory {
	var rows, mean float64
	for t, e := range residuals {
		if e != 0 {
			rows, mean = rows+1, mean+previous[t]
		}
	}
	mean /= max(rows, 1)
	var sxx, sxe float64
	for t, e := range residuals {
		if x := previous[t] - mean; e != 0 {
			sxx, sxe = sxx+x*x, sxe+x*e
		}
	}
	if sxx < 1e-12 {
		return Memory{Constancy: 1}
	}
	m := Memory{Excess: sxe / sxx, Constancy: 1}
	var cusum, peak, variance float64
	for t, e := range residuals {
		if x := previous[t] - mean; e != 0 {
			score := x * (e - m.Excess*x)
			cusum, variance = cusum+score, variance+score*score
			if cusum*cusum > peak {
				peak = cusum * cusum
			}
		}
	}
	if variance > 0 {
		// The supremum of a Brownian bridge, by the first term of its law.
		m.Error, m.Constancy = math.Sqrt(variance)/sxx, min(1, 2*math.Exp(-2*peak/variance))
	}
	return m
}

// Reversion returns the augmented Dickey–Fuller coefficient statistic of an
// autoregression fitted on so many rows, with its sign turned: near 5 for a
// random walk, and growing with the rows for a series that returns to its mean.
func Reversion(coefficients []float64, rows int) float64 {
	// In differences, lag j has the coefficient −Σ_{i>j} a_i.
	shortRun := 1.0
	for j, a := range coefficients {
		shortRun += float64(j) * a
	}
	return float64(rows) * (1 - floats.Sum(coefficients)) / max(shortRun, 0.05)
}

// Stable reports whether all roots of the autoregression lie outside the unit
// circle, by stepping the Levinson recursion down.
func Stable(coefficients []float64) bool {
	a := coefficients
	for p := len(a); p > 0; p-- {
		reflection := a[p-1]
		if math.Abs(reflection) >= 1 {
			return false
		}
		lower := make([]float64, p-1)
		for i := range lower {
			lower[i] = (a[i] + reflection*a[p-2-i]) / (1 - reflection*reflection)
		}
		a = lower
	}
	return true
}
