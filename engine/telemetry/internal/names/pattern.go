package names

import (
	"strings"
)

// A Pattern matches whole names. A star stands for any text, and the case of
// ASCII letters does not count. Matching takes time linear in the name.
type Pattern []string

// NewPattern prepares a pattern. The empty one matches everything.
func NewPattern(text string) Pattern {
	if text == "" {
		return nil
	}
	return strings.Split(fold(Clean(text)), "*")
}

// fold keeps every byte's position, which strings.ToLower does not.
func fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= 'A' && r <= 'Z' }) {
		return text
	}
	b := []byte(text)
	for i, c := range b {
		if c >= 'A' && c <= 'Z' {
			b[i] = c | 0x20
		}
	}
	return string(b)
}

// Match returns the text under each star. Earlier stars take as little as they can.
func (p Pattern) Match(name string) (stars []string, ok bool) {
	if p == nil {
		return nil, true
	}
	if len(name) < len(p[0]) || fold(name[:len(p[0])]) != p[0] {
		return nil, false
	}
	lower, at := fold(name), len(p[0])
	for i, piece := range p[1:] {
		skip := strings.Index(lower[at:], piece)
		if i == len(p)-2 {
			skip = strings.LastIndex(lower[at:], piece)
		}
		if skip < 0 {
			return nil, false
		}
		stars, at = append(stars, name[at:at+skip]), at+skip+len(piece)
	}
	return stars, at == len(name)
}
