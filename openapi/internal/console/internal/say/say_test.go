package say

import (
	"strings"
	"testing"

	"github.com/slicecert/slicecert/internal/prose"
)

func TestWording(t *testing.T) {
	change := func(from, to float64) string {
		a, b := Change(from, to)
		return a + " " + b
	}
	metric := func(name string) string {
		what, unit := Metric(name)
		return what.String() + "|" + unit
	}
	names := []string{"a", "b", "c", "d"}
	for _, c := range [][2]string{
		{change(0.4312, 36.3), "0.43 36"}, {change(99.95, 99.81), "99.95 99.81"}, {change(10.6, 12.04), "10.6 12"},
		{change(1234, 5678), "1234 5678"}, {change(-1e308, 1e308), "-1e+308 1e+308"},
		{prose.Percent(0.0893), "8.9%"}, {prose.Percent(0.9996), "100%"}, {Number(999.7), "1000"},
		{Span(3600), "1 h"}, {Span(3540), "59 min"}, {Span(348.6 * 86400), "349 days"},
		{metric("p99_latency_ms"), "p99 latency| ms"}, {metric("loss_percent"), "loss|%"}, {metric("RTT (ms)"), "RTT (ms)|"},
		{Names(names[:1], 1, "slice").String(), "a"}, {Names(names[:2], 1, "slice").String(), "a and b"},
		{Names(names[:3], 2, "slice").String(), "a, b and c"}, {Names(names, 2, "slice").String(), "a, b and 2 other slices"},
		{Name(strings.Repeat("網", 40)).String(), "網網網網網網網網…網網網網網網網"}, {Name("").String(), ""},
		{F("%v and %v", Name("%v\u202ea\n"), "%v").String(), `%v\u202ea\n and %v`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
