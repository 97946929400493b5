package sites_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

func TestTheBoundCountsEverySite(t *testing.T) {
	weak := link("b>c", 10)
	weak.PHolm = 0.01
	for _, c := range []struct {
		sites int
		path  string
		bound float64
	}{{2, "a>b>c", 0.02}, {5, "a>b>c", 0.05}, {6, "a>b", 6e-6}} {
		// All but two are missing.
		f := newFleet([]string{"x", "y", "p", "q", "r", "s"}[:c.sites]...)
		join := f.give("x", finding(link("a>b", 5))).give("y", finding(weak)).join(t)
		if pathOf(join) != c.path || math.Abs(join.Path.Error/c.bound-1) > 1e-12 {
			t.Errorf("%d sites: got %s at %v", c.sites, pathOf(join), join.Path.Error)
		}
	}
}

// Each site has one test of a link that is not there, so a third of the rounds have some
// site that is significant by itself.
func TestFalsePathsAreAsRareAsTheBoundSays(t *testing.T) {
	const rounds = 400
	rng, paths := rand.New(rand.NewPCG(1, 1)), 0
	f := newFleet(strings.Fields("a b c d e f g h")...)
	for range rounds {
		clear(f.receipts)
		for _, s := range f.sites {
			l := link("u>v", 5)
			if l.PHolm = rng.Float64(); l.PHolm <= 0.05 {
				f.give(s.Name, finding(l))
			}
		}
		paths += len(f.joiner().Join().Path.Hops)
	}
	// The mean is 19.6 and the standard deviation 4.3.
	if paths < 7 || paths > 33 {
		t.Errorf("%d false paths in %d rounds", paths, rounds)
	}
}

func TestHopsMustBeInOrderWithinTheClockErrors(t *testing.T) {
	ms := func(x float64) *float64 { return &x }
	for name, c := range map[string]struct {
		second     float64 // the first hop began from 10 to 11 s
		site, skew *float64
		order      string
	}{
		"later":                         {15, ms(0), ms(0), "shown"},
		"later, within the error":       {15, ms(5000), ms(0), "possible"},
		"overlapping":                   {9.5, ms(0), ms(0), "possible"},
		"earlier":                       {5, ms(3999), ms(0), ""},
		"earlier, within the error":     {5, ms(4000), ms(0), "possible"},
		"earlier, within both errors":   {5, ms(3000), ms(1000), "possible"},
		"earlier, with no skew given":   {5, ms(3999), nil, ""},
		"earlier, by an unknown clock":  {5, nil, ms(0), "unknown"},
		"later, by an unknown clock":    {15, nil, nil, "unknown"},
		"under way as the window opens": {0, ms(0), ms(0), ""},
	} {
		f, second := newFleet("x", "y"), finding(link("b>c", c.second))
		f.sites[1].ClockErrorMS, second.Window.ClockErrorMS = c.site, c.skew
		join, order := f.give("x", finding(link("a>b", 10))).give("y", second).join(t), ""
		if len(join.Path.Hops) == 2 {
			order = join.Path.Hops[1].Order
		}
		if order != c.order || assumes(join, "clock error is unknown") != (order == "unknown") {
			t.Errorf("%s: got %+v", name, join.Path.Hops)
		}
	}
}

func TestASitesOwnClockOrdersItsOwnHops(t *testing.T) {
	f := newFleet("x").give("x", finding(link("a>b", 10), link("b>c", 5), link("b>d", 20)))
	f.sites[0].ClockErrorMS = nil
	if join := f.join(t); pathOf(join) != "a>b>d" || join.Path.Hops[1].Order != "shown" {
		t.Errorf("got %+v", join.Path.Hops)
	}
}

func TestLinksOlderThanTheirWindowsJoinOnlyIfTheWindowsMeet(t *testing.T) {
	for opens, want := range map[float64]int{10: 2, 30: 1} {
		first := finding(link("a>b", opens))
		first.Window.Start = at(opens)
		if join := newFleet("x", "y").give("x", first).give("y", finding(link("b>c", 0))).join(t); len(join.Path.Hops) != want {
			t.Errorf("%v s later: got %s", opens, pathOf(join))
		}
	}
}

