package calibrate

import (
	"crypto/sha256"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

var truth = parameters{omega: 0.4, sharpness: 4, weights: []float64{0.8, 0.2}, thresholds: []float64{0, 0}}

// drawn returns windows with a chain of two links, whose labels are drawn from
// the likelihood itself, written out longhand.
func drawn(seed uint64, windows int) *Set {
	rng := rand.New(rand.NewPCG(seed, 1))
	s := &Set{resources: []string{"cpu", "memory"}, digest: sha256.New(), radii: []float64{0.7}, variances: []float64{2}}
	for range windows {
		e, odds := example{paths: [][]int{nil, {0}, {1}, {0, 1}}}, [2]float64{}
		for i := range odds {
			cpu, memory, phi := 0.2*rng.Float64(), 0.2*rng.Float64(), 0.1+0.4*rng.Float64()
			e.links = append(e.links, link{phi, [][3]float64{{cpu, 0.8 * cpu, 0.62 * cpu}, {memory, 0.8 * memory, 0.62 * memory}}})
			odds[i] = math.Pow((0.4*phi+0.6*(0.8*cpu+0.2*memory))/0.15, 4)
			if rng.Float64() < odds[i]/(1+odds[i]) {
				e.truth += i + 1
			}
		}
		s.examples = append(s.examples, e)
	}
	return s
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

func TestTheGradientAgreesWithFiniteDifferences(t *testing.T) {
	s, z := drawn(1, 30), []float64{0.6, 0.9, 1.2, -0.7, 0.3, 1.1}
	got := make([]float64, len(z))
	s.loss(got, z, ones(30), 0.01)
	want := fd.Gradient(nil, func(z []float64) float64 { return s.loss(make([]float64, len(z)), z, ones(30), 0.01) }, z, &fd.Settings{Formula: fd.Central})
	if !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestKnownParametersAreRecovered(t *testing.T) {
	s := drawn(2, 8000)
	got := s.maximise(ones(8000), 1e-3)
	if floats.Distance(got.vector()[:3], truth.vector()[:3], 2) > 0.08 || math.Abs(got.sharpness-4) > 0.3 {
		t.Errorf("got %+v, want %+v", got, truth)
	}
	if weak := s.weaklyIdentified(got); len(weak) > 1 {
		t.Errorf("with this much contention, %v should be identified", weak)
	}
}

func TestTheRadiusCoversTheLargeSampleValue(t *testing.T) {
	const rounds, windows, lambda = 12, 60, 0.1
	limit, covered := drawn(3, 8000).maximise(ones(8000), lambda).vector(), 0
	for seed := range uint64(rounds) {
		s := drawn(100+seed, windows)
		best := s.maximise(ones(windows), lambda)
		radius, err := s.bootstrap(t.Context(), best, lambda)
		if err != nil || radius > 0.6 {
			t.Fatalf("radius %v, %v", radius, err)
		}
		if floats.Distance(best.vector(), limit, 2) <= radius {
			covered++
		}
	}
	// At 95%, three misses in twelve have a chance of 2%.
	if covered < rounds-2 {
		t.Errorf("covered in %d of %d", covered, rounds)
	}
}

func TestTheLabelIsTheLongestTrueStretch(t *testing.T) {
	links := []engine.Link{{From: "a", To: "b"}, {From: "c", To: "d"}, {From: "d", To: "e"}, {From: "e", To: "c"}}
	paths := simplePaths(links)
	if got := paths[label(paths, links, []string{"a", "b", "c", "d", "e"})]; len(paths) != 8 || !slices.Equal(got, []int{1, 2}) || label(paths, links, nil) != 0 {
		t.Errorf("label %v among %v", got, paths)
	}
}

func TestFitIsRepeatableAndRefusesBadSets(t *testing.T) {
	fit := func(windows uint64) (*engine.Model, error) {
		set := NewSet()
		for seed := range windows {
			s, _ := simulate.Run(simulate.Config{Slices: 6, Resources: 1}, seed)
			for _, bad := range [][]string{{"nobody", "slice-00"}, {"slice-00"}} {
				if _, ok := errors.AsType[*engine.InputError](set.Add(t.Context(), s.Window, bad)); !ok {
					t.Fatalf("accepted the label %v", bad)
				}
			}
			if err := set.Add(t.Context(), s.Window, s.Path); err != nil {
				t.Fatal(err)
			}
		}
		return set.Fit(t.Context(), Options{Name: "test"})
	}
	if _, err := fit(MinWindows - 1); err == nil {
		t.Error("fitted too few windows")
	}
	first, err := fit(24)
	if again, _ := fit(24); err != nil || !cmp.Equal(first, again) || first.Calibration.Windows != 24 {
		t.Errorf("%v: %s", err, cmp.Diff(first, again))
	}
}
