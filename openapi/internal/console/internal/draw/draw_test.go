package draw

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/engine"
)

func TestLines(t *testing.T) {
	nan := math.NaN()
	for _, c := range []struct {
		series []float64
		want   Line
	}{
		{[]float64{1, 3, 2}, Line{"M0.0 100.0h0L500.0 0.0L1000.0 50.0", 1, 3, 0}},
		{[]float64{1, nan, 2}, Line{"M0.0 100.0h0M1000.0 0.0h0", 1, 2, 1}},
		{[]float64{7, 7}, Line{"M0.0 50.0h0L1000.0 50.0", 7, 7, 0}},
		{[]float64{-1e308, 1e308}, Line{"M0.0 100.0h0L1000.0 0.0", -1e308, 1e308, 0}},
		{[]float64{nan, nan}, Line{Missing: 2}},
		{nil, Line{}},
	} {
		if got := Fitted(c.series); got != c.want {
			t.Errorf("Fitted(%v) = %+v, want %+v", c.series, got, c.want)
		}
	}
}

func TestLongLineKeepsItsSpikes(t *testing.T) {
	series := make([]float64, 10_001)
	series[2500], series[2501] = 1, -1
	path := Fitted(series).Path
	if !strings.Contains(path, "L250.0 0.0L250.1 100.0") || strings.Count(path, "L") > 2*buckets {
		t.Errorf("the path has %d points, or lost a spike", strings.Count(path, "L"))
	}
}

// chain is a path of n slices, each with a branch.
func chain(n int) *engine.Attribution {
	a := new(engine.Attribution)
	for i := range n {
		name := fmt.Sprintf("a-slice-with-a-long-name-%d", i)
		if i > 0 {
			a.Path.Hops = append(a.Path.Hops, engine.Hop{Link: engine.Link{From: a.Path.Slices[i-1], To: name}})
		}
		a.Path.Slices, a.Links = append(a.Path.Slices, name), append(a.Links, engine.Link{From: name, To: "branch"})
	}
	return a
}

func TestBoxesFitAndStayApart(t *testing.T) {
	for _, n := range []int{2, mostAcross, mostAcross + 1, mostDown, mostDown + 1, 500} {
		a := chain(n)
		graphs := []*Graph{Down(a)}
		if across := Across(a); (across != nil) != (n <= mostAcross) {
			t.Errorf("%d slices: Across gave %v", n, across)
		} else if across != nil {
			graphs = append(graphs, across)
		}
		for _, g := range graphs {
			if len(g.Edges) != len(g.Nodes)-1 || len(g.Nodes) > 2*mostDown || g.Nodes[len(g.Nodes)-2].Title != a.Path.Slices[n-1] {
				t.Errorf("%d slices: %d edges, and the boxes %v", n, len(g.Edges), g.Nodes)
			}
			for i, b := range g.Nodes {
				if b.X+b.W > g.Width || b.Y+b.H > g.Height {
					t.Errorf("%d slices: %+v does not fit", n, b)
				}
				for _, c := range g.Nodes[:i] {
					if b.X < c.X+c.W && c.X < b.X+b.W && b.Y < c.Y+c.H && c.Y < b.Y+b.H {
						t.Errorf("%d slices: %+v overlaps %+v", n, b, c)
					}
				}
			}
		}
	}
	if Down(chain(0)) != nil || Across(chain(0)) != nil {
		t.Error("an empty path was drawn")
	}
}

func TestWrap(t *testing.T) {
	for name, want := range map[string]string{
		"1-000001":                              "1-000001",
		"urllc-robot-control":                   "urllc-robot-|control",
		"ééééééééééééééééé":                     "ééééééééééééééé|éé",
		"tenant.production.europe.slice-000042": "tenant.producti|…e.slice-000042",
	} {
		if got := strings.Join(wrap(name), "|"); got != want {
			t.Errorf("wrap(%q) = %q, want %q", name, got, want)
		}
	}
}
