package certs

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/slicecert/slicecert/certs/internal/signflip"
	"github.com/slicecert/slicecert/engine"
)

const (
	ksDraws = 4096
	// ksRisk is the chance that the draws understate any hop's distance by more
	// than the margin.
	ksRisk  = 0.05
	ksLimit = 0.1
)

// KS certifies that the reference distribution behind each hop's p-value fits
// this window's design.
type KS struct {
	Statement
	// Bound is the largest of the hops' bounds, and 1 without a path. The
	// certificate holds if it is at most Limit.
	Bound float64 `json:"bound"`
	Limit float64 `json:"limit"`
	// Margin is the Dvoretzky–Kiefer–Wolfowitz term for so many Draws, at
	// Confidence over all hops together.
	Draws      int         `json:"draws"`
	Margin     float64     `json:"margin"`
	Confidence float64     `json:"confidence"`
	Hops       []KSHop     `json:"hops"`
	Published  PublishedKS `json:"published"`
}

// A KSHop holds the figures for the test that gave one hop its p-value.
type KSHop struct {
	HopName
	// Distance is the Kolmogorov–Smirnov distance between the uniform law and
	// the p-values of residuals with random signs. Bound adds the margin.
	Distance float64 `json:"distance"`
	Bound    float64 `json:"bound"`
	// Kurtosis is the residuals' excess kurtosis κ₄, and Published the paper's
	// bound with it, which is negative for light tails.
	Kurtosis  float64 `json:"kurtosis"`
	Published float64 `json:"published"`
}

// PublishedKS is the paper's C₁κ₄/T + C₂(p+q+K)²/T², at its largest over the
// hops. C₁ is implied by the paper's example; it never gives C₂.
type PublishedKS struct {
	Bound float64 `json:"bound"`
	C1    float64 `json:"c1"`
	C2    float64 `json:"c2"`
}

const paperC1, paperC2, paperC3 = 0.1, 1, 0.8

func publishedKSBound(kurtosis float64, samples, parameters int) float64 {
	t, k := float64(samples), float64(parameters)
	return paperC1*kurtosis/t + paperC2*k*k/(t*t)
}

// paperParameters returns the paper's p + q + K.
func paperParameters(a *engine.Attribution) int {
	return a.Method.Lags.Own + a.Method.Lags.Source + len(a.Window.Resources)
}

func ksMargin(hops int) float64 { return math.Sqrt(math.Log(2*float64(hops)/ksRisk) / (2 * ksDraws)) }

func ksHop(a *engine.Attribution, i int, tests []*engine.Regression, seed [32]byte) KSHop {
	r := tests[slices.IndexFunc(tests, func(r *engine.Regression) bool { return r.Deciding })]
	source := rand.NewPCG(binary.LittleEndian.Uint64(seed[:]), binary.LittleEndian.Uint64(seed[8:])+uint64(i))
	h := KSHop{HopName: nameOf(a.Path.Hops[i].Link), Kurtosis: excessKurtosis(r.Residuals, r.Rows)}
	h.Distance = signflip.Distance(source, r.G, ksDraws, r.Tail)
	h.Bound = min(1, h.Distance+ksMargin(len(a.Path.Hops)))
	h.Published = publishedKSBound(h.Kurtosis, r.Rows, paperParameters(a))
	return h
}

// excessKurtosis is that of residuals which are 0 in all but so many rows.
func excessKurtosis(residuals []float64, rows int) float64 {
	var second, fourth float64
	for _, e := range residuals {
		second += e * e
		fourth += e * e * e * e
	}
	if second == 0 {
		return 0
	}
	return float64(rows)*fourth/(second*second) - 3
}

func ks(hops []KSHop) KS {
	c := KS{
		Bound: 1, Limit: ksLimit, Draws: ksDraws, Confidence: 1 - ksRisk, Hops: hops,
		Published: PublishedKS{C1: paperC1, C2: paperC2},
	}
	if len(hops) == 0 {
		return c
	}
	c.Bound, c.Margin, c.Published.Bound = 0, ksMargin(len(hops)), hops[0].Published
	for _, h := range hops {
		c.Bound, c.Published.Bound = max(c.Bound, h.Bound), max(c.Published.Bound, h.Published)
	}
	return c
}
