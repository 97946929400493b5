package policies

import (
	"slices"
	"strings"

	"github.com/slicecert/slicecert/internal/slicename"
)

// needingPerson returns the slices of the finding that the policy reserves for a person,
// and the verdict's word for how they were matched.
func (p *Policy) needingPerson(f *facts, literal bool) (found []string, matching string) {
	found, involved := []string{}, slices.Concat(f.Path.Slices, []string{f.Target})
	if len(p.alwaysReview) == 0 {
		return found, ""
	}
	var reserved slicename.Patterns
	if !literal {
		involved, reserved, matching = append(involved, slicename.Involved(&f.Attribution)...), slicename.NewPatterns(p.alwaysReview), "any_spelling"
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

// listsAsText ignores letter case. A pattern that ends in * matches by prefix.
func (p *Policy) listsAsText(slice string) bool {
	slice = strings.ToLower(slice)
	return slices.ContainsFunc(p.alwaysReview, func(pattern string) bool {
		prefix, open := strings.CutSuffix(strings.ToLower(pattern), "*")
		return prefix == slice || open && strings.HasPrefix(slice, prefix)
	})
}
