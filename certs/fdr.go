package certs

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/certs/internal/claim"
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
	PathError float64 `json:"path_error"`
	// FailedChecks lists the hops that failed a check of what their test assumes.
	FailedChecks []FailedCheck `json:"failed_checks,omitempty"`
	Published    PublishedFDR  `json:"published"`
}

// A FailedCheck is a hop's doubt, or "counter_dependent" for a signal hop that no counter-free
// link backs, if it passes through a resource or some resource's counter is of no use.
type FailedCheck struct {
	HopName
	Check string `json:"check"`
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

func fdr(a *engine.Attribution, breakdown *Breakdown) (c FDR, doubts claim.Doubts) {
	c = FDR{Alpha: a.Method.Alpha, Accepted: len(a.Links), PathError: 1}
	c.Published = publishedFDR(c.Alpha, a.Family.Size, c.Accepted)
	blind := slices.ContainsFunc(a.Warnings, func(w engine.Warning) bool {
		return w.Code == "constant_resource" || w.Code == "resource_mostly_missing"
	})
	for _, l := range a.Links {
		if l.PBY <= c.Alpha {
			c.AcceptedBY++
		}
		check := l.Doubt
		if check == "" && l.Kind == engine.SignalLink && (l.Via != "" || blind) && !breakdown.backs(l) {
			check = claim.CounterDependent
		}
		switch {
		case check == "":
		case slices.ContainsFunc(a.Path.Hops, func(h engine.Hop) bool { return h.Link == l }):
			c.FailedChecks, doubts.OnPath = append(c.FailedChecks, FailedCheck{nameOf(l), check}), append(doubts.OnPath, check)
		default:
			doubts.Elsewhere = append(doubts.Elsewhere, check)
		}
	}
	if len(a.Path.Hops) > 0 {
		c.PathError = 0
		for _, hop := range a.Path.Hops {
			c.PathError = max(c.PathError, hop.PHolm)
		}
	}
	return c, doubts
}
