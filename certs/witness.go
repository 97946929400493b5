package certs

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine"
)

const (
	// The search bisects δ between smallestWitness and 1, on a log scale.
	smallestWitness = 1e-4
	bisections      = 9
	gradientSteps   = 24
	// At each δ it attacks the maxAttacks most promising tests, and runs the
	// whole pipeline on the maxReplays best results.
	maxAttacks = 12
	maxReplays = 2
)

// A Witness is the outcome of a search for falsified utilisation that erases
// a hop. It belongs in the evidence, so that anyone can replay it.
type Witness struct {
	// Utilisation holds the falsified series, by resource. It is empty if the
	// search found nothing.
	Utilisation map[string]engine.Series `json:"utilisation"`
}

// SearchWitness looks for a small falsification of the utilisation of so many
// resources (0 means 1) that erases a hop of the path. It takes some hundred
// times as long as the attribution did. Pass the result to Compute.
func SearchWitness(ctx context.Context, a *engine.Attribution, channels int) (*Witness, error) {
	adv, err := newAdversary(a, channels)
	if err != nil {
		return nil, err
	}
	best := &Witness{Utilisation: map[string]engine.Series{}}
	if len(a.Path.Hops) == 0 || adv.channels == 0 {
		return best, nil
	}
	attacks := adv.attacks()
	low, high := smallestWitness, 1.0
	for range bisections {
		delta := math.Sqrt(low * high)
		found, err := adv.searchAt(ctx, attacks, delta)
		if err != nil {
			return nil, err
		}
		if found != nil {
			best, high = found, delta
		} else {
			low = delta
		}
	}
	return best, nil
}

// An attack aims at one test of one hop, through one choice of channels.
type attack struct {
	test     *engine.Regression
	channels []int
	// The best result at the δ in hand, and its log(RSS_R/RSS_U).
	utilisation map[int]engine.Series
	strength    float64
}

// attacks returns the attacks on the deciding test of each hop, weakest first.
func (adv adversary) attacks() (attacks []attack) {
	hops := slices.Clone(adv.Path.Hops)
	slices.SortStableFunc(hops, func(x, y engine.Hop) int { return cmp.Compare(y.P/y.Weight, x.P/x.Weight) })
	sets, _ := adv.choices()
	for _, hop := range hops {
		// A hop through a resource is open to attack on both legs.
		for _, r := range adv.kept(hop, func(r *engine.Regression) bool { return r.Deciding || (hop.Via != "" && !r.Retest) }) {
			for _, set := range sets {
				attacks = append(attacks, attack{test: r, channels: set})
			}
		}
		if len(attacks) >= maxAttacks {
			break
		}
	}
	return attacks
}

// kept returns lasting copies of the hop's tests that are wanted.
func (adv adversary) kept(hop engine.Hop, wanted func(*engine.Regression) bool) (kept []*engine.Regression) {
	adv.Regressions(hop.Link, func(tests []*engine.Regression) {
		for _, r := range tests {
			if wanted(r) {
				kept = append(kept, r.With(nil))
			}
		}
	})
	return kept
}

func (adv adversary) searchAt(ctx context.Context, attacks []attack, delta float64) (*Witness, error) {
	if w := adv.fakeOutsideLoad(delta); w != nil {
		if _, erased, err := adv.erased(ctx, w); err != nil || erased {
			return w, err
		}
	}
	for i := range attacks {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		attacks[i].descend(adv.Source(), delta)
	}
	slices.SortStableFunc(attacks, func(x, y attack) int { return cmp.Compare(x.strength, y.strength) })
	for _, at := range attacks[:min(len(attacks), maxReplays)] {
		w := &Witness{Utilisation: map[string]engine.Series{}}
		for k, u := range at.utilisation {
			w.Utilisation[adv.Window.Resources[k]] = u
		}
		if _, erased, err := adv.erased(ctx, w); err != nil || erased {
			return w, err
		}
	}
	return nil, nil
}

