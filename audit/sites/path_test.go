package sites_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// unsure returns a link that its site accepted, and that no join admits.
func unsure(ends string) engine.Link {
	l := link(ends, 5)
	l.PHolm = 0.06
	return l
}

func allPaths(join *report.Join) string {
	all := pathOf(join)
	for _, other := range join.Others {
		all += " " + strings.Join(other.Slices, ">")
	}
	return all
}

func TestEveryPartOfASplitAttackIsShown(t *testing.T) {
	var victims []engine.Link
	for i := range 20 {
		victims = append(victims, link(fmt.Sprint("e>victim", i), 10))
		victims[i].Gamma = 0.9
	}
	for name, c := range map[string]struct {
		second      []engine.Link // the first site has a>b>c, from 5 s
		paths, says string
	}{
		"whole":             {[]engine.Link{link("c>d", 10)}, "a>b>c>d", "at x and y."},
		"by a missed link":  {[]engine.Link{link("d>e", 10)}, "a>b>c d>e", "1 other path, which may belong to the same attack."},
		"by an unsure link": {[]engine.Link{link("d>e", 10), unsure("c>d")}, "a>b>c d>e", "1 other path, which may belong to the same attack."},
		"by time order":     {[]engine.Link{link("c>d", 1)}, "a>b>c c>d", "1 other path, which may belong to the same attack."},
		"seen twice":        {[]engine.Link{link("b>c", 10)}, "a>b>c", "For 1 more admitted link, see the sites' reports."},
		"beside victims":    {append(victims, link("p>q", 10)), "a>b>c e>victim0 p>q", "For 19 more admitted links, see the sites' reports."},
	} {
		join := newFleet("x", "y").give("x", finding(link("a>b", 5), link("b>c", 5))).give("y", finding(c.second...)).join(t)
		if allPaths(join) != c.paths || !strings.HasSuffix(join.Summary, c.says) {
			t.Errorf("%s: got %s, and %q", name, allPaths(join), join.Summary)
		}
	}
}

func TestOtherPathsHaveTheirOwnBoundAndAreLimited(t *testing.T) {
	var links []engine.Link
	for i := range 12 {
		l := link(fmt.Sprintf("from%d>to%[1]d", i), 5)
		l.Gamma, l.PHolm = 0.9-float64(i)/100, float64(1+i)/1024
		links = append(links, l)
	}
	join := newFleet("x", "y").give("x", finding(links...)).join(t)
	if len(join.Others) != 9 || join.Path.Error != 2.0/1024 || join.Others[8].Error != 20.0/1024 || !strings.Contains(join.Summary, "For 2 more admitted links") {
		t.Errorf("got %+v, and %q", join.Others, join.Summary)
	}
}

func TestASpreadHopNamesTheSlicesThatItMaySkip(t *testing.T) {
	signal := func(l engine.Link) engine.Link {
		l.Kind = engine.SignalLink
		return l
	}
	for name, c := range map[string]struct {
		here, elsewhere []engine.Link
		skips           []string
	}{
		"the second link was missed": {here: []engine.Link{link("a>c", 5), unsure("a>b")}, skips: []string{"b"}},
		"the first link was missed":  {here: []engine.Link{link("a>c", 5), unsure("b>c")}, skips: []string{"b"}},
		"many":                       {here: []engine.Link{link("a>c", 5), unsure("z>c"), unsure("a>x"), unsure("x>c"), unsure("a>y"), unsure("a>w")}, skips: []string{"z", "x", "y"}},
		"a slice of the path":        {here: []engine.Link{link("a>c", 5), link("c>d", 5), link("d>e", 5), link("a>e", 5)}},
		"a link before the hop":      {here: []engine.Link{link("a>c", 5), unsure("b>a")}},
		"another site's link":        {here: []engine.Link{link("a>c", 5)}, elsewhere: []engine.Link{unsure("a>b")}},
		"a signal hop":               {here: []engine.Link{signal(link("a>c", 5)), unsure("a>b")}},
	} {
		join := newFleet("x", "y").give("x", finding(c.here...)).give("y", finding(c.elsewhere...)).join(t)
		hop := join.Path.Hops[0]
		if hop.To != "c" || !slices.Equal(hop.MaySkip, c.skips) || strings.Contains(join.Summary, `It may skip "`) != (c.skips != nil) {
			t.Errorf("%s: got %+v, and %q", name, hop, join.Summary)
		}
	}
}
