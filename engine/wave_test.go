package engine_test

import (
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// A flash crowd reaches some slices before others, which makes spread links among the innocent.
func TestAFlashCrowdsLinksAreInDoubtAndAChainsAreNot(t *testing.T) {
	count := func(load string) (linked, undoubted int) {
		for seed := range uint64(40) {
			s, err := simulate.Run(simulate.Config{Load: load, Slices: 15}, seed)
			if err != nil {
				t.Fatal(err)
			}
			a, err := engine.Attribute(t.Context(), s.Window, engine.Options{})
			if err != nil {
				t.Fatal(err)
			}
			links := slices.DeleteFunc(a.Links, func(l engine.Link) bool { return l.Kind != engine.SpreadLink })
			linked += min(len(links), 1)
			undoubted += min(len(slices.DeleteFunc(links, func(l engine.Link) bool { return l.Doubt == "common_wave" })), 1)
		}
		return linked, undoubted
	}
	if linked, undoubted := count("crowd"); linked < 8 || undoubted > 1 {
		t.Errorf("%d of 40 crowds have a spread link, and %d one that is not put down to a wave", linked, undoubted)
	}
	if linked, undoubted := count("chain"); linked < 38 || undoubted < linked {
		t.Errorf("%d of 40 chains have a spread link, and %d one that is not put down to a wave", linked, undoubted)
	}
}
