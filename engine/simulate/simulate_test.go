package simulate

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/mat"

	"github.com/slicecert/slicecert/engine"
)

func run(t *testing.T, c Config, seed uint64) *Scenario {
	t.Helper()
	s, err := Run(c, seed)
	if err == nil {
		err = s.Window.Validate()
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEveryScenarioIsValidAndRepeatable(t *testing.T) {
	for _, name := range Names() {
		c, _ := Named(name)
		if first := run(t, c, 1); !reflect.DeepEqual(first, run(t, c, 1)) || reflect.DeepEqual(first, run(t, c, 2)) {
			t.Errorf("%s does not follow its seed", name)
		}
		for _, c.Topology = range []Topology{Star, Ring, Mesh} {
			c.Slices, c.Resources, c.Hops, c.AllocationNoise = 2, 1, 0, 0.1
			run(t, c, 3)
			c.Resources = engine.MaxResources
			run(t, c, 3)
		}
	}
}

// Published figures rest on these windows. The digest is of what the first
// release printed for them.
func TestReleasedScenariosNeverChange(t *testing.T) {
	digest := sha256.New()
	for _, name := range append(Families(), "quiet", "drift", "exhaustion", "side-channel", "multi-stage", "random-walk", "break", "industrial") {
		if err := json.NewEncoder(digest).Encode(runNamed(t, name, 0, 0, 1).Window); err != nil {
			t.Fatal(err)
		}
	}
	if got := fmt.Sprintf("%x", digest.Sum(nil)); got != "55e99056b48f4571b5bba428e5e39b8222dce8bcdee5776f8490b1e18a1e44c6" {
		t.Errorf("the windows' digest is %s", got)
	}
}

// A regression on every slice's past finds the true direct links and no others.
func TestTheTruthIsInTheData(t *testing.T) {
	const samples, lags = 5000, 5
	for _, attack := range []Attack{NoAttack, Lateral, Exhaustion, SideChannel, MultiStage} {
		s := run(t, Config{Slices: 5, Samples: samples, Hops: 3, Attack: attack}, 4)
		w := s.Window
		x := mat.NewDense(samples-lags, 1+len(w.Resources)+lags*len(w.Slices), nil)
		x.Apply(func(r, c int, _ float64) float64 {
			if c < lags*len(w.Slices) {
				return w.Slices[c/lags].Metrics[w.Signal][r+c%lags]
			} else if k := c - lags*len(w.Slices); k < len(w.Resources) {
				return w.Resources[k].Utilisation[r+lags]
			}
			return 1
		}, x)
		var gram, inverse mat.Dense
		if gram.Mul(x.T(), x); inverse.Inverse(&gram) != nil {
			t.Fatal("singular design")
		}
		for _, to := range w.Slices {
			var beta, residuals mat.VecDense
			y := mat.NewVecDense(samples-lags, to.Metrics[w.Signal][lags:])
			if err := beta.SolveVec(x, y); err != nil {
				t.Fatal(err)
			}
			residuals.MulVec(x, &beta)
			residuals.SubVec(y, &residuals)
			for i, from := range w.Slices {
				found := false
				for c := i * lags; c < (i+1)*lags; c++ {
					found = found || math.Abs(beta.AtVec(c)) > 5*residuals.Norm(2)*math.Sqrt(inverse.At(c, c)/samples)
				}
				if from.ID != to.ID && found != slices.Contains(s.Links, Link{From: from.ID, To: to.ID}) {
					t.Errorf("%s: %s → %s found = %v, truth %v", attack, from.ID, to.ID, found, s.Links)
				}
			}
		}
	}
}

func TestCounterNoiseLeavesTheTelemetryAlone(t *testing.T) {
	clean, noisy := run(t, Config{}, 5).Window, run(t, Config{UtilisationNoise: 0.1, AllocationNoise: 0.1}, 5).Window
	if !cmp.Equal(clean.Slices[7].Metrics, noisy.Slices[7].Metrics) || cmp.Equal(clean.Resources, noisy.Resources) {
		t.Error("the noise is in the wrong series")
	}
}

func TestBadConfigsAreNamed(t *testing.T) {
	for field, c := range map[string]Config{
		"slices": {Slices: 1}, "hops": {Hops: 15}, "topology": {Topology: "tree"}, "attack": {Attack: "x"}, "drift": {Drift: math.NaN()},
		"load": {Load: "x"}, "oddity": {Oddity: "x"},
	} {
		_, err := Run(c, 1)
		if e, ok := errors.AsType[*engine.InputError](err); !ok || e.Field != field {
			t.Errorf("%s: got %v", field, err)
		}
	}
}
