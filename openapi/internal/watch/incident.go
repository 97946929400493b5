package watch

import (
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine"
)

const (
	// These are the largest Holm-adjusted p-values of a firm link. A chain's hops come to light
	// one by one, and until one is very firm, that from the true origin is often still missing.
	firmLoad, firmSpread = 0.01, 0.0001
	// A firm culprit need not settle once its overuse adds up to this part of Settle. Any
	// shorter, and it may be a burst of ordinary traffic.
	promptPart = 4
	// Lateral movement must follow a calm of this part of the window. Waves of traffic that reach
	// some slices before others look the same, and only the rise at their start tells them apart.
	calmPart = 8
	// From look to look, a change's estimated time wanders by this part of the window.
	wanderPart = 20
)

// A trigger is a reason to certify, as the warning words it.
type trigger string

const (
	byCulprit trigger = "a culprit"
	bySpread  trigger = "lateral movement"
	byChange  trigger = "a change point"
)

// A sign is something in a window that calls for a report, unless one covers it.
type sign struct {
	trigger trigger
	// slice is the culprit or the path's origin. A change may have none.
	slice string
	from  time.Time
	// ongoing is set if the window shows too little calm before from to take it for a
	// beginning: it may be just the first pulse that has not yet slid out.
	ongoing bool
}

// pause is the calm that parts two incidents of one slice.
func (c Config) pause() time.Duration { return c.Window / 2 }

// signs returns those that have settled. A culprit or lateral movement accounts for the
// window's change points, so they count only without either.
func (c Config) signs(a *engine.Attribution) (signs []sign) {
	add := func(by trigger, slice string, from time.Time, settle time.Duration) {
		if end(a).Sub(from) >= settle {
			signs = append(signs, sign{by, slice, from, from.Sub(a.Window.Start) < c.pause()})
		}
	}
	switch {
	case len(a.Culprits) > 0:
		for _, culprit := range a.Culprits {
			settle := c.Settle
			// The path leads to the worst-hit victim, so the report's error bound is that link's.
			firm := slices.ContainsFunc(a.Links, func(l engine.Link) bool {
				return l.From == culprit.Slice && isFirm(l, engine.LoadLink, firmLoad) && l.To == culprit.Victims[0].Slice
			})
			if firm && length(a, culprit.Samples) >= c.Settle/promptPart {
				settle = 0
			}
			add(byCulprit, culprit.Slice, culprit.From, settle)
		}
	case spreads(a):
		from := a.Path.Hops[0].Time
		if m := a.Path.FirstMover; m != nil {
			from = m.From
		}
		if from.Sub(a.Window.Start) >= c.Window/calmPart {
			add(bySpread, originOf(a), from, c.Settle)
		}
	default:
		if from, ok := c.lastChange(a); ok {
			add(byChange, originOf(a), from, c.Settle)
		}
	}
	return signs
}

func isFirm(l engine.Link, kind engine.LinkKind, level float64) bool {
	return l.Kind == kind && l.PHolm <= level && l.Doubt == ""
}

// spreads reports whether the path has a firm spread hop.
func spreads(a *engine.Attribution) bool {
	return slices.ContainsFunc(a.Path.Hops, func(h engine.Hop) bool { return isFirm(h.Link, engine.SpreadLink, firmSpread) })
}

// lastChange returns the time of the latest change point that has settled.
func (c Config) lastChange(a *engine.Attribution) (time.Time, bool) {
	for _, change := range slices.Backward(a.ChangePoints) {
		if end(a).Sub(change.Time) >= c.Settle {
			return change.Time, true
		}
	}
	return time.Time{}, false
}

// covers reports whether s belongs to the incident of an earlier report r. An accusation is
// covered only by one that r made, so a report that named nobody hides none.
func (c Config) covers(r *engine.Attribution, s sign) bool {
	reach := c.pause()
	if s.ongoing {
		reach = windowsInEra * c.Window
	}
	near := s.from.Sub(end(r)) <= reach && r.Window.Start.Sub(s.from) <= c.Window
	named := slices.ContainsFunc(r.Culprits, func(culprit engine.Culprit) bool { return culprit.Slice == s.slice })
	// A look that misses a chain's first hop takes a later slice for the origin.
	onChain := spreads(r) && (slices.Contains(r.Path.Slices, s.slice) || slices.Contains(r.Path.Affected, s.slice))
	switch s.trigger {
	case byCulprit:
		return near && named
	case bySpread:
		return near && (named || onChain)
	}
	// A change is r's own, or a later stage of r's incident unless it has another origin.
	return slices.ContainsFunc(c.signs(r), func(old sign) bool {
		apart := s.from.Sub(old.from).Abs()
		return apart <= c.Window/wanderPart || apart <= c.Window && (s.slice == "" || s.slice == old.slice || onChain)
	})
}

// originOf returns the start of the path, or "".
func originOf(a *engine.Attribution) string {
	if a.Outcome != engine.Attributed {
		return ""
	}
	return a.Path.Slices[0]
}

// end returns the time of the window's last sample.
func end(a *engine.Attribution) time.Time { return a.Window.Start.Add(length(a, a.Window.Samples-1)) }

func length(a *engine.Attribution, samples int) time.Duration {
	return time.Duration(float64(samples) * a.Window.IntervalMS * float64(time.Millisecond))
}
