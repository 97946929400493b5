package certs

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func scenario(t testing.TB, name string, seed uint64) *simulate.Scenario {
	t.Helper()
	config, err := simulate.Named(name)
	if err != nil {
		t.Fatal(err)
	}
	s, err := simulate.Run(config, seed)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func certify(t testing.TB, w *engine.Window, options engine.Options) (*engine.Attribution, *Set) {
	t.Helper()
	a, err := engine.Attribute(t.Context(), w, options)
	if err != nil {
		t.Fatal(err)
	}
	set, err := Compute(t.Context(), a, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return a, set
}

func TestAReplayAgrees(t *testing.T) {
	w := scenario(t, "industrial", 1).Window
	_, want := certify(t, w, engine.Options{})
	data, err := json.Marshal(w)
	if err != nil {
		t.Fatal(err)
	}
	if w, err = engine.ParseWindow(data); err != nil {
		t.Fatal(err)
	}
	if _, got := certify(t, w, engine.Options{}); !cmp.Equal(got, want) {
		t.Error(cmp.Diff(got, want))
	}
}

func TestComputeRefusesWhatItCannotCertify(t *testing.T) {
	if _, err := Compute(t.Context(), new(engine.Attribution), Options{}); err == nil {
		t.Error("certified an attribution with no window")
	}
	a, _ := certify(t, scenario(t, "plain", 1).Window, engine.Options{})
	_, err := Compute(t.Context(), a, Options{Channels: -1})
	if _, ok := errors.AsType[*engine.InputError](err); !ok {
		t.Errorf("got %v", err)
	}
}

// spoil does one of the things to a series that real telemetry does, and worse.
func spoil(rng *rand.Rand, s, other engine.Series, fraction bool) {
	kind, level, period := rng.IntN(12), rng.Float64(), 1+rng.IntN(len(s))
	for t := range s {
		switch kind {
		case 0:
			s[t] = level
		case 1:
			s[t] = other[t]
		case 2:
			s[t] = other[max(t-2, 0)]
		case 3:
			s[t] = float64(t) / float64(len(s))
		case 4:
			s[t] = float64(t / period % 2)
		case 5:
			s[t] = float64(1 - min(t%period, 1))
		case 6:
			s[t] *= 1e-320
		case 7:
			s[t] = 0.5 + s[t]*1e-16
		case 8:
			if rng.Float64() < level*level {
				s[t] = math.NaN()
			}
		case 9:
			if t >= period {
				s[t] = math.NaN()
			}
		case 10:
			s[t] = 0.5 + 0.4*math.Sin(float64(t)*level)
		default:
			if !fraction {
				s[t] = math.Copysign(math.MaxFloat64*rng.Float64(), rng.Float64()-0.5)
			}
		}
	}
}

func TestNoWindowGivesNaNOrNull(t *testing.T) {
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 1))
		s, err := simulate.Run(simulate.Config{
			Slices: 2 + rng.IntN(4), Samples: 10 + rng.IntN(1+rng.IntN(200)), Resources: 1 + rng.IntN(1+rng.IntN(16)),
			Attack: []simulate.Attack{simulate.Lateral, simulate.Exhaustion}[rng.IntN(2)], Coupling: 3,
		}, seed)
		if err != nil {
			t.Fatal(err)
		}
		w := s.Window
		for range rng.IntN(5) {
			metric := func() engine.Series { return w.Slices[rng.IntN(len(w.Slices))].Metrics[w.Signal] }
			resource := func() engine.Series { return w.Resources[rng.IntN(len(w.Resources))].Utilisation }
			switch rng.IntN(4) {
			case 0:
				spoil(rng, resource(), slices.Clone(resource()), true)
			case 1:
				spoil(rng, metric(), resource(), false)
			default:
				spoil(rng, metric(), slices.Clone(metric()), false)
			}
		}
		a, set := certify(t, w, engine.Options{
			Profile: []engine.Profile{engine.Robust, engine.Robust, engine.Paper}[rng.IntN(3)], AllPairs: seed%2 == 0,
			OwnLags: rng.IntN(engine.MaxLags + 1), SourceLags: rng.IntN(1 + rng.IntN(engine.MaxLags)),
		})
		for _, part := range []any{a, set} {
			if data, err := json.Marshal(part); err != nil || bytes.Contains(data, []byte("null,")) || bytes.Contains(data, []byte("null}")) {
				t.Fatalf("seed %d: %v in %.2000s", seed, err, data)
			}
		}
	}
}
