package evaluate

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func TestCulpritsByHand(t *testing.T) {
	ids := strings.Fields
	pair, chain, nobody := &simulate.Scenario{Path: ids("a"), Culprits: ids("a b")}, &simulate.Scenario{Path: ids("a b c")}, new(simulate.Scenario)
	var got loadTally
	for _, c := range []struct {
		truth          *simulate.Scenario
		culprits, path string
	}{
		{pair, "b a", "b c"}, {pair, "a b a", "a c"}, // Exact, in any order and on two resources.
		{pair, "a", "a c"}, {pair, "", ""}, // Too few.
		{pair, "a b c", "a c"}, // An innocent.
		{chain, "", "a b c"}, {chain, "a", "a b"},
		{chain, "b", "b c"}, // An innocent.
		{nobody, "", ""}, {nobody, "", ""}, {nobody, "", "a b"}, {nobody, "a", "a b"},
	} {
		got.add(c.truth, finding{culprits: ids(c.culprits), path: ids(c.path)})
	}
	want := loadTally{blame{exact: share{2, 5}, innocentInAttack: share{2, 8}, nobodyGuilty: share{1, 4}}, share{1, 3}, share{2, 4}}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOnlyAMethodWithoutCulpritsBlamesTheStartOfItsPath(t *testing.T) {
	a := &engine.Attribution{Path: engine.Path{Slices: []string{"a", "b"}}}
	if got := findingOf(a).culprits; !slices.Equal(got, []string{"a"}) {
		t.Errorf("without a list: %v", got)
	}
	a.Culprits = []engine.Culprit{}
	if got := findingOf(a).culprits; len(got) > 0 {
		t.Errorf("with an empty list: %v", got)
	}
}

func TestASingleSliceIsACulpritOnlyWhereUseIsMeasured(t *testing.T) {
	for name, want := range map[string]share{"flood": {1, 1}, "plain": {}} {
		s, err := simulate.Run(named(name)[0], 1)
		if err != nil {
			t.Fatal(err)
		}
		var scorer Scorer
		if err := scorer.Add(t.Context(), name, s.Window, s.Path[:1]); err != nil {
			t.Fatal(err)
		}
		if g := scorer.group(name); g.blame.exact != want || g.plainBlame.exact != want || g.first.n != 1 {
			t.Errorf("%s: %+v", name, g)
		}
	}
}

func TestAveragingByHand(t *testing.T) {
	gap := math.NaN()
	window := func(interval float64, utilisation, use engine.Series) *engine.Window {
		return &engine.Window{
			IntervalMS: interval, Resources: []engine.Resource{{Name: "cpu", Utilisation: utilisation, SecondReading: utilisation}},
			Slices: []engine.Slice{{ID: "a", Metrics: map[string]engine.Series{"use": use}, Allocation: map[string]engine.Series{"cpu": {0.5}}}},
		}
	}
	fine := func() *engine.Window {
		return window(500, engine.Series{0, 1, 1, 1, 0.25, 0.75, 1}, engine.Series{1, 3, gap, 5, gap, gap, 9})
	}
	w := fine()
	got, err := averaged(w, time.Second)
	if diff := cmp.Diff(window(1000, engine.Series{0.5, 1, 0.5}, engine.Series{2, 5, gap}), got, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if diff := cmp.Diff(fine(), w, cmpopts.EquateNaNs()); diff != "" {
		t.Error("the original changed:", diff)
	}
	for _, interval := range []time.Duration{-time.Second, 100 * time.Millisecond, 750 * time.Millisecond, time.Hour} {
		if _, err := averaged(w, interval); err == nil {
			t.Errorf("%v was accepted", interval)
		}
	}
}

func TestMarkdownFoldsAndLeavesOutWhatIsEmpty(t *testing.T) {
	one := Figure{1, 1, 1, 1}
	table := &Table{Title: "T", Note: "N", Heading: "H", Columns: []string{"a", "b", "c"}, fold: 2}
	table.add("x", Figure{}, one, Figure{})
	table.add("y", Figure{}, Figure{}, one)
	want := "## T\n\nN\n\n| H   | b   |\n| --- | --- |\n| x   | 1   |\n\n| H   | c   |\n| --- | --- |\n| y   | 1   |\n"
	if got := table.Markdown(); got != want {
		t.Error(got)
	}
}

func TestNoisesFollowTheirLaws(t *testing.T) {
	const n = 50_000
	draw := func(law noise) []float64 { return law.draw(rand.New(rand.NewPCG(1, 2)), n) }
	x := draw(noise{memory: 0.9})
	if got := stat.Correlation(x[1:], x[:n-1], nil); math.Abs(got-0.9) > 0.01 {
		t.Errorf("autocorrelation %v", got)
	}
	x = draw(noise{rise: 3})
	if got := stat.Mean(x[n/2:], nil) - stat.Mean(x[:n/2], nil); math.Abs(got-1.5) > 0.05 {
		t.Errorf("the halves are %v apart", got)
	}
	// Student's t with 2 degrees of freedom is beyond ±4.303 one time in twenty.
	if got := float64(count(draw(noise{heavy: true}), func(x float64) bool { return math.Abs(x) > 4.303 })) / n; math.Abs(got-0.05) > 0.005 {
		t.Errorf("tails of %v", got)
	}
}
