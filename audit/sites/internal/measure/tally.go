package main

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

// A tally counts events and collects measurements, by name.
type tally struct {
	hits, trials map[string]int
	samples      map[string][]float64
}

func newTally() *tally { return &tally{map[string]int{}, map[string]int{}, map[string][]float64{}} }

func (t *tally) sample(name string, value float64) { t.samples[name] = append(t.samples[name], value) }

func (t *tally) count(name string, hit bool) {
	if t.trials[name]++; hit {
		t.hits[name]++
	}
}

// score compares all the join's paths, and the sites' own reports, with the truth.
func (t *tally) score(join *report.Join, certified []*audit.Certified, truth []string) {
	var hops []report.JoinHop
	crosses := false
	for _, path := range append([]report.JoinPath{join.Path}, join.Others...) {
		hops = append(hops, path.Hops...)
		crosses = crosses || slices.ContainsFunc(path.Hops, func(h report.JoinHop) bool { return h.Site != path.Hops[0].Site })
	}
	if truth == nil {
		t.count("no attack: a path", len(hops) > 0)
		t.count("no attack: some site alone certifies a path at 0.05", slices.ContainsFunc(certified, func(c *audit.Certified) bool {
			fdr := c.Report.Certificates.FDR
			return c.Report.Outcome == engine.Attributed && fdr.Status == certs.Holds && fdr.PathError <= join.Level
		}))
		return
	}
	t.count("attack: the whole path", slices.Equal(join.Path.Slices, truth))
	t.count("attack: a path across two sites or more", crosses)
	t.count("attack: a hop that skips a slice, and names it", slices.ContainsFunc(hops, func(h report.JoinHop) bool { return namesItsSkip(truth, h) }))
	t.count("attack: any other wrong hop", slices.ContainsFunc(hops, func(h report.JoinHop) bool { return !isTrue(truth, h.From, h.To) && !namesItsSkip(truth, h) }))
	for _, h := range hops {
		t.sample("s in which a hop may have begun", h.Began.Until.Sub(h.Began.From).Seconds())
	}
	shown := 0
	for i, to := range truth[1:] {
		became := fate(join, hops, certified, truth[i], to)
		for _, f := range []string{inJoin, notFound, inDoubt, notSure, otherLoss} {
			t.count("true hops: "+f, f == became)
		}
		if became == inJoin {
			shown++
		}
	}
	t.count("attack: every hop, but not as one path", shown == len(truth)-1 && !slices.Equal(join.Path.Slices, truth))
}

// isTrue reports whether from → to is a hop of the path.
func isTrue(path []string, from, to string) bool {
	at := slices.Index(path, to)
	return at > 0 && path[at-1] == from
}

func namesItsSkip(truth []string, h report.JoinHop) bool {
	return slices.ContainsFunc(h.MaySkip, func(middle string) bool { return isTrue(truth, h.From, middle) && isTrue(truth, middle, h.To) })
}

// What can become of a true hop.
const (
	inJoin    = "in the join"
	notFound  = "not found at its site"
	inDoubt   = "at an uncertified site"
	notSure   = "not sure enough for all the sites"
	otherLoss = "lost to a check, or to another hop"
)

func fate(join *report.Join, hops []report.JoinHop, certified []*audit.Certified, from, to string) string {
	if slices.ContainsFunc(hops, func(h report.JoinHop) bool { return h.From == from && h.To == to }) {
		return inJoin
	}
	for _, c := range certified {
		at := slices.IndexFunc(c.Report.Links, func(l engine.Link) bool { return l.From == from && l.To == to })
		switch {
		case at < 0:
		case slices.ContainsFunc(join.Sites, func(s report.JoinSite) bool { return s.Report == c.Report.ID && s.Status != report.SiteJoined }):
			return inDoubt
		case float64(len(join.Sites))*c.Report.Links[at].PHolm > join.Level:
			return notSure
		default:
			return otherLoss
		}
	}
	return notFound
}

func (t *tally) print(w io.Writer, title string) {
	fmt.Fprintln(w, title)
	for _, name := range slices.Sorted(maps.Keys(t.trials)) {
		fmt.Fprintf(w, "  %-55s %d of %d\n", name, t.hits[name], t.trials[name])
	}
	for _, name := range slices.Sorted(maps.Keys(t.samples)) {
		values := slices.Sorted(slices.Values(t.samples[name]))
		fmt.Fprintf(w, "  %-55s median %.1f\n", name, values[len(values)/2])
	}
}
