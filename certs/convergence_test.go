package certs

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func TestThePapersRadiusIsNotPointFiveTwo(t *testing.T) {
	p := publishedConvergence(&paperCalibration, 0.67, 0.45, 300, 15, 3)
	if math.Round(p.EffectiveSamples) != 108 || math.Round(p.Radius) != 1048 || math.Abs(p.GammaError/p.Radius-0.33*15*3*0.45/4) > 1e-12 {
		t.Errorf("%+v", p)
	}
}

func TestAnUncalibratedModelIsVacuous(t *testing.T) {
	if _, set := certify(t, scenario(t, "plain", 1).Window, engine.Options{Model: engine.PaperModel()}); set.Convergence.Status != Vacuous {
		t.Errorf("%+v", set.Convergence)
	}
}

func TestNoParametersInRangeChangeAPathThatHolds(t *testing.T) {
	rng, statuses := rand.New(rand.NewPCG(1, 1)), map[Status]int{}
	for seed := range uint64(60) {
		// Few slices have large shares, so that contention matters.
		s, _ := simulate.Run(simulate.Config{Slices: 4, Topology: simulate.Ring, Coupling: 0.8}, seed)
		model := engine.DefaultModel()
		model.Calibration.Radius = 0.15
		a, set := certify(t, s.Window, engine.Options{Model: model})
		statuses[set.Convergence.Status]++
		for range 10 {
			move := func(x float64) float64 { return min(max(x+math.Copysign(0.15, rng.NormFloat64()), 0), 1) }
			theta := engine.Theta{Omega: move(model.Theta.Omega)}
			for _, r := range model.Theta.Resources {
				theta.Resources = append(theta.Resources, engine.ResourceTheta{Name: r.Name, Weight: move(r.Weight), Threshold: move(r.Threshold)})
			}
			path := a.Decode(func(l engine.Link) float64 {
				gamma := theta.Omega*l.Phi + (1-theta.Omega)*a.Contention(l, theta)
				if math.Abs(gamma-l.Gamma) > set.Convergence.GammaError {
					t.Errorf("seed %d: Γ moved from %v to %v, past %v", seed, l.Gamma, gamma, set.Convergence.GammaError)
				}
				return gamma
			})
			if set.Convergence.Status == Holds && !slices.Equal(path.Slices, a.Path.Slices) {
				t.Errorf("seed %d: %v became %v", seed, a.Path.Slices, path.Slices)
			}
		}
	}
	if statuses[Holds] < 10 || statuses[Fails] < 10 {
		t.Errorf("statuses: %v", statuses)
	}
}
