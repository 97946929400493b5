// Package strictjson reads RFC 8259 JSON in one pass, for input that gets
// signed. Unlike encoding/json it refuses duplicate keys and invalid UTF-8,
// matches keys exactly, and reads arrays of numbers without reflection.
package strictjson

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"
)

// An Error says where in the document reading stopped, and why.
type Error struct {
	// Path is as in slices[2].id, and empty at the top level.
	Path string
	Err  error
}

func (e *Error) Error() string { return e.Path + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// within puts a step in front of an error's path.
func within(step string, err error) error {
	e, ok := err.(*Error)
	if !ok {
		return &Error{Path: step, Err: err}
	}
	if !strings.HasPrefix(e.Path, "[") {
		step += "."
	}
	e.Path = step + e.Path
	return e
}

// A Scanner reads one document. Each method reads the value that comes next.
type Scanner struct {
	data []byte
	pos  int
}

// New returns a Scanner for data, which may start with a byte-order mark.
func New(data []byte) *Scanner {
	return &Scanner{data: bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))}
}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *Scanner) peek() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c > ' ' || (c != ' ' && c != '\n' && c != '\r' && c != '\t') {
			return c
		}
	}
	return 0
}

func (s *Scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

// expected describes what stands at the current position by its kind alone, so
// that no telemetry gets into an error.
func (s *Scanner) expected(what string) error {
	c := s.peek()
	rest := s.data[s.pos:]
	if len(rest) < 4 && bytes.HasPrefix([]byte("null"), rest) {
		return fmt.Errorf("the JSON is truncated: it ends where %s should follow", what)
	}
	r, _ := utf8.DecodeRune(rest)
	found := fmt.Sprintf("%q", r)
	switch {
	case c == '"':
		found = "a string"
	case c == '-' || isDigit(c):
		found = "a number"
	case c == '[':
		found = "an array"
	case c == '{':
		found = "an object"
	}
	for _, word := range []string{"null", "true", "false", "NaN", "Infinity", "-Infinity"} {
		if bytes.HasPrefix(rest, []byte(word)) {
			found = word
		}
	}
	line := 1 + bytes.Count(s.data[:s.pos], []byte("\n"))
	column := s.pos - bytes.LastIndexByte(s.data[:s.pos], '\n')
	return fmt.Errorf("expected %s, found %s (line %d, column %d)", what, found, line, column)
}

// End returns an error unless only white space is left.
func (s *Scanner) End() error {
	if s.peek(); s.pos < len(s.data) {
		return fmt.Errorf("more text follows the JSON, from byte %d", s.pos)
	}
	return nil
}

// Null reads a null, if that is what comes next.
func (s *Scanner) Null() bool {
	if s.peek() != 'n' || !bytes.HasPrefix(s.data[s.pos:], []byte("null")) {
		return false
	}
	s.pos += len("null")
	return true
}

// String reads a string.
func (s *Scanner) String() (string, error) {
	if s.peek() != '"' {
		return "", s.expected("a string")
	}
	start, plain := s.pos, true
	for s.pos++; s.pos < len(s.data); s.pos++ {
		switch c := s.data[s.pos]; {
		case c == '\\':
			plain = false
			s.pos++
		case c < ' ':
			plain = false
		case c == '"':
			s.pos++
			return unquote(s.data[start:s.pos], plain)
		}
	}
	s.pos = len(s.data)
	return "", s.expected("the end of a string")
}

func unquote(quoted []byte, plain bool) (text string, err error) {
	if !utf8.Valid(quoted) {
		return "", fmt.Errorf("a string is not valid UTF-8")
	}
	if plain {
		return string(quoted[1 : len(quoted)-1]), nil
	}
	err = json.Unmarshal(quoted, &text)
	return text, err
}

// Object reads an object with fixed keys. It calls field to read each value,
// except that a null counts as the key being absent.
func (s *Scanner) Object(known []string, field func(key string) error) error {
	return s.members(clip, func(key string) error {
		for _, k := range known {
			if k == key && s.Null() {
				return nil
			} else if k == key {
				return field(key)
			}
		}
		return fmt.Errorf("unknown field; the fields here are %s", strings.Join(known, ", "))
	})
}

// Map reads an object whose keys are data, calling entry to read each value.
func (s *Scanner) Map(entry func(key string) error) error {
	return s.members(func(key string) string { return "[" + Quote(key) + "]" }, entry)
}

func (s *Scanner) members(step func(key string) string, value func(key string) error) error {
	if !s.accept('{') {
		return s.expected("an object")
	}
	if s.accept('}') {
		return nil
	}
	seen := map[string]bool{}
	for {
		key, err := s.String()
		if err != nil {
			return err
		}
		if seen[key] {
			return within(step(key), fmt.Errorf("duplicate key"))
		}
		seen[key] = true
		if !s.accept(':') {
			return within(step(key), s.expected("a colon"))
		}
		if err := value(key); err != nil {
			return within(step(key), err)
		}
		if s.accept('}') {
			return nil
		}
		if !s.accept(',') {
			return s.expected("a comma or }")
		}
	}
}

// Array reads an array, calling element to read each value.
func (s *Scanner) Array(element func(i int) error) error {
	if !s.accept('[') {
		return s.expected("an array")
	}
	if s.accept(']') {
		return nil
	}
	for i := 0; ; i++ {
		err := element(i)
		switch {
		case err != nil:
		case s.accept(','):
			continue
		case s.accept(']'):
			return nil
		default:
			err = s.expected("a comma or ]")
		}
		return within(fmt.Sprintf("[%d]", i), err)
	}
}

// Quote quotes a name from the input for an error, cutting a long one short.
func Quote(name string) string {
	const most = 64
	if utf8.RuneCountInString(name) > most {
		return fmt.Sprintf("%.*q...", most, name)
	}
	return fmt.Sprintf("%q", name)
}

// clip is Quote without the quotation marks, where the name needs none.
func clip(name string) string {
	if quoted := Quote(name); name == "" || quoted != `"`+name+`"` {
		return quoted
	}
	return name
}
