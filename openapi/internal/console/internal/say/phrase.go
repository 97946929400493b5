// Package say words figures, and builds sentences in which the operator's names stay
// apart from our own text, so that a page can isolate them.
package say

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/slicecert/slicecert/internal/prose"
)

// A Phrase is a run of text and names.
type Phrase []Part

// A Part is our own text or, if Name is set, a name. A long name is shown in short unless
// Whole is set.
type Part struct {
	Text        string
	Name, Whole bool
}

// Name marks something that the operator named.
func Name(name string) Phrase { return Phrase{{Text: name, Name: true}} }

// Whole marks a name that must not be mistaken for another, however long it is.
func Whole(name string) Phrase { return Phrase{{Text: name, Name: true, Whole: true}} }

// F puts each argument in the place of one %v. A Phrase keeps its names.
func F(format string, args ...any) (p Phrase) {
	for i, text := range strings.Split(format, "%v") {
		if i > 0 {
			if inner, ok := args[i-1].(Phrase); ok {
				p = append(p, inner...)
			} else {
				text = fmt.Sprint(args[i-1]) + text
			}
		}
		p = append(p, Part{Text: text})
	}
	return p
}

// And adds a sentence.
func (p Phrase) And(format string, args ...any) Phrase {
	return F("%v %v", p, F(format, args...))
}

// String is the phrase as a page shows it.
func (p Phrase) String() string {
	var b strings.Builder
	for _, part := range p {
		b.WriteString(part.Shown())
	}
	return b.String()
}

// Words counts the words of the phrase.
func (p Phrase) Words() int { return len(strings.Fields(p.String())) }

const (
	// nameWidth keeps a sentence readable, whatever the names in it. W, M and the characters
	// from firstWide on, such as Chinese ones, count twice.
	nameWidth = 32
	firstWide = '\u1100'
)

// Shown is the text, with a name made visible and short.
func (p Part) Shown() string {
	switch {
	case p.Whole:
		return Visible(p.Text)
	case p.Name:
		name, letters, width := Visible(p.Text), 0, 0
		for _, r := range name {
			if letters, width = letters+1, width+1; r == 'W' || r == 'M' || r >= firstWide {
				width++
			}
		}
		return Clip(name, nameWidth*letters/max(width, 1))
	}
	return p.Text
}

// Names lists the first few names, and counts the rest as others of the noun.
func Names(names []string, most int, noun string) (p Phrase) {
	for i, name := range names {
		switch {
		case i == 0:
			p = Name(name)
		case i == len(names)-1:
			p = F("%v and %v", p, Name(name))
		case i == most:
			return F("%v and %v", p, prose.Count(len(names)-i, "other "+noun))
		default:
			p = F("%v, %v", p, Name(name))
		}
	}
	return p
}

// Visible spells out the characters that would not show, or would reorder the text, and
// so could make one name pass for another.
func Visible(name string) string {
	var b strings.Builder
	for _, r := range name {
		if strconv.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// Clip cuts the middle out of a long name, since names often differ only at the end.
func Clip(name string, most int) string {
	runes := []rune(name)
	if len(runes) <= most {
		return name
	}
	tail := (most - 1) / 2
	return string(runes[:most-1-tail]) + "…" + string(runes[len(runes)-tail:])
}
