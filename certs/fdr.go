package certs

import (
	"fmt"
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

// fdr needs the segments certificate, as the p-values are only as good as the
// stationarity behind them.
func fdr(a *engine.Attribution, segments Status, noised bool) FDR {
	c := FDR{Alpha: a.Method.Alpha, Accepted: len(a.Links), PathError: 1}
	c.Published = publishedFDR(c.Alpha, a.Family.Size, c.Accepted)
	for _, l := range a.Links {
		if l.PBY <= c.Alpha {
			c.AcceptedBY++
		}
	}
	claim := fmt.Sprintf("the expected share of false links among those accepted is at most %v", c.Alpha)
	if len(a.Path.Hops) > 0 {
		c.PathError = 0
		for _, hop := range a.Path.Hops {
			c.PathError = max(c.PathError, hop.PHolm)
		}
		claim += fmt.Sprintf(", and no hop of the path is false at the level %s", roundedUp(c.PathError))
	}
	c.Statement = Statement{
		Status: Holds, Basis: Assumed, Claim: "If the assumptions hold, " + claim + ".",
		Assumptions: []string{
			"Each p-value is valid. They are large-sample approximations, and the smallest are not accurate to their digits.",
			"For the share of false links, the p-values are positively dependent (PRDS), which is not proved; p_by and path_error do without this.",
			"A direct link is false if the source's past adds nothing to the target's past, the resources and up to three of its strongest other sources. " +
				"A link through a resource is false if the source does not help to predict the resource, or the resource the target.",
			"To read a link as a cause, no target may load a resource within the same sample. " + Caveat,
		},
	}
	switch {
	case a.Outcome == engine.InsufficientData:
		c.Status, c.Claim = NotApplicable, "No pair of slices could be tested, so there is no error rate."
	case a.Method.Profile == engine.Paper:
		c.Status, c.Claim = Fails, "The paper's test accepts indirect links and is not valid under lagged contention or uneven variance, so its error rates are not bounded."
	case noised:
		c.Claim = "If the assumptions hold, " + claim + "; but these are links among the noised series, where noise lets contention and indirect links through."
	case segments == Fails:
		c.Claim = "If the assumptions hold, which the failed segments certificate puts in doubt, " + claim + "."
	}
	return c
}
