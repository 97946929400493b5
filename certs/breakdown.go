package certs

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/engine"
)

// maxChannelSets is the most choices of channels that are tried one by one.
const maxChannelSets = 64

// Breakdown brackets δ*, the smallest falsification of the utilisation that
// erases a hop of the path.
type Breakdown struct {
	Statement
	// Channels is the number of resources that the adversary may falsify.
	Channels int `json:"channels"`
	// Proved is a radius up to which no hop can be erased, under the
	// assumptions: the least of the hops' own.
	Proved float64        `json:"proved"`
	Hops   []BreakdownHop `json:"hops"`
	// CounterFree lists the links that are found without reading any utilisation, and so stand
	// whatever the counters say. Loads has the margins of each culprit. Resolution is the step
	// under which a radius or a margin protects nothing. All three are absent in da-gc/1.
	CounterFree []HopName    `json:"counter_free,omitzero"`
	Loads       []LoadMargin `json:"loads,omitzero"`
	Resolution  float64      `json:"resolution,omitzero"`
	// WitnessSearch is "not_run", "found" or "not_found".
	WitnessSearch string `json:"witness_search"`
	// Witness is the size of a perturbation that did erase WitnessHop. Both are
	// absent unless one was found.
	Witness    *float64 `json:"witness,omitempty"`
	WitnessHop *HopName `json:"witness_hop,omitempty"`
	// SecondReadings has an entry for each resource that was read twice.
	SecondReadings []SecondReading    `json:"second_readings"`
	Published      PublishedBreakdown `json:"published"`
}

// A BreakdownHop is the radius up to which one hop keeps the p-value and strength
// that the proof needs. Only the least of them is a guarantee.
type BreakdownHop struct {
	HopName
	Proved float64 `json:"proved"`
}

// A SecondReading compares two independent readings of one resource.
type SecondReading struct {
	Resource string `json:"resource"`
	// Gap is the largest difference between the two, over the Compared samples
	// that both have.
	Gap      float64 `json:"gap"`
	Compared int     `json:"compared"`
	// WithinProved is set if every sample of the first reading has a second
	// one, and Gap is below the proved radius.
	WithinProved bool `json:"within_proved"`
}

// PublishedBreakdown holds the paper's figures, which ignore that falsified
// utilisation also moves F.
type PublishedBreakdown struct {
	// Margin is Δ_φ: how far the weakest hop's φ could fall before its Γ met
	// τ_causal. DeltaStar is ω₁Δ_φ/(4ω₂·W_max·k), capped at the full range of 1.
	Margin    float64 `json:"margin"`
	DeltaStar float64 `json:"delta_star"`
	// Contention and FDRInflation are the paper's bounds at δ = DeltaStar. It
	// never gives C₄.
	Contention   float64 `json:"contention"`
	FDRInflation float64 `json:"fdr_inflation"`
	C4           float64 `json:"c4"`
}

func publishedBreakdown(omega, heaviest, margin, alpha float64, channels, resources, slices int) PublishedBreakdown {
	p, reach := PublishedBreakdown{Margin: margin, DeltaStar: 1, C4: 1}, heaviest*float64(channels)
	if bottom := 4 * (1 - omega) * reach; omega*margin < bottom {
		p.DeltaStar = omega * margin / bottom
	}
	p.Contention = reach * p.DeltaStar / 4
	p.FDRInflation = p.C4 * (1 - omega) * reach * p.DeltaStar * math.Sqrt(float64(resources)*math.Log(float64(slices)/alpha))
	return p
}

// An adversary moves each sample of some resources' utilisation by at most δ.
type adversary struct {
	*engine.Attribution
	channels int
}

func newAdversary(a *engine.Attribution, channels int) (adversary, error) {
	if err := (Options{Channels: channels}).Validate(); err != nil {
		return adversary{}, err
	}
	return adversary{a, min(max(channels, 1), len(a.Window.Resources))}, nil
}

// choices returns up to maxChannelSets of the adversary's choices of channels,
// and whether those are all.
func (adv adversary) choices() (sets [][]int, all bool) {
	for gen := combin.NewCombinationGenerator(len(adv.Window.Resources), adv.channels); gen.Next(); {
		if len(sets) == maxChannelSets {
			return sets, false
		}
		sets = append(sets, gen.Combination(nil))
	}
	return sets, true
}

// constantResource reports whether a change of any size could add a regressor.
func (adv adversary) constantResource() bool {
	return slices.ContainsFunc(adv.Warnings, func(w engine.Warning) bool { return w.Code == "constant_resource" })
}

func (adv adversary) breakdown(ctx context.Context, hops []BreakdownHop, witness *Witness) (Breakdown, claim.Breakdown, error) {
	c := Breakdown{Channels: adv.channels, Hops: hops, WitnessSearch: "not_run", Published: PublishedBreakdown{C4: 1}}
	if len(hops) > 0 && adv.channels > 0 {
		c.Proved, c.Published = 1, adv.published()
		for _, h := range hops {
			c.Proved = min(c.Proved, h.Proved)
		}
	}
	if witness != nil {
		c.WitnessSearch = "not_found"
	}
	if witness != nil && len(witness.Utilisation) > 0 {
		size, hop, err := adv.replay(ctx, witness)
		if err != nil {
			return c, claim.Breakdown{}, err
		}
		c.WitnessSearch, c.Witness, c.WitnessHop = "found", &size, &hop
	}
	// To undercut the radius takes a perturbation that alters what the proof holds fixed.
	undercut := c.Witness != nil && *c.Witness <= c.Proved
	if undercut {
		c.Proved = 0
	}
	c.SecondReadings = secondReadings(adv.Source(), c.Proved)
	return c, claim.Breakdown{Channels: c.Channels, Proved: c.Proved, Witness: c.Witness, Undercut: undercut, ConstantResource: adv.constantResource()}, nil
}

func (adv adversary) published() PublishedBreakdown {
	theta, heaviest, margin := adv.Method.Theta, heaviestWeight(adv.Attribution), 1.0
	for _, hop := range adv.Path.Hops {
		if hop.Kind != engine.LoadLink {
			margin = min(margin, hop.Phi, (hop.Gamma-theta.TauCausal)/theta.Omega)
		}
	}
	return publishedBreakdown(theta.Omega, heaviest, margin, adv.Method.Alpha, adv.channels, len(adv.Window.Resources), len(adv.Window.Signals))
}

func secondReadings(w *engine.Window, proved float64) []SecondReading {
	readings := []SecondReading{}
	for _, r := range w.Resources {
		if len(r.SecondReading) == 0 {
			continue
		}
		reading, complete := SecondReading{Resource: r.Name}, true
		for t, u := range r.Utilisation {
			if gap := math.Abs(u - r.SecondReading[t]); !math.IsNaN(gap) {
				reading.Gap = max(reading.Gap, gap)
				reading.Compared++
			} else if !math.IsNaN(u) {
				complete = false
			}
		}
		reading.WithinProved = complete && reading.Compared > 0 && reading.Gap < proved
		readings = append(readings, reading)
	}
	return readings
}
