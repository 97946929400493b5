package simulate

import "math"

const (
	// warmUp is the number of samples run before the window starts.
	warmUp = 100
	// From the onset, the origin's input rises by surge and its errors grow.
	surge, surgeSpread = 1.7, 1.7
	// An exhaustion that begins inside the window starts from an idler resource.
	idleUtilisation = 0.45
)

// A history holds the true series, warm-up included.
type history struct {
	utilisation, state [][]float64
}

func matrix(rows, columns int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}

// run plays the network out.
func (n *network) run() history {
	const longestLag = 5
	end := warmUp + n.Samples
	h := history{matrix(n.Resources, end), matrix(n.Slices, end)}
	swing, errors := make([]float64, n.Resources), make([]float64, n.Slices)
	var logVolatility, drive float64
	for t := range end {
		now := t - warmUp
		drift := n.Drift * (1 + float64(max(now, 0))/float64(n.Samples)) / 2
		for k := range swing {
			swing[k] = utilisationMemory*swing[k] + utilisationSpread*math.Sqrt(1-utilisationMemory*utilisationMemory)*n.rng.NormFloat64()
			u := meanUtilisation + 0.1*drift + swing[k]
			if k == 0 && n.Attack == Exhaustion && t > 0 {
				// The attacker's load takes the place of half the usual swings.
				if now >= n.onset {
					drive = 0.6*drive + drivePerUnit*h.state[n.chain[0]][t-1]
				}
				if u += drive - swing[k]/2; n.Onset {
					u += idleUtilisation - meanUtilisation
				}
			}
			h.utilisation[k][t] = min(max(u, 0), 1)
		}
		logVolatility = 0.9*logVolatility + 0.2*n.rng.NormFloat64()
		for i := range n.tenants {
			errors[i] = n.ErrorMemory*errors[i] + n.shock(logVolatility)
			if t >= longestLag {
				h.state[i][t] = n.next(h, i, t, errors[i], drift)
			}
		}
	}
	return h
}

func (n *network) shock(logVolatility float64) float64 {
	z := n.rng.NormFloat64()
	if !n.HeavyTails {
		return z
	}
	// Student's t with 4 degrees of freedom, scaled to unit variance.
	chiSquare := 2 * (n.rng.ExpFloat64() + n.rng.ExpFloat64())
	return z * math.Sqrt(2/chiSquare) * math.Exp(logVolatility)
}

// next returns slice i's state at step t.
func (n *network) next(h history, i, t int, noise, drift float64) float64 {
	s, now, previous := &n.tenants[i], t-warmUp, h.state[i][t-1]
	if s.walk {
		return previous + noise
	}
	memory := s.memory + 0.15*drift
	if s.flips {
		memory = math.Copysign(0.6, float64(n.Samples/2-now))
	}
	x := memory*previous + noise
	if n.Onset && len(n.chain) > 0 && i == n.chain[0] && now >= n.onset {
		x += surge + (surgeSpread-1)*noise
	}
	for k, gain := range s.gain {
		x += gain * (1 + drift/2) * (h.utilisation[k][t-s.delay[k]] - meanUtilisation)
	}
	for r, at := range n.changes {
		if now >= at {
			x += s.shifts[r]
		}
	}
	if s.coupling != 0 && now >= s.opens {
		coupling := s.coupling
		if n.Attack == SideChannel {
			coupling *= h.utilisation[0][t] / meanUtilisation
		}
		x += coupling * h.state[s.source][t-s.lag]
	}
	return x
}
