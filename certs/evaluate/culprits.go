package evaluate

import (
	"context"
	"fmt"
	"slices"

	"github.com/slicecert/slicecert/certs/evaluate/internal/baseline"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// A share counts the windows in which something was so.
type share struct{ hits, n int }

func (s *share) add(hit bool) {
	if s.n++; hit {
		s.hits++
	}
}

func (s share) figure() Figure { return proportion(s.hits, s.n) }

// A blame scores the culprits that one method named over many windows.
type blame struct{ exact, innocentInAttack, nobodyGuilty share }

var blameColumns = []string{"Exactly the guilty named", "Attack: an innocent named", "Nobody guilty: a culprit"}

const (
	anyPathColumn = "Nobody guilty: any path"
	blameNote     = "Exactly the guilty are counted in load attacks, and innocents in all attacks; of a chain only the first slice is guilty. " +
		engine.MethodVersion + " knows no culprits, so it is taken to name the start of its path."
)

// guilty returns the culprits, or else the start of the path.
func guilty(truth *simulate.Scenario) []string {
	if len(truth.Culprits) > 0 {
		return truth.Culprits
	}
	return truth.Path[:min(len(truth.Path), 1)]
}

func within(some, all []string) bool {
	return !slices.ContainsFunc(some, func(id string) bool { return !slices.Contains(all, id) })
}

func (b *blame) add(truth *simulate.Scenario, named []string) {
	if len(truth.Path) == 0 {
		b.nobodyGuilty.add(len(named) > 0)
		return
	}
	b.innocentInAttack.add(!within(named, guilty(truth)))
	if len(truth.Culprits) > 0 {
		b.exact.add(within(named, truth.Culprits) && within(truth.Culprits, named))
	}
}

func (b *blame) figures() []Figure {
	return []Figure{b.exact.figure(), b.innocentInAttack.figure(), b.nobodyGuilty.figure()}
}

var plainRule = method{"plain rule", func(_ context.Context, w *engine.Window) (finding, error) {
	named, _ := baseline.OverAllocation(w)
	return finding{culprits: named}, nil
}}

// A loadTally scores one method's culprits and paths.
type loadTally struct {
	blame
	chains, quietPath share
}

func (t *loadTally) add(truth *simulate.Scenario, f finding) {
	t.blame.add(truth, f.culprits)
	if len(truth.Path) == 0 {
		t.quietPath.add(len(f.path) > 0)
	} else if len(truth.Path) > 1 {
		t.chains.add(slices.Equal(f.path, truth.Path))
	}
}

func loads(r *runner) *Table {
	n := r.Windows / 4
	t := &Table{
		Title: "Load attacks", Heading: "Scenario, method", Columns: append(slices.Clone(blameColumns), anyPathColumn, "Chain: whole path right"),
		Note: fmt.Sprintf("The same %d windows of each scenario for each method. %s %s It finds no paths.", n, blameNote, baseline.OverAllocationRule),
	}
	methods := []method{engineMethod(engine.DefaultMethod, engine.Options{}, nil), firstVersion, plainRule}
	row := func(name string, m method, scores loadTally) {
		if m.name == plainRule.name {
			scores.chains, scores.quietPath = share{}, share{}
		}
		t.add(name+", "+m.name, append(scores.figures(), scores.quietPath.figure(), scores.chains.figure())...)
	}
	totals := make([]loadTally, len(methods))
	for i, name := range simulate.Loads() {
		for k, m := range methods {
			var scores loadTally
			for _, result := range r.find(m, named(name), 2000+i, n) {
				scores.add(result.truth, result.finding)
				totals[k].add(result.truth, result.finding)
			}
			row(name, m, scores)
		}
	}
	for k, m := range methods {
		row("all", m, totals[k])
	}
	return t
}
