package names

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestSlice(t *testing.T) {
	for given, want := range map[string]string{
		"1-ABCDEF": "1-abcdef", "001:0x00000a": "1-00000a", "0x80000001": "128-000001", `{"sst":2,"sd":"00000B"}`: "2-00000b",
		"sst1-sd1": "1-000001", "SST 3": "3", "1-FFFFFF": "1", "256-000001": "256-000001", "01000001": "01000001", "1-2": "1-2", "eMBB": "eMBB",
	} {
		if got := Slice(given, false); got != want {
			t.Errorf("Slice(%q) = %q, want %q", given, got, want)
		}
	}
}

func FuzzPatternAgreesWithRegexp(f *testing.F) {
	for _, seed := range [][2]string{{"upf-*-*", "UPF-embb-7d9-x"}, {"*a", "aa"}, {"a*a", "a"}, {"a", "ab"}, {"**", ""}, {"cpu(m)", "CPU(m)"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, pattern, name string) {
		stars, ok := NewPattern(pattern).Match(name)
		if pattern == "" || strings.ContainsFunc(pattern+name, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return
		}
		want := regexp.MustCompile("(?i)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, "(.*?)") + "$").FindStringSubmatch(name)
		if ok != (want != nil) || ok && !slices.Equal(stars, want[1:]) {
			t.Errorf("%q on %q = %q, %v; want %q", pattern, name, stars, ok, want)
		}
	})
}
