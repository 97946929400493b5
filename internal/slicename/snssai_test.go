package slicename

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func matches(pattern, name string) bool { return NewPatterns([]string{pattern}).Match(name) }

func spellings(sst, sd int) (all []string) {
	for _, format := range []string{
		"%d-%06x", "%d:%06X", "%03d:0x%06x", "%d/%x", "%d_%d", "%d.%06x", "%d, %d", "%d–%06x", " %d - %06x ", "0x%02x%06x", "0X%X%06X",
		"%02x%06x", "%d%06x", "0x%02x-0x%x", "sst%d-sd%x", "SST=%d,SD=%d", "sst %d sd 0x%06x", `{"sst":%d,"sd":"%06X"}`,
		`{"sd":"%06[2]x","sst":%[1]d}`, "S-NSSAI %d-%06x", "snssai=%d:%06x", "(%d,%d)",
	} {
		all = append(all, fmt.Sprintf(format, sst, sd))
	}
	return append(all, fmt.Sprint(sst<<24|sd))
}

func TestEverySpellingMatchesEveryOther(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		sst, sd := 1+random.IntN(255>>random.IntN(7)), 1+random.IntN(noSD>>random.IntN(22))
		names := spellings(sst, sd)
		for _, pattern := range append(names, fmt.Sprintf("%d-*", sst), fmt.Sprintf("%d:*", sst), fmt.Sprintf("0x%02x*", sst), fmt.Sprintf("SST %d*", sst)) {
			p := NewPatterns([]string{pattern})
			for _, name := range names {
				if !p.Match(name) {
					t.Fatalf("%q does not match %q", pattern, name)
				}
			}
			if other := fmt.Sprintf("0-%06x", sd); p.Match(other) {
				t.Fatalf("%q matches %q", pattern, other)
			}
		}
	}
}

func TestPatterns(t *testing.T) {
	for pattern, c := range map[string]struct{ fit, misfit string }{
		"2":        {`002|SST 2|2-FFFFFF|0x02ffffff|2:16777215|２|{"sst":2}|{"sd":null,"sst":2}|2-`, "2-000001|20|12|slice-2|2a|"},
		"2-*":      {"2|2:00000A|0x0200000a|33554442|2000009", "20-000001|1-000002|258-000001|0x2000000a|urllc"},
		"2:0000*":  {"2-0000ff|2-255", "2-000100|2"},
		"0x0200*":  {"2-00abcd", "2-01abcd"},
		"1*":       {"1|0x8000000a|sst 12", "0x0200000a"},
		"1-000010": {"1-10|1-16", "1-00000a|1-000016|1-000011"},
		"fa*":      {"", "250-000001"},
		"*":        {"", "embb"},
	} {
		for name := range strings.SplitSeq(c.fit, "|") {
			if name != "" && !matches(pattern, name) {
				t.Errorf("%q does not match %q", pattern, name)
			}
		}
		for name := range strings.SplitSeq(c.misfit, "|") {
			if matches(pattern, name) {
				t.Errorf("%q matches %q", pattern, name)
			}
		}
	}
}
