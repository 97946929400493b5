package strictjson

import (
	"bytes"
	"errors"
)

// This file reads formats that others define, where unknown fields are allowed.

// Peek returns the first byte of the next value, or 0 at the end.
func (s *Scanner) Peek() byte { return s.peek() }

// Fields reads an object, calling field to read or Skip each value. A null
// counts as the key being absent.
func (s *Scanner) Fields(field func(key string) error) error {
	const most = 1024
	n := 0
	return s.members(clip, func(key string) error {
		if n++; n > most {
			return errors.New("the object has over 1024 fields")
		}
		if s.Null() {
			return nil
		}
		return field(key)
	})
}

// Scalar reads a string, or the text of a number or a boolean.
func (s *Scanner) Scalar() (string, error) {
	if s.peek() == '"' {
		return s.String()
	}
	start := s.pos
	for _, word := range []string{"true", "false"} {
		if bytes.HasPrefix(s.data[start:], []byte(word)) {
			s.pos += len(word)
			return word, nil
		}
	}
	_, err := s.Number()
	return string(s.data[start:s.pos]), err
}

// Skip reads any value and drops it.
func (s *Scanner) Skip() error { return s.skip(32) }

func (s *Scanner) skip(depth int) error {
	switch {
	case depth == 0:
		return errors.New("the JSON is nested too deeply")
	case s.Null():
		return nil
	case s.peek() == '{':
		return s.Fields(func(string) error { return s.skip(depth - 1) })
	case s.peek() == '[':
		return s.Array(func(int) error { return s.skip(depth - 1) })
	}
	_, err := s.Scalar()
	return err
}
