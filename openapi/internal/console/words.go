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
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/brief"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// helpers all return plain values, never template.HTML, so every name is escaped.
var helpers = template.FuncMap{
	"badge":    badgeOf,
	"number":   say.Number,
	"percent":  prose.Percent,
	"when":     func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
	"day":      func(t time.Time) string { return t.UTC().Format(time.DateOnly) },
	"clock":    func(t time.Time) string { return t.UTC().Format("15:04:05.000") },
	"left":     func(now, until time.Time) string { return say.Span(until.Sub(now).Seconds()) },
	"seconds":  say.Span,
	"millis":   func(ms float64) string { return say.Span(ms / 1000) },
	"sentence": sentence,
	"words":    func(name any) string { return words(fmt.Sprint(name)) },
	"count":    prose.Count,
	"some":     some,
	"worst":    func(all []engine.Victim) sample[engine.Victim] { return head(shownVictims, all) },
	"tail":     func(id string) string { return id[max(len(id)-8, 0):] },
	"clip":     func(name string) string { return say.Clip(say.Visible(name), 64) },
	"visible":  say.Visible,
	"ofJoin":   brief.OfJoin,
	"headline": brief.Headline,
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
	case "allow", "allowed", "approved", "holds", "pass", "met", "authentic", "joined", "recovered":
		return badge{"good", "✓", words(name)}
	case "deny", "denied", "rejected", "overridden", "reversed", "fails", "fail", "not_met", "error", "overdue", "not_recovered", "failed", "undo_failed", "unverified", "duplicate":
		return badge{"bad", "✕", words(name)}
	case "review", "pending", "vacuous", "open", "urgent":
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

// above and below round a bound that is not negative, so that it stays true.
func above(x float64) string { return rounded(x, 1) }
func below(x float64) string { return rounded(x, -1) }

func rounded(x, direction float64) string {
	shown, _ := strconv.ParseFloat(say.Number(x), 64)
	if (shown-x)*direction < 0 {
		shown += direction * math.Pow(10, math.Floor(math.Log10(x))-2)
	}
	return say.Number(shown)
}

// A sample is the head of a list, and the number left out.
type sample[T any] struct {
	Shown []T
	More  int
}

// All counts the whole list.
func (s sample[T]) All() int { return len(s.Shown) + s.More }

func head[T any](most int, all []T) sample[T] {
	return sample[T]{all[:min(most, len(all))], max(len(all)-most, 0)}
}

func some(most int, names []string) sample[string] { return head(most, names) }