func overuse(ends string, seconds float64) *report.Report {
	l := link(ends, 0)
	l.Kind, l.Via, l.Gamma, l.Onset = engine.LoadLink, "cpu", 0.1, engine.Onset{}
	r := finding(l)
	r.Culprits = []engine.Culprit{{Slice: l.From, Resource: "cpu", From: at(seconds)}}
	return r
}

func TestALoadHopBeginsWithTheOveruse(t *testing.T) {
	for began, want := range map[float64]string{12: "a>b>c", 8: "a>b"} {
		if join := newFleet("x", "y").give("x", finding(link("a>b", 10))).give("y", overuse("b>c", began)).join(t); pathOf(join) != want {
			t.Errorf("from %v s: got %s", began, pathOf(join))
		}
	}
}

func TestWhatASitesReportMustShow(t *testing.T) {
	signal := func(r *report.Report) *engine.Link {
		r.Links[0].Kind, r.Path.Hops[0].Kind = engine.SignalLink, engine.SignalLink
		return &r.Links[0]
	}
	const joined, uncertified = report.SiteJoined, report.SiteUncertified
	for name, c := range map[string]struct {
		change func(*report.Report)
		status report.SiteStatus
		links  int
	}{
		"a verdict of deny":       {func(r *report.Report) { r.Verdict.Decision = policies.Deny }, joined, 1},
		"a link off its path":     {func(r *report.Report) { r.Path.Hops = nil }, joined, 1},
		"no onset":                {func(r *report.Report) { r.Links[0].Onset = engine.Onset{} }, joined, 1},
		"a link in doubt":         {func(r *report.Report) { r.Links[0].Doubt = "common_period" }, joined, 0},
		"a weak link":             {func(r *report.Report) { r.Links[0].Gamma = 0.15 }, joined, 0},
		"an unsteady bystander":   {func(r *report.Report) { signal(r); r.Certificates.Segments.Failed = 1 }, joined, 1},
		"unsteady, off its path":  {func(r *report.Report) { signal(r); r.Certificates.Segments.Failed, r.Path.Hops = 1, nil }, joined, 0},
		"resting on a counter":    {func(r *report.Report) { signal(r).Via = "cpu" }, joined, 0},
		"beside a dead counter":   {func(r *report.Report) { signal(r); r.Warnings = []engine.Warning{{Code: "constant_resource"}} }, joined, 0},
		"da-gc/1":                 {func(r *report.Report) { r.Method.Version = "da-gc/1" }, uncertified, 0},
		"the paper's profile":     {func(r *report.Report) { r.Method.Profile = engine.Paper }, uncertified, 0},
		"a private run":           {func(r *report.Report) { r.Certificates.Privacy.Release = new(certs.Release) }, uncertified, 0},
		"too little data":         {func(r *report.Report) { r.Outcome = engine.InsufficientData }, uncertified, 0},
		"fdr fails":               {func(r *report.Report) { r.Certificates.FDR.Status = certs.Fails }, uncertified, 0},
		"ks fails":                {func(r *report.Report) { r.Certificates.KS.Status = certs.Fails }, uncertified, 0},
		"a negative p":            {func(r *report.Report) { r.Links[0].PHolm = -1 }, uncertified, 0},
		"no threshold":            {func(r *report.Report) { r.Method.Theta.TauCausal = 0 }, uncertified, 0},
		"a slice from nowhere":    {func(r *report.Report) { r.Links[0].To = "z" }, uncertified, 0},
		"a name without end":      {func(r *report.Report) { r.Links[0].Via = strings.Repeat("x", 257) }, uncertified, 0},
		"a window without end":    {func(r *report.Report) { r.Window.IntervalMS = 1e300 }, uncertified, 0},
		"a window at time's end":  {func(r *report.Report) { r.Window.Start = time.Date(9999, 12, 31, 23, 59, 0, 0, time.UTC) }, uncertified, 0},
		"a window of another day": {func(r *report.Report) { r.Window.Start = start.AddDate(0, 0, -1) }, report.SiteOutOfPeriod, 0},
		"found without counters": {func(r *report.Report) {
			signal(r).Via = "cpu"
			r.Certificates.Breakdown.CounterFree = []certs.HopName{{From: "b", To: "c", Kind: engine.SignalLink}}
		}, joined, 1},
	} {
		r := finding(link("b>c", 10))
		c.change(r)
		join := newFleet("x", "y").give("x", finding(link("a>b", 5))).give("y", r).join(t)
		y := join.Sites[1]
		if y.Status != c.status || y.Links != c.links || len(join.Path.Hops) != 1+c.links || join.Path.Error != 2e-6 {
			t.Errorf("%s: got %+v, and %+v", name, y, join.Path)
		} else if left := y.Status != joined; left != (y.Reason != "") || left != strings.Contains(join.Summary, "unseen through y") {
			t.Errorf("%s: got %q, and %q", name, y.Reason, join.Summary)
		}
	}
}

