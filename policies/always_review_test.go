package policies

import (
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine"
)

func TestSlicesThatNeedAPerson(t *testing.T) {
	for patterns, want := range map[string][]string{
		`["2", "2-*"]`: {"2-000001"},
		`[3-00000a]`:   {"3-00000A"},
		`["*"]`:        {"3-00000A", "1-000001", "2-000001"},
		`[4, 1]`:       {},
	} {
		v := mustParse(t, minimal+"always_review: "+patterns).Evaluate(clearAttack())
		if !slices.Equal(v.AlwaysReview, want) || (v.Decision == Allow) != (len(want) == 0) {
			t.Errorf("%s: %s for %v, want %v", patterns, v.Decision, v.AlwaysReview, want)
		}
	}
}

func TestSlicesOffThePathNeedAPerson(t *testing.T) {
	const id = "0x8000000b"
	p, victims := mustParse(t, minimal+`always_review: ["128:11"]`), []engine.Victim{{Slice: id}}
	for name, place := range map[string]func(a *engine.Attribution){
		"victim":         func(a *engine.Attribution) { a.Culprits[0].Victims = victims },
		"company":        func(a *engine.Attribution) { a.Culprits[0].With = []string{id} },
		"second culprit": func(a *engine.Attribution) { a.Culprits = append(a.Culprits, engine.Culprit{Slice: id}) },
		"harmed":         func(a *engine.Attribution) { a.Path.FirstMover = &engine.FirstMover{Harmed: victims} },
		"affected twice": func(a *engine.Attribution) { a.Path.Affected = []string{id, id} },
	} {
		in := clearOveruse()
		place(in.Attribution)
		if v := p.Evaluate(in); v.Decision != Review || !slices.Equal(v.AlwaysReview, []string{id}) || v.Matching != "any_spelling" {
			t.Errorf("%s: %s for %v by %q", name, v.Decision, v.AlwaysReview, v.Matching)
		}
		in.LiteralMatching = true
		if v := p.Evaluate(in); v.Decision != Allow || v.Matching != "" {
			t.Errorf("%s, in a replay: %s by %q", name, v.Decision, v.Matching)
		}
	}
}
