package recovery

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// The victim is usually at 10, and was at 50 in an attack of 100 seconds.
func TestTheFirstRule(t *testing.T) {
	start := time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)
	times := func(n int, values ...float64) []float64 { return slices.Repeat(values, n) }
	for name, c := range map[string]struct {
		after  []float64
		change func(*trial, *engine.Culprit)
		want   report.Recovery
	}{
		"back to usual":       {after: times(8, 10), want: report.Recovered},
		"a quarter left":      {after: times(8, 20), want: report.Recovered},
		"just over a quarter": {after: times(8, 20.01), want: report.NotRecovered},
		"worse":               {after: times(8, 90), want: report.NotRecovered},
		"seven samples":       {after: times(7, 10), want: report.RecoveryUnknown},
		"half missing":        {after: times(8, 10, math.NaN()), want: report.Recovered},
		"mostly silent":       {after: times(8, 10, math.NaN(), math.NaN()), want: report.RecoveryUnknown},
		"bad a quarter":       {after: times(4, 10, 10, 10, 30), want: report.Recovered},
		"bad a third":         {after: times(4, 10, 10, 30), want: report.NotRecovered},
		"bursts go on":        {times(4, 10, 10, 10, 10, 50), func(_ *trial, c *engine.Culprit) { c.Samples = 20 }, report.NotRecovered},
		"noise is no burst":   {times(4, 10, 10, 30), func(_ *trial, c *engine.Culprit) { c.Victims[0].Spreads = 3 }, report.Recovered},
		"past the objective":  {times(8, 16), func(t *trial, _ *engine.Culprit) { t.window.Slices[0].Objective = new(15.0) }, report.NotRecovered},
		"never kept to it":    {times(8, 16), func(t *trial, _ *engine.Culprit) { t.window.Slices[0].Objective = new(5.0) }, report.Recovered},
		"harm that falls":     {times(8, 4), func(_ *trial, c *engine.Culprit) { c.Victims[0].During = 2 }, report.NotRecovered},
		"before the action":   {times(8, 10), func(t *trial, _ *engine.Culprit) { t.from = t.from.Add(time.Millisecond) }, report.RecoveryUnknown},
		"after its undoing":   {times(8, 10), func(t *trial, _ *engine.Culprit) { t.until = t.until.Add(-time.Millisecond) }, report.RecoveryUnknown},
		"another target":      {times(8, 10), func(_ *trial, c *engine.Culprit) { c.Slice = "other" }, report.RecoveryUnknown},
		"no window":           {nil, func(t *trial, _ *engine.Culprit) { t.window = nil }, report.RecoveryUnknown},
		"a victim left out": {times(8, 10), func(_ *trial, c *engine.Culprit) {
			c.Victims = append(c.Victims, engine.Victim{Slice: "absent", Metric: "latency", During: 1, Spreads: 9})
		}, report.RecoveryUnknown},
	} {
		r := new(report.Report)
		r.Verdict.Target, r.Window.IntervalMS = "attacker", 1000
		r.Culprits = []engine.Culprit{{
			Slice: "attacker", From: start.Add(-100 * time.Second), Until: start.Add(-time.Second), Samples: 100,
			Victims: []engine.Victim{{Slice: "victim", Metric: "latency", Usual: 10, During: 50, Spreads: 40}},
		}}
		trial := trial{r, start.Add(-time.Second), start.Add(time.Duration(len(c.after)) * time.Second), &engine.Window{
			Start: start, IntervalMS: 1000, Slices: []engine.Slice{{ID: "victim", Metrics: map[string]engine.Series{"latency": c.after}}},
		}}
		if c.change != nil {
			c.change(&trial, &r.Culprits[0])
		}
		if got := first(trial); got.Recovery != c.want {
			t.Errorf("%s: got %+v, want %s", name, got, c.want)
		}
	}
}
