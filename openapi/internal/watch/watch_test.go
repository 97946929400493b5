package watch

import (
	"context"
	"iter"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// watcher has the defaults for a window of 300 simulated rows.
func watcher(t *testing.T, dir string) *Watcher {
	ledger := must(audit.Open(t.Context(), dir, audit.Options{}))
	t.Cleanup(func() { ledger.Close() })
	return &Watcher{Config: must(Config{Window: 30 * time.Second}.Resolved()), Certify: ledger.Certify}
}

// cut returns some rows of a recording.
func cut(all *engine.Window, from, to int) *engine.Window {
	w := *all
	w.Start, w.IncidentStart, w.Conversion = all.TimeAt(from), time.Time{}, new(engine.Conversion)
	w.Slices, w.Resources = slices.Clone(all.Slices), slices.Clone(all.Resources)
	rows := func(series map[string]engine.Series) map[string]engine.Series {
		part := map[string]engine.Series{}
		for name, s := range series {
			if part[name] = s; len(s) > 1 {
				part[name] = s[from:to]
			}
		}
		return part
	}
	for i, s := range all.Slices {
		w.Slices[i].Metrics, w.Slices[i].Allocation = rows(s.Metrics), rows(s.Allocation)
	}
	for k, r := range all.Resources {
		w.Resources[k].Utilisation = r.Utilisation[from:to]
	}
	return &w
}

// windows yields what a watch would see of a recording, from when its window is half full.
func windows(c Config, all *engine.Window) iter.Seq[*engine.Window] {
	rows := func(d time.Duration) int { return int(d.Milliseconds()) / int(all.IntervalMS) }
	return func(yield func(*engine.Window) bool) {
		for to := rows(c.Window / 2); to <= all.Samples() && yield(cut(all, max(to-rows(c.Window), 0), to)); {
			to += rows(c.Every)
		}
	}
}

// slide looks at each window of a recording in turn, and returns the reports.
func slide(t *testing.T, wr *Watcher, all *engine.Window) (reports []*audit.Certified) {
	for w := range windows(wr.Config, all) {
		if c := must(wr.Look(t.Context(), w)); c != nil {
			reports = append(reports, c)
		}
	}
	return reports
}

func attack(seed uint64) *simulate.Scenario {
	return must(simulate.Run(simulate.Config{Slices: 6, Samples: 1200, Hops: 2, Coupling: 1.5, Onset: true}, seed))
}

// ofOnset returns the reports whose windows hold the start of the attack.
func ofOnset(s *simulate.Scenario, reports []*audit.Certified) []*audit.Certified {
	onset := s.Window.TimeAt(s.Changes[0])
	return slices.DeleteFunc(reports, func(c *audit.Certified) bool {
		return onset.Before(c.Report.Window.Start) || onset.After(c.Report.Window.Start.Add(30*time.Second))
	})
}

func TestAnIncidentIsCertifiedOnceAcrossRestarts(t *testing.T) {
	dir, s := t.TempDir(), attack(1)
	reports := slide(t, watcher(t, dir), s.Window)
	if len(reports) != 1 || originOf(&reports[0].Report.Attribution) != s.Path[0] {
		t.Fatalf("got %d reports, want one from %s", len(reports), s.Path[0])
	}
	if !slices.ContainsFunc(reports[0].Report.Warnings, func(w engine.Warning) bool { return strings.HasSuffix(w.Message, "not adjusted for this choice.") }) {
		t.Errorf("the warning is missing or cut short: %v", reports[0].Report.Warnings)
	}
	restarted := watcher(t, dir)
	restarted.Every = 700 * time.Millisecond // Other windows place the change a little differently.
	if again := ofOnset(s, slide(t, restarted, s.Window)); len(again) != 0 {
		t.Errorf("%d more reports after a restart", len(again))
	}
}

func recording(path string) *engine.Window { return must(engine.ParseWindow(must(os.ReadFile(path)))) }

// load returns four windows' length of a load scenario.
func load(name string, seed uint64) *simulate.Scenario {
	return must(simulate.Run(simulate.Config{Load: name, Slices: 8, Samples: 1200}, seed))
}

// accused returns a report's culprits, or the origin of its lateral movement.
func accused(c *audit.Certified) (names []string) {
	if spreads(&c.Report.Attribution) {
		return c.Report.Path.Slices[:1]
	}
	for _, culprit := range c.Report.Culprits {
		names = append(names, culprit.Slice)
	}
	return names
}

// accusations lists whom each report accuses, as in "a, a+b".
func accusations(reports []*audit.Certified) string {
	var all []string
	for _, c := range reports {
		if names := accused(c); names != nil {
			all = append(all, strings.Join(slices.Sorted(slices.Values(names)), "+"))
		}
	}
	return strings.Join(all, ", ")
}

func TestRealAttacksAreCertifiedOnce(t *testing.T) {
	for _, c := range []struct{ file, guilty, chosen string }{
		{"flood-02", "slice-4", "a culprit"}, {"miner-01", "slice-5", "a culprit"}, {"chain-01", "slice-3", "lateral movement"},
	} {
		dir, all := t.TempDir(), recording("../../../testvectors/lab/"+c.file+".json")
		reports := slide(t, watcher(t, dir), all)
		if got := accusations(reports); got != c.guilty {
			t.Errorf("%s: the reports accuse %q, want %s", c.file, got, c.guilty)
			continue
		}
		if warnings := reports[len(reports)-1].Report.Warnings; !slices.ContainsFunc(warnings, func(w engine.Warning) bool {
			return strings.Contains(w.Message, "chosen for "+c.chosen) && strings.HasSuffix(w.Message, "not adjusted for this choice.")
		}) {
			t.Errorf("%s: the warning is wrong or cut short: %v", c.file, warnings)
		}
		restarted := watcher(t, dir)
		restarted.Every = 1700 * time.Millisecond
		if again := accusations(slide(t, restarted, all)); again != "" {
			t.Errorf("%s: after a restart, reports accuse %s", c.file, again)
		}
	}
}

// The attacks outlast the window, and two replicas take turns to look.
func TestALongAttackIsCertifiedOnceAmongReplicas(t *testing.T) {
	for _, name := range []string{"miner", "pulse", "ramp", "chain"} {
		dir, s := t.TempDir(), load(name, 1)
		replicas := []*Watcher{watcher(t, dir), watcher(t, dir)}
		var reports []*audit.Certified
		for w := range windows(replicas[0].Config, s.Window) {
			slices.Reverse(replicas)
			if c := must(replicas[0].Look(t.Context(), w)); c != nil {
				reports = append(reports, c)
			}
		}
		if got := accusations(reports); got != s.Path[0] {
			t.Errorf("%s: the reports accuse %q, want %s", name, got, s.Path[0])
		}
	}
}

func TestAReplicaThatLosesTheRaceMakesNoReport(t *testing.T) {
	dir, all := t.TempDir(), recording("../../../testvectors/lab/flood-02.json")
	slow, quick := watcher(t, dir), watcher(t, dir)
	certify, won := slow.Certify, 0
	slow.Certify = func(ctx context.Context, req audit.Request) (*audit.Certified, error) {
		// Only the request for a report has a window to prepare.
		if req.Prepare(ctx, new(audit.Request)) == nil && must(quick.Look(ctx, cut(all, 10, 290))) != nil {
			won++
		}
		return certify(ctx, req)
	}
	if c := must(slow.Look(t.Context(), cut(all, 0, 300))); c != nil || won != 1 {
		t.Errorf("the quick replica made %d reports, and the slow one: %v", won, c != nil)
	}
}

func TestASecondCulpritIsCertifiedToo(t *testing.T) {
	s := load("miner-and-flood", 0)
	for seed := uint64(1); len(s.Changes) < 2; seed++ {
		s = load("miner-and-flood", seed)
	}
	reports := slide(t, watcher(t, t.TempDir()), s.Window)
	reports = slices.DeleteFunc(reports, func(c *audit.Certified) bool { return accused(c) == nil })
	if len(reports) != 2 || !slices.Equal(accused(reports[0]), s.Culprits[:1]) || !slices.Contains(accused(reports[1]), s.Culprits[1]) {
		t.Errorf("the reports accuse %q, want %v in turn", accusations(reports), s.Culprits)
	}
}

func TestAReportWithoutACulpritHidesNone(t *testing.T) {
	wr, all := watcher(t, t.TempDir()), recording("../../../testvectors/lab/flood-02.json")
	_, req, err := wr.recall(t.Context(), all.Start)
	if req.Window, req.Engine.Version = all, engine.MethodVersion; err != nil || accused(must(wr.Certify(t.Context(), req))) != nil {
		t.Fatalf("the first report should name nobody: %v", err)
	}
	if got := accusations(slide(t, wr, all)); got != "slice-4" {
		t.Errorf("the reports accuse %q", got)
	}
}

func TestAnErasedReportHidesNoLaterOne(t *testing.T) {
	ledger := must(audit.Open(t.Context(), t.TempDir(), audit.Options{}))
	defer ledger.Close()
	wr := &Watcher{Config: must(Config{Window: 30 * time.Second}.Resolved()), Certify: ledger.Certify}
	flood, miner := recording("../../../testvectors/lab/flood-02.json"), recording("../../../testvectors/lab/miner-01.json")
	first := must(wr.Look(t.Context(), cut(flood, 0, 300)))
	if must(wr.Look(t.Context(), cut(miner, 0, 300))) == nil {
		t.Fatal("another culprit got no report")
	}
	must(ledger.Erase(t.Context(), audit.EraseRequest{ID: first.ID, Early: true, Details: audit.Details{By: "admin", Reason: "It was asked for."}}))
	if must(wr.Look(t.Context(), cut(miner, 0, 300))) != nil {
		t.Error("the second report was made again")
	}
}

func TestWhatBelongsToAnIncident(t *testing.T) {
	c := must(Config{Window: 30 * time.Second}.Resolved())
	at := func(second int) time.Time { return epoch.Add(time.Duration(second) * time.Second) }
	// Each earlier report is of the first 30 s, and of something that began at 15 s.
	earlier := func(kind engine.LinkKind) *engine.Attribution {
		a := &engine.Attribution{
			Outcome: engine.Attributed, Window: engine.Summary{Start: epoch, IntervalMS: 100, Samples: 301},
			Path:         engine.Path{Slices: []string{"a", "b"}, Hops: []engine.Hop{{Link: engine.Link{Kind: kind}, Time: at(15)}}},
			ChangePoints: []engine.ChangePoint{{Time: at(15)}},
		}
		if kind == engine.LoadLink {
			a.Culprits = []engine.Culprit{{Slice: "a", From: at(15)}}
		}
		return a
	}
	for _, row := range []struct {
		earlier engine.LinkKind
		sign    sign
		want    bool
	}{
		{engine.SignalLink, sign{byChange, "b", at(14), false}, true},
		{engine.SignalLink, sign{byChange, "b", at(16), false}, true},
		{engine.SignalLink, sign{byChange, "b", at(17), false}, false},
		{engine.SignalLink, sign{byChange, "a", at(45), false}, true},
		{engine.SignalLink, sign{byChange, "", at(45), false}, true},
		{engine.SignalLink, sign{byChange, "a", at(46), false}, false},
		{engine.SignalLink, sign{byChange, "", at(46), false}, false},
		{engine.SignalLink, sign{byCulprit, "a", at(15), false}, false},
		{engine.SignalLink, sign{bySpread, "a", at(15), false}, false},
		{engine.LoadLink, sign{byCulprit, "a", at(45), false}, true},
		{engine.LoadLink, sign{byCulprit, "a", at(46), false}, false},
		{engine.LoadLink, sign{byCulprit, "a", at(3030), true}, true},
		{engine.LoadLink, sign{byCulprit, "a", at(3031), true}, false},
		{engine.LoadLink, sign{byCulprit, "a", at(-31), true}, false},
		{engine.LoadLink, sign{byCulprit, "b", at(15), false}, false},
		{engine.LoadLink, sign{byChange, "", at(40), false}, true},
		{engine.SpreadLink, sign{bySpread, "b", at(15), false}, true},
		{engine.SpreadLink, sign{bySpread, "c", at(15), false}, false},
		{engine.SpreadLink, sign{byCulprit, "a", at(15), false}, false},
	} {
		if got := c.covers(earlier(row.earlier), row.sign); got != row.want {
			t.Errorf("after a %s hop, %+v: got %v", row.earlier, row.sign, got)
		}
	}
}

func TestOnlyLastingAndFirmOveruseNeedNotSettle(t *testing.T) {
	c := must(Config{Window: 30 * time.Second}.Resolved())
	for _, row := range []struct {
		ago     time.Duration
		samples int
		p       float64
		want    int
	}{{3 * time.Second, 25, 0.01, 1}, {3 * time.Second, 24, 0.01, 0}, {3 * time.Second, 25, 0.02, 0}, {10 * time.Second, 9, 0.02, 1}} {
		a := &engine.Attribution{
			Window:   engine.Summary{Start: epoch, IntervalMS: 100, Samples: 301},
			Culprits: []engine.Culprit{{Slice: "a", From: epoch.Add(c.Window - row.ago), Samples: row.samples, Victims: []engine.Victim{{Slice: "b"}, {Slice: "c"}}}},
			// The firm link to the lesser victim does not count, as the path does not take it.
			Links: []engine.Link{{From: "a", To: "c", Kind: engine.LoadLink, PHolm: 1e-6}, {From: "a", To: "b", Kind: engine.LoadLink, PHolm: row.p}},
		}
		if got := len(c.signs(a)); got != row.want {
			t.Errorf("%+v: got %d signs", row, got)
		}
	}
}

func TestTheWarningGivesTheUnionBound(t *testing.T) {
	for _, c := range []struct {
		looks int
		roles *engine.Roles
		want  string
	}{
		{1, nil, "up to 5%, and up to 6.0 an hour"}, {3, nil, "up to 15%"}, {1000, nil, "up to 100%"},
		{3, new(engine.Roles), "up to 30%, and up to 12.0 an hour"},
	} {
		wr := Watcher{Config: Config{Every: 30 * time.Second}, looks: c.looks}
		a := &engine.Attribution{Window: engine.Summary{Roles: c.roles}, Method: engine.Method{Options: engine.Options{Alpha: 0.05}, FalseAlarmRate: 0.05}}
		if got := wr.warning(byChange, a).Message; !strings.Contains(got, c.want) {
			t.Errorf("%s lacks %s", got, c.want)
		}
	}
}
