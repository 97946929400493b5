package slicename

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// noSD is the differentiator that means that there is none (TS 23.003).
const noSD = 0xffffff

const (
	gap    = `[^\pL\pN]`
	number = `((?:0x)?[0-9a-f]+)`
)

var (
	label   = regexp.MustCompile(`^` + gap + `*(?:s?` + gap + `?nssai)?` + gap + `*`)
	sdFirst = regexp.MustCompile(`^sd` + gap + `*(\w*?)` + gap + `*sst` + gap + `*` + number + gap + `*$`)
	apart   = regexp.MustCompile(`^(?:sst` + gap + `*)?(\d{1,3}|0x[0-9a-f]{1,2})(?:(?:` + gap + `*sd` + gap + `*|` + gap + `+)(?:null|` + number + `)?)?` + gap + `*$`)
	joined  = regexp.MustCompile(`^` + number + gap + `*$`)
)

// Patterns are S-NSSAIs, or their beginnings. The zero value matches nothing.
type Patterns struct {
	// prefixes are of the eight hex digits that hold the SST and the SD.
	prefixes []string
}

// NewPatterns reads those of the texts that can be an S-NSSAI, or with a final *, the
// beginning of one.
func NewPatterns(texts []string) (p Patterns) {
	for _, text := range texts {
		if start, open := strings.CutSuffix(text, "*"); open {
			p.prefixes = append(p.prefixes, beginnings(start)...)
		} else {
			p.prefixes = append(p.prefixes, readings(text)...)
		}
	}
	return p
}

// Match reports whether some reading of the name fits some pattern.
func (p Patterns) Match(name string) bool {
	return slices.ContainsFunc(readings(name), func(reading string) bool { return begins(reading, p.prefixes) })
}

// isSNSSAI reports whether the name can be an S-NSSAI.
func isSNSSAI(name string) bool { return len(readings(name)) > 0 }

// overlap reports whether two names have a reading in common.
func overlap(a, b string) bool { return Patterns{readings(a)}.Match(b) }

// sameReadings reports whether two names are S-NSSAIs with the very same readings.
func sameReadings(a, b string) bool {
	set := func(name string) []string { return slices.Compact(slices.Sorted(slices.Values(readings(name)))) }
	return isSNSSAI(a) && slices.Equal(set(a), set(b))
}

// coversReadings reports whether a name is the same as a pattern or, if that ends in *, whether
// every reading of the name begins so.
func coversReadings(pattern, name string) bool {
	start, open := strings.CutSuffix(pattern, "*")
	if !open {
		return sameReadings(pattern, name)
	}
	prefixes := beginnings(start)
	return isSNSSAI(name) && !slices.ContainsFunc(readings(name), func(reading string) bool { return !begins(reading, prefixes) })
}

func begins(reading string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(reading, prefix) })
}

func bare(name string) string {
	return label.ReplaceAllString(strings.ToLower(norm.NFKC.String(name)), "")
}

// split returns the SST and the SD of a bare name that writes them apart, or has no SD.
func split(text string) (sst, sd string) {
	if m := sdFirst.FindStringSubmatch(text); m != nil {
		return m[2], strings.TrimSuffix(m[1], "null")
	}
	if m := apart.FindStringSubmatch(text); m != nil {
		return m[1], m[2]
	}
	return "", ""
}

// readings returns each S-NSSAI that a name can mean, as eight hex digits.
func readings(name string) (out []string) {
	add := func(ssts, sds []uint64) {
		for _, sst := range ssts {
			for _, sd := range sds {
				out = append(out, fmt.Sprintf("%02x%06x", sst, sd))
			}
		}
	}
	text := bare(name)
	switch sst, sd := split(text); {
	case sd == "":
		add(parse(sst, 10, 8), []uint64{noSD})
	case len(sd) == 6 && sd[0] == '0': // Only hex is padded so.
		add(parse(sst, 10, 8), parse(sd, 16, 24))
	default:
		add(parse(sst, 10, 8), append(parse(sd, 16, 24), parse(sd, 10, 24)...))
	}
	m := joined.FindStringSubmatch(text)
	if m == nil || len(strings.TrimPrefix(m[1], "0x")) <= 6 {
		return out
	}
	// With nothing between them, the last six digits are the SD, or all are one number.
	sst, sd := m[1][:len(m[1])-6], m[1][len(m[1])-6:]
	add(append(parse(sst, 16, 8), parse(sst, 10, 8)...), parse(sd, 16, 24))
	for _, whole := range parse(m[1], 10, 32) {
		if whole > noSD {
			add([]uint64{whole >> 24}, []uint64{whole & noSD})
		}
	}
	return out
}

// beginnings returns the hex digits with which an S-NSSAI starts if its name starts so.
func beginnings(start string) (out []string) {
	text := bare(start)
	sst, sd := split(strings.TrimSuffix(text, "0x"))
	for _, n := range parse(sst, 10, 8) {
		out = append(out, fmt.Sprintf("%02x%s", n, strings.TrimPrefix(sd, "0x")))
	}
	// With no separator yet, 1* also begins the SSTs 10 and 128.
	for n := range 256 {
		if text != "" && strings.HasPrefix(strconv.Itoa(n), text) {
			out = append(out, fmt.Sprintf("%02x", n))
		}
	}
	// Other words of the letters a to f are names, and other numbers are SSTs.
	if m := joined.FindStringSubmatch(text); m != nil && m[1][0] == '0' {
		out = append(out, strings.TrimPrefix(m[1], "0x"))
	}
	return out
}

// parse returns the number if it fits in so many bits. After 0x it is hex, whatever the base.
func parse(text string, base, bits int) []uint64 {
	if digits, hex := strings.CutPrefix(text, "0x"); hex {
		text, base = digits, 16
	}
	if n, err := strconv.ParseUint(text, base, bits); err == nil {
		return []uint64{n}
	}
	return nil
}
