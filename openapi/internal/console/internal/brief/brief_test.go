package brief

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func scenario(name string) *engine.Window {
	return must(simulate.Run(must(simulate.Named(name)), 1)).Window
}

func recording(path string) *engine.Window { return must(engine.ParseWindow(must(os.ReadFile(path)))) }

func flood() *engine.Window { return recording("../../../../../testvectors/lab/flood-02.json") }

// certifier returns a function that signs a window as it ends, under the default policy.
func certifier(t *testing.T) func(*engine.Window) *report.Report {
	ledger := must(audit.Open(t.Context(), t.TempDir(), audit.Options{}))
	t.Cleanup(func() { ledger.Close() })
	return func(w *engine.Window) *report.Report {
		r := must(ledger.Certify(t.Context(), audit.Request{Window: w})).Report
		r.IssuedAt = w.TimeAt(w.Samples())
		return r
	}
}

func (b Brief) text() string {
	return fmt.Sprintf("%v | %v | %v | %v. %v | %v | %v", b.Headline, b.Act, b.Harm, b.Strength, b.Sure, b.Doubts, b.Action)
}

func TestEachKindOfFinding(t *testing.T) {
	certify := certifier(t)
	for name, wants := range map[string][]string{
		"factory":         {"mmtc-iot-gateway overused cpu", "11 slices, 3 of them past a promised limit. Worst hit was embb-office", "Strong"},
		"pulse":           {" s in all from "},
		"two-miners":      {"slice-03 and slice-06 overused cpu", "slice-06 used 37% of cpu", "One was", "Mixed", "slice-06 overused too", "It spares slice-06."},
		"miner-and-flood": {"slice-03 and slice-06 overused shared resources", "of network against its share"},
		"chain":           {"Activity seems to have spread from", "Changes in its use of resources were followed by"},
		"regimes":         {"A disturbance seems", "Changes in its latency", "measures no harm", "Weak evidence. Only timing", "the first to suffer"},
		"outsider":        {"Load on cpu that no slice accounts for", "Meanwhile 8 slices got worse", "No evidence", "which this report does not blame"},
		"quiet":           {"No slice was found to harm another", "does not prove"},
	} {
		text := Of(certify(scenario(name))).text()
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("%s lacks %q: %s", name, want, text)
			}
		}
	}
	r := certify(scenario("quiet"))
	r.Warnings = []engine.Warning{{Code: "shared_surge", Slice: "a", Resource: "cpu"}}
	if act := Of(r).Act.String(); !strings.HasSuffix(act, "a made heavy use of cpu, but other use rose with it.") {
		t.Errorf("a shared surge reads %q", act)
	}
}

// Each change to a strong report must show among the doubts on the first screen, or in how
// sure it is.
func TestWhatSpeaksAgainstAFindingIsSaid(t *testing.T) {
	signed := must(json.Marshal(certifier(t)(flood())))
	changed := func(change func(*report.Report, *engine.Culprit)) Brief {
		r := new(report.Report)
		if err := json.Unmarshal(signed, r); err != nil {
			t.Fatal(err)
		}
		change(r, &r.Culprits[0])
		return Of(r)
	}
	const plain = "slice-4 overused network | slice-4 used 66% of network against its share of 16%, for 13.4 s from 09:00:16 UTC, and had not stopped. | " +
		"5 slices. Worst hit was slice-5, whose latency rose from 0.43 to 36 ms. | " +
		"Strong evidence. Chance alone gives so clear a pattern at most 1 time in 10,000, if the test's assumptions hold. | " +
		"[A fault or honest surge would look the same.] | Isolate slice-4 for up to 1 h. Its users may lose service."
	if got := changed(func(*report.Report, *engine.Culprit) {}).text(); got != plain {
		t.Errorf("the flood reads: %s", got)
	}
	type (
		R = *report.Report
		C = *engine.Culprit
	)
	for _, c := range []struct {
		strength Strength
		want     string
		change   func(R, C)
	}{
		{Mixed, "harm began 400 ms before", func(_ R, c C) { c.HarmLead = 4 }},
		{Mixed, "follow those of a", func(_ R, c C) { c.Leaders = []string{"a"} }},
		{Mixed, "only be serving a", func(_ R, c C) { c.Callers = []string{"a"} }},
		{Mixed, "a overused too", func(_ R, c C) { c.With = []string{"a"} }},
		{Mixed, "another resource rose", func(_ R, c C) { c.OtherLoad = 0.2 }},
		{Mixed, "only 60% busy", func(_ R, c C) { c.Utilisation = 0.6 }},
		{Mixed, "usually 90% busy", func(_ R, c C) { c.Utilisation, c.UsualUtilisation = 1, 0.9 }},
		{Mixed, "No share was declared", func(_ R, c C) { c.Allocation, c.Declared = nil, false }},
		{Mixed, "was estimated", func(_ R, c C) { c.CapacityEstimated, c.Declared = true, false }},
		{Mixed, "usual ups and downs", func(_ R, c C) { c.Victims = []engine.Victim{{Usual: 1, During: 2, Spreads: 1}} }},
		{Mixed, "slice-4 itself follows a", func(r R, c C) {
			r.Links = append(r.Links, engine.Link{From: "a", To: c.Slice, Kind: engine.SpreadLink})
		}},
		{Mixed, "warns of weaknesses", func(r R, _ C) { r.Warnings = []engine.Warning{{Code: "a_code_to_come"}} }},
		{Mixed, "failed a check", func(r R, _ C) { r.Certificates.KS.Status = certs.Vacuous }},
		{Mixed, "a counter is wrong", func(r R, _ C) { r.Certificates.FDR.FailedChecks = []certs.FailedCheck{{Check: "unbalanced_accounts"}} }},
		{Mixed, "1 time in 33,", func(r R, _ C) { r.Certificates.FDR.PathError = 0.0295 }},
		{Mixed, "1 time in 10,000", func(r R, _ C) { r.Verdict.Rules[0].Result = policies.Errored }},
		{Weak, "Chance alone could", func(r R, _ C) { r.Certificates.FDR.PathError = 0.06 }},
		{Weak, "Noise was added", func(r R, _ C) { r.Certificates.Privacy.Release = new(certs.Release) }},
		{Weak, "kept for comparison", func(r R, _ C) { r.Method.Profile = engine.Paper }},
		{Weak, "older method", func(r R, _ C) { r.Window.Roles = nil }},
		{Mixed, "aimed at slice-0", func(r R, _ C) { r.Verdict.Target = "slice-0" }},
		{Strong, "stopped 9.9 s before", func(r R, c C) { c.Until = r.Window.Start.Add(20 * time.Second) }},
		{Strong, "already 2 days old", func(r R, _ C) { r.IssuedAt = r.IssuedAt.AddDate(0, 0, 2) }},
	} {
		b := changed(c.change)
		if said := fmt.Sprint(b.Sure, b.Doubts[:b.Fit]); b.Strength != c.strength || !strings.Contains(said, c.want) {
			t.Errorf("want %s and %q, got %s: %s", c.strength, c.want, b.Strength, said)
		}
	}
}