func TestAForgedSiteIsNamedAndNoneOfItsWordsAreSigned(t *testing.T) {
	const secret = "a-subscribers-name"
	for name, forge := range map[string]func(*fleet) *report.Receipt{
		"a stranger's key":   func(*fleet) *report.Receipt { return newSigner("log.example/y").sign(finding(link("b>"+secret, 10))) },
		"another site's key": func(f *fleet) *report.Receipt { return f.signers["x"].sign(finding(link("b>"+secret, 10))) },
		"another's receipt":  func(f *fleet) *report.Receipt { return f.receipts["x"] },
		"not a report":       func(f *fleet) *report.Receipt { return f.signers["y"].sign(&report.Join{Summary: secret}) },
		"not a receipt":      func(*fleet) *report.Receipt { return &report.Receipt{Format: secret} },
		"not logged": func(f *fleet) *report.Receipt {
			r := f.signers["y"].sign(finding(link("b>"+secret, 10)))
			r.Proof = f.signers["y"].sign(finding()).Proof
			return r
		},
		"another's receipt, damaged": func(f *fleet) *report.Receipt {
			return &report.Receipt{Format: report.ReceiptFormat, Report: f.receipts["x"].Report}
		},
	} {
		f := newFleet("x", "y").give("x", finding(link("a>b", 5)))
		f.receipts["y"] = forge(f)
		join := f.join(t)
		if pathOf(join) != "a>b" || join.Sites[1].Status != report.SiteUnverified || !strings.Contains(join.Summary, "y (unverified)") ||
			strings.Contains(string(must(json.Marshal(join))), secret) {
			t.Errorf("%s: got %+v", name, join)
		}
	}
}

func TestASiteHasOneReport(t *testing.T) {
	f := newFleet("x", "y").give("x", finding(link("a>b", 5)))
	j := f.joiner()
	if err := j.Add("x", f.receipts["x"]); err != nil {
		t.Errorf("the same receipt again: %v", err)
	}
	if j.Add("x", f.signers["x"].sign(finding(link("c>d", 5)))) == nil || j.Add("x", new(report.Receipt)) == nil || j.Add("z", f.receipts["x"]) == nil {
		t.Error("a second receipt, or an unknown site, was taken")
	}
	if j.Add("x", &report.Receipt{Report: f.receipts["x"].Report}) == nil || pathOf(j.Join()) != "a>b" {
		t.Errorf("a refused receipt changed the join: %+v", j.Join())
	}
}

func TestSitesThatShareALogCannotShareAReport(t *testing.T) {
	f := newFleet("x", "y", "z").give("x", finding(link("a>b", 5))).give("z", finding(link("c>d", 5)))
	f.sites[1].Trust, f.receipts["y"] = f.sites[0].Trust, f.receipts["x"]
	join := f.join(t)
	if pathOf(join) != "c>d" || join.Sites[0].Status != report.SiteDuplicate || join.Sites[1].Status != report.SiteDuplicate || !assumes(join, "share a log") {
		t.Errorf("got %+v", join)
	}
}

func TestAGivenPeriodRefusesAWholeSetFromAnotherDay(t *testing.T) {
	f := newFleet("x", "y").give("x", finding(link("a>b", 5))).give("y", finding(link("b>c", 10)))
	f.period = report.Period{From: start.AddDate(0, 0, 1), Until: start.AddDate(0, 0, 2)}
	if join := f.join(t); join.Outcome != engine.InsufficientData || join.Sites[0].Status != report.SiteOutOfPeriod || join.Path.Error != 1 {
		t.Errorf("got %+v", join)
	}
	for _, bad := range []report.Period{{From: start}, {Until: start}, {From: at(1), Until: start}} {
		if _, err := sites.NewJoiner(f.sites, bad); err == nil {
			t.Errorf("%v was taken", bad)
		}
	}
}
