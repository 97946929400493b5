package engine

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/slicecert/slicecert/engine/internal/multitest"
)

type referenceFigures struct {
	F       float64 `json:"f"`
	DOF     int     `json:"dof"`
	PF      float64 `json:"p_f"`
	PRobust float64 `json:"p_robust"`
	BH      float64 `json:"p_bh"`
	BY      float64 `json:"p_by"`
	Holm    float64 `json:"p_holm"`
}

type referencePair struct {
	From, To      string
	Paper, Robust referenceFigures
}

func reference(t testing.TB) (*Window, []referencePair) {
	t.Helper()
	read := func(name string, into any) {
		data, err := os.ReadFile("testdata/reference/" + name)
		if err == nil {
			err = json.Unmarshal(data, into)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var w Window
	var pairs []referencePair
	read("window.json", &w)
	read("expected.json", &pairs)
	return &w, pairs
}

func attribute(t testing.TB, w *Window, options Options) *Attribution {
	t.Helper()
	a, err := Attribute(t.Context(), w, options)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func agree(got, want float64) bool { return math.Abs(got-want) <= 1e-8*math.Abs(want) }

// agreeP compares p-values on a log scale.
func agreeP(got, want float64) bool {
	return math.Abs(math.Log(got/want)) <= 1e-8*max(1e-3, -math.Log(want))
}

func TestStatisticsMatchTheReference(t *testing.T) {
	w, pairs := reference(t)
	for _, profile := range []Profile{Paper, Robust} {
		tests := attribute(t, w, Options{Profile: profile, Segments: SegmentsOff, AllPairs: true}).Tests
		if len(tests) != len(pairs) {
			t.Fatalf("%s: %d tests, want %d", profile, len(tests), len(pairs))
		}
		for i, pair := range pairs {
			got, want := tests[i], pair.Paper
			if profile == Robust {
				want = pair.Robust
			}
			if got.From != pair.From || got.To != pair.To || got.DOF != want.DOF || !agree(got.F, want.F) || !agreeP(got.PF, want.PF) ||
				(profile == Robust && !agreeP(got.PRobust, want.PRobust)) {
				t.Errorf("%s: got %+v, want %+v", profile, got, want)
			}
		}
	}
}

func TestAdjustmentsMatchTheReference(t *testing.T) {
	_, pairs := reference(t)
	var family multitest.Family
	var members []multitest.Hypothesis
	for _, pair := range pairs {
		family.Add(1, 1)
		members = append(members, multitest.Hypothesis{P: pair.Paper.PF, Weight: 1})
	}
	for i, got := range family.Adjust(members) {
		if want := pairs[i].Paper; !agreeP(got.BH, want.BH) || !agreeP(got.BY, want.BY) || !agreeP(got.Holm, want.Holm) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
