package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestTelemetryPage writes the files that docs/telemetry.md shows, runs its
// commands, and looks for each line of output that it quotes.
func TestTelemetryPage(t *testing.T) {
	page, err := os.ReadFile("../../docs/telemetry.md")
	if err != nil {
		t.Fatal(err)
	}
	codes := warningCodes(t)
	t.Chdir(t.TempDir())
	for _, m := range regexp.MustCompile("(?s)\n`([\\w.]+)`\n```\\w+\n(.*?\n)```").FindAllSubmatch(page, -1) {
		if err := os.WriteFile(string(m[1]), m[2], 0o600); err != nil {
			t.Fatal(err)
		}
	}
	examples := regexp.MustCompile("(?m)^\\$ slicecert (.*)\n((?:[^$`].*\n)*)").FindAllSubmatch(page, -1)
	if len(examples) == 0 {
		t.Fatal("the page has no examples")
	}
	for _, m := range examples {
		var out bytes.Buffer
		root := newRoot()
		root.SetOut(&out)
		root.SetArgs(strings.Fields(string(m[1])))
		if err := root.Execute(); err != nil {
			out.WriteString("slicecert: " + err.Error() + "\n")
		}
		for line := range strings.Lines(string(m[2])) {
			if !strings.Contains(out.String(), line) {
				t.Errorf("%s does not print %q:\n%s", m[1], line, &out)
			}
		}
	}
	for _, code := range codes {
		if !bytes.Contains(page, []byte("`"+code+"`")) {
			t.Errorf("the page does not explain the warning %s", code)
		}
	}
}

func warningCodes(t *testing.T) (codes []string) {
	sources, _ := filepath.Glob("../../engine/telemetry/*.go")
	for _, path := range sources {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range regexp.MustCompile(`(?:warn\(|note\{|Code: )"(\w+)"`).FindAllSubmatch(source, -1) {
			codes = append(codes, string(m[1]))
		}
	}
	if codes == nil {
		t.Fatal("no warning codes were found")
	}
	return codes
}
