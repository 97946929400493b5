package certs

import (
	"math"
	"slices"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
)

// Convergence certifies that the error in the learned parameters θ is too
// small to change the path.
type Convergence struct {
	Statement
	// Radius, Confidence and TrainingDigest are from the model's calibration.
	// Without one the first two are 0, and no error is bounded.
	Radius         float64 `json:"radius"`
	Confidence     float64 `json:"confidence"`
	TrainingDigest string  `json:"training_digest"`
	// GammaError is the most that any link's Γ moves within the radius.
	GammaError float64 `json:"gamma_error"`
	// Margin is the path's lead in score, over the runner-up and over itself
	// without its weakest hop.
	Margin float64 `json:"margin"`
	// WeaklyIdentified names the parameters that the training set says little of.
	WeaklyIdentified []string             `json:"weakly_identified"`
	Published        PublishedConvergence `json:"published"`
}

// PublishedConvergence holds the paper's effective sample size, its radius at
// 95% and the error in Γ that follows. They use the model's penalty and mixing
// estimate, or the paper's if the model has none.
type PublishedConvergence struct {
	EffectiveSamples float64 `json:"t_eff"`
	Radius           float64 `json:"radius"`
	GammaError       float64 `json:"gamma_error"`
}

var paperCalibration = engine.Calibration{Lambda: 1e-3, Mixing: engine.Mixing{C: 2.1, Rate: 0.329}}

func publishedConvergence(c *engine.Calibration, omega, heaviest float64, samples, slices, resources int) PublishedConvergence {
	m, k := c.Mixing, float64(resources)
	p := PublishedConvergence{EffectiveSamples: float64(samples) * m.Rate / (m.C*(1-math.Exp(-m.Rate)) + m.Rate)}
	p.Radius = 2 / c.Lambda * math.Sqrt((2*k+2)*math.Log(2/0.05)/p.EffectiveSamples)
	p.GammaError = (1 - omega) * float64(slices) * k * heaviest / 4 * p.Radius
	return p
}

// heaviestWeight returns the paper's W_max for the window's resources.
func heaviestWeight(a *engine.Attribution) (heaviest float64) {
	for _, name := range a.Window.Resources {
		heaviest = max(heaviest, a.Method.Theta.For(name).Weight)
	}
	return heaviest
}

func convergence(a *engine.Attribution) (Convergence, claim.Convergence) {
	model, c := a.Model(), Convergence{GammaError: 1, WeaklyIdentified: []string{}}
	calibration := model.Calibration
	if calibration == nil {
		calibration = &paperCalibration
	}
	c.Published = publishedConvergence(calibration, model.Theta.Omega, heaviestWeight(a), a.Window.Samples, len(a.Window.Signals), len(a.Window.Resources))
	if model.Calibration == nil {
		return c, claim.Convergence{}
	}
	c.Radius, c.Confidence, c.TrainingDigest = calibration.Radius, calibration.Confidence, calibration.TrainingDigest
	c.WeaklyIdentified = append(c.WeaklyIdentified, calibration.WeaklyIdentified...)
	stable := c.stress(a)
	return c, claim.Convergence{GammaError: c.GammaError, Stable: stable}
}

// stress sets GammaError and Margin, and reports whether the path wins with its
// own hops at their weakest and every other link at its strongest. No strengths
// in range favour a rival more than those.
func (c *Convergence) stress(a *engine.Attribution) bool {
	theta := a.Method.Theta
	onPath := make(map[HopName]bool, len(a.Path.Hops))
	c.Margin = a.Path.Score
	if len(a.Path.RunnersUp) > 0 {
		c.Margin -= a.Path.RunnersUp[0].Score
	}
	for _, hop := range a.Path.Hops {
		if onPath[nameOf(hop.Link)] = true; hop.Kind != engine.LoadLink {
			c.Margin = min(c.Margin, math.Log(hop.Gamma/theta.TauCausal))
		}
	}
	// ρ's slope is at most the shares' product in each weight, and a quarter of
	// that in each threshold.
	peaks := peakShares(a.Source())
	c.GammaError = 0
	worst := a.Decode(func(l engine.Link) float64 {
		var moveRho float64
		for k, share := range peaks[l.From] {
			moveRho += 1.25 * c.Radius * share * peaks[l.To][k]
		}
		move := min(c.Radius*math.Abs(l.Phi-l.Rho)+min(1-theta.Omega+c.Radius, 1)*moveRho, 1)
		if c.GammaError = max(c.GammaError, move); onPath[nameOf(l)] {
			return l.Gamma - move
		}
		return l.Gamma + move
	})
	return worst.Exhaustive && slices.EqualFunc(worst.Hops, a.Path.Hops, func(x, y engine.Hop) bool { return nameOf(x.Link) == nameOf(y.Link) })
}

// peakShares returns each slice's largest share of each resource.
func peakShares(w *engine.Window) map[string][]float64 {
	peaks := make(map[string][]float64, len(w.Slices))
	for _, s := range w.Slices {
		peaks[s.ID] = make([]float64, len(w.Resources))
		for k, r := range w.Resources {
			for _, share := range s.Allocation[r.Name] {
				if share > peaks[s.ID][k] {
					peaks[s.ID][k] = share
				}
			}
		}
	}
	return peaks
}
