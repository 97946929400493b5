package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// tauCausal is not learned: only its ratio to ω would be identified.
	tauCausal = 0.15
	// leastOmega keeps Γ above zero for a link with no contention.
	leastOmega = 0.05
	// sharpnessScale brings β to the size of the other parameters in the penalty,
	// which keeps it finite where the labels can be told apart perfectly.
	sharpnessScale = 30
)

// parameters are θ and the likelihood's exponent β, or a gradient by them.
type parameters struct {
	omega, sharpness    float64
	weights, thresholds []float64
}

func (p parameters) vector() []float64 {
	return slices.Concat([]float64{p.omega}, p.weights, p.thresholds)
}

// interpolate returns the parabola through the nodes at x, and its slope.
func interpolate(nodes [3]float64, x float64) (value, slope float64) {
	curve := 2 * (nodes[0] - 2*nodes[1] + nodes[2])
	rise := nodes[2] - nodes[0] - curve
	return nodes[0] + x*(rise+x*curve), rise + 2*x*curve
}

func (l link) strength(p parameters) (gamma, rho float64) {
	for k, nodes := range l.contention {
		value, _ := interpolate(nodes, p.thresholds[k])
		rho += p.weights[k] * value
	}
	return p.omega*l.phi + (1-p.omega)*rho, rho
}

// logLikelihood returns log P(label), where P(path) ∝ ∏(Γ/τ_causal)^β over the
// path's hops, so that the likeliest path is the one that the engine decodes.
// If gradient is not nil, it adds scale times the gradient to it.
func (e *example) logLikelihood(p parameters, scale float64, gradient *parameters) float64 {
	work := make([]float64, 2*len(e.links)+len(e.paths))
	logs, surplus, scores := work[:len(e.links)], work[len(e.links):2*len(e.links)], work[2*len(e.links):]
	for i, l := range e.links {
		gamma, _ := l.strength(p)
		logs[i] = math.Log(gamma / tauCausal)
	}
	for j, path := range e.paths {
		for _, i := range path {
			scores[j] += p.sharpness * logs[i]
		}
	}
	total := floats.LogSumExp(scores)
	if gradient == nil {
		return scores[e.truth] - total
	}
	// A link's surplus is its presence in the label less its chance under P.
	for j, path := range e.paths {
		share := -math.Exp(scores[j] - total)
		if j == e.truth {
			share++
		}
		for _, i := range path {
			surplus[i] += scale * share
		}
	}
	for i, l := range e.links {
		gamma, rho := l.strength(p)
		byGamma := surplus[i] * p.sharpness / gamma
		gradient.sharpness += surplus[i] * logs[i]
		gradient.omega += byGamma * (l.phi - rho)
		for k, nodes := range l.contention {
			value, slope := interpolate(nodes, p.thresholds[k])
			gradient.weights[k] += byGamma * (1 - p.omega) * value
			gradient.thresholds[k] += byGamma * (1 - p.omega) * p.weights[k] * slope
		}
	}
	return scores[e.truth] - total
}

// constrain maps free coordinates to parameters in range. A squared sine can
// reach the ends of [0, 1], where a logistic curve would keep the search going.
// The weights sum to 1, as the paper's do.
func constrain(z []float64) parameters {
	k := (len(z) - 2) / 2
	unit := func(x float64) float64 { return math.Sin(x) * math.Sin(x) }
	p := parameters{omega: leastOmega + (1-leastOmega)*unit(z[0]), sharpness: math.Exp(z[1])}
	length := floats.Dot(z[2:2+k], z[2:2+k])
	for i := range k {
		p.weights, p.thresholds = append(p.weights, z[2+i]*z[2+i]/length), append(p.thresholds, unit(z[2+k+i]))
	}
	return p
}

// loss returns λ‖θ‖² less the mean log-likelihood, with each example counted so
// many times, and sets its gradient by z.
func (s *Set) loss(byZ, z, counts []float64, lambda float64) float64 {
	p, k := constrain(z), len(s.resources)
	beta := p.sharpness / sharpnessScale
	loss := lambda * (floats.Dot(p.vector(), p.vector()) + beta*beta)
	g := parameters{
		omega: 2 * lambda * p.omega, sharpness: 2 * lambda * beta / sharpnessScale,
		weights: floats.ScaleTo(make([]float64, k), 2*lambda, p.weights), thresholds: floats.ScaleTo(make([]float64, k), 2*lambda, p.thresholds),
	}
	total := floats.Sum(counts)
	for i := range s.examples {
		if scale := -counts[i] / total; scale != 0 {
			loss += scale * s.examples[i].logLikelihood(p, scale, &g)
		}
	}
	byZ[0], byZ[1] = g.omega*(1-leastOmega)*math.Sin(2*z[0]), g.sharpness*p.sharpness
	length, mean := floats.Dot(z[2:2+k], z[2:2+k]), floats.Dot(g.weights, p.weights)
	for i := range k {
		byZ[2+i] = 2 * z[2+i] / length * (g.weights[i] - mean)
		byZ[2+k+i] = g.thresholds[i] * math.Sin(2*z[2+k+i])
	}
	return loss
}

// maximise returns the parameters of greatest penalised likelihood.
func (s *Set) maximise(counts []float64, lambda float64) parameters {
	start := slices.Repeat([]float64{math.Pi / 4}, 2+2*len(s.resources))
	best, least := start, math.Inf(1)
	var at []float64
	gradient := make([]float64, len(start))
	evaluate := func(z []float64) float64 {
		at = slices.Clone(z)
		loss := s.loss(gradient, z, counts, lambda)
		if loss < least {
			best, least = at, loss
		}
		return loss
	}
	// The search also ends, with an error, when rounding stops its progress. The
	// best point that it saw is the answer either way.
	_, _ = optimize.Minimize(optimize.Problem{
		Func: evaluate,
		Grad: func(dst, z []float64) {
			if !slices.Equal(z, at) {
				evaluate(z)
			}
			copy(dst, gradient)
		},
	}, start, &optimize.Settings{GradientThreshold: 1e-8, MajorIterations: 500}, &optimize.BFGS{})
	return constrain(best)
}
