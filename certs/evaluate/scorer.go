package evaluate

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/slicecert/slicecert/certs/evaluate/internal/baseline"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// A Scorer scores labelled windows, in groups. Its zero value uses the default options.
type Scorer struct {
	Options engine.Options
	// Average, if not 0, is the interval to which each window is averaged first. It must
	// be a whole multiple of the window's own.
	Average time.Duration

	names  []string
	groups map[string]*group
}

// A Truth is what really happened in a window.
type Truth struct {
	// Path is the attack's slices in order, and empty for no attack. A single slice is the
	// origin, and also the culprit if the window has a usage metric and Culprits is empty.
	Path []string
	// Culprits are all the slices that overused a resource.
	Culprits []string
}

type group struct {
	tally
	windows           int
	first, quietPath  share
	blame, plainBlame blame
}

// Add is AddTruth for a truth that is only a path.
func (s *Scorer) Add(ctx context.Context, name string, w *engine.Window, truth []string) error {
	return s.AddTruth(ctx, name, w, Truth{Path: truth})
}

// AddTruth attributes a window, and scores it in the named group.
func (s *Scorer) AddTruth(ctx context.Context, name string, w *engine.Window, truth Truth) (err error) {
	for _, id := range slices.Concat(truth.Path, truth.Culprits) {
		if !slices.ContainsFunc(w.Slices, func(s engine.Slice) bool { return s.ID == id }) {
			return &engine.InputError{Reason: fmt.Sprintf("the truth has the slice %q, which the window lacks", id)}
		}
	}
	if len(truth.Culprits) > 0 && len(truth.Path) == 0 {
		return &engine.InputError{Reason: "the truth has culprits, so its path must start at one"}
	}
	if s.Average != 0 {
		if w, err = averaged(w, s.Average); err != nil {
			return err
		}
	}
	a, err := engine.Attribute(ctx, w, s.Options)
	if err != nil {
		return err
	}
	scenario := &simulate.Scenario{Path: truth.Path, Culprits: truth.Culprits}
	for h := 1; h < len(truth.Path); h++ {
		scenario.Links = append(scenario.Links, simulate.Link{From: truth.Path[h-1], To: truth.Path[h]})
	}
	metered := slices.ContainsFunc(w.Roles().Use, func(use engine.UseRole) bool { return use.Metric != "" })
	if metered && len(truth.Path) == 1 && len(truth.Culprits) == 0 {
		scenario.Culprits = truth.Path
	}
	f := findingOf(a)
	plain, applies := baseline.OverAllocation(w)
	for _, g := range slices.Compact([]*group{s.group(name), s.group("")}) {
		if g.windows++; len(truth.Path) != 1 {
			g.add(scenario, f)
		}
		if len(truth.Path) == 0 {
			g.quietPath.add(len(f.path) > 0)
		} else {
			g.first.add(len(a.Origins) > 0 && slices.Contains(guilty(scenario), a.Origins[0].Slice))
		}
		if metered || len(truth.Culprits) > 0 {
			g.blame.add(scenario, f.culprits)
		}
		if applies {
			g.plainBlame.add(scenario, plain)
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

// Table returns the scores so far. Its columns are the same whatever was added.
func (s *Scorer) Table(title string) *Table {
	t := &Table{Name: "labelled", Title: title, Heading: "Windows", Note: s.note()}
	t.Columns = append(slices.Clone(tallyColumns), "Origin ranked first", anyPathColumn)
	t.fold = len(t.Columns)
	for _, column := range blameColumns {
		t.Columns = append(t.Columns, column, "… by the plain rule")
	}
	row := func(name string, g *group) {
		figures := append(g.figures(), g.first.figure(), g.quietPath.figure())
		for c, f := range g.blame.figures() {
			figures = append(figures, f, g.plainBlame.figures()[c])
		}
		t.add(fmt.Sprintf("%s (%d)", name, g.windows), figures...)
	}
	for _, name := range s.names {
		row(name, s.groups[name])
	}
	if len(s.names) != 1 {
		row("all", s.group(""))
	}
	return t
}

func (s *Scorer) note() string {
	note, all := "Method "+cmp.Or(s.Options.Version, engine.DefaultMethod)+". ", s.group("")
	if s.Average != 0 {
		note += fmt.Sprintf("Each window was averaged to one sample in %v. ", s.Average)
	}
	note += "Every link off the labelled path counts as false. Brackets are 95% intervals."
	if all.blame != (blame{}) {
		note += " " + blameNote
	}
	if all.plainBlame != (blame{}) {
		note += " " + baseline.OverAllocationRule + " It is scored on the windows that declare a capacity and an allocation."
	}
	return note
}
