package console

import (
	"fmt"
	"strconv"

	"github.com/slicecert/slicecert/certs"
)

// A certificate is one of the six, with its figures beside the paper's.
type certificate struct {
	certs.Answer
	Figures []figure
}

// A figure is one quantity. Ours or Paper is empty where only the other gives it.
type figure struct{ Label, Ours, Paper string }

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
		{"Bound on the KS distance", above(c.Bound), number(c.Published.Bound)},
		{"Largest bound that holds", number(c.Limit), ""},
	}
}

func fdrFigures(c certs.FDR) []figure {
	return []figure{
		{"False discovery rate", number(c.Alpha), number(c.Published.FDR)},
		{"Error bound of the whole path", above(c.PathError), ""},
		{"Simes bound on a false link", "", number(c.Published.AnyFalseLink)},
		{"Links that pass under any dependence", fmt.Sprintf("%d of %d", c.AcceptedBY, c.Accepted), ""},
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
		{"Failed checks, in " + count(len(c.Segments), "segment"), strconv.Itoa(c.Failed), ""},
		{"Samples in the shortest segment", strconv.Itoa(shortest), "needs " + strconv.Itoa(c.Published.Length)},
		{"Error bound for that segment", "", number(c.Published.Bound)},
	}
}

func convergenceFigures(c certs.Convergence) []figure {
	radius, moves := "none", "unbounded"
	if c.Confidence > 0 {
		radius, moves = number(c.Radius), above(c.GammaError)
	}
	return []figure{
		{"Radius of the parameters", radius, number(c.Published.Radius)},
		{"Error in a link's strength", moves, number(c.Published.GammaError)},
		{"The path's lead in score", number(c.Margin), ""},
	}
}

func breakdownFigures(c certs.Breakdown) []figure {
	witness := map[string]string{"not_run": "not searched", "not_found": "none found"}[c.WitnessSearch]
	if c.Witness != nil {
		witness = above(*c.Witness)
	}
	figures := []figure{
		{"Falsification that erases no hop", below(c.Proved), number(c.Published.DeltaStar)},
		{"Falsification that did erase one", witness, ""},
	}
	if c.CounterFree != nil {
		figures = append(figures, figure{"Links that no counter can touch", strconv.Itoa(len(c.CounterFree)), ""}, figure{"Resolution of the counters", number(c.Resolution), ""})
	}
	for _, m := range c.Loads {
		figures = append(figures,
			figure{fmt.Sprintf("Margin of %s's overuse of %s", m.Slice, m.Resource), below(m.Overuse), ""},
			figure{"Margin of its part of the rise", below(m.Share), ""})
	}
	for _, r := range c.SecondReadings {
		figures = append(figures, figure{"Gap between two readings of " + r.Resource, number(r.Gap), ""})
	}
	return figures
}

func privacyFigures(c certs.Privacy) []figure {
	figures := []figure{{"Least ε that can name the path", below(c.EpsilonMin), number(c.Published.EpsilonMin)}}
	if r := c.Release; r != nil {
		figures = append(figures,
			figure{"ε and δ of this run", number(r.Epsilon) + ", " + number(r.Delta), ""},
			figure{"Noise σ", number(r.Sigma), number(c.Published.Sigma)})
	}
	return figures
}
