package gc2

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/gc1"
	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
)

const (
	// The lags of the source's use, of the target's and the bystanders', and of the harm.
	spreadLags, spreadOwnLags, spreadHarmLags = 4, 3, 2
	// rivalLevel is the p-value that a source must stay under beside its rivals. Each
	// slice of a chain is a noisy copy of the same bursts, so a stricter level loses
	// true hops to the slice before their source.
	rivalLevel = 0.05
	// Probes add to the use of both slices. So a p-value is multiplied by ten for each unit by
	// which the weaker of their rises falls short of clearRise, up to steadyDecades of them.
	// So it is for each unit of a surge in all slices, which reaches some before others.
	steadyDecades = 3
	// maxSources of a target are tested in full: the strongest in the screen.
	maxSources = 4
	// spreadRows are needed for each column of a regression.
	spreadRows = 3
	// screenBlock is how many targets share one pass over the sources.
	screenBlock = 4
)

// A view is one way in which lateral movement can show in a target's use: in one metric
// given the others in the same sample, which removes its ordinary traffic, or in their
// total, for probes that cost what ordinary traffic does.
type view int

const totalView view = -1

// A spreadSearch tests whether one slice's use predicts another's.
type spreadSearch struct {
	*usage
	frame *granger.Frame
	views []view
	// crowds holds the slices' scores in each metric, and stalls their median harm.
	crowds []crowd
	stalls []granger.Term
	// stairs is a window of zeros and then one of ones, in which every step can be found.
	stairs []float64
	// surged is the usage's surge, which every pair pays for.
	surged float64
}

// enrol adds the spread hypotheses to the family, and returns the links among them. Those
// must pass at Bonferroni's level in a family twice their number, so that no utilisation
// counter has a say in which they are.
func (u *usage) enrol(ctx context.Context, f *study.Findings) (links []study.Pair, err error) {
	s, err := u.newSearch(ctx)
	if err != nil {
		return nil, err
	}
	members := len(slices.DeleteFunc(slices.Clone(u.totals), func(c *granger.Column) bool { return c == nil }))
	if len(s.views) == 0 || members < 2 {
		return nil, nil
	}
	pairs := members * (members - 1)
	f.Family.Add(pairs, 1)
	level := u.Alpha / float64(2*pairs)
	byTarget, err := s.test(ctx, level)
	if err != nil {
		return nil, err
	}
	found := map[[2]int]study.Candidate{}
	for _, c := range slices.Concat(byTarget...) {
		if best, ok := found[[2]int{c.From, c.To}]; !ok || c.P < best.P {
			found[[2]int{c.From, c.To}] = c
		}
	}
	for _, c := range direct(found, level) {
		f.Candidates, links = append(f.Candidates, c), append(links, study.Pair{From: c.From, To: c.To, Kind: study.Spread})
	}
	return links, nil
}

// direct returns the links under the level, in order. Of two directions it keeps the
// stronger, as a noisy follower also predicts its leader. It drops a → c beside a → b → c.
func direct(found map[[2]int]study.Candidate, level float64) (links []study.Candidate) {
	next := map[int][]int{}
	for _, c := range found {
		if reverse, both := found[[2]int{c.To, c.From}]; c.P <= level && (!both || c.P < reverse.P) {
			links, next[c.From] = append(links, c), append(next[c.From], c.To)
		}
	}
	slices.SortFunc(links, func(x, y study.Candidate) int { return cmp.Or(cmp.Compare(x.From, y.From), cmp.Compare(x.To, y.To)) })
	return slices.DeleteFunc(links, func(c study.Candidate) bool {
		return slices.ContainsFunc(next[c.From], func(middle int) bool { return slices.Contains(next[middle], c.To) })
	})
}

func (u *usage) newSearch(ctx context.Context) (*spreadSearch, error) {
	s := &spreadSearch{usage: u, surged: u.surge(), frame: granger.NewFrame(0, u.Samples, spreadLags, nil)}
	count := len(u.metrics)
	controls := 4 + spreadHarmLags + count*(2*spreadOwnLags+1)
	if count == 0 || s.frame.Rows() < spreadRows*(controls+spreadLags) {
		return s, nil
	}
	s.views, s.stairs = []view{totalView}, slices.Concat(make([]float64, u.Samples), slices.Repeat([]float64{1}, u.Samples))
	for m := range u.metrics {
		if count > 1 && s.frame.Rows() >= spreadRows*(controls+count*(spreadLags+1)) {
			s.views = append(s.views, view(m))
		}
	}
	series := slices.Clone(u.metrics)
	// A harm that is also a use would put the response among its own controls.
	if u.HarmMetric != "" && !slices.ContainsFunc(u.Resources, func(r study.Resource) bool { return r.UsageMetric == u.HarmMetric }) {
		series = append(series, u.harms)
	}
	crowds := make([]crowd, len(series))
	if err := parallel.For(ctx, len(series), func(m int) { crowds[m] = newCrowd(series[m], u.Samples) }); err != nil {
		return nil, err
	}
	if s.crowds = crowds[:count]; len(crowds) > count {
		s.stalls = granger.Lags(0, spreadHarmLags, crowds[count].median())
	}
	return s, nil
}

// base returns what moves all slices together: the median use of all but some, and stalls.
func (s *spreadSearch) base(except ...int) *granger.Base {
	terms := append(slices.Clone(s.stalls), trend(s.Samples))
	for _, c := range s.crowds {
		terms = append(terms, granger.Term{Column: c.median(except...), First: 0, Last: spreadOwnLags})
	}
	return granger.NewBase(nil, s.frame, terms)
}

