package sites

import (
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

// costUnit is the score of one unit of cost. Sums of whole costs tie alike on every processor.
const costUnit = 1e-6

// A link is one that was admitted from a site's report.
type link struct {
	report.JoinHop
	cost int64
}

// read takes the links of an authentic report whose error is within the level, when the
// level is shared equally among all the sites.
func (m *member) read(r *report.Report, sites int) {
	if m.abridged = r.Abridged != nil && r.Abridged.Links > 0; m.abridged {
		// A link that is not listed may have failed a check, so only the path can be relied on.
		r.Links = nil
		for _, hop := range r.Path.Hops {
			r.Links = append(r.Links, hop.Link)
		}
	}
	window, ok := windowOf(r)
	if !ok || !wellFormed(r) {
		m.leaveOut(report.SiteUncertified, "Its report is authentic, and holds values that no window gives.")
		return
	}
	m.window, m.skew, m.cited.Report = window, r.Window.ClockErrorMS, r.ID
	if reason := uncertified(r); reason != "" {
		m.leaveOut(report.SiteUncertified, reason)
		return
	}
	m.cited.Status, m.cited.Reason, m.links, m.spread = report.SiteJoined, "", nil, nil
	passes := checks(r)
	for _, l := range r.Links {
		if l.Kind == engine.SpreadLink {
			m.spread = append(m.spread, nameOf(l))
		}
		// As at the site, strength has no say in whether a load link is on the path.
		bound, score := float64(sites)*l.PHolm, math.Log(l.Gamma)-math.Log(r.Method.Theta.TauCausal)
		if bound <= level && (score > 0 || l.Kind == engine.LoadLink) && passes(l) {
			hop := report.JoinHop{Site: m.Name, From: l.From, To: l.To, Kind: l.Kind, Via: l.Via, Error: bound, Began: began(r, l, window)}
			m.links = append(m.links, link{hop, -int64(max(math.Round(score/costUnit), 1))})
		}
	}
}

func nameOf(l engine.Link) certs.HopName {
	return certs.HopName{From: l.From, To: l.To, Via: l.Via, Kind: l.Kind}
}

// uncertified says why a report has no error bound to pass on, or returns "".
func uncertified(r *report.Report) string {
	switch c := &r.Certificates; {
	case r.Method.Version != "da-gc/2" || r.Method.Profile != engine.Robust:
		return "Its report was not made by da-gc/2 with the robust profile, so the assumptions of its error bound were not checked."
	case c.Privacy.Release != nil:
		return "Its report is of a private run, whose noise lets contention pass for links."
	case r.Outcome == engine.InsufficientData:
		return "Its window had too little data to test."
	case c.FDR.Status != certs.Holds:
		return "Its fdr certificate does not hold, so it claims no error rate."
	case c.KS.Status == certs.Fails:
		return "Its ks certificate fails, so its p-values may be wrong."
	}
	return ""
}

// checks returns a test of what the fdr certificate demands of a hop, for links that may be off
// the site's path. The checks miss some of the links that one fault makes, so such a link also
// needs all others of its kind to pass, and a signal link needs every series to have been steady.
func checks(r *report.Report) func(engine.Link) bool {
	onPath, counterFree := map[certs.HopName]bool{}, map[certs.HopName]bool{}
	for _, hop := range r.Path.Hops {
		onPath[nameOf(hop.Link)] = true
	}
	for _, free := range r.Certificates.Breakdown.CounterFree {
		counterFree[free] = true
	}
	blind := slices.ContainsFunc(r.Warnings, func(w engine.Warning) bool {
		return w.Code == "constant_resource" || w.Code == "resource_mostly_missing"
	})
	sound := func(l engine.Link) bool {
		backed := l.Kind != engine.SignalLink || l.Via == "" && !blind || counterFree[certs.HopName{From: l.From, To: l.To, Kind: l.Kind}]
		return l.Doubt == "" && backed
	}
	suspect := map[engine.LinkKind]bool{engine.SignalLink: r.Certificates.Segments.Failed > 0}
	for _, l := range r.Links {
		suspect[l.Kind] = suspect[l.Kind] || !sound(l)
	}
	return func(l engine.Link) bool { return sound(l) && (onPath[nameOf(l)] || !suspect[l.Kind]) }
}

// began returns when a link began, or the whole window if the report does not say.
func began(r *report.Report, l engine.Link, window report.Period) report.Period {
	p := report.Period{From: l.Onset.Earliest.UTC(), Until: l.Onset.Latest.UTC()}
	for _, c := range r.Culprits {
		if l.Kind == engine.LoadLink && c.Slice == l.From && c.Resource == l.Via {
			// A sample may stand for the interval before its time, or the one after.
			step := time.Duration(r.Window.IntervalMS * 1e6)
			p = report.Period{From: c.From.UTC().Add(-step), Until: c.From.UTC().Add(step)}
		}
	}
	if p.From.Before(window.From) {
		p.From = window.From
	}
	if p.Until.Before(p.From) || p.Until.After(window.Until) {
		p.Until = window.Until
	}
	if p.From.After(p.Until) {
		return window
	}
	return p
}

func windowOf(r *report.Report) (report.Period, bool) {
	w := r.Window
	length := float64(w.Samples) * w.IntervalMS * 1e6
	if !(w.Samples > 0 && length > 0 && length < math.MaxInt64) {
		return report.Period{}, false
	}
	p := report.Period{From: w.Start.UTC(), Until: w.Start.UTC().Add(time.Duration(length))}
	return p, widened(p).From.After(time.Time{}) && writable(widened(p))
}

// wellFormed checks the values that a join repeats or computes with. A signature does not
// show that they came from the engine.
func wellFormed(r *report.Report) bool {
	known := map[string]bool{}
	for _, s := range r.Window.Signals {
		known[s.Slice] = len(s.Slice) <= engine.MaxNameBytes
	}
	kinds := []engine.LinkKind{engine.LoadLink, engine.SpreadLink, engine.SignalLink, ""}
	malformed := func(l engine.Link) bool {
		return !known[l.From] || !known[l.To] || l.From == l.To || len(l.Via) > engine.MaxNameBytes || !slices.Contains(kinds, l.Kind) ||
			l.PHolm < 0 || l.Gamma < 0 || l.Gamma > 1
	}
	_, dated := report.IDTime(r.ID)
	skew := r.Window.ClockErrorMS
	return dated && len(known) <= engine.MaxSlices && r.Method.Theta.TauCausal > 0 && (skew == nil || *skew >= 0) && !slices.ContainsFunc(r.Links, malformed)
}
