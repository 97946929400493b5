package main

import (
	"bytes"
	"encoding/json"
	"testing"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		`plain "é" 切片 <script>`: `plain "é" 切片 <script>`,
		"a\x1b[2Jb":             `a\x1b[2Jb`,
		"one\r\ntwo":            `one\r\ntwo`,
		"\u202egpj\u009b":       `\u202egpj\u009b`,
		"bad\xff":               `bad\xff`,
	} {
		if got := safe(text); got != want {
			t.Errorf("safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestPrintJSONEscapesWithoutChangingTheValue(t *testing.T) {
	const text = "é\u009b\u202e\x7f\U000e0001"
	var out bytes.Buffer
	if err := printJSON(&out, text); err != nil {
		t.Fatal(err)
	}
	if want := `"é\u009b\u202e\u007f\udb40\udc01"` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
	var back string
	if err := json.Unmarshal(out.Bytes(), &back); err != nil || back != text {
		t.Errorf("read back %q, %v", back, err)
	}
}
