package main

import (
	"strings"
	"testing"
)

func TestTruthLinesAreReadStrictly(t *testing.T) {
	for line, want := range map[string]string{
		`a.json	x`:                                   "not one JSON object",
		`{"file":"a","path":[]} {}`:                  "not one JSON object",
		`{"path":[]}`:                                `"file" is missing`,
		`{"file":"a","path":null}`:                   `"path" is missing`,
		`{"file":"a","path":"x"}`:                    `"path" cannot hold a JSON string`,
		`{"file":"a","Path":[]}`:                     `"Path" is unknown`,
		`{"file":"a","path":["x"],"path":[]}`:        "repeated",
		`{"file":"a","path":["x","x"]}`:              "twice",
		`{"file":"a","path":[],"via":"cpu"}`:         `"via" must be`,
		`{"file":"a","path":[],"culprits":["x"]}`:    "must start at",
		`{"file":"a","path":["x"],"culprits":["y"]}`: "must start at",
		`{"file":"a","path":[],"onset":-1}`:          "negative",
	} {
		if _, err := parseTruthJSON(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}

func TestFamilyAndCulpritsOfATruthLine(t *testing.T) {
	for line, want := range map[string]string{
		`{"file":"1.json","path":["x","y"],"via":null,"onset":null}`:                 "windows:",
		`{"file":"0427-cpu_fault.json","path":["x","y"],"via":"cpu"}`:                "cpu_fault:x",
		`{"file":"two-miners-3.json","path":["x"],"via":"cpu","culprits":["y","x"]}`: "two-miners:y x",
		`{"file":"a.json","family":"calm","path":[]}`:                                "calm:",
	} {
		truth, err := parseTruthJSON(line)
		if got := truth.family() + ":" + strings.Join(truth.culprits(), " "); err != nil || got != want {
			t.Errorf("%s: got %q, %v", line, got, err)
		}
	}
}
