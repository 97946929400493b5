package sites

import (
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites/internal/minsum"
	"github.com/slicecert/slicecert/engine"
)

// A join lists up to maxOthers further paths, and up to maxSkipped slices for a hop.
const maxOthers, maxSkipped = 9, 3

// decode returns the best path along the members' links, and then the best along those that
// are left, which it takes from the members. A slice gives only one hop, so that the many
// victims of one slice cannot crowd out another part of an attack.
func decode(joined []*member) (best report.JoinPath, others []report.JoinPath) {
	best, others = bestPath(joined), []report.JoinPath{}
	for last := best; len(last.Hops) > 0 && len(others) < maxOthers; {
		sources := setOf(last.Slices[:len(last.Hops)])
		for _, m := range joined {
			m.links = slices.DeleteFunc(slices.Clone(m.links), func(l link) bool { return sources[l.From] })
		}
		if last = bestPath(joined); len(last.Hops) > 0 {
			others = append(others, last)
		}
	}
	return best, others
}

func bestPath(joined []*member) report.JoinPath {
	timed := make([]minsum.Site, len(joined))
	for i, m := range joined {
		timed[i] = m.timed(joined)
	}
	best, exhaustive := minsum.Best(timed)
	exhaustive = exhaustive && !slices.ContainsFunc(joined, func(m *member) bool { return m.abridged })
	path := report.JoinPath{Slices: []string{}, Hops: []report.JoinHop{}, Error: 1, Score: float64(-best.Cost) / (1 / costUnit), Exhaustive: exhaustive}
	for i, s := range best.Steps {
		m := joined[s.Site]
		hop := m.links[s.Hop].JoinHop
		if i == 0 {
			path.Slices, path.Error = []string{hop.From}, 0
		} else {
			hop.Order = order(timed, best.Steps[i-1], s, m.underWay(hop))
		}
		path.Slices, path.Hops, path.Error = append(path.Slices, hop.To), append(path.Hops, hop), max(path.Error, hop.Error)
	}
	onPath := setOf(path.Slices)
	for i, s := range best.Steps {
		path.Hops[i].MaySkip = joined[s.Site].maySkip(path.Hops[i], onPath)
	}
	return path
}

// maySkip returns the slices that a spread hop may have passed through. In a chain a → b → c
// the use of a also predicts that of c, and a site drops a → c only if it finds both true links.
// If it finds one, its links look as if a probed both b and c, or both a and b probed c. No
// receipt tells those apart, so the link is kept and b is named. A report lists its surest links first,
// and so does this.
func (m *member) maySkip(hop report.JoinHop, onPath map[string]bool) (between []string) {
	if hop.Kind != engine.SpreadLink {
		return nil
	}
	for _, l := range m.spread {
		other := l.To
		if l.From != hop.From {
			other = l.From
		}
		if (l.From == hop.From || l.To == hop.To) && !onPath[other] && len(between) < maxSkipped && !slices.Contains(between, other) {
			between = append(between, other)
		}
	}
	return between
}

func setOf(names []string) map[string]bool {
	set := map[string]bool{}
	for _, name := range names {
		set[name] = true
	}
	return set
}

// timed returns the site's links with their times in microseconds.
func (m *member) timed(joined []*member) minsum.Site {
	// The site's error moves all its links together, and the skew between its series moves
	// each by itself. With no word on the skew, the site's error is all that bounds that.
	together, each := microseconds(m.ClockErrorMS), microseconds(m.skew)
	if m.skew == nil {
		together, each = 0, together
	}
	// A link that was under way as its window opened may be as old as any window that overlaps.
	opened := m.window.From
	for _, other := range joined {
		if other.window.From.Before(opened) && other.window.Until.After(m.window.From) {
			opened = other.window.From
		}
	}
	site := minsum.Site{ClockError: together}
	for _, l := range m.links {
		earliest := l.Began.From
		if m.underWay(l.JoinHop) {
			earliest = opened
		}
		site.Hops = append(site.Hops, minsum.Hop{From: l.From, To: l.To, Cost: l.cost, Earliest: instant(earliest) - each, Latest: instant(l.Began.Until) + each})
	}
	return site
}

// underWay reports whether the hop may have begun before the site's window did.
func (m *member) underWay(hop report.JoinHop) bool { return hop.Began.From.Equal(m.window.From) }

func instant(t time.Time) float64 { return float64(t.UnixMicro()) }

// microseconds converts a clock error. One that is unknown rules out nothing.
func microseconds(ms *float64) float64 {
	if ms == nil {
		return math.Inf(1)
	}
	return math.Ceil(*ms * 1000)
}

// The values of a hop's Order.
const orderShown, orderPossible, orderUnknown = "shown", "possible", "unknown"

// order says how sure it is that the second of two steps began after the first. One that
// was under way as its window opened may be of any age.
func order(timed []minsum.Site, first, second minsum.Step, underWay bool) string {
	a, b := timed[first.Site], timed[second.Site]
	gap := b.Hops[second.Hop].Earliest - a.Hops[first.Hop].Latest
	if first.Site != second.Site {
		gap -= a.ClockError + b.ClockError
	}
	switch {
	case gap > 0 && !underWay:
		return orderShown
	case math.IsInf(gap, -1):
		return orderUnknown
	}
	return orderPossible
}

// sitesOf returns the sites that the hops lie at, in the order of first use.
func sitesOf(hops []report.JoinHop) (names []string) {
	for _, hop := range hops {
		if !slices.Contains(names, hop.Site) {
			names = append(names, hop.Site)
		}
	}
	return names
}
