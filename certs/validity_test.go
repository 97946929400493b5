package certs

import (
	"math"
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// segmentsHold counts the windows in which no slice fails a check, on the path or off it.
func segmentsHold(t *testing.T, name string, windows int, options engine.Options) (held int) {
	for seed := range uint64(windows) {
		if _, set := certify(t, scenario(t, name, 200_000+seed).Window, options); set.Segments.Status == Holds && set.Segments.Failed == 0 {
			held++
		}
	}
	return held
}

func TestSegmentsHoldsOnCleanWindows(t *testing.T) {
	held := 0
	for _, name := range simulate.Families() {
		held += segmentsHold(t, name, 25, engine.Options{})
	}
	if held < 180 {
		t.Errorf("holds on %d of 200", held)
	}
}

func TestSegmentsFailsWhereOneSeriesIsNotStationary(t *testing.T) {
	for name, options := range map[string]engine.Options{"random-walk": {}, "break": {}, "regimes": {Segments: engine.SegmentsOff}} {
		if held := segmentsHold(t, name, 50, options); held > 5 {
			t.Errorf("%s: holds on %d of 50", name, held)
		}
	}
}

func TestSegmentsNamesTheSlice(t *testing.T) {
	s := scenario(t, "plain", 1)
	walk := s.Window.Slices[slices.IndexFunc(s.Window.Slices, func(x engine.Slice) bool { return !slices.Contains(s.Path, x.ID) })]
	for i, x := range walk.Metrics["latency_ms"][1:] {
		walk.Metrics["latency_ms"][i+1] = walk.Metrics["latency_ms"][i] + x
	}
	_, set := certify(t, s.Window, engine.Options{Segments: engine.SegmentsOff})
	if c := set.Segments; !slices.Contains(c.Failures, SegmentFailure{0, "stable", walk.ID}) || c.FailedOnPath != 0 || c.Segments[0].Stable {
		t.Errorf("%+v", c)
	}
}

// A series that lacks every sixth sample has no row with five lags and a present.
func TestSegmentsFailsASourceThatItCannotCheck(t *testing.T) {
	s, err := simulate.Run(simulate.Config{Slices: 4, Samples: 1800, Hops: 2, Coupling: 2}, 1)
	if err != nil {
		t.Fatal(err)
	}
	w := s.Window
	source := w.Slices[slices.IndexFunc(w.Slices, func(slice engine.Slice) bool { return slice.ID == s.Path[0] })]
	for i := 0; i < w.Samples(); i += 6 {
		source.Metrics[w.Signal][i] = math.NaN()
	}
	a, set := certify(t, w, engine.Options{})
	if c := set.Segments; !slices.Contains(a.Path.Slices, source.ID) || c.Status != Fails || c.FailedOnPath == 0 ||
		!slices.Contains(c.Failures, SegmentFailure{0, "stable", source.ID}) {
		t.Errorf("path %v, with %+v", a.Path.Slices, c)
	}
}

func TestKSFailsWhereFewRowsCarryTheTest(t *testing.T) {
	s := scenario(t, "plain", 1)
	if _, set := certify(t, s.Window, engine.Options{}); set.KS.Status != Holds || set.KS.Bound <= set.KS.Margin || len(set.KS.Hops) != len(s.Path)-1 {
		t.Errorf("on Gaussian data: %+v", set.KS)
	}
	// Two series that are flat but for a few bursts, one just after the other.
	w := s.Window
	w.Slices = w.Slices[:2]
	x, y := w.Slices[0].Metrics["latency_ms"], w.Slices[1].Metrics["latency_ms"]
	clear(x)
	clear(y)
	for _, at := range []int{40, 100, 170, 250} {
		x[at], y[at+1] = 1, 1
	}
	if _, set := certify(t, w, engine.Options{SourceLags: 1, Profile: engine.Paper}); set.KS.Status != Fails {
		t.Errorf("on four bursts: %+v", set.KS)
	}
}

func TestPathErrorIsTheWeakestHops(t *testing.T) {
	a, set := certify(t, scenario(t, "heavy", 2).Window, engine.Options{})
	weakest := slices.MaxFunc(a.Path.Hops, func(x, y engine.Hop) int { return int(1e18 * (x.PHolm - y.PHolm)) })
	if set.FDR.PathError != weakest.PHolm || set.FDR.Status != Holds || set.FDR.Basis != Assumed {
		t.Errorf("%+v", set.FDR)
	}
	if _, set := certify(t, scenario(t, "quiet", 1).Window, engine.Options{}); set.FDR.PathError != 1 || set.KS.Status != NotApplicable || set.Breakdown.Status != NotApplicable {
		t.Errorf("without a path: %+v", set)
	}
}
