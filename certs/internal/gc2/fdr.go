package gc2

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/gc1"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/workings"
)

// faults says in words what each failed check found.
var faults = map[string]string{
	"common_period":           "both series repeat with one period",
	"common_wave":             "a wave of load passes through the other slices too",
	"same_sample_correlation": "both slices also move together within a sample, as under a common cause that the resources do not show",
	"no_resources":            "no utilisation counter was usable, so contention was not allowed for",
	"segments":                "the path's tests were not shown to be steady",
	"resource_gaps":           "the utilisation is mostly missing during the overuse or before it, so load from outside was not ruled out",
	"constant_sum":            "the signals add up to a constant",
	"repeated_samples":        "samples are repeated or interpolated",
	"skewed_sampling":         "the series were sampled at different moments",
	"lag_within_clock_error":  "a lag is within the clock error",
	"unbalanced_accounts":     "the slices' use adds up to far more than the utilisation",
	claim.CounterDependent:    "a signal link passes through a resource, or stands beside a counter that is constant or missing, and is not found without the counters",
}

// FDR words the fdr certificate. It fails if a hop of the path failed a check of its
// assumptions, and promises nothing of the other links if one of those did.
func FDR(f *claim.Figures) claim.Statement {
	if f.Outcome == engine.InsufficientData || f.Method.Profile == engine.Paper {
		s := gc1.FDR(f)
		s.Assumptions = nil
		return s
	}
	s := claim.Statement{Status: claim.Holds, Basis: claim.Assumed, Assumptions: assumptions(f)}
	failed := f.Doubts.OnPath
	if len(f.Path.Hops) == 0 {
		failed = f.Doubts.Elsewhere
	}
	if len(f.Segments.FailedOnPath) > 0 && len(f.Path.Hops) > 0 {
		failed = append(slices.Clone(failed), "segments")
	}
	if len(failed) > 0 {
		var words []string
		for _, check := range slices.Compact(slices.Sorted(slices.Values(failed))) {
			words = append(words, faults[check])
		}
		s.Status, s.Basis, s.Claim = claim.Fails, claim.Measured, "No error rate is claimed, as an assumption failed its check: "+strings.Join(words, "; ")+"."
		return s
	}
	s.Claim = "If the assumptions hold, "
	if len(f.Path.Hops) == 0 && len(f.Segments.Failed) > 0 {
		s.Claim = "If the assumptions hold, which the failed segments certificate puts in doubt, "
	}
	s.Claim += promise(f)
	if f.Privacy.Private {
		s.Claim += "; but these are links among the noised series, where noise lets contention and indirect links through"
	}
	s.Claim += "."
	return s
}

func promise(f *claim.Figures) string {
	links := fmt.Sprintf("the expected share of false links among those accepted is at most %v", f.Method.Alpha)
	path := "no hop of the path is false at the level " + claim.RoundedUp(f.PathError)
	switch {
	case len(f.Path.Hops) == 0:
		return links
	case len(f.Doubts.Elsewhere) > 0 || f.Segments.FailedElsewhere > 0 && hasLink(f, engine.SignalLink):
		return path + "; no rate is claimed for the other links, as some other tests failed a check"
	}
	return links + ", and " + path
}

// assumptions lists those of each kind of link that was accepted, and how each was checked.
func assumptions(f *claim.Figures) []string {
	list := []string{
		"The p-values are large-sample approximations, and the smallest are not accurate to their digits.",
		"For the share of false links, the p-values are positively dependent (PRDS), which is not proved; p_by and path_error do without this.",
	}
	if hasLink(f, engine.LoadLink) {
		list = append(list,
			"A load link is false if the slice's use, with that of any slices that overused with it, does not raise the victim's harm, "+loadControls(f)+".",
			"Nothing else changed the victim's harm at the same time. Unless the harm rose by eight times its spread, a trend was allowed for if one showed in the calm samples. "+
				"A slow wander is checked only for the path's hop, and can pass in a short window.",
			"The slices' counters of use are true and in the unit of the capacity. Where the utilisation was read, they were checked not to add up to far more.")
	}
	if hasLink(f, engine.SpreadLink) {
		list = append(list, "A spread link is false if the source's past use adds nothing to the target's own use and its step, a trend, the other slices' median use and the median harm. "+
			"Rival sources were ruled out only at the level 0.05, outside this bound, so a hop may skip a slice, and two slices with one source can look like a chain. "+
			"If two or more slices whose use is metered and varies have no spread link, their median use was checked not to follow the source or lead the target.")
	}
	if hasLink(f, engine.SignalLink) {
		list = append(list,
			"A signal link is false if the source's past adds nothing to the target's past, the resources and up to three of its strongest other sources. "+
				"Through a resource it is false if the source does not help to predict the resource, or the resource the target.",
			"The counters show the load, and a slice's response to it is straight or has up to two bends. "+
				"For a direct link the bends, a trend, a cycle and the other slices were allowed for where they mattered. Both slices were checked for moving together within a sample. "+
				"No target may load a resource within the same sample.")
	}
	if hasLink(f, engine.SpreadLink) || hasLink(f, engine.SignalLink) {
		clocks := "The clocks of the two slices differ by less than the lag. No clock error was given, so this was not checked."
		if f.Window.ClockErrorMS != nil {
			clocks = fmt.Sprintf("The clocks differ by at most the %g ms given, which was checked against each lag.", *f.Window.ClockErrorMS)
		}
		list = append(list, clocks, "The two series of a lagged link share no period, and their samples are real. Both were checked, by tests that can miss a weak case.")
	}
	return append(list, claim.Caveat)
}

// loadControls says what the test of harm allowed for, which is less in a short window.
func loadControls(f *claim.Figures) string {
	controls := "given the victim's past and use, the other slices' use, and such load from outside as was measured"
	if f.Window.Samples < workings.LongWindow {
		controls += ". In a window this short, harm that rose by eight times its spread is tested without the victim's past, " +
			"and of an overused resource only a rise in the victim's own use is allowed for"
	}
	return controls
}
