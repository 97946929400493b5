package pull

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

const quoted = `"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|` + "`[^`]*`"

// token matches a comment, a string, a set of label matchers, a range, a name, a
// number or duration, or any other character that is not a space.
var token = regexp.MustCompile(`#[^\n]*|` + quoted + `|\{(?:` + quoted + `|#[^\n]*|[^}])*\}|\[[^\]]*\]|[\pL_:][\pL\w:.]*|[\d.][\w.]*|\S`)

var (
	startsName = regexp.MustCompile(`^[\pL_:]`).MatchString
	// listing keywords are followed by labels in brackets.
	listing   = []string{"by", "without", "on", "ignoring", "group_left", "group_right"}
	operators = []string{"and", "or", "unless", "bool", "atan2", "inf", "nan"}
)

// selectors returns the series selectors in a PromQL query that has run, in order.
// The error says why their samples' times would not be those behind the result.
func selectors(query string) (all []string, err error) {
	tokens := slices.DeleteFunc(token.FindAllString(query, -1), func(t string) bool { return t[0] == '#' })
	for i := 0; i < len(tokens); i++ {
		t, word, next := tokens[i], strings.ToLower(tokens[i]), " "
		if i+1 < len(tokens) {
			next = strings.ToLower(tokens[i+1])
		}
		switch {
		case word == "offset" || t == "@" || t[0] == '[' && strings.Contains(t, ":"):
			return nil, errors.New("it moves time, with offset, @ or a subquery")
		case slices.Contains(listing, word):
			if next == "(" {
				i += max(slices.Index(tokens[i:], ")"), 0)
			}
			continue
		case t[0] == '{':
		case !startsName(t) || slices.Contains(operators, word) || next == "(" || next == "by" || next == "without":
			continue
		case strings.Contains(t, ":"):
			return nil, errors.New("it reads a recording rule, whose samples have the time of the rule and not of the scrape")
		case next[0] == '{':
			i++
			t += tokens[i]
		}
		if !slices.Contains(all, t) {
			all = append(all, t)
		}
	}
	if all == nil {
		return nil, errors.New("it reads no series")
	}
	return all, nil
}
