package telemetry_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

const clean = "time,a.latency,b.latency\n2026-01-15 09:00:00,1234.5,-2\n2026-01-15 09:00:01,3,4.25\n"

// savings are ways in which people and programs save the clean table.
var savings = func() map[string]string {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	tabs := with(",", "\t", "\n", "\r\n")
	return map[string]string{
		"as it is":                clean,
		"gzip":                    gzipped(clean),
		"gzip in two members":     gzipped(clean[:30]) + gzipped(clean[30:]),
		"byte-order mark":         "\ufeff" + clean,
		"UTF-16 with tabs":        encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tabs),
		"UTF-16 big-endian":       encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 without a mark":   encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"title in a code page":    encoded(charmap.Windows1252, "Qualité – été\n"+clean),
		"old Mac line ends":       with("\n", "\r"),
		"no last line end":        strings.TrimSpace(clean),
		"decimal commas":          with(",", ";", "4.", "4,"),
		"thousands points":        with(",", ";", "1234.5", "1.234,5", "4.25", "4,25"),
		"thousands spaces":        with(",", ";", "1234.5", "1\u202f234,5"),
		"thousands commas":        with("1234.5", `"1,234.5"`),
		"sep line":                "sep=|\r\n" + with(",", "|"),
		"title and details":       "Latency, by slice\nExported,2026-01-16 10:00\nRows,2\n\n" + clean,
		"date above the table":    "Date,2026-01-16\n" + clean,
		"row of units":            with("latency\n", "latency\nUTC,ms,ms\n"),
		"blank rows":              with("\n", "\n\n ,,\n  \n"),
		"totals":                  clean + "Total,1237.5,2.25\n",
		"comment":                 with("-2\n", "-2\n# restarted, 2 times\n"),
		"header again":            with("-2\n", "-2\ntime,a.latency,b.latency\n"),
		"code fence":              "```csv\n" + clean + "```\n",
		"spaces and quotes":       with("time,", `"TIME" , `, ",3,", `, "3" ,`),
		"trailing separators":     with("\n", ",\n"),
		"units in cells":          with("1234.5", "1.2345 s", ",3,", ",3000 µs,", "4.25", "4.25ms"),
		"typographic minus":       with("-2", "−2"),
		"accountant's minus":      with("-2", "(2)"),
		"exponents":               with("1234.5", "1.2345E+03"),
		"newest first":            "time,a.latency,b.latency\n2026-01-15 09:00:01,3,4.25\n2026-01-15 09:00:00,1234.5,-2\n",
		"a row twice":             clean + "2026-01-15 09:00:00,1234.5,-2\n",
		"day first":               with("2026-01-15", "15/01/2026"),
		"month first":             with("2026-01-15 09:00:00", "1/15/26 9:00:00 AM", "2026-01-15 09:00:01", "1/15/26 9:00:01 AM"),
		"spreadsheet serial days": with("2026-01-15 09:00:00", "46037.375", "2026-01-15 09:00:01", "46037.3750115741"),
	}
}()

func TestSavedFilesReadAsTheCleanOne(t *testing.T) {
	var readings []reading
	for name, content := range savings {
		readings = append(readings, reading{name: name, files: one(content), want: second + "a/latency 1234.5 3; b/latency -2 4.25"})
	}
	check(t, readings)
}

