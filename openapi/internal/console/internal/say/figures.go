package say

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Number gives three significant digits, and whole numbers up to a million in full.
func Number(x float64) string { return digits(x, 3) }

func digits(x float64, n int) string {
	if size := math.Abs(x); size >= math.Pow(10, float64(n))-0.5 && size < 1e6 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', n, 64)
}

// Change gives two figures with the fewest digits that keep their difference to a tenth.
func Change(from, to float64) (string, string) {
	for n := 2; ; n++ {
		a, _ := strconv.ParseFloat(digits(from, n), 64)
		b, _ := strconv.ParseFloat(digits(to, n), 64)
		if math.Abs((b/2-a/2)-(to/2-from/2)) <= math.Abs(to/2-from/2)/10 || n == 17 {
			return digits(from, n), digits(to, n)
		}
	}
}

// Span gives a length of time in the one unit that suits it.
func Span(seconds float64) string {
	round := func(x float64) string { return strconv.FormatFloat(math.Round(10*x)/10, 'f', -1, 64) }
	switch seconds = max(seconds, 0); {
	case seconds == 0:
		return "0 s"
	case seconds < 1:
		return Number(1000*seconds) + " ms"
	case seconds < 120:
		return round(seconds) + " s"
	case seconds < 2*3600 && seconds != 3600:
		return round(math.Floor(seconds/60)) + " min"
	case seconds < 48*3600:
		return round(seconds/3600) + " h"
	case seconds < 10*86400:
		return round(seconds/86400) + " days"
	}
	return round(math.Round(seconds/86400)) + " days"
}

var unitSuffix = regexp.MustCompile(`^([a-z][a-z0-9_]*)_(ns|us|ms|s|seconds|milliseconds|percent|kbps|mbps|gbps)$`)

// Metric splits latency_ms into the name "latency" and the unit " ms", which is written to
// follow a figure. Another kind of name stays whole, and has no unit.
func Metric(metric string) (name Phrase, unit string) {
	m := unitSuffix.FindStringSubmatch(metric)
	if m == nil {
		return Name(metric), ""
	}
	if unit = " " + m[2]; m[2] == "percent" {
		unit = "%"
	}
	return Name(strings.ReplaceAll(m[1], "_", " ")), unit
}
