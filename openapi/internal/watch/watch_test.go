package watch

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/engine/telemetry"
)

var rates = flag.Bool("rates", false, "measure the rates in docs/live.md")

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

// slide looks at each window of a recording in turn, and returns the reports.
func slide(t *testing.T, wr *Watcher, all *engine.Window) (reports []*audit.Certified) {
	const rows = 300
	for from := 0; from+rows <= all.Samples(); from += int(wr.Every.Milliseconds()) / int(all.IntervalMS) {
		w := &engine.Window{Start: all.TimeAt(from), IntervalMS: all.IntervalMS, Conversion: new(engine.Conversion)}
		for _, s := range all.Slices {
			w.Slices = append(w.Slices, engine.Slice{ID: s.ID, Metrics: map[string]engine.Series{"latency_ms": s.Metrics["latency_ms"][from : from+rows]}})
		}
		for _, r := range all.Resources {
			w.Resources = append(w.Resources, engine.Resource{Name: r.Name, Utilisation: r.Utilisation[from : from+rows]})
		}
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

func TestWhatBelongsToAnIncident(t *testing.T) {
	wr, s := watcher(t, t.TempDir()), attack(1)
	req := wr.request(100)
	req.Window = s.Window
	origin := originOf(&must(wr.Certify(t.Context(), req)).Report.Attribution)
	for _, c := range []struct {
		slot   int64
		origin string
		want   bool
	}{{99, "other", true}, {101, "other", true}, {102, "other", false}, {130, origin, true}, {130, "", true}, {131, origin, false}, {131, "", false}} {
		if got := must(wr.known(t.Context(), c.slot, c.origin)); got != c.want {
			t.Errorf("slot %d from %q: got %v", c.slot, c.origin, got)
		}
	}
}

func TestTheWarningGivesTheUnionBound(t *testing.T) {
	for looks, want := range map[int]string{1: "up to 5%, and up to 6.0 an hour", 3: "up to 15%", 1000: "up to 100%"} {
		wr := Watcher{Config: Config{Every: 30 * time.Second}, looks: looks}
		if got := wr.warning(0.05).Message; !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

func TestRates(t *testing.T) {
	if !*rates {
		t.Skip("run with -rates")
	}
	var looks, alarms, withPath int
	for seed := range uint64(10) {
		wr := watcher(t, t.TempDir())
		for _, c := range slide(t, wr, must(simulate.Run(simulate.Config{Slices: 6, Samples: 9000, Attack: simulate.NoAttack}, seed)).Window) {
			if alarms++; c.Report.Outcome == engine.Attributed {
				withPath++
			}
		}
		looks += wr.looks
	}
	t.Logf("no attack: %d looks, %d reports, %d with a path", looks, alarms, withPath)
	counts, right, all := map[int]int{}, 0, 0
	for seed := range uint64(100) {
		s := attack(seed)
		reports := slide(t, watcher(t, t.TempDir()), s.Window)
		all, reports = all+len(reports), ofOnset(s, reports)
		if counts[len(reports)]++; slices.ContainsFunc(reports, func(c *audit.Certified) bool { return originOf(&c.Report.Attribution) == s.Path[0] }) {
			right++
		}
	}
	t.Logf("100 attacks, by the number of reports that cover the onset: %v; right origin in %d; %d reports in all", counts, right, all)
}

var epoch = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

func sample(slice string, second int) telemetry.Series {
	return telemetry.Series{
		Name: "latency", Labels: map[string]string{"slice": slice},
		Times: []int64{epoch.Add(time.Duration(second) * time.Second).UnixNano()}, Values: []float64{float64(second * second % 101)},
	}
}

func TestTheBufferSlidesInBoundedMemory(t *testing.T) {
	b := NewBuffer(must(Config{Window: 100 * time.Second, MaxSeries: 200}.Resolved()))
	for second := range 5000 {
		// Pods come and go, and must not use up the room.
		if r := b.Add([]telemetry.Series{sample("a", second), sample("b", second), sample(fmt.Sprint("pod", second), second)}, time.Now()); r.Total() > 0 || b.Size() > 3*121 {
			t.Fatalf("at %d s it holds %d samples: %v", second, b.Size(), r)
		}
	}
	if r := b.Add([]telemetry.Series{sample("a", 4000), sample("a", 9000)}, epoch.Add(5000*time.Second)); r != (Rejected{Future: 1, Old: 1}) {
		t.Errorf("got %+v", r)
	}
	if end, _ := b.Span(); !end.Equal(epoch.Add(4999 * time.Second)) {
		t.Errorf("a wrong clock moved the end to %v", end)
	}
}

func TestAFullBufferRefusesAndWarnsUntilItHasSlidOn(t *testing.T) {
	for _, c := range []Config{{MaxSeries: 2}, {MaxSamples: 300}} {
		c.Window = 100 * time.Second
		b, refused := NewBuffer(must(c.Resolved())), 0
		for second := range 500 {
			batch := []telemetry.Series{sample("a", second), sample("b", second)}
			if second < 150 {
				batch = append(batch, sample("c", second))
			}
			if refused += b.Add(batch, time.Now()).NoRoom; second != 149 && second != 499 {
				continue
			}
			warned := slices.ContainsFunc(must(b.Window()).Conversion.Warnings, func(w engine.Warning) bool { return w.Code == "dropped_samples" })
			if warned != (second == 149) || refused == 0 || b.Size() > 300 {
				t.Errorf("%+v at %d s: warned %v, refused %d, holds %d", c, second, warned, refused, b.Size())
			}
		}
	}
}