var doubts = func() []reading {
	dates := one("time,a\n01/02/2026 09:00:00,1\n01/02/2026 09:00:01,2\n")
	commas := one("time;a\n1768467600;1,234\n1768467601;2,345\n")
	cyrillic := one(encoded(charmap.Windows1251, rows("time,срез", "1", "2")))
	return []reading{
		{name: "day or month", files: dates, fault: []string{"in.csv: line 2", `"01/02/2026 09:00:00"`, "1 February", "2 January", "--date-order"}},
		{name: "day said", files: dates, mapping: "date_order: dmy", want: "2026-02-01T" + second + "a/value 1 2"},
		{name: "month said", files: dates, mapping: "date_order: mdy", want: "2026-01-02T" + second + "a/value 1 2"},
		{name: "a later row proves the order", files: one("time,a\n12/01/2026 23:59:59,1\n13/01/2026 00:00:00,2\n"), want: "2026-01-12T23:59:59Z every 1000ms; a/value 1 2"},
		{name: "both orders", files: one("time,a\n13/01/2026,1\n01/14/2026,2\n"), fault: []string{"both the day first"}},
		{name: "order said wrongly", files: one("time,a\n13/01/2026,1\n14/01/2026,2\n"), mapping: "date_order: mdy", fault: []string{"line 2", "month 13"}},
		{name: "zone said", files: one("time,a\n2026-01-15 10:00:00,1\n2026-01-15 10:00:01,2\n"), mapping: "time_zone: Europe/Berlin", want: second + "a/value 1 2"},
		{name: "clocks go back", files: one("time,a\n2026-10-25 01:45,1\n2026-10-25 02:05,2\n2026-10-25 02:25,3\n2026-10-25 02:45,4\n2026-10-25 02:05,5\n"),
			mapping: "time_zone: Europe/Berlin", want: "2026-10-24T23:45:00Z every 1.2e+06ms; a/value 1 2 3 4 5"},
		{name: "elapsed time", files: one("time_ms,a\n0,1\n100,2\n"), want: "1970-01-01T00:00:00Z every 100ms; a/value 1 2", warnings: "relative_time a"},
		{name: "times lost their fractions", files: one("time,a\n" + strings.Repeat("2026-01-15 09:00:00,1\n2026-01-15 09:00:00,2\n", 3)), fault: []string{"6 samples at only 1 time", "fractions"}},
		{name: "two times disagree", files: one("Time,epoch,a\n2026-01-15 09:00:00,1868467600,1\n2026-01-15 09:00:01,1868467601,2\n"), want: second + "a/value 1 2", warnings: "times_disagree a"},
		{name: "a bad time", files: one(rows("time,a", "1", "2", "3") + "soon,4\n"), fault: []string{"line 5", `"soon"`, "not a time"}},
		{name: "no time", files: one(rows("time,a", "1", "2", "3") + ",4\n"), fault: []string{"line 5", "not a time"}},

		{name: "decimal or thousands", files: commas, fault: []string{"line 2", `"1,234"`, "1.234 or 1234", "--decimal"}},
		{name: "decimal said", files: commas, mapping: "decimal: comma", want: second + "a/value 1.234 2.345"},
		{name: "thousands said", files: commas, mapping: "decimal: point", want: second + "a/value 1234 2345"},
		{name: "another column proves the mark", files: one("time;a;b\n1768467600;1.234;0,5\n1768467601;2.345;1\n"), want: second + "a/value 1234 2345; b/value 0.5 1"},
		{name: "unquoted decimal commas", files: one(rows("time,a,b", "1,5,2,5", "1,5,2,5")), fault: []string{"line 2", "5 cells", "decimal comma"}},
		{name: "text among numbers", files: one(rows("time,a", "1", "about 2", "3")), fault: []string{"line 3", `"about 2"`, `column "a"`}},
		{name: "mixed dimensions", files: one(rows("time,a", "1 ms", "2 MB")), fault: []string{"line 3", "MB", "ms"}},
		{name: "missing values", files: one(rows("time,a", "1", "NaN", "", "#DIV/0!", "n/a", "+Inf", "2", "3", "4")), want: second + "a/value 1 - - - - - 2 3 4", warnings: "infinite_values a value"},
		{name: "a conflicting duplicate", files: one(rows("time,a", "1", "2", "3") + "1768467601,9\n"), want: second + "a/value 1 9 3", warnings: "duplicate_times a value"},
		{name: "cut short", files: one(rows("time,a,b", "1,2", "3,4") + "1768467602,5"), want: second + "a/value 1 3; b/value 2 4", warnings: "truncated_file a; truncated_file b"},
		{name: "a short row", files: one(rows("time,a,b", "1,2", "3", "5,6")), mapping: "interval: 1s", want: second + "a/value 1 3 5; b/value 2 - 6", warnings: "short_rows a; short_rows b; slow_series b value"},
		{name: "an open quotation", files: one(rows("time,a", "1", "2", `"3`)), fault: []string{"line 4", "never closed"}},

		{name: "a Western name", files: one(encoded(charmap.Windows1252, rows("time,café", "1", "2"))), want: second + "café/value 1 2", warnings: "assumed_encoding café value"},
		{name: "another code page", files: cyrillic, fault: []string{"line 1", "--encoding"}},
		{name: "code page said", files: cyrillic, mapping: "encoding: cp1251", want: second + "срез/value 1 2"},
		{name: "Japanese said", files: one(encoded(japanese.ShiftJIS, rows("time,表", "1", "2"))), mapping: "encoding: cp932", want: second + "表/value 1 2"},
	}
}()

func TestNothingIsGuessedSilently(t *testing.T) { check(t, doubts) }
