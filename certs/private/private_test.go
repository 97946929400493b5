package private

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// integratedDelta is δ by its definition, ∫(p − e^ε·q)₊, for normal laws one apart.
func integratedDelta(epsilon, sigma float64) float64 {
	p, q := distuv.Normal{Mu: 1, Sigma: sigma}, distuv.Normal{Sigma: sigma}
	crossing := epsilon*sigma*sigma + 0.5
	return quad.Fixed(func(x float64) float64 { return p.Prob(x) - math.Exp(epsilon)*q.Prob(x) }, crossing, crossing+12*sigma, 200, nil, 0)
}

func TestSigmaMatchesTheExactPrivacyCurve(t *testing.T) {
	for _, epsilon := range []float64{0.01, 0.5, 1, 8, 50} {
		for _, d := range []float64{1e-12, 1e-6, 0.02, 0.1} {
			if got := integratedDelta(epsilon, Sigma(epsilon, d)); got > d || got < 0.999*d {
				t.Errorf("ε=%v: δ is %v, want just under %v", epsilon, got, d)
			}
		}
	}
	if classical := math.Sqrt(2*math.Log(1.25/1e-6)) / 50; integratedDelta(50, classical) < 1e-3 {
		t.Error("the classical formula should fail at a large ε")
	}
}

func TestTheSamplerIsNormal(t *testing.T) {
	const draws = 400_000
	s := sampler{rand.New(rand.NewPCG(1, 1))}
	observed, expected := make([]float64, 34), make([]float64, 34)
	var lowBits [16]float64
	for range draws {
		n := s.normal()
		observed[min(max(n>>(gridBits-2)+17, 0), 33)]++ // Quarters of σ, out to ±4.
		lowBits[n&15]++
	}
	for b := range expected {
		low, high := distuv.UnitNormal.CDF(float64(b-17)/4), distuv.UnitNormal.CDF(float64(b-16)/4)
		if b == 0 {
			low = 0
		} else if b == 33 {
			high = 1
		}
		expected[b] = draws * (high - low)
	}
	if p := (distuv.ChiSquared{K: 33}).Survival(stat.ChiSquare(observed, expected)); p < 0.001 {
		t.Errorf("p = %v for %v", p, observed)
	}
	if p := (distuv.ChiSquared{K: 15}).Survival(stat.ChiSquare(lowBits[:], slices.Repeat([]float64{draws / 16}, 16))); p < 0.001 {
		t.Errorf("the low bits are uneven: %v", lowBits)
	}
}

func TestTiedDeviatesDrawMoreDigits(t *testing.T) {
	s, a, b := sampler{rand.New(rand.NewPCG(1, 1))}, &deviate{first: 7}, &deviate{first: 7}
	if s.less(a, b) == s.less(b, a) || len(a.rest) != 1 {
		t.Errorf("%v and %v are not ordered", a, b)
	}
}

