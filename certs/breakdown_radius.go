package certs

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/slicecert/slicecert/engine"
)

// This file carries out docs/breakdown-proof.md, whose steps its comments cite.

const (
	// smallestRadius is the least that is reported: under it, rounding matters.
	smallestRadius = 1e-7
	// radiusStep is the ratio of the grid that radii are chosen from. A grid
	// makes a replay on another processor find the same one.
	radiusStep = 1.02
	// mostTurn keeps the sines in the proof away from 1, where ranks change.
	mostTurn = 0.9
)

// provedRadius returns the largest δ on the grid at which every test of the hop
// is sure to pass, for every choice of channels.
func (adv adversary) provedRadius(hop engine.Hop, tests []*engine.Regression) BreakdownHop {
	out := BreakdownHop{HopName: nameOf(hop.Link)}
	if adv.channels == 0 || adv.Method.Profile == engine.Paper || adv.constantResource() {
		return out
	}
	switch hop.Kind {
	case engine.LoadLink:
		return out // The proof does not cover a Newey–West variance.
	case engine.SpreadLink:
		// Its tests read no utilisation, which can only take ρ out of Γ.
		if hop.P < adv.safeP(hop) && adv.Method.Theta.Omega*hop.Phi > adv.Method.Theta.TauCausal {
			out.Proved = 1
		}
		return out
	}
	sets, all := adv.choices()
	if !all {
		// One who may falsify every channel can do all that these choices can.
		sets, _ = adversary{adv.Attribution, len(adv.Window.Resources)}.choices()
	}
	radius := func(step int) float64 { return math.Pow(radiusStep, -float64(step)) }
	step, last := 0, int(-math.Log(smallestRadius)/math.Log(radiusStep))
	for _, r := range tests {
		rows := summarise(r)
		for _, set := range sets {
			exposure, ok := r.Exposure(set)
			passes := func(step int) bool {
				worst := rows.worstCase(r, exposure, radius(step))
				return adv.survives(hop, r, set, radius(step), worst) && keepsBetterFit(r, set, radius(step), worst)
			}
			if ok && passes(step) {
				continue
			}
			if !ok || !passes(last) {
				return out
			}
			// A pass at δ covers all smaller δ, so this needs no monotonicity.
			failing := step
			for step = last; step-failing > 1; {
				if middle := (step + failing) / 2; passes(middle) {
					step = middle
				} else {
					failing = middle
				}
			}
		}
	}
	out.Proved = radius(step)
	return out
}

// safeP is the p-value up to which BH accepts the hop whatever the other pairs
// do, provided that all the path's hops stay under theirs (step 6).
func (adv adversary) safeP(hop engine.Hop) float64 {
	return hop.Weight * adv.Method.Alpha * min(1, float64(len(adv.Path.Hops))/adv.Family.Weight)
}

func (adv adversary) survives(hop engine.Hop, r *engine.Regression, set []int, delta float64, worst worstCase) bool {
	if !(worst.pRobust < adv.safeP(hop) && fTail(worst.f, len(r.Q), r.DOF) < adv.safeP(hop)) {
		return false
	}
	// Step 7: σ has slope at most 1/4, and allocations are at most 1.
	theta, rho := adv.Method.Theta, hop.Rho
	for _, k := range set {
		rho -= theta.For(adv.Window.Resources[k]).Weight * delta / 4
	}
	phi := worst.f / (worst.f + adv.Method.PhiMidpoint)
	return r.Retest || theta.Omega*phi+(1-theta.Omega)*max(rho, 0) > theta.TauCausal
}

// keepsBetterFit reports whether a driver still fits the resource better than the
// other holders do (step 7).
func keepsBetterFit(r *engine.Regression, set []int, delta float64, worst worstCase) bool {
	if r.Contestant == nil {
		return true
	}
	x, ok := r.Contestant.Exposure(set)
	return ok && math.Sqrt(r.Handicap)*rootOfLargestRSSU(r.Contestant, x, delta) < worst.rootRSSR
}

