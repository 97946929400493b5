package console

import (
	"fmt"
	"html/template"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/draw"
)

// helpers all return plain values, never template.HTML, so every name is escaped.
var helpers = template.FuncMap{
	"badge":    badgeOf,
	"number":   number,
	"percent":  func(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) },
	"when":     func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
	"day":      func(t time.Time) string { return t.UTC().Format(time.DateOnly) },
	"clock":    func(t time.Time) string { return t.UTC().Format("15:04:05.000") },
	"left":     func(now, until time.Time) string { return span(until.Sub(now).Seconds()) },
	"seconds":  span,
	"millis":   func(ms float64) string { return span(ms / 1000) },
	"sentence": sentence,
	"words":    func(name any) string { return words(fmt.Sprint(name)) },
	"count":    count,
	"some":     some,
	"worst":    func(all []engine.Victim) sample[engine.Victim] { return head(shownVictims, all) },
	"tail":     func(id string) string { return id[max(len(id)-8, 0):] },
	"clip":     func(name string) string { return draw.Clip(name, 64) },
	"half":     func(n int) int { return n / 2 },
	// code splits text at its backticks, so that the odd parts are code.
	"code":       func(text string) []string { return strings.Split(text, "`") },
	"odd":        func(i int) bool { return i%2 == 1 },
	"paragraphs": func(text string) []string { return strings.Split(text, "\n\n") },
}

// A badge is a status in words, with a sign and a colour that repeat it.
type badge struct{ Tone, Sign, Text string }

func badgeOf(status any) badge {
	name := fmt.Sprint(status)
	switch name {
	case "allow", "allowed", "approved", "holds", "pass", "authentic", "recovered":
		return badge{"good", "✓", words(name)}
	case "deny", "denied", "rejected", "overridden", "reversed", "fails", "fail", "error", "overdue", "not_recovered", "failed", "undo_failed":
		return badge{"bad", "✕", words(name)}
	case "review", "pending", "vacuous", "open":
		return badge{"warn", "!", words(name)}
	}
	return badge{"plain", "–", words(name)}
}

// words turns a name such as "not_applicable" into "Not applicable".
func words(name string) string { return capital(strings.ReplaceAll(name, "_", " ")) }

func capital(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

func sentence(text string) string { return capital(strings.TrimSuffix(text, ".")) + "." }

// number gives three significant digits, and whole numbers up to a million in full.
func number(x float64) string {
	if size := math.Abs(x); size >= 100 && size < 1e6 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// above and below round a bound that is not negative, so that it stays true.
func above(x float64) string { return rounded(x, 1) }
func below(x float64) string { return rounded(x, -1) }

func rounded(x, direction float64) string {
	shown, _ := strconv.ParseFloat(number(x), 64)
	if (shown-x)*direction < 0 {
		shown += direction * math.Pow(10, math.Floor(math.Log10(x))-2)
	}
	return number(shown)
}

// span gives a length of time in the one unit that suits it.
func span(seconds float64) string {
	round := func(x float64) string { return strconv.FormatFloat(math.Round(10*x)/10, 'f', -1, 64) }
	switch seconds = max(seconds, 0); {
	case seconds == 0:
		return "0 s"
	case seconds < 1:
		return number(1000*seconds) + " ms"
	case seconds < 120:
		return round(seconds) + " s"
	case seconds < 2*3600:
		return round(math.Floor(seconds/60)) + " min"
	case seconds < 48*3600:
		return round(seconds/3600) + " h"
	}
	return round(seconds/86400) + " days"
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// A sample is the head of a list, and the number left out.
type sample[T any] struct {
	Shown []T
	More  int
}

func head[T any](most int, all []T) sample[T] {
	return sample[T]{all[:min(most, len(all))], max(len(all)-most, 0)}
}

func some(most int, names []string) sample[string] { return head(most, names) }