func median(values []float64) float64 {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(values)
	return values[len(values)/2]
}

func TestTheChartShowsWhatTheWordsSay(t *testing.T) {
	w := flood()
	r := certifier(t)(w)
	c, figure := r.Culprits[0], Chart(r, w)
	from, use, harm := int(figure.Band.From), figure.Panels[0].Series, figure.Panels[1].Series[0]
	for what, pair := range map[string][2]float64{
		"use": {median(use[0].Values[from:]), 100 * c.Use}, "share": {use[1].Values[0], 100 * *c.Allocation},
		"usual harm": {median(harm.Values[:from]), c.Victims[0].Usual}, "harm": {median(harm.Values[from:]), c.Victims[0].During},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 0.05 {
			t.Errorf("the chart's %s is %v, and the report's %v", what, pair[0], pair[1])
		}
	}
	if !w.TimeAt(from).Equal(c.From) || harm.Label.String() != c.Victims[0].Slice {
		t.Errorf("the chart starts the overuse at %v, and shows %v first", w.TimeAt(from), harm.Label)
	}
}

// check demands a short brief and a chart, and that evidence is called strong only against
// a guilty slice, and only if the shipped automatic policy would have acted on it.
func check(t *testing.T, name string, r *report.Report, w *engine.Window, guilty []string) Strength {
	b := Of(r)
	if words := b.Headline.Words() + b.Act.Words() + b.Harm.Words() + b.Sure.Words() + b.Action.Words() + b.Doubts[0].Words(); words > 110 {
		t.Errorf("%s has %d words: %s", name, words, b.text())
	}
	if panels := Chart(r, w).Panels; len(panels) != 2 && len(w.Resources) > 0 {
		t.Errorf("%s has %d panels", name, len(panels))
	}
	automatic := must(policies.Shipped(policies.AutomaticRemediation)).Evaluate(r.PolicyInput())
	if b.Strength == Strong && (automatic.Decision != policies.Allow || guilty != nil && !slices.Contains(guilty, r.Path.Slices[0])) {
		t.Errorf("%s is called strong: %s", name, b.text())
	}
	return b.Strength
}

func TestEveryScenario(t *testing.T) {
	certify := certifier(t)
	for _, name := range slices.Concat(simulate.Names(), simulate.Oddities()) {
		w := scenario(name)
		check(t, name, certify(w), w, nil)
	}
}

func TestRealRecordings(t *testing.T) {
	folder := filepath.Join(os.Getenv("SLICECERT_DATA"), "lab")
	truths, err := os.ReadFile(filepath.Join(folder, "truth.jsonl"))
	if err != nil {
		t.Skip("SLICECERT_DATA does not hold the recordings")
	}
	certify, counts := certifier(t), map[string]int{}
	for line := range bytes.Lines(truths) {
		var truth struct {
			File string
			Path []string
		}
		if err := json.Unmarshal(line, &truth); err != nil {
			t.Fatal(err)
		}
		w := recording(filepath.Join(folder, truth.File))
		strength := check(t, truth.File, certify(w), w, append(truth.Path, "")[:1])
		counts[fmt.Sprintf("%s, attack %v", strength, len(truth.Path) > 0)]++
	}
	if t.Log(counts); counts[string(Strong)+", attack true"] == 0 {
		t.Error("no real attack is called strong")
	}
}
