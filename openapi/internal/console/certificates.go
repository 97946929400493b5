package console

import (
	"fmt"
	"strconv"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// A certificate is one of the six, with our own figures. The paper's stay in the receipt, as
// several of its formulas are false.
type certificate struct {
	certs.Answer
	Figures []figure
}

type figure struct{ Label, Value string }

func certificates(s *certs.Set) []certificate {
	figures := map[string][]figure{
		"ks": ksFigures(s.KS), "fdr": fdrFigures(s.FDR), "segments": segmentFigures(s.Segments),
		"convergence": convergenceFigures(s.Convergence), "breakdown": breakdownFigures(s.Breakdown), "privacy": privacyFigures(s.Privacy),
	}
	var all []certificate
	for _, answer := range s.Answers() {
		// With nothing to certify the figures are placeholders. Privacy's still bound ε.
		if answer.Status == certs.NotApplicable && answer.Name != "privacy" {
			delete(figures, answer.Name)
		}
		all = append(all, certificate{answer, figures[answer.Name]})
	}
	return all
}

func ksFigures(c certs.KS) []figure {
	return []figure{
		{"Bound on the KS distance", above(c.Bound)},
		{"Largest bound that holds", say.Number(c.Limit)},
	}
}

func fdrFigures(c certs.FDR) []figure {
	return []figure{
		{"False discovery rate", say.Number(c.Alpha)},
		{"Error bound of the whole path", above(c.PathError)},
		{"Links that pass under any dependence", fmt.Sprintf("%d of %d", c.AcceptedBY, c.Accepted)},
	}
}

func segmentFigures(c certs.Segments) []figure {
	shortest := 0
	for i, s := range c.Segments {
		if i == 0 || s.Length < shortest {
			shortest = s.Length
		}
	}
	return []figure{
		{"Failed checks, in " + prose.Count(len(c.Segments), "segment"), strconv.Itoa(c.Failed)},
		{"Samples in the shortest segment", strconv.Itoa(shortest)},
	}
}

func convergenceFigures(c certs.Convergence) []figure {
	radius, moves := "none", "unbounded"
	if c.Confidence > 0 {
		radius, moves = say.Number(c.Radius), above(c.GammaError)
	}
	return []figure{
		{"Radius of the parameters", radius},
		{"Error in a link's strength", moves},
		{"The path's lead in score", say.Number(c.Margin)},
	}
}

func breakdownFigures(c certs.Breakdown) []figure {
	witness := map[string]string{"not_run": "not searched", "not_found": "none found"}[c.WitnessSearch]
	if c.Witness != nil {
		witness = above(*c.Witness)
	}
	figures := []figure{
		{"Falsification that erases no hop", below(c.Proved)},
		{"Falsification that did erase one", witness},
	}
	if c.CounterFree != nil {
		figures = append(figures, figure{"Links that no counter can touch", strconv.Itoa(len(c.CounterFree))}, figure{"Resolution of the counters", say.Number(c.Resolution)})
	}
	for _, m := range c.Loads {
		figures = append(figures,
			figure{fmt.Sprintf("Margin of %s's overuse of %s", m.Slice, m.Resource), below(m.Overuse)},
			figure{"Margin of its part of the rise", below(m.Share)})
	}
	for _, r := range c.SecondReadings {
		figures = append(figures, figure{"Gap between two readings of " + r.Resource, say.Number(r.Gap)})
	}
	return figures
}

func privacyFigures(c certs.Privacy) []figure {
	figures := []figure{{"Least ε that can name the path", below(c.EpsilonMin)}}
	if r := c.Release; r != nil {
		figures = append(figures,
			figure{"ε and δ of this run", say.Number(r.Epsilon) + ", " + say.Number(r.Delta)},
			figure{"Noise σ", say.Number(r.Sigma)})
	}
	return figures
}
