// Package slicename compares slices' names, and matches S-NSSAIs however they are spelt.
//
// A converter must choose one reading of a name. A guard must not: 1-10 may have the
// differentiator ten or sixteen, and it matches both, since a match too many costs only
// a review. A grant must not either: it holds only if every reading fits.
package slicename

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/slicecert/slicecert/engine"
)

// Covers reports whether a slice surely fits a pattern, which is a name or, with a final
// *, its beginning. An S-NSSAI fits however it is spelt, unless the spelling can also
// mean one that does not. Use it where a match grants something.
func Covers(pattern, slice string) bool {
	prefix, open := strings.CutSuffix(pattern, "*")
	return slice != "" && (prefix == slice || open && strings.HasPrefix(slice, prefix) || coversReadings(pattern, slice))
}

// Same reports whether two names surely mean one slice, as [Covers] judges it.
func Same(a, b string) bool { return a == b || sameReadings(a, b) }

// MaybeSame reports whether two names can mean one slice: they have a reading as an
// S-NSSAI in common, or are other names that differ only in case and punctuation. Use it
// where a match withholds something.
func MaybeSame(a, b string) bool {
	return overlap(a, b) || !(isSNSSAI(a) && isSNSSAI(b)) && letters(a) == letters(b)
}

func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsNumber(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

// Involved returns the slices that a finding names as a source or as a victim, some of
// them more than once.
func Involved(a *engine.Attribution) []string {
	ids := slices.Clone(a.Path.Slices)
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
