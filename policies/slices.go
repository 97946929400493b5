package policies

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies/internal/snssai"
)

// Involved returns the slices that a finding names as a source or as a victim, some of
// them more than once.
func Involved(a *engine.Attribution) []string { return slices.Concat(a.Path.Slices, offPath(a)) }

// Covers reports whether a slice surely fits a pattern, which is a name or, with a final
// *, its beginning. An S-NSSAI fits however it is spelt, unless the spelling can also
// mean one that does not. Use it where a match grants something.
func Covers(pattern, slice string) bool {
	prefix, open := strings.CutSuffix(pattern, "*")
	return slice != "" && (prefix == slice || open && strings.HasPrefix(slice, prefix) || snssai.Covers(pattern, slice))
}

// SameSlice reports whether two names surely mean one slice, as [Covers] judges it.
func SameSlice(a, b string) bool { return a == b || snssai.Same(a, b) }

// MaybeSameSlice reports whether two names can mean one slice: they have a reading as an
// S-NSSAI in common, or are other names that differ only in case and punctuation. Use it
// where a match withholds something.
func MaybeSameSlice(a, b string) bool {
	return snssai.Overlap(a, b) || !(snssai.Is(a) && snssai.Is(b)) && letters(a) == letters(b)
}

func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsNumber(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}
