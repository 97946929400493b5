package policies

import (
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies/internal/snssai"
)

// needingPerson returns the slices of the finding that the policy reserves for a person,
// and the verdict's word for how they were matched.
func (p *Policy) needingPerson(f *facts, literal bool) (found []string, matching string) {
	found, involved := []string{}, slices.Concat(f.Path.Slices, []string{f.Target})
	if len(p.alwaysReview) == 0 {
		return found, ""
	}
	var reserved snssai.Patterns
	if !literal {
		involved, reserved, matching = append(involved, offPath(&f.Attribution)...), snssai.NewPatterns(p.alwaysReview), "any_spelling"
	}
	seen := map[string]bool{"": true}
	for _, slice := range involved {
		if !seen[slice] && (p.listsAsText(slice) || reserved.Match(slice)) {
			found = append(found, slice)
		}
		seen[slice] = true
	}
	return found, matching
}

// offPath returns the culprits, victims and affected slices, which the path need not hold.
func offPath(a *engine.Attribution) (ids []string) {
	for _, c := range a.Culprits {
		ids = append(append(ids, c.Slice), c.With...)
		for _, v := range c.Victims {
			ids = append(ids, v.Slice)
		}
	}
	if mover := a.Path.FirstMover; mover != nil {
		for _, v := range mover.Harmed {
			ids = append(ids, v.Slice)
		}
	}
	return append(ids, a.Path.Affected...)
}

// listsAsText ignores letter case. A pattern that ends in * matches by prefix.
func (p *Policy) listsAsText(slice string) bool {
	slice = strings.ToLower(slice)
	return slices.ContainsFunc(p.alwaysReview, func(pattern string) bool {
		prefix, open := strings.CutSuffix(strings.ToLower(pattern), "*")
		return prefix == slice || open && strings.HasPrefix(slice, prefix)
	})
}
