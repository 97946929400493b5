package certs

import (
	"encoding/json"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/gc1"
	"github.com/slicecert/slicecert/engine"
)

// privacyOf returns the certificate of a path of that length among so many slices.
func privacyOf(slices, length int) Privacy {
	a := new(engine.Attribution)
	a.Window.Signals = make([]engine.Signal, slices)
	a.Path.Slices = make([]string, length)
	p, figures := privacy(a, nil)
	s := gc1.Privacy(&claim.Figures{Attribution: a, Privacy: figures})
	p.Statement = Statement{Status(s.Status), Basis(s.Basis), s.Claim, append([]string{}, s.Assumptions...)}
	return p
}

func TestPrivacyCorrectsThePapersExample(t *testing.T) {
	p := privacyOf(15, 5)
	entropy := math.Log2(math.Pow(15, 5))
	for _, c := range []struct {
		name      string
		got, want float64
	}{
		{"epsilon_min", p.EpsilonMin, 14.97},
		{"the entropy, printed as 14.3", entropy, 19.53},
		{"the leakage floor", p.Published.LeakageBits, entropy - 1 - math.Log2(2*math.Pow(15, 5))},
		{"the paper's ε, printed as 0.89", p.Published.EpsilonMin, -0.39},
		{"σ at ε = 1", p.Published.Sigma, 2.88},
		{"σ at ε = 0.89, printed as its reciprocal 0.31", classicalSigma(0.89, 0.02), 3.23},
	} {
		if math.Abs(c.got-c.want) > 0.005 {
			t.Errorf("%s = %v, want %v", c.name, c.got, c.want)
		}
	}
	if p.Status != NotApplicable || !strings.Contains(p.Claim, "not private") || !strings.Contains(p.Claim, "ε ≥ 14.9 ") {
		t.Errorf("an ordinary report says: %+v", p.Statement)
	}
}

// Randomised response over the M paths meets the floor with equality, so no
// larger floor is true.
func TestEpsilonMinIsReachedByRandomisedResponse(t *testing.T) {
	for _, c := range [][2]int64{{2, 2}, {3, 2}, {15, 5}, {46, 9}} {
		paths, _ := new(big.Int).MulRange(c[0]-c[1]+1, c[0]).Float64()
		right, wrong := 0.9, 0.1/(paths-1)
		if slack := math.Exp(epsilonMin(int(c[0]), int(c[1]), 0.1, 0.02))*wrong + 0.02 - right; math.Abs(slack) > 1e-12 {
			t.Errorf("paths of %d among %d: slack %g", c[1], c[0], slack)
		}
	}
}

func TestPrivacyIsFiniteAtTheExtremes(t *testing.T) {
	for _, c := range [][2]int{{0, 0}, {1, 0}, {2, 0}, {2, 2}, {500, 0}, {500, 500}} {
		p := privacyOf(c[0], c[1])
		data, err := json.Marshal(p)
		if err != nil || strings.Contains(string(data), "null") || (p.EpsilonMin > 0) != (c[0] > 1) {
			t.Errorf("a path of %d among %d: %s, %v", c[1], c[0], data, err)
		}
	}
}
