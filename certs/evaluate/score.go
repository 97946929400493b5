package evaluate

import (
	"context"
	"slices"

	"github.com/slicecert/slicecert/certs/evaluate/internal/baseline"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// A finding is what some method made of a window.
type finding struct {
	links []simulate.Link
	path  []string
	// culprits are the slices that it blames for overuse.
	culprits []string
}

// A method is a way of finding links.
type method struct {
	name string
	find func(context.Context, *engine.Window) (finding, error)
}

func findingOf(a *engine.Attribution) finding {
	f := finding{path: a.Path.Slices}
	for _, c := range a.Culprits {
		f.culprits = append(f.culprits, c.Slice)
	}
	// A method that knows no culprits blames the start of its path.
	if a.Culprits == nil && len(f.path) > 0 {
		f.culprits = f.path[:1]
	}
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
	firstVersion = engineMethod(engine.MethodVersion, engine.Options{Version: engine.MethodVersion}, nil)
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