// fakeOutsideLoad returns utilisation that makes the first culprit's rise look like load from
// outside: δ higher while it overuses, and δ lower otherwise. It is nil without a culprit.
func (adv adversary) fakeOutsideLoad(delta float64) *Witness {
	if len(adv.Culprits) == 0 {
		return nil
	}
	c, w := adv.Culprits[0], adv.Source()
	k := slices.Index(adv.Window.Resources, c.Resource)
	use := w.Slices[slices.IndexFunc(w.Slices, func(s engine.Slice) bool { return s.ID == c.Slice })].Metrics[adv.Window.Roles.Use[k].Metric]
	moved := slices.Clone(w.Resources[k].Utilisation)
	for t, u := range moved {
		moved[t] = min(max(u+math.Copysign(delta, use[t]/c.Capacity-(c.Use+c.UsualUse)/2), 0), 1)
	}
	return &Witness{Utilisation: map[string]engine.Series{c.Resource: moved}}
}

// descend lowers log(RSS_R/RSS_U) by projected gradient steps of falling size.
func (at *attack) descend(w *engine.Window, delta float64) {
	current := map[int]engine.Series{}
	for _, k := range at.channels {
		current[k] = w.Resources[k].Utilisation
	}
	r := at.test
	at.utilisation, at.strength = current, math.Log(r.RSSR/r.RSSU)
	for i := range gradientSteps {
		step, next := delta*2/float64(i+3), map[int]engine.Series{}
		for k, u := range current {
			truth, moved := w.Resources[k].Utilisation, slices.Clone(u)
			for t, slope := range r.Gradient(k) {
				moved[t] -= step * float64(cmp.Compare(slope, 0))
				moved[t] = min(max(moved[t], truth[t]-delta, 0), truth[t]+delta, 1)
			}
			next[k] = moved
		}
		if current, r = next, at.test.With(next); r == nil {
			at.utilisation, at.strength = next, 0
			return
		}
		if strength := math.Log(r.RSSR / r.RSSU); strength < at.strength {
			at.utilisation, at.strength = next, strength
		}
	}
}

// erased runs the whole pipeline on the falsified window, and returns the first
// hop that is no longer an accepted link above τ_causal.
func (adv adversary) erased(ctx context.Context, witness *Witness) (HopName, bool, error) {
	w := *adv.Source()
	w.Resources = slices.Clone(w.Resources)
	for k, r := range w.Resources {
		if u, ok := witness.Utilisation[r.Name]; ok {
			w.Resources[k].Utilisation = u
		}
	}
	options := adv.Method.Options
	options.AllPairs = false
	after, err := engine.Attribute(ctx, &w, options)
	if err != nil {
		return HopName{}, false, err
	}
	for _, hop := range adv.Path.Hops {
		if !slices.ContainsFunc(after.Links, func(l engine.Link) bool {
			return nameOf(l) == nameOf(hop.Link) && (l.Kind == engine.LoadLink || l.Gamma > adv.Method.Theta.TauCausal)
		}) {
			return nameOf(hop.Link), true, nil
		}
	}
	return HopName{}, false, nil
}

// replay measures a witness, and checks that it erases a hop.
func (adv adversary) replay(ctx context.Context, witness *Witness) (size float64, hop HopName, err error) {
	refuse := func(format string, args ...any) (float64, HopName, error) {
		return 0, HopName{}, &engine.InputError{Field: "witness", Reason: fmt.Sprintf(format, args...)}
	}
	if len(witness.Utilisation) > adv.channels {
		return refuse("falsifies %d resources, but the adversary has %d", len(witness.Utilisation), adv.channels)
	}
	for _, name := range slices.Sorted(maps.Keys(witness.Utilisation)) {
		k, u := slices.Index(adv.Window.Resources, name), witness.Utilisation[name]
		if k < 0 || len(u) != adv.Window.Samples {
			return refuse("%q is no resource of the window, or its length differs", name)
		}
		for t, truth := range adv.Source().Resources[k].Utilisation {
			if math.IsNaN(truth) != math.IsNaN(u[t]) {
				return refuse("adds or removes sample %d of %q", t, name)
			} else if !math.IsNaN(truth) {
				size = max(size, math.Abs(u[t]-truth))
			}
		}
	}
	hop, erased, err := adv.erased(ctx, witness)
	if err == nil && !erased {
		return refuse("erases no hop of the path")
	}
	return size, hop, err
}
