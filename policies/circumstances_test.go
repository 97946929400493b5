package policies

import (
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// Each change to a miner's window leaves the overuse, and gives the harm another likely cause.
func TestOveruseThatMayNotBeTheCauseGoesToAPerson(t *testing.T) {
	scale := func(s engine.Series, from int, by float64) {
		for i := from; i < len(s); i++ {
			s[i] *= by
		}
	}
	for name, c := range map[string]struct {
		rule, words string
		change      func(w *engine.Window, miner, onset int)
	}{
		"nothing": {change: func(*engine.Window, int, int) {}},
		"a stall came first": {"nothing-else-first", "the harm began", func(w *engine.Window, _, _ int) {
			for _, s := range w.Slices {
				copy(s.Metrics["latency_ms"], s.Metrics["latency_ms"][6:])
			}
		}},
		"an outsider took the link": {"nothing-else-first", "of another resource", func(w *engine.Window, _, onset int) {
			for i := onset - 20; i < w.Samples(); i++ {
				w.Resources[1].Utilisation[i] = min(w.Resources[1].Utilisation[i]+0.3, 1)
			}
		}},
		"the CPU had room": {"resource-contended", "The utilisation of cpu went from", func(w *engine.Window, _, _ int) {
			scale(w.Resources[0].Utilisation, 0, 0.6)
			w.Resources[0].Capacity /= 0.6
		}},
		"a caller got busy": {"not-a-follower", "is called by", func(w *engine.Window, miner, onset int) {
			caller := &w.Slices[(miner+1)%len(w.Slices)]
			caller.DependsOn = []string{w.Slices[miner].ID}
			scale(caller.Metrics["throughput_mbps"], onset, 2)
		}},
		"the utilisation never showed it": {"error-rate-controlled", "adds up to far more", func(w *engine.Window, _, onset int) {
			scale(w.Resources[0].Utilisation, onset, 0.5)
		}},
	} {
		s := must(simulate.Run(simulate.Config{Load: "miner", Slices: 8}, 2))
		c.change(s.Window, slices.IndexFunc(s.Window.Slices, func(x engine.Slice) bool { return x.ID == s.Culprits[0] }), s.Onset)
		p, in := mustShip(t, AutomaticRemediation), find(t, s.Window, engine.DefaultMethod)
		v := p.Evaluate(in)
		if (v.Decision == Allow) != (c.rule == "") || c.rule != "" && !slices.Contains(failed(v), c.rule) {
			t.Errorf("%s: %s, failing %v", name, v.Decision, failed(v))
		}
		if got := points(explained(p, in), WouldChange); !strings.Contains(got, c.words) {
			t.Errorf("%s: no %q in:\n%s", name, c.words, got)
		}
	}
}
