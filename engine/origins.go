package engine

import (
	"cmp"
	"slices"
)

// originsNote goes with the ranking into every report.
const originsNote = "The ranking of origins is a lead for a person. It carries no error guarantee, and its scores are not probabilities."

// rankOrigins ranks the slices as likely origins, best first.
func rankOrigins(w *Window, links []Link, path []string) []Origin {
	origins := []Origin{}
	for _, s := range w.Slices {
		switch {
		case len(path) > 0 && path[0] == s.ID:
			origins = append(origins, Origin{s.ID, 2, []string{"The path starts here."}})
		case slices.ContainsFunc(links, func(l Link) bool { return l.From == s.ID }):
			origins = append(origins, Origin{s.ID, 1, []string{"An accepted link starts here."}})
		}
	}
	slices.SortStableFunc(origins, func(a, b Origin) int { return cmp.Compare(b.Score, a.Score) })
	return origins
}
