package engine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine/internal/multitest"
)

// phiMidpoint returns the F at which the robust profile's φ is one half. It is
// 10 for five lags, and follows F's critical value for other numbers, so that
// one model serves them all.
func (l Lags) phiMidpoint() float64 { return 4 + 30/float64(l.Source) }

// A candidate is a member of the family of hypotheses.
type candidate struct {
	Link
	from, to int
	// legs has one trial for a direct link, and two through a resource.
	legs []*trial
}

// accept adjusts over the whole family, and keeps the links that BH accepts.
func (a *analysis) accept() {
	candidates := a.candidates()
	members := make([]multitest.Hypothesis, len(candidates))
	for i, c := range candidates {
		members[i] = multitest.Hypothesis{P: c.P, Weight: c.Weight}
	}
	a.findRangeOfF()
	contention, theta := newContention(a.window, a.options.Model.Theta), a.options.Model.Theta
	for i, p := range a.family.Adjust(members) {
		if c := candidates[i]; p.BH <= a.options.Alpha {
			c.From, c.To = a.window.Slices[c.from].ID, a.window.Slices[c.to].ID
			c.PBH, c.PBY, c.PHolm = p.BH, p.BY, p.Holm
			c.Phi, c.Rho = a.phi(c.F), contention.rho(c.from, c.to)
			c.Gamma = theta.fuse(c.Phi, c.Rho)
			a.links = append(a.links, c)
		}
	}
	slices.SortStableFunc(a.links, func(x, y candidate) int { return cmp.Compare(x.P, y.P) })
}

// candidates sizes the family, and returns the members with p/w at most α.
func (a *analysis) candidates() (out []candidate) {
	for _, ts := range a.direct {
		a.family.Add(ts.tested, 1)
	}
	for _, r := range a.routes {
		a.family.Add(r.drives.tested*(len(r.holders)-1), r.weight())
	}
	for to, ts := range a.direct {
		for i := range ts.kept {
			if tr := &ts.kept[i]; tr.P <= a.options.Alpha {
				out = append(out, candidate{Link: Link{F: tr.F, P: tr.P, Weight: 1}, from: tr.source, to: to, legs: []*trial{tr}})
			}
		}
	}
	for _, r := range a.routes {
		via := a.window.Resources[r.resource.channel].Name
		for i := range r.drives.kept {
			for j := range r.follows.kept {
				drive, follow := &r.drives.kept[i], &r.follows.kept[j]
				link := Link{Via: via, F: min(drive.F, follow.F), P: max(drive.P, follow.P), Weight: r.weight()}
				if drive.source != follow.source && link.P <= a.options.Alpha*r.weight() {
					out = append(out, candidate{link, drive.source, follow.source, []*trial{drive, follow}})
				}
			}
		}
	}
	return out
}

func (t Theta) fuse(phi, rho float64) float64 { return t.Omega*phi + (1-t.Omega)*rho }

func (a *analysis) findRangeOfF() {
	a.lowestF = math.Inf(1)
	for _, ts := range a.direct {
		for _, tr := range ts.kept {
			a.lowestF, a.highestF = min(a.lowestF, tr.F), max(a.highestF, tr.F)
		}
	}
}

// phi maps F into [0, 1]. The paper scales by the window's smallest and largest
// F, so that one strong pair pushes all other links towards zero.
func (a *analysis) phi(f float64) float64 {
	switch {
	case a.options.Profile == Robust:
		return f / (f + a.lags.phiMidpoint())
	case f >= a.highestF:
		return 1
	case f <= a.lowestF:
		return 0
	}
	return (f - a.lowestF) / (a.highestF - a.lowestF)
}

// warnOfCopies names each series that is another one, delayed. That is a link
// by Granger's definition, but more often one feed recorded twice.
func (a *analysis) warnOfCopies() {
	for to, ts := range a.direct {
		for _, tr := range ts.kept {
			// Only a source that explains most of what is left can be a copy.
			if tr.F*float64(a.lags.Source) < 2*float64(tr.DOF) {
				continue
			}
			if lag := copyLag(a.signals[tr.source].raw, a.signals[to].raw, a.lags.Source); lag > 0 {
				a.warnSlice(to, "lagged_copy", "is an exact copy of the series of slice %q, %d samples later; a link between them may be one feed recorded twice",
					a.window.Slices[tr.source].ID, lag)
			}
		}
	}
}

// copyLag returns the lag at which y is an affine copy of x, or 0.
func copyLag(x, y Series, most int) int {
	cx, cy := asGiven(x).values, asGiven(y).values
	for lag := 1; lag <= most; lag++ {
		weights := make([]float64, len(x)-lag)
		for t := range weights {
			if !math.IsNaN(x[t]) && !math.IsNaN(y[t+lag]) {
				weights[t] = 1
			}
		}
		if math.Abs(stat.Correlation(cx[:len(weights)], cy[lag:], weights)) > 1-1e-6 {
			return lag
		}
	}
	return 0
}
