package sites_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/internal/abridge"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/cite"
)

func TestOnlyTheStatusOfAnAbsentReceiptIsTakenAsSigned(t *testing.T) {
	f, hub := newFleet("x", "y").give("x", finding(link("a>b", 5))), newSigner("log.example/hub")
	f.receipts["y"] = new(report.Receipt)
	for field, edit := range map[string]func(*report.JoinSite){
		"reason": func(s *report.JoinSite) { s.Reason = "Its operator forged the receipt." },
		"digest": func(s *report.JoinSite) { s.Digest = "Its operator forged the receipt." },
	} {
		join := f.joiner().Join()
		edit(&join.Sites[1])
		if _, err := sites.Replay(hub.sign(join), hub.trust, f.sites, []*report.Receipt{f.receipts["x"]}); !strings.Contains(fmt.Sprint(err), field) {
			t.Errorf("another %s gave %v", field, err)
		}
	}
}

func TestAFailingReceiptCannotHaveTheDigestOfASoundOne(t *testing.T) {
	f := newFleet("x").give("x", finding(link("a>b", 5)))
	sound := f.receipts["x"]
	line, rest, _ := strings.Cut(sound.Proof, "\n")
	f.receipts["x"] = &report.Receipt{Format: sound.Format, Report: sound.Report + "\n" + line, Proof: rest}
	if x := f.join(t).Sites[0]; x.Status != report.SiteUnverified || x.Digest == cite.Unverified(sound) {
		t.Errorf("got %+v", x)
	}
}

func TestALinkAsOldAsItsWindowIsNotShownToComeLater(t *testing.T) {
	for began, want := range map[float64]string{60: "possible", 65: "shown"} {
		second := finding(link("b>c", began))
		second.Window.Start = at(60)
		join := newFleet("x", "y").give("x", finding(link("a>b", 10))).give("y", second).join(t)
		if pathOf(join) != "a>b>c" || join.Path.Hops[1].Order != want {
			t.Errorf("from %v s: got %+v", began, join.Path.Hops)
		}
	}
}

// abridged returns a report that had too many links to list the hop of its own path.
func abridged(hop engine.Link) *report.Report {
	const side = 46
	var links []engine.Link
	for i := range side * side {
		l := link(fmt.Sprintf("from%d>to%d", i/side, i%side), 5)
		if i == 0 {
			l.To = hop.To
		}
		links = append(links, l)
	}
	r := finding(append(links, hop)...)
	r.Path.Hops[0].Link = hop
	abridge.Report(r)
	return r
}

func TestAnAbridgedReportGivesItsPathAndNoPromiseOfTheBest(t *testing.T) {
	join := newFleet("x", "y").give("x", finding(link("a>b", 5))).give("y", abridged(link("b>c", 10))).join(t)
	if allPaths(join) != "a>b>c" || join.Path.Exhaustive || !assumes(join, "may not be the best") {
		t.Errorf("got %+v, and %q", join.Path, join.Assumptions)
	}
}

func TestALinkOffItsSitesPathFallsWithOthersOfItsKind(t *testing.T) {
	for kind, want := range map[engine.LinkKind]string{engine.SpreadLink: "a>b", engine.SignalLink: "a>b>c"} {
		doubted := link("p>q", 5)
		doubted.Kind, doubted.Doubt = kind, "common_period"
		if join := newFleet("x").give("x", finding(link("a>b", 5), link("b>c", 10), doubted)).join(t); allPaths(join) != want {
			t.Errorf("beside a %s link in doubt: got %s", kind, allPaths(join))
		}
	}
}
