// Package plot draws line charts of rates with their intervals, as SVG.
package plot

import (
	"bytes"
	"fmt"
	"html"
	"math"
)

// A Chart has evenly spaced ticks, and one point on each line for each tick.
type Chart struct {
	Title, XLabel, YLabel string
	Ticks                 []string
	Lines                 []Line
}

// A Line is one named series.
type Line struct {
	Name   string
	Points []Point
}

// A Point is a value from 0 to 1, with its interval.
type Point struct {
	Value, Low, High float64
	Missing          bool
}

const left, right, top, bottom, width, height = 60, 500, 44, 270, 740, 320

// Lines differ in their dashes as well as their colour.
var styles = []struct{ colour, dashes string }{
	{"#0072b2", "none"}, {"#d55e00", "7 4"}, {"#009e73", "2 3"}, {"#8a4f9e", "9 3 2 3"}, {"#555555", "1 6"},
}

// SVG draws the chart.
func (c Chart) SVG() []byte {
	var b bytes.Buffer
	text := func(x, y float64, attributes, words string) {
		fmt.Fprintf(&b, `<text x="%.0f" y="%.0f" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(words))
	}
	ceiling := c.ceiling()
	x := func(i int) float64 { return left + (float64(i)+0.5)*(right-left)/float64(len(c.Ticks)) }
	y := func(v float64) float64 { return bottom - v/ceiling*(bottom-top) }
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12" role="img">`+"\n", width, height)
	fmt.Fprintf(&b, `<title>%s</title><rect width="100%%" height="100%%" fill="white"/>`+"\n", html.EscapeString(c.Title))
	text(left, 24, `font-size="15" font-weight="bold"`, c.Title)
	text((left+right)/2, bottom+40, `text-anchor="middle"`, c.XLabel)
	text(-(top+bottom)/2, 16, `text-anchor="middle" transform="rotate(-90)"`, c.YLabel)
	for step := range 6 {
		v := ceiling * float64(step) / 5
		fmt.Fprintf(&b, `<path d="M%d %.1fH%d" stroke="#ddd"/>`+"\n", left, y(v), right)
		text(left-6, y(v)+4, `text-anchor="end"`, fmt.Sprintf("%.2f", v))
	}
	for i, tick := range c.Ticks {
		text(x(i), bottom+18, `text-anchor="middle"`, tick)
	}
	for k, line := range c.Lines {
		style, legend := styles[k%len(styles)], float64(top+8+22*k)
		var joined, bars string
		for i, p := range line.Points {
			if at := x(i) + 3*float64(k) - 1.5*float64(len(c.Lines)-1); !p.Missing {
				joined += fmt.Sprintf("%.1f,%.1f ", at, y(p.Value))
				bars += fmt.Sprintf("M%.1f %.1fV%.1f", at, y(p.Low), y(p.High))
			}
		}
		fmt.Fprintf(&b, `<g fill="none" stroke="%s"><path d="%s"/><g stroke-width="2" stroke-dasharray="%s"><polyline points="%s"/><path d="M%d %.0fh30"/></g></g>`+"\n",
			style.colour, bars, style.dashes, joined, right+14, legend)
		text(right+50, legend+4, "", line.Name)
	}
	b.WriteString("</svg>\n")
	return b.Bytes()
}

// ceiling returns the top of the axis: a multiple of 0.05 above every interval.
func (c Chart) ceiling() float64 {
	highest := 0.05
	for _, line := range c.Lines {
		for _, p := range line.Points {
			highest = max(highest, p.High)
		}
	}
	return math.Ceil(highest*20) / 20
}