func rootOfLargestRSSU(r *engine.Regression, x engine.Exposure, delta float64) float64 {
	return math.Sqrt(r.RSSU) + delta*math.Sqrt(float64(r.Rows))*x.GainU
}

func fTail(f float64, d1, d2 int) float64 {
	return mathext.RegIncBeta(float64(d2)/2, float64(d1)/2, float64(d2)/(float64(d2)+float64(d1)*f))
}

// rowMaxima are the largest h_t, w_t|e_t| and w_t‖Q_t‖ over the rows, where
// w_t = 1/√(1 − h_t).
type rowMaxima struct {
	leverage, residual, basis float64
}

func summarise(r *engine.Regression) rowMaxima {
	var m rowMaxima
	for t, h := range r.Leverage {
		var length float64
		for _, q := range r.Q {
			length += q[t] * q[t]
		}
		weight := 1 / max(1-h, 1e-12)
		m = rowMaxima{max(m.leverage, h), max(m.residual, weight*r.Residuals[t]*r.Residuals[t]), max(m.basis, weight*length)}
	}
	m.residual, m.basis = math.Sqrt(m.residual), math.Sqrt(m.basis)
	return m
}

// A worstCase bounds a test under every perturbation of some size: √RSS_R and F
// from below, and the robust p-value from above.
type worstCase struct {
	rootRSSR, f, pRobust float64
}

func (m rowMaxima) worstCase(r *engine.Regression, x engine.Exposure, delta float64) worstCase {
	nothing := worstCase{f: 0, pRobust: 1}
	push, q := delta*math.Sqrt(float64(r.Rows)), float64(len(r.Q))

	// Step 1: how far the restricted projection turns.
	var eta float64
	if x.Columns > 0 {
		eta = push * math.Sqrt(float64(x.Columns)) / x.Sigma
	}
	// Step 3: how far the tested subspace turns.
	sine := math.Hypot(eta*math.Sqrt(min(q, float64(x.Columns))), push*x.GainQ)
	// Step 4: how far a leverage moves, against what is left of 1.
	drift := (2*math.Sqrt(m.leverage)*eta + eta*eta) / (1 - m.leverage)
	if !(eta <= mostTurn && sine <= mostTurn && drift <= mostTurn && m.leverage < 1-1e-6) {
		return nothing
	}

	// Step 2: the sums of squares.
	restricted := max(math.Sqrt(r.RSSR*(1-eta*eta))-push*x.GainR, 0)
	full := rootOfLargestRSSU(r, x, delta)
	s := restricted*restricted - full*full
	if s <= 0 {
		return nothing
	}

	// Step 4: how far G = diag(√v)·Q moves, in the Frobenius norm.
	moveE := math.Hypot(eta*math.Sqrt(r.RSSR), push*x.GainR)
	moveQ := sine * math.Sqrt(2/(1+math.Sqrt(1-sine*sine)))
	stretch, size := 1/math.Sqrt(1-drift), math.Sqrt(r.TraceA)
	move := stretch*(m.basis*moveE+m.residual*moveQ+moveE*moveQ/math.Sqrt(1-m.leverage)) + (stretch-1)*size

	// Step 5: the moments, and from them the tail.
	fourth := func(x float64) float64 { return x * x * x * x }
	root := func(x float64) float64 { return math.Sqrt(math.Sqrt(x)) }
	variance := fourth(root(r.TraceA2)+move) - fourth(max(root(r.SumD2)-move, 0))
	nu := max(1, fourth(max(size-move, 0))/variance)
	return worstCase{
		rootRSSR: restricted,
		f:        s / q / (full * full / float64(r.DOF)),
		pRobust:  chiSquareTailBound(nu, s/((size+move)*(size+move))),
	}
}

// chiSquareTailBound bounds P(χ²_ν' > ν'·x') for all ν' ≥ ν and x' ≥ x.
func chiSquareTailBound(nu, x float64) float64 {
	// Above this the engine's guard against a vanishing variance cannot fire.
	if x <= 1.5 {
		return 1
	}
	return min(1, math.Exp(nu/2*(math.Log(x)+1-x))/((x-1)*math.Sqrt(math.Pi*nu)))
}
