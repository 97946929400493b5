package main

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/slicecert/slicecert/policies"
)

func printExplanation(w io.Writer, e policies.Explanation) {
	fmt.Fprintln(w, wrapPoint("", e.Finding))
	if e.Decision != "" {
		fmt.Fprintln(w, wrapPoint("", e.Decision))
	}
	for _, s := range e.Sections {
		fmt.Fprintf(w, "\n%s\n", styleFor(w).bold(s.Title))
		for i, point := range s.Points {
			marker := "  - "
			if s.Topic == policies.Sequence && len(s.Points) > 1 {
				marker = fmt.Sprintf("  %d. ", i+1)
			}
			fmt.Fprintln(w, wrapPoint(marker, point))
		}
	}
}

// wrapPoint makes text safe and folds it into lines that hang from the marker.
func wrapPoint(marker, text string) string {
	const width = 100
	var b strings.Builder
	b.WriteString(marker)
	column := len(marker)
	for i, word := range strings.Fields(safe(text)) {
		length := utf8.RuneCountInString(word)
		if i > 0 && column+1+length > width {
			b.WriteString("\n" + strings.Repeat(" ", len(marker)))
			column = len(marker)
		} else if i > 0 {
			b.WriteByte(' ')
			column++
		}
		b.WriteString(word)
		column += length
	}
	return b.String()
}