func window(t *testing.T) (*engine.Window, Request) {
	s, err := simulate.Run(simulate.Config{Slices: 4, Samples: 2000, Industrial: true}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return s.Window, Request{Epsilon: 2, Metrics: map[string]float64{"latency_ms": 0.01}, Utilisation: 1e-4, Slices: 2, Samples: 20}
}

func TestTheNoiseHasTheStatedSize(t *testing.T) {
	w, r := window(t)
	noised, release, err := Noise(w, r, rand.NewChaCha8([32]byte{}))
	if err != nil {
		t.Fatal(err)
	}
	// The subscriber touches 20 samples of 2 latencies and 3 resources.
	if want := 10 * Sigma(2, DefaultDelta); release.Sigma < want || release.Sigma > 1.001*want {
		t.Errorf("σ is %v bounds, want just over %v", release.Sigma, want)
	}
	for i, pair := range [][2]engine.Series{
		{w.Slices[3].Metrics["latency_ms"], noised.Slices[3].Metrics["latency_ms"]}, {w.Resources[2].Utilisation, noised.Resources[2].Utilisation},
	} {
		if got := floats.Distance(pair[0], pair[1], 2) / math.Sqrt(2000); math.Abs(got/release.Noise[i].Sigma-1) > 0.05 {
			t.Errorf("noise of %v, stated as %+v", got, release.Noise[i])
		}
	}
}

func TestNothingElseOfTheRawDataGetsThrough(t *testing.T) {
	w, r := window(t)
	want, _, _ := Noise(w, r, rand.NewChaCha8([32]byte{}))
	w.IncidentStart, w.Conversion = w.TimeAt(5), &engine.Conversion{Steps: []string{"secret"}}
	w.Resources[0].SecondReading = w.Resources[0].Utilisation
	w.Slices[0].Metrics["cpu_percent"][3]++
	got, _, err := Noise(w, r, rand.NewChaCha8([32]byte{}))
	if err != nil || !cmp.Equal(got, want) || got.Validate() != nil {
		t.Errorf("%v: %s", err, cmp.Diff(got, want))
	}
	if other, _, _ := Noise(w, r, rand.NewChaCha8([32]byte{1})); cmp.Equal(other, got) {
		t.Error("the noise does not depend on the entropy")
	}
	if _, _, err := Noise(w, r, strings.NewReader("short")); err == nil {
		t.Error("ran without entropy")
	}
}

func TestDeclaredFactsAreKept(t *testing.T) {
	w, r := window(t)
	w.HarmMetric, w.ClockErrorMS = "cpu_percent", new(0.0)
	w.Resources[0].UsageMetric, w.Resources[0].Capacity = "cpu_percent", 100
	w.Resources[1].UsageMetric, w.Resources[1].Capacity = "unbounded", 30
	w.Slices[0].Objective, w.Slices[0].DependsOn = new(5.0), []string{w.Slices[1].ID}
	if _, _, err := Noise(w, r, rand.NewChaCha8([32]byte{})); err == nil || !strings.Contains(err.Error(), `harm metric, "cpu_percent"`) {
		t.Errorf("with no bound on the harm metric: %v", err)
	}
	r.Metrics["cpu_percent"] = 0.1
	got, _, err := Noise(w, r, rand.NewChaCha8([32]byte{}))
	if err != nil {
		t.Fatal(err)
	}
	facts := func(w *engine.Window) []any {
		return []any{w.HarmMetric, w.ClockErrorMS, w.Resources[0].UsageMetric, w.Resources[0].Capacity, w.Slices[0].Objective, w.Slices[0].DependsOn}
	}
	if diff := cmp.Diff(facts(w), facts(got)); diff != "" {
		t.Error(diff)
	}
	if dropped := got.Resources[1]; dropped.UsageMetric != "" || dropped.Capacity != 0 {
		t.Errorf("a capacity of %v outlived its metric %q", dropped.Capacity, dropped.UsageMetric)
	}
}

func TestLimitsDoNotPassToAnotherMetric(t *testing.T) {
	w, r := window(t)
	w.HarmMetric, w.Slices[0].Objective = "", new(5.0)
	w.Resources[0].UsageMetric, w.Resources[0].Capacity = "", 100
	for _, complete := range []bool{false, true} {
		for name := range w.Slices[0].Metrics {
			if complete {
				r.Metrics[name] = 1
			}
		}
		got, _, err := Noise(w, r, rand.NewChaCha8([32]byte{}))
		if err != nil || (got.Slices[0].Objective != nil) != complete || (got.Resources[0].Capacity != 0) != complete {
			t.Errorf("with every metric bounded: %v; got %v", complete, err)
		}
	}
}

func TestBadRequestsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Request){
		"private.epsilon":     func(r *Request) { r.Epsilon = math.NaN() },
		"private.delta":       func(r *Request) { r.Delta = 1 },
		"private.slices":      func(r *Request) { r.Samples = -1 },
		"private.utilisation": func(r *Request) { r.Utilisation = 0 },
		"private.metrics":     func(r *Request) { r.Metrics = map[string]float64{"cpu_percent": 1} },
	} {
		w, r := window(t)
		spoil(&r)
		_, _, err := Noise(w, r, rand.NewChaCha8([32]byte{}))
		if e, ok := errors.AsType[*engine.InputError](err); !ok || e.Field != want {
			t.Errorf("%s: got %v", want, err)
		}
	}
	for _, bad := range [][]string{{"x"}, {"=1"}, {"x=y"}, {"x=1", "x=2"}} {
		if _, err := ParseBounds(bad); err == nil {
			t.Errorf("accepted %q", bad)
		}
	}
}
