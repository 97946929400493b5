package screen

import (
	"fmt"
	"math"
	"strings"

	"github.com/slicecert/slicecert/cmd/slicecert/internal/live"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/rig"
)

const (
	// A row of the chart has a label, the columns, and the latest value.
	labelWidth, valueWidth = 14, 15
	leastColumns           = 20
	latencyRows            = 5
)

var bars = []rune(" ▁▂▃▄▅▆▇█")

// A chart has time running across. Each column holds some samples, and has the colour of its phase.
type chart struct {
	*Screen
	live.Story
	width   int
	columns [][]rig.Sample
	phases  []colour
}

// draw returns the chart's lines, or none if they do not fit.
func (s *Screen) draw(story live.Story, width, height int) []string {
	c := &chart{Screen: s, Story: story, width: width - labelWidth - valueWidth}
	if c.width < leastColumns || len(story.Samples) == 0 {
		return nil
	}
	c.divide()
	lines := []string{"", s.paint(bold, "CPU, from none to the whole core")}
	for i, slice := range story.Network {
		lines = append(lines, c.use(slice.ID, func(x rig.Sample) float64 { return x.CPUPercent[i] / 100 }, fmt.Sprintf("of %.0f%%", 100*slice.Allocation)))
	}
	lines = append(lines, c.use("all use", func(x rig.Sample) float64 { return x.Utilisation }, ""))
	lines = append(append(lines, c.latency()...), c.marks())
	if len(lines) > height {
		return nil
	}
	return lines
}

// divide spreads a run of the usual length over the width, and squeezes a longer one.
func (c *chart) divide() {
	total := max(live.Usual, len(c.Samples))
	for column := range c.width {
		from, to := column*total/c.width, (column+1)*total/c.width
		if from >= len(c.Samples) {
			return
		}
		samples := c.Samples[from:min(max(to, from+1), len(c.Samples))]
		phase := cyan
		if c.Throttled != "" && samples[len(samples)/2].Time.After(c.ThrottledAt) {
			phase = green
		} else if c.Attacker != "" && from+len(samples)/2 >= live.Onset {
			phase = red
		}
		c.columns, c.phases = append(c.columns, samples), append(c.phases, phase)
	}
}

// recent returns the last half second, whose median can be read before it changes.
func (c *chart) recent() []rig.Sample { return c.Samples[max(len(c.Samples)-5, 0):] }

// use draws a part of the core, and what it is allowed.
func (c *chart) use(label string, part func(rig.Sample) float64, allowed string) string {
	median := func(samples []rig.Sample) float64 {
		var parts []float64
		for _, s := range samples {
			parts = append(parts, part(s))
		}
		return rig.Median(parts)
	}
	var heights []float64
	for _, samples := range c.columns {
		heights = append(heights, median(samples))
	}
	return c.row(label, heights, 0, label == c.Attacker, figure("%3.0f%% ", 100*median(c.recent()))+c.paint(faint, allowed))
}

// latency draws bars of several rows, up to a round number.
func (c *chart) latency() []string {
	top, heights := 1.0, make([]float64, len(c.columns))
	for i, samples := range c.columns {
		for heights[i] = c.Latency(samples); heights[i] > top; {
			top *= 2
		}
	}
	for i := range heights {
		heights[i] *= latencyRows / top
	}
	title := "Latency of the slices"
	if c.Attacker != "" {
		title = "Latency of the other slices"
	}
	lines := []string{c.paint(bold, title), c.row(fmt.Sprintf("%g ms", top), heights, latencyRows-1, true, "")}
	for row := latencyRows - 2; row > 0; row-- {
		lines = append(lines, c.row("", heights, row, true, ""))
	}
	return append(lines, c.row("0", heights, 0, true, figure(" %.2f ms", c.Latency(c.recent()))))
}

// row draws one row, counted from the lowest, of bars whose heights are in rows. A value that
// is missing leaves a gap, and any other shows in the lowest row.
func (c *chart) row(label string, heights []float64, row int, phased bool, value string) string {
	var b, run strings.Builder
	fmt.Fprintf(&b, "%*s ", labelWidth-1, label)
	for i, height := range heights {
		eighths := 0
		if !math.IsNaN(height) {
			eighths = min(max(int(math.Round(8*height))-8*row, 1-min(row, 1)), 8)
		}
		if run.WriteRune(bars[eighths]); i+1 < len(heights) && c.phases[i+1] == c.phases[i] {
			continue
		}
		if phased {
			b.WriteString(c.paint(c.phases[i], run.String()))
		} else {
			b.WriteString(c.paint(cyan, run.String()))
		}
		run.Reset()
	}
	return b.String() + strings.Repeat(" ", c.width-len(heights)+1) + value
}

// marks points at the columns in which the attack and the throttle began.
func (c *chart) marks() string {
	line := []rune(strings.Repeat(" ", labelWidth+c.width+valueWidth))
	for i := 1; i < len(c.phases); i++ {
		switch at := labelWidth + i; {
		case c.phases[i] == c.phases[i-1]:
		case c.phases[i] == red:
			copy(line[at-len("mining "):], []rune("mining ▲"))
		default:
			copy(line[at:], []rune("▲ throttled"))
		}
	}
	return strings.TrimRight(string(line), " ")
}

func figure(format string, x float64) string {
	if math.IsNaN(x) {
		return "   - "
	}
	return fmt.Sprintf(format, x)
}
