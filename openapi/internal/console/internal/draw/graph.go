// Package draw lays out the console's pictures. It returns coordinates and plain
// text, never markup, so that the templates escape every name.
package draw

import (
	"fmt"
	"slices"
	"unicode"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// A Graph is an attack path, with the slices that branch off it.
type Graph struct {
	Width, Height int
	Nodes         []Node
	Edges         []Edge
}

// A Node is a box. Title is its whole name.
type Node struct {
	X, Y, W, H     int
	Title, Caption string
	// Label is the name in one or two lines that fit, and CaptionY the caption's
	// place. Both are relative to the box.
	Label    []Text
	CaptionY int
	// Kind is "origin", "path", "branch", or "gap" for slices that are left out.
	Kind string
}

// An Edge is an arrow with some lines of text.
type Edge struct {
	X1, Y1, X2, Y2 int
	// Head is the arrowhead's points.
	Head string
	// Kind is "direct", "via" or "branch".
	Kind  string
	Texts []Text
}

// A Text is one line, placed by its Anchor.
type Text struct {
	X, Y          int
	Anchor, Value string
}

const (
	boxWidth, boxHeight = 140, 64
	labelRunes          = 15
	// mostAcross is the longest path that can be read in one row.
	mostAcross = 6
	// mostDown is the number of boxes in a column. A longer path loses its middle.
	mostDown = 12
)

// A step is a box on the path, the arrow that leaves it, and its branch.
type step struct {
	node   Node
	hop    *engine.Hop
	branch *Node
}

// Across lays the path out from left to right. It returns nil if there is no
// path, or if it is too long for a row.
func Across(a *engine.Attribution) *Graph {
	if n := len(a.Path.Slices); n < 2 || n > mostAcross {
		return nil
	}
	const gap, drop = 88, 44
	g := &Graph{Height: boxHeight + 8}
	for i, s := range steps(a) {
		x, y := 4+i*(boxWidth+gap), 4
		g.place(s.node, x, y)
		g.Width = x + boxWidth + 4
		if s.hop != nil {
			middle, level := x+boxWidth+gap/2, y+boxHeight/2
			e := arrow(x+boxWidth, level, x+boxWidth+gap, level, kind(s.hop))
			e.Texts = []Text{{middle, level - 10, "middle", through(s.hop, 8)}, {middle, level + 20, "middle", strength(s.hop)}}
			g.Edges = append(g.Edges, e)
		}
		if s.branch != nil {
			g.place(*s.branch, x, y+boxHeight+drop)
			g.Edges = append(g.Edges, arrow(x+boxWidth/2, y+boxHeight, x+boxWidth/2, y+boxHeight+drop, "branch"))
			g.Height = 2*boxHeight + drop + 8
		}
	}
	return g
}

// Down lays the path out from top to bottom. It returns nil if there is none.
func Down(a *engine.Attribution) *Graph {
	if len(a.Path.Slices) < 2 {
		return nil
	}
	const gap, reach = 44, 32
	g := &Graph{Width: 2*boxWidth + reach + 8}
	all := shorten(steps(a))
	for i, s := range all {
		x, y := 4, 4+i*(boxHeight+gap)
		g.place(s.node, x, y)
		g.Height = y + boxHeight + 4
		if i < len(all)-1 {
			middle := x + boxWidth/2
			e := arrow(middle, y+boxHeight, middle, y+boxHeight+gap, kind(s.hop))
			e.Texts = []Text{{middle + 12, y + boxHeight + gap/2 + 4, "start", through(s.hop, 18) + ", " + strength(s.hop)}}
			g.Edges = append(g.Edges, e)
		}
		if s.branch != nil {
			g.place(*s.branch, x+boxWidth+reach, y)
			g.Edges = append(g.Edges, arrow(x+boxWidth, y+boxHeight/2, x+boxWidth+reach, y+boxHeight/2, "branch"))
		}
	}
	return g
}

func steps(a *engine.Attribution) []step {
	path := a.Path.Slices
	branches := map[string][]string{}
	for _, link := range a.Links {
		if !slices.Contains(path, link.To) && !slices.Contains(branches[link.From], link.To) {
			branches[link.From] = append(branches[link.From], link.To)
		}
	}
	all := make([]step, len(path))
	for i, name := range path {
		s := step{node: Node{Title: name, Kind: "origin", Caption: "start of the path"}}
		if i > 0 {
			s.node.Kind, s.node.Caption = "path", fmt.Sprintf("hop %d", i)
		} else if len(a.Culprits) > 0 {
			s.node.Caption = "culprit"
		}
		if i < len(a.Path.Hops) {
			s.hop = &a.Path.Hops[i]
		}
		if names := branches[name]; len(names) > 0 {
			s.branch = &Node{Title: names[0], Kind: "branch", Caption: "also affected"}
			if len(names) > 1 {
				s.branch.Caption = fmt.Sprintf("and %d more affected", len(names)-1)
			}
		}
		all[i] = s
	}
	return all
}

// shorten replaces the middle of a long path by one box, which keeps the hop that
// leaves the part it stands for.
func shorten(all []step) []step {
	if len(all) <= mostDown {
		return all
	}
	head, tail := mostDown-4, len(all)-3
	label := fmt.Sprintf("%d more slices", tail-head)
	gap := step{node: Node{Title: label, Caption: "listed in the table", Kind: "gap"}, hop: all[tail-1].hop}
	return slices.Concat(all[:head], []step{gap}, all[tail:])
}

func (g *Graph) place(n Node, x, y int) {
	n.X, n.Y, n.W, n.H = x, y, boxWidth, boxHeight
	const leading = 16
	lines := wrap(n.Title)
	n.CaptionY = 37 - len(lines)*leading/2
	for _, line := range lines {
		n.Label = append(n.Label, Text{boxWidth / 2, n.CaptionY, "middle", line})
		n.CaptionY += leading
	}
	g.Nodes = append(g.Nodes, n)
}

// wrap breaks a name that is too long for one line, after punctuation if it can.
func wrap(name string) []string {
	runes := []rune(say.Clip(say.Visible(name), 2*labelRunes))
	if len(runes) <= labelRunes {
		return []string{name}
	}
	cut := labelRunes
	for i := labelRunes; i >= len(runes)-labelRunes; i-- {
		if unicode.IsPunct(runes[i-1]) || unicode.IsSpace(runes[i-1]) {
			cut = i
			break
		}
	}
	return []string{string(runes[:cut]), string(runes[cut:])}
}

// arrow points either right or down.
func arrow(x1, y1, x2, y2 int, kind string) Edge {
	const length, half = 10, 5
	if y1 == y2 {
		base := x2 - length
		return Edge{x1, y1, base, y2, fmt.Sprintf("%d,%d %d,%d %d,%d", x2, y2, base, y2-half, base, y2+half), kind, nil}
	}
	base := y2 - length
	return Edge{x1, y1, x2, base, fmt.Sprintf("%d,%d %d,%d %d,%d", x2, y2, x2-half, base, x2+half, base), kind, nil}
}

func kind(h *engine.Hop) string {
	if h.Via != "" {
		return "via"
	}
	return "direct"
}

func through(h *engine.Hop, runes int) string {
	if h.Via != "" {
		return "via " + say.Clip(say.Visible(h.Via), runes)
	}
	if h.Kind == engine.SpreadLink {
		return "spread"
	}
	return "direct"
}

func strength(h *engine.Hop) string {
	if h.Kind == engine.LoadLink {
		return "overuse"
	}
	return fmt.Sprintf("Γ %.2f", h.Gamma)
}
