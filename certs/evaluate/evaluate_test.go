package evaluate

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func run(t *testing.T, name string, windows int) *Table {
	t.Helper()
	table, err := Run(t.Context(), name, Options{Windows: windows, Seed: 500_000})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// These runs are small, so a target fails only if the whole interval misses it.
func TestTheAccuracyTargets(t *testing.T) {
	rows := run(t, "families", 50).Rows
	for _, row := range rows {
		if row.Figures[0].Low > 0.08 {
			t.Errorf("%s: FDR %v", row.Label, row.Figures[0])
		}
	}
	if all := rows[len(rows)-1].Figures; all[0].Low > 0.05 || all[1].Low < 0.95 || all[2].High < 0.92 || all[3].Low > 0.05 {
		t.Errorf("overall: %v", all)
	}
	if through := run(t, "attacks", 20).Rows; through[0].Figures[1].Value < 0.9 || through[1].Figures[1].Value > 0.3 {
		t.Errorf("through a resource: %v", through[:2])
	}
}

func TestFalseHopsAreNoCommonerThanPathErrorAllows(t *testing.T) {
	for i, row := range run(t, "path-error", 80).Rows {
		if x := []float64{0.001, 0.01, 0.05, 0.2}[i]; row.Figures[1].Low > x || row.Figures[0].Value < 0.4 {
			t.Errorf("at %v: %v", x, row.Figures)
		}
	}
}

func TestEveryExperimentFillsItsTable(t *testing.T) {
	for _, name := range Experiments() {
		if name == "convergence" || name == "topology" {
			continue // They fit models, which takes seconds. Package calibrate tests the coverage.
		}
		table := run(t, name, 8)
		for _, row := range table.Rows {
			if len(row.Figures) != len(table.Columns) || !slices.ContainsFunc(row.Figures, func(f Figure) bool { return f.N > 0 }) {
				t.Errorf("%s: %+v", name, row)
			}
		}
		if _, err := json.Marshal(table); err != nil || strings.Count(table.Markdown(), "\n|") != len(table.Rows)+2 {
			t.Errorf("%s: %v\n%s", name, err, table.Markdown())
		}
		if svg := table.SVG(); svg != nil && (xml.Unmarshal(svg, new(struct{})) != nil || bytes.Contains(svg, []byte("NaN"))) {
			t.Errorf("%s: bad SVG: %s", name, svg)
		}
	}
}

func TestScoringByHand(t *testing.T) {
	truth := &simulate.Scenario{Path: []string{"a", "b", "c"}, Links: []simulate.Link{{From: "a", To: "b", Via: "cpu"}, {From: "a", To: "d", Via: "cpu"}, {From: "b", To: "c"}}}
	var got tally
	got.add(truth, finding{links: []simulate.Link{{From: "a", To: "b"}, {From: "a", To: "d"}, {From: "c", To: "b"}, {From: "a", To: "c"}}, path: []string{"a", "b"}})
	got.add(new(simulate.Scenario), finding{})
	for i, want := range []float64{0.5, 0.5, 0, 0} {
		if f := got.figures()[i]; f.Value != want || f.N == 0 {
			t.Errorf("%s: %v", tallyColumns[i], f)
		}
	}
	// Clopper and Pearson's interval for 14 of 20, from statsmodels.
	if f := proportion(14, 20); math.Abs(f.Low-0.457211) > 1e-6 || math.Abs(f.High-0.881068) > 1e-6 {
		t.Errorf("%+v", f)
	}
}

func TestRealNoise(t *testing.T) {
	dir := filepath.Join(os.Getenv("SLICECERT_DATA"), "noise")
	labels, err := os.ReadFile(filepath.Join(dir, "truth.txt"))
	if err != nil {
		t.Skip("set SLICECERT_DATA to the folder of real recordings")
	}
	var scorer Scorer
	for line := range strings.Lines(string(labels)) {
		fields := strings.Fields(line)
		var w engine.Window
		data, err := os.ReadFile(filepath.Join(dir, fields[0]))
		if err == nil {
			err = w.UnmarshalJSON(data)
		}
		if err == nil {
			err = scorer.Add(t.Context(), "noise", &w, fields[1:])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if f := scorer.Table("").Rows[0].Figures; f[0].Value > 0.05 || f[1].Value < 0.8 || f[3].Value > 0.05 {
		t.Errorf("%v", f)
	}
}
