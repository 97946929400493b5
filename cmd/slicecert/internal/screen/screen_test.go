package screen

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/slicecert/slicecert/cmd/slicecert/internal/live"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/rig"
)

// tell shows a story sample by sample: b mines for 20 samples, and is then throttled.
func tell(t *testing.T, s *Screen, samples int) {
	start := time.Unix(1_800_000_000, 0)
	story := live.Story{Network: rig.Network{{ID: "a", Allocation: 0.4}, {ID: "b", Allocation: 0.5}}}
	for k := range samples {
		x := rig.Sample{Time: start.Add(time.Duration(k) * rig.Interval), Utilisation: 0.2, CPUPercent: []float64{10, 10}, LatencyMS: []float64{0.25, math.NaN()}}
		switch {
		case k == live.Onset+20:
			story.Throttled, story.ThrottledAt = "b", x.Time
		case k >= live.Onset && story.Throttled == "":
			story.Attacker, x.Utilisation, x.CPUPercent[1], x.LatencyMS[0] = "b", 1, 90, 4
		}
		if story.Samples = append(story.Samples, x); k%100 == 0 {
			story.Events = append(story.Events, live.Event{Who: "watch", Text: fmt.Sprintf("event-%d%s", k, strings.Repeat(" word", 20)), Tone: live.Bad})
		}
		if err := s.Show(story); err != nil {
			t.Fatal(err)
		}
	}
}

var sequence = regexp.MustCompile(`\x1b\[(\d*)([A-Za-z])|[^\x1b]`)

// emulate returns the lines that a terminal would hold.
func emulate(t *testing.T, output string) []string {
	lines, row, column := [][]rune{nil}, 0, 0
	for _, m := range sequence.FindAllStringSubmatch(output, -1) {
		switch {
		case m[2] == "A":
			up, _ := strconv.Atoi(m[1])
			row -= up
		case m[2] == "K":
			lines[row] = lines[row][:column]
		case m[2] == "J":
			lines, lines[row] = lines[:row+1], lines[row][:column]
		case m[2] == "m":
		case m[2] != "":
			t.Fatalf("unknown sequence %q", m[0])
		case m[0] == "\r":
			column = 0
		case m[0] == "\n":
			if row, column = row+1, 0; row == len(lines) {
				lines = append(lines, nil)
			}
		default:
			if column == len(lines[row]) {
				lines[row] = append(lines[row], 0)
			}
			lines[row][column], column = []rune(m[0])[0], column+1
		}
	}
	var text []string
	for _, line := range lines {
		text = append(text, string(line))
	}
	return text
}

func TestATerminalHoldsEachEventOnceAndOneChart(t *testing.T) {
	for _, c := range []struct{ width, height, samples, charts int }{
		{80, 24, live.Usual, 1}, {50, 24, 320, 1}, {300, 24, live.Usual, 1}, {40, 24, live.Usual, 0}, {80, 8, live.Usual, 0},
	} {
		var out strings.Builder
		tell(t, &Screen{Out: &out, Colour: true, Size: func() (int, int) { return c.width, c.height }}, c.samples)
		lines := emulate(t, out.String())
		text := strings.Join(lines, "\n")
		for _, line := range lines {
			if utf8.RuneCountInString(line) >= c.width {
				t.Errorf("%+v: %q would wrap", c, line)
			}
		}
		for word, want := range map[string]int{"event-0": 1, "event-200": 1, "CPU": c.charts, "mining ▲": c.charts, "▲ throttled": c.charts, "0.25 ms": c.charts, "4 ms": c.charts} {
			if strings.Count(text, word) != want {
				t.Errorf("%+v: want %q %d times in\n%s", c, word, want, text)
			}
		}
		if c.charts > 0 && !(regexp.MustCompile(` b ▁+\S*▇\S*▁ +10% of 50%`).MatchString(text) && regexp.MustCompile(` a ▁+ +10% of 40%`).MatchString(text)) {
			t.Errorf("%+v: only b's use should rise in\n%s", c, text)
		}
	}
}

func TestElsewhereEachEventIsOnePlainLine(t *testing.T) {
	var out strings.Builder
	tell(t, &Screen{Out: &out}, 201)
	if text := out.String(); strings.Count(text, "\n") != 3 || strings.Count(text, "event-") != 3 || strings.ContainsAny(text, "\x1b\r") {
		t.Errorf("got %q", text)
	}
}
