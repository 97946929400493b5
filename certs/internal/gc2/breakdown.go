package gc2

import (
	"fmt"
	"strings"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/gc1"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/workings"
)

// Breakdown words the breakdown certificate. It holds only if every hop has a protection
// that a real counter could not pass by its own rounding.
func Breakdown(f *claim.Figures) claim.Statement {
	s, b := gc1.Breakdown(f), f.Breakdown
	if s.Status == claim.NotApplicable || f.Method.Profile == engine.Paper || b.Undercut {
		return s
	}
	s = claim.Statement{Status: claim.Holds, Basis: claim.Proved}
	var parts []string
	if hasHop(f, engine.LoadLink) {
		part, protected := loadMargins(f)
		if parts = append(parts, part); !protected {
			s.Status = claim.Vacuous
		}
		s.Assumptions = append(s.Assumptions, "Each margin is a share of the capacity, for that one counter falsified while the others, the allocation and the capacity are true. Less in the slices' counters may undo the share.")
	}
	if hasHop(f, engine.SpreadLink, engine.SignalLink) {
		part, protected := laggedHops(f)
		if parts = append(parts, part); !protected {
			s.Status = claim.Vacuous
		}
		s.Assumptions = append(s.Assumptions,
			"The slices' own telemetry and allocations are true. Falsified utilisation may still add or remove links and change the path, but cannot alter the list counter_free.",
			"The radius is proved in exact arithmetic, while the change points, the retests that are made and the family of tests stay as in this report.")
	}
	if b.Witness != nil {
		parts = append(parts, fmt.Sprintf("a falsification of the utilisation by at most %s did erase a hop", claim.RoundedUp(*b.Witness)))
	}
	s.Claim = strings.Join(parts, "; ") + "."
	s.Claim = strings.ToUpper(s.Claim[:1]) + s.Claim[1:]
	return s
}

func loadMargins(f *claim.Figures) (words string, protected bool) {
	b := f.Breakdown
	if f.Culprits[0].CapacityEstimated {
		return "the capacity was estimated from the utilisation, so no margin is proved for the overuse", false
	}
	words = fmt.Sprintf("the first culprit was over its limit unless its own counter is false by %s or more, and keeps its share of the rise unless the utilisation is by %s or more, "+
		"though less may hide the harm", claim.RoundedDown(b.UseMargin), claim.RoundedDown(b.ShareMargin))
	if min(b.UseMargin, b.ShareMargin) < b.Resolution {
		return words + ", and a margin under " + claim.RoundedUp(b.Resolution) + " is no protection", false
	}
	return words, true
}

func laggedHops(f *claim.Figures) (words string, protected bool) {
	b := f.Breakdown
	if b.CounterDependent == 0 {
		return "every lagged hop is also found without reading any utilisation counter", true
	}
	words = fmt.Sprintf("of the lagged hops, %d could not be found without the utilisation counters", b.CounterDependent)
	if len(f.Window.Signals) < workings.CounterFreeSlices {
		words += fmt.Sprintf(" (that takes %d slices)", workings.CounterFreeSlices)
	}
	switch {
	case b.Proved == 0:
		return words + ", and no radius is proved", false
	case b.Proved < b.Resolution:
		return fmt.Sprintf("%s, and the proved radius of %s is below what a counter resolves, so it is no protection", words, claim.RoundedDown(b.Proved)), false
	}
	return fmt.Sprintf("%s, but falsifying those of %d of the resources by up to %s a sample cannot erase a hop", words, b.Channels, claim.RoundedDown(b.Proved)), true
}
