package evaluate

import (
	"context"
	"fmt"
	"slices"

	"github.com/slicecert/slicecert/certs/evaluate/internal/baseline"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// A finding is what some method made of a window.
type finding struct {
	links []simulate.Link
	path  []string
}

// A method is a way of finding links.
type method struct {
	name string
	find func(context.Context, *engine.Window) (finding, error)
}

func findingOf(a *engine.Attribution) finding {
	f := finding{path: a.Path.Slices}
	for _, l := range a.Links {
		f.links = append(f.links, simulate.Link{From: l.From, To: l.To, Via: l.Via})
	}
	return f
}

// engineMethod runs the engine on a copy of the window that change may alter.
func engineMethod(name string, options engine.Options, change func(*engine.Window)) method {
	return method{name, func(ctx context.Context, w *engine.Window) (finding, error) {
		changed := *w
		if changed.Slices = slices.Clone(w.Slices); change != nil {
			change(&changed)
		}
		a, err := engine.Attribute(ctx, &changed, options)
		if err != nil {
			return finding{}, err
		}
		return findingOf(a), nil
	}}
}

func withoutAllocations(w *engine.Window) {
	for i := range w.Slices {
		w.Slices[i].Allocation = nil
	}
}

func withoutResources(w *engine.Window) {
	withoutAllocations(w)
	w.Resources = nil
}

// baselineMethod is for simulated windows, which have a signal and no gaps.
func baselineMethod(name string, test baseline.Test) method {
	return method{name, func(_ context.Context, w *engine.Window) (f finding, _ error) {
		var series [][]float64
		for _, s := range w.Slices {
			series = append(series, s.Metrics[w.Signal])
		}
		links := baseline.Links(series, test)
		for _, l := range links {
			f.links = append(f.links, simulate.Link{From: w.Slices[l.From].ID, To: w.Slices[l.To].ID})
		}
		for _, i := range baseline.Path(links) {
			f.path = append(f.path, w.Slices[i].ID)
		}
		return f, nil
	}}
}

var (
	robust       = engineMethod("slicecert", engine.Options{}, nil)
	paper        = engineMethod("paper profile", engine.Options{Profile: engine.Paper}, nil)
	plainGranger = engineMethod("plain Granger", engine.Options{Profile: engine.Paper, Segments: engine.SegmentsOff}, withoutResources)
)

// A tally scores one method over many windows.
type tally struct {
	falseLinks, recall   ratio
	attacks, exact       int
	quiet, quietWithLink int
}

// add counts a link as true if the truth joins its slices in its direction, directly
// or through a resource. Recall is over the hops of the true path.
func (t *tally) add(truth *simulate.Scenario, f finding) {
	if len(truth.Path) == 0 {
		t.quiet, t.quietWithLink = t.quiet+1, t.quietWithLink+min(len(f.links), 1)
		return
	}
	var wrong, found int
	for _, l := range f.links {
		if !joins(truth.Links, l.From, l.To) {
			wrong++
		}
	}
	for h, to := range truth.Path[1:] {
		if joins(f.links, truth.Path[h], to) {
			found++
		}
	}
	t.falseLinks.add(wrong, len(f.links))
	t.recall.add(found, len(truth.Path)-1)
	if t.attacks++; slices.Equal(f.path, truth.Path) {
		t.exact++
	}
}

func joins(links []simulate.Link, from, to string) bool {
	return slices.ContainsFunc(links, func(l simulate.Link) bool { return l.From == from && l.To == to })
}

var tallyColumns = []string{"False links (FDR)", "Hops found (recall)", "Whole path right", "Quiet windows with a link"}

func (t *tally) pathRight() Figure { return proportion(t.exact, t.attacks) }

func (t *tally) figures() []Figure {
	return []Figure{t.falseLinks.figure(), t.recall.figure(), t.pathRight(), proportion(t.quietWithLink, t.quiet)}
}

// A Scorer scores labelled windows, in groups. Its zero value uses the default options.
type Scorer struct {
	Options engine.Options

	names  []string
	groups map[string]*group
}

type group struct {
	tally
	windows, labelled, first int
}

// Add attributes a window and scores it. truth is the path in order: empty for no
// attack, or one slice if only the origin is known.
func (s *Scorer) Add(ctx context.Context, name string, w *engine.Window, truth []string) error {
	for _, id := range truth {
		if !slices.ContainsFunc(w.Slices, func(s engine.Slice) bool { return s.ID == id }) {
			return &engine.InputError{Reason: fmt.Sprintf("the truth has the slice %q, which the window lacks", id)}
		}
	}
	a, err := engine.Attribute(ctx, w, s.Options)
	if err != nil {
		return err
	}
	scenario := &simulate.Scenario{Path: truth}
	for h := 1; h < len(truth); h++ {
		scenario.Links = append(scenario.Links, simulate.Link{From: truth[h-1], To: truth[h]})
	}
	for _, g := range []*group{s.group(name), s.group("")} {
		if g.windows++; len(truth) != 1 {
			g.add(scenario, findingOf(a))
		}
		if g.labelled += min(len(truth), 1); len(truth) > 0 && len(a.Origins) > 0 && a.Origins[0].Slice == truth[0] {
			g.first++
		}
	}
	return nil
}

// group returns the named group; the one named "" is the total.
func (s *Scorer) group(name string) *group {
	if s.groups == nil {
		s.groups = map[string]*group{"": {}}
	}
	if s.groups[name] == nil {
		s.names, s.groups[name] = append(s.names, name), new(group)
	}
	return s.groups[name]
}

// Table returns the scores so far.
func (s *Scorer) Table(title string) *Table {
	t := &Table{
		Name: "labelled", Title: title, Heading: "Windows", Columns: append(slices.Clone(tallyColumns), "Origin ranked first"),
		Note: "Every link off the labelled path counts as false. Brackets are 95% intervals.",
	}
	row := func(name string, g *group) {
		t.add(fmt.Sprintf("%s (%d)", name, g.windows), append(g.figures(), proportion(g.first, g.labelled))...)
	}
	for _, name := range s.names {
		row(name, s.groups[name])
	}
	if len(s.names) != 1 {
		row("all", s.group(""))
	}
	return t
}
