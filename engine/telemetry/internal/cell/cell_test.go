package cell

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]struct {
		value          float64
		mark, doubtful Mark
		unit           string
	}{
		"12": {12, 0, 0, ""}, "+12.": {12, '.', 0, ""}, "-.5": {-0.5, '.', 0, ""}, "0,125": {0.125, ',', 0, ""},
		"1,234": {1.234, 0, ',', ""}, "-1.234": {-1.234, 0, '.', ""}, "1234,567": {1234.567, ',', 0, ""},
		"1,234,567": {1234567, '.', 0, ""}, "1.234.567,5": {1234567.5, ',', 0, ""}, "1'234.567": {1234.567, '.', 0, ""},
		"1\u00a0234": {1234, 0, 0, ""}, "1,234E-2": {0.01234, ',', 0, ""}, "１２．５": {12.5, '.', 0, ""}, "12-": {-12, 0, 0, ""},
		"45%": {45, 0, 0, "%"}, "4,5 %": {4.5, ',', 0, "%"}, "3 µs": {3, 0, 0, "μs"}, "2 Mb/s": {2, 0, 0, "Mb/s"},
		"250m": {250, 0, 0, "m"}, "1.5 K": {1.5, '.', 0, "K"}, "7 MS": {7, 0, 0, "ms"}, "-Inf": {math.Inf(-1), 0, 0, ""},
	} {
		n, ok := ParseNumber(text)
		if !ok || n.Value != want.value || n.Mark != want.mark || n.Doubtful != want.doubtful || n.Unit.Symbol != want.unit {
			t.Errorf("ParseNumber(%q) = %+v, %v", text, n, ok)
		}
	}
	for _, text := range []string{"", ".", "-", "e5", "1e", "1.2.3", "1,23,4", "12 34", "1,2.5", "10.0.0.1", "1-000001", "0x10", "1_000", "5 apples", "--5", "09:00", "%"} {
		if n, ok := ParseNumber(text); ok {
			t.Errorf("ParseNumber(%q) = %+v", text, n)
		}
	}
}

func TestUnitOf(t *testing.T) {
	for name, want := range map[string]string{"latency_ms": "ms", "Latency (s)": "s", "tx [Mbps]": "Mbps", "CPU %": "%", "rate_mbps": "Mbps", "rtt_min": "", "ms": "", "p99": ""} {
		if u, _ := UnitOf(name); u.Symbol != want {
			t.Errorf("UnitOf(%q) = %q, want %q", name, u.Symbol, want)
		}
	}
}

func parseAlone(c Clock, text string) (int64, error) {
	c.Observe(text)
	return c.Parse(text)
}

var layouts = []string{time.RFC3339Nano, time.RFC1123Z, time.RFC822Z, time.RubyDate, "2006-01-02 15:04:05.999999999 -0700 MST m=+0.5",
	"20060102T150405Z0700", "Jan 2, 2006 @ 15:04:05.000 -07:00", "Mon Jan 02 2006 15:04:05 GMT-0700 (Some Time)", "02-Jan-2006 3:04:05 pm Z07:00",
	"2006/01/02 15:04:05,000 -0700", "January 2, 2006 3:04 PM -0700", "2006-01-02 15.04.05 -0700"}

// The standard library writes the dates, and says what they mean.
func FuzzDatesAgreeWithPackageTime(f *testing.F) {
	for i := range layouts {
		f.Add(uint32(1768467600), uint32(123456789), int8(22), uint8(i))
		f.Add(uint32(1709251199), uint32(0), int8(-14), uint8(i))
	}
	f.Fuzz(func(t *testing.T, seconds, nanos uint32, quarters int8, choice uint8) {
		layout := layouts[int(choice)%len(layouts)]
		text := time.Unix(1e6+int64(seconds%3e9), int64(nanos%1e9)).In(time.FixedZone("ABC", int(quarters%56)*900)).Format(layout)
		want, err := time.Parse(layout, text)
		if err != nil {
			t.Skip(err)
		}
		if got, err := parseAlone(Clock{}, text); err != nil || got != want.UnixNano() {
			t.Errorf("%q = %v, %v; want %v", text, time.Unix(0, got).UTC(), err, want.UTC())
		}
	})
}

func TestClock(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"1768467600":                    "2026-01-15T09:00:00Z",
		"1768467600.123456789":          "2026-01-15T09:00:00.123456789Z",
		"1768467600,1":                  "2026-01-15T09:00:00.1Z",
		"1,768,467,600":                 "2026-01-15T09:00:00Z",
		"1768467600123":                 "2026-01-15T09:00:00.123Z",
		"1.768467600123E+12":            "2026-01-15T09:00:00.123Z",
		"1768467600123456":              "2026-01-15T09:00:00.123456Z",
		"1768467600123456789":           "2026-01-15T09:00:00.123456789Z",
		"20260115100000":                "2026-01-15T09:00:00Z",
		"46037,5":                       "2026-01-15T11:00:00Z",
		"07/07/2026 12:30 AM":           "2026-07-06T22:30:00Z",
		"Thu Jan 15 10:00:00 CET 2026":  "2026-01-15T09:00:00Z",
		"2026-10-25 02:30:00 CEST":      "2026-10-25T00:30:00Z",
		"59:07.3":                       "1969-12-31T23:59:07.3Z",
		"2026-10-25 02:30:00":           "came twice",
		"2026-03-29 02:30:00":           "never showed",
		"2026-01-15 10:00:00 EST":       "never showed",
		"2026-02-30":                    "no day 30",
		"2026-01-15 25:00":              "not a time",
		"2026-01-15 10:00:00 yesterday": "not a time",
		"9999-01-01":                    "outside the years",
		"9223372036854775807":           "outside the years",
	} {
		nanos, err := parseAlone(Clock{Zone: berlin}, text)
		got := time.Unix(0, nanos).UTC().Format(time.RFC3339Nano)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: %s, want %s", text, got, want)
		}
	}
	if _, err := parseAlone(Clock{}, "2026-01-15 10:00:00 IST"); err == nil {
		t.Error("IST, which three zones use, was accepted")
	}
}

// A decimal that strconv reads must read the same, and no time may be out of range.
func FuzzCell(f *testing.F) {
	for _, text := range []string{"1.5", "-1e-3", "1.234,5 ms", "(7)", "15/01/26 9:00 PM", "1768467600.5", "46037.375"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, ok := ParseNumber(text)
		want, err := strconv.ParseFloat(text, 64)
		if err == nil && len(text) <= longestNumber && !strings.ContainsAny(text, "xXnN_") && (!ok || n.Value != want) {
			t.Errorf("ParseNumber(%q) = %v, %v; want %v", text, n.Value, ok, want)
		}
		if at, err := parseAlone(Clock{}, text); err == nil && (at < Earliest || at > Latest || !IsTime(text)) {
			t.Errorf("%q is the time %d", text, at)
		}
	})
}
