package recovery

import (
	"fmt"
	"math"
	"slices"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// This file is recovery/1, and is frozen. No product is added to anything, so that no
// processor can fuse the two and round otherwise.

const (
	leastSamples = 8
	// mostLeft is the share of the harm that may remain, both in level and in time.
	mostLeft = 0.25
	// A sample is clearly bad from half the attack's rise on, if that is also
	// clearSpreads from the usual level.
	clearSpreads = 3

	firstNotice = "This compares the victims before and after the time at which an agent says that it acted. " +
		"It does not show that the action was the cause: an attack that stops by itself also ends in recovery."
)

// first finds recovery only if every victim recovered, and none if any did not.
func first(t trial) report.Effect {
	e := report.Effect{Victims: []report.VictimRecovery{}, Notice: firstNotice, Recovery: report.RecoveryUnknown}
	count := map[report.Recovery]int{}
	for _, c := range t.report.Culprits {
		for _, v := range c.Victims {
			if c.Slice == t.report.Verdict.Target && !slices.ContainsFunc(e.Victims, func(r report.VictimRecovery) bool { return r.Slice == v.Slice }) {
				r := t.relief(v, t.duty(c))
				e.Victims = append(e.Victims, r)
				count[r.Recovery]++
			}
		}
	}
	switch all := len(e.Victims); {
	case all == 0:
		e.Summary = "The report names no victim of the target, so there is no harm to compare."
	case t.window == nil:
		e.Summary = "There is no telemetry from after the action."
	case count[report.NotRecovered] > 0:
		e.Recovery, e.Summary = report.NotRecovered, fmt.Sprintf("Victims still harmed after the action: %d of %d.", count[report.NotRecovered], all)
	case count[report.RecoveryUnknown] > 0:
		e.Summary = fmt.Sprintf("Victims with too few samples from while the action was in force: %d of %d.", count[report.RecoveryUnknown], all)
	default:
		e.Recovery, e.Summary = report.Recovered, fmt.Sprintf("Victims with at most a quarter of their harm left after the action: %d of %d.", all, all)
	}
	return e
}

// duty is the share of its time in which the attack was on. The median cannot see one
// that comes in bursts.
func (t trial) duty(c engine.Culprit) float64 {
	span := float64(c.Until.Sub(c.From)) / 1e6 / t.report.Window.IntervalMS
	return min(float64(c.Samples)/(span+1), 1)
}

func (t trial) relief(v engine.Victim, duty float64) report.VictimRecovery {
	r := report.VictimRecovery{Slice: v.Slice, Metric: v.Metric, Usual: v.Usual, Before: v.During, Recovery: report.RecoveryUnknown}
	values, missing, objective := t.samples(v)
	// A victim that has mostly gone silent may be down.
	if r.Samples = len(values); r.Samples < max(leastSamples, missing) || v.During == v.Usual {
		return r
	}
	// left is 0 at the usual level and 1 at the attack's, whichever way harm runs.
	left := func(x float64) float64 { return (x - v.Usual) / (v.During - v.Usual) }
	for _, x := range values {
		if left(x) >= max(0.5, clearSpreads/v.Spreads) {
			r.Harmed++
		}
	}
	slices.Sort(values)
	after := float64(values[(r.Samples-1)/2]/2) + float64(values[r.Samples/2]/2)
	r.After, r.Recovery = &after, report.NotRecovered
	pastObjective := objective != nil && left(*objective) >= 0 && left(after) > left(*objective)
	if left(after) <= mostLeft && float64(r.Harmed)/float64(r.Samples) <= mostLeft*duty && !pastObjective {
		r.Recovery = report.Recovered
	}
	return r
}

// samples returns the victim's harm while the action was in force. A sample may cover the
// interval before its time or the one after, so those next to either end are left out.
func (t trial) samples(v engine.Victim) (values []float64, missing int, objective *float64) {
	if t.window == nil {
		return nil, 0, nil
	}
	w := t.window
	index := slices.IndexFunc(w.Slices, func(s engine.Slice) bool { return s.ID == v.Slice })
	if index < 0 {
		return nil, 0, nil
	}
	from, until := float64(t.from.Sub(w.Start))/1e6/w.IntervalMS, float64(t.until.Sub(w.Start))/1e6/w.IntervalMS
	for i, x := range w.Slices[index].Metrics[v.Metric] {
		switch {
		case float64(i-1) < from || float64(i+1) > until:
		case math.IsNaN(x):
			missing++
		default:
			values = append(values, x)
		}
	}
	return values, missing, w.Slices[index].Objective
}
