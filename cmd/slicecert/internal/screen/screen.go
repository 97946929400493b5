// Package screen shows a live run: its events as lines and, on a terminal, a chart below them
// that is drawn anew at each sample. It changes no mode of the terminal, so a kill leaves none set.
package screen

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/slicecert/slicecert/cmd/slicecert/internal/live"
)

const widest = 120

// A Screen shows one story as it grows.
type Screen struct {
	Out io.Writer
	// Size returns the terminal's columns and rows. Without it there is no chart.
	Size   func() (width, height int)
	Colour bool

	// told is the number of events shown, and drawn that of the chart's lines below them.
	told, drawn int
}

// Show writes what is new, in one write.
func (s *Screen) Show(story live.Story) error {
	var width, height int
	var chart []string
	if s.Size != nil {
		width, height = s.Size()
		// A character in the last column makes some terminals wrap.
		width = min(width-1, widest)
		chart = s.draw(story, width, height-1)
	}
	var b strings.Builder
	if s.drawn > 0 {
		fmt.Fprintf(&b, "\r\x1b[%dA", s.drawn)
	}
	var lines []string
	for _, e := range story.Events[s.told:] {
		lines = append(lines, s.event(e, width)...)
	}
	// To clear each line's end, and not the whole area first, avoids flicker.
	for _, line := range append(lines, chart...) {
		if b.WriteString(line); s.drawn > 0 {
			b.WriteString("\x1b[K")
		}
		b.WriteByte('\n')
	}
	if s.drawn > 0 {
		b.WriteString("\x1b[J")
	}
	if s.told, s.drawn = len(story.Events), len(chart); b.Len() == 0 {
		return nil
	}
	_, err := io.WriteString(s.Out, b.String())
	return err
}

// event returns an event's lines, or one line if the width is too small to wrap to.
func (s *Screen) event(e live.Event, width int) (lines []string) {
	const indent = 18
	head := fmt.Sprintf("%5.1f s  %s", e.At.Seconds(), s.paint(bold, fmt.Sprintf("%-9s", e.Who)))
	line := ""
	flush := func() {
		lines = append(lines, head+s.paint(map[live.Tone]colour{live.Good: green, live.Bad: red}[e.Tone], line))
		head, line = strings.Repeat(" ", indent), ""
	}
	for word := range strings.FieldsSeq(e.Text) {
		if line != "" && width > 2*indent && indent+utf8.RuneCountInString(line+" "+word) > width {
			flush()
		}
		line = strings.TrimPrefix(line+" "+word, " ")
	}
	flush()
	return lines
}

// A colour is a parameter of the terminal's SGR sequence. It only ever repeats what the words say.
type colour string

const (
	none, bold, faint colour = "", "1", "2"
	red, green, cyan  colour = "31", "32", "36"
)

func (s *Screen) paint(c colour, text string) string {
	if !s.Colour || c == none {
		return text
	}
	return "\x1b[" + string(c) + "m" + text + "\x1b[0m"
}
