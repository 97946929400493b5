package certs

import (
	"math"

	"github.com/slicecert/slicecert/engine"
)

// FDR certifies the error rates of the accepted links and of the path.
type FDR struct {
	Statement
	// Alpha bounds the false discovery rate over the accepted links.
	Alpha float64 `json:"alpha"`
	// Accepted counts the links, and AcceptedBY those among them that pass
	// without any assumption on dependence.
	Accepted   int `json:"accepted"`
	AcceptedBY int `json:"accepted_by"`
	// PathError is the largest Holm-adjusted p-value among the hops: the level
	// at which no hop is false, under any dependence. It is 1 without a path.
	// The FDR does not carry over to a chosen subset such as the path.
	PathError float64      `json:"path_error"`
	Published PublishedFDR `json:"published"`
}

// PublishedFDR holds the paper's figures, with every rejected hypothesis taken
// for false and every other for true.
type PublishedFDR struct {
	// Nulls is that estimate of m₀, and FDR is α·m₀/m.
	Nulls int     `json:"nulls"`
	FDR   float64 `json:"fdr"`
	// AnyFalseLink is the paper's Simes bound, which is no bound, as it uses the
	// observed ranks.
	AnyFalseLink float64 `json:"any_false_link"`
}

func publishedFDR(alpha float64, family, accepted int) PublishedFDR {
	p := PublishedFDR{Nulls: family - accepted}
	if p.Nulls == 0 {
		return p
	}
	p.FDR = alpha * float64(p.Nulls) / float64(family)
	// ∏(1 − x/r) over the ranks r above the accepted links is a ratio of gammas.
	logRatio := func(rank int) float64 {
		top, _ := math.Lgamma(float64(rank+1) - p.FDR)
		bottom, _ := math.Lgamma(float64(rank + 1))
		return top - bottom
	}
	p.AnyFalseLink = -math.Expm1(logRatio(family) - logRatio(accepted))
	return p
}

func fdr(a *engine.Attribution) FDR {
	c := FDR{Alpha: a.Method.Alpha, Accepted: len(a.Links), PathError: 1}
	c.Published = publishedFDR(c.Alpha, a.Family.Size, c.Accepted)
	for _, l := range a.Links {
		if l.PBY <= c.Alpha {
			c.AcceptedBY++
		}
	}
	if len(a.Path.Hops) > 0 {
		c.PathError = 0
		for _, hop := range a.Path.Hops {
			c.PathError = max(c.PathError, hop.PHolm)
		}
	}
	return c
}