// target returns slice j's response in the view, and its own controls.
func (s *spreadSearch) target(v view, j int) (response *granger.Column, own []granger.Term) {
	if v == totalView {
		// The total stands in for the first metric, which leaves the span as it was.
		response, own = s.totals[j], granger.Lags(1, spreadOwnLags, append(s.of(j)[1:], s.totals[j])...)
	} else {
		response = s.metrics[v][j]
		own = slices.Concat(granger.Lags(0, spreadOwnLags, s.others(v, j)...), granger.Lags(1, spreadOwnLags, response))
	}
	// Any two series that step at about one time would else predict each other.
	return response, append(own, granger.Term{Column: plain(s.stairs[s.Samples-s.steps[j].at:][:s.Samples])})
}

// others returns slice j's metrics but the view's.
func (s *spreadSearch) others(v view, j int) []*granger.Column {
	return slices.DeleteFunc(s.of(j), func(c *granger.Column) bool { return c == s.metrics[v][j] })
}

// source returns slice i's tested terms in the view, or nil.
func (s *spreadSearch) source(v view, i int) []granger.Term {
	if s.totals[i] == nil {
		return nil
	}
	if v == totalView {
		return granger.Lags(1, spreadLags, s.totals[i])
	}
	return granger.Lags(1, spreadLags, s.of(i)...)
}

// test returns the links by target, in all views.
func (s *spreadSearch) test(ctx context.Context, level float64) ([][]study.Candidate, error) {
	base, memory := s.base(), ols.NewSharedScratch()
	defer memory.Release()
	// The views after the total have the same sources, and a target's columns and response span the same in each.
	var screens []*granger.Screen
	var sources [][][]granger.Term
	for _, v := range s.views[:min(len(s.views), 2)] {
		options := granger.ScreenOptions{Width: spreadLags, Level: gc1.RetestBelow, Rough: true, Glance: len(s.Slices) >= roughSlices}
		if v != totalView {
			options.Width *= len(s.metrics)
		}
		for i := range s.Slices {
			options.Sources = append(options.Sources, s.source(v, i))
		}
		screen, err := base.NewScreen(ctx, memory, options)
		if err != nil {
			return nil, err
		}
		screens, sources = append(screens, screen), append(sources, options.Sources)
	}
	out := make([][]study.Candidate, len(s.Slices))
	err := parallel.For(ctx, (len(out)+screenBlock-1)/screenBlock, func(block int) {
		kept, scratch := ols.NewScratch(), ols.NewScratch()
		defer kept.Release()
		defer scratch.Release()
		first := block * screenBlock
		var targets [2][][]*granger.Model
		for j := first; j < min(first+screenBlock, len(out)); j++ {
			models := s.models(kept, base, j)
			targets[0], targets[1] = append(targets[0], models[:1]), append(targets[1], models[1:])
		}
		for g, screen := range screens {
			for k, byView := range screen.Floors(kept, targets[g]...) {
				j := first + k
				for n, m := range targets[g][k] {
					strong := strongest(scratch, m, j, sources[g], byView[n], func(i int) float64 { return level / s.penalty(i, j) })
					out[j] = append(out[j], s.confirm(scratch, s.views[g+n], j, strong, level)...)
				}
			}
		}
	})
	return out, err
}

// models returns slice j's restricted model in each view, or nil. A metric's is the total's, with
// the other metrics in the same sample.
func (s *spreadSearch) models(scratch *ols.Scratch, base *granger.Base, j int) []*granger.Model {
	models := make([]*granger.Model, len(s.views))
	if s.totals[j] == nil {
		return models
	}
	response, own := s.target(totalView, j)
	models[0] = base.Regress(scratch, response, own)
	for k, v := range s.views[1:] {
		if response := s.metrics[v][j]; response != nil {
			models[k+1] = models[0].Extend(scratch, response, granger.Lags(0, 0, s.others(v, j)...))
		}
	}
	return models
}

// confirm tests the sources of slice j in full, each with the median use of the slices outside the pair.
// One above the level is not retested, as it neither is a link nor can outweigh one.
func (s *spreadSearch) confirm(scratch *ols.Scratch, v view, j int, sources []int, level float64) (links []study.Candidate) {
	var hs granger.Hypotheses
	for _, i := range sources {
		response, own := s.target(v, j)
		hs.Try(scratch, i, granger.Test{Model: s.base(i, j).Regress(nil, response, own), Tested: s.source(v, i)}, gc1.RetestBelow)
	}
	gc1.KeepDirect(scratch, &hs, level)
	for k := range hs.Kept {
		if h := &hs.Kept[k]; h.P <= rivalLevel {
			links = append(links, s.candidate(h, j))
		}
	}
	return links
}

// penalty multiplies the p-value of a pair whose use did not clearly rise, or rose with everyone's.
func (s *spreadSearch) penalty(i, j int) float64 {
	shortfall := min(max(clearRise-min(s.steps[i].size, s.steps[j].size), 0), steadyDecades)
	return math.Pow(10, shortfall+s.surged)
}

// candidate gives the link its first test's p-value, adjusted for the number of views.
func (s *spreadSearch) candidate(h *granger.Hypothesis, target int) study.Candidate {
	h.P, h.Deciding = min(max(h.PF, h.PRobust)*float64(len(s.views))*s.penalty(h.Source, target), 1), 0
	return study.Candidate{From: h.Source, To: target, Via: study.NoResource, Kind: study.Spread, F: h.F, P: h.P, Weight: 1, Parts: []*granger.Hypothesis{h}}
}
