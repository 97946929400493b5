package brief

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/draw"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// mostLines is as many slices as one panel can keep apart.
const mostLines = 3

// Chart draws the cause above its effect, from the window in a report's evidence.
func Chart(r *report.Report, w *engine.Window) *draw.Figure {
	c := charter{newFinding(r), w}
	var cause draw.Panel
	var from, until time.Time
	var span string
	switch {
	case len(r.Culprits) > 0:
		cause, from, until, span = c.overuse(), r.Culprits[0].From, r.Culprits[0].Until, "period of overuse"
	case c.source != "":
		cause = c.origin()
		if m := r.Path.FirstMover; m != nil {
			from, until, span = m.From, w.TimeAt(w.Samples()-1), "after its use rose"
		}
	default:
		cause = c.resources()
	}
	figure := draw.NewFigure(w.Start, w.IntervalMS, w.Samples(), cause, c.effect())
	if span != "" {
		figure.Shade(span, sampleAt(r, from), sampleAt(r, until))
	}
	return figure
}

type charter struct {
	finding
	window *engine.Window
}

func (c charter) slice(id string) (s engine.Slice) {
	if i := slices.IndexFunc(c.window.Slices, func(s engine.Slice) bool { return s.ID == id }); i >= 0 {
		s = c.window.Slices[i]
	}
	return s
}

func percentOf(series []float64, whole float64) []float64 {
	out := make([]float64, len(series))
	for i, v := range series {
		out[i] = 100 * (v / whole)
	}
	return out
}

// overuse has the use of the first two culprits, each beside its limit.
func (c charter) overuse() draw.Panel {
	shown := c.Culprits[:min(len(c.Culprits), 2)]
	p := draw.Panel{Title: say.F("Use of %v", say.Name(shown[0].Resource)), Unit: "%", Percent: true}
	mixed := shown[len(shown)-1].Resource != shown[0].Resource
	if mixed {
		p.Title = say.F("Use of each resource")
	}
	for i, culprit := range shown {
		s, label, tone := c.slice(culprit.Slice), say.Name(culprit.Slice), draw.Cause+draw.Tone(i)
		if mixed {
			label = say.F("%v on %v", label, say.Name(culprit.Resource))
		}
		p.Add(label, tone, percentOf(s.Metrics[c.role(culprit.Resource).Metric], culprit.Capacity))
		if culprit.Allocation != nil {
			p.AddLimit(say.F("its share"), tone, percentOf(s.Allocation[culprit.Resource], 1))
		} else {
			p.AddLimit(say.F("its usual use"), tone, []float64{100 * culprit.UsualUse})
		}
	}
	return p
}

// origin has the first slice of a path: its use and that of the next slices if that is what
// spread, and else its signal.
func (c charter) origin() draw.Panel {
	if c.Path.Hops[0].Kind == engine.SpreadLink {
		return c.panel("Activity:", c.burstiest(), c.Path.Slices, draw.Cause)
	}
	return c.panel("First slice's", Signal(&c.Window, c.source), c.Path.Slices[:1], draw.Cause)
}

// burstiest returns the usage metric in which the source peaks highest over its mean. A
// report does not say in which of them a spread hop was seen.
func (c charter) burstiest() (metric string) {
	best := math.Inf(-1)
	for _, role := range c.Window.Roles.Use {
		var peak, sum float64
		for _, v := range c.slice(c.source).Metrics[role.Metric] {
			if v > 0 {
				peak, sum = max(peak, v), sum+v
			}
		}
		if peak/sum > best {
			metric, best = role.Metric, peak/sum
		}
	}
	return metric
}

// resources has the utilisation, first of a resource that was loaded from outside.
func (c charter) resources() draw.Panel {
	p := draw.Panel{Title: say.F("Use of each resource"), Unit: "%", Percent: true}
	for i, r := range c.window.Resources {
		if len(c.OutsideLoad) == 0 && i < mostLines {
			p.Add(say.Name(r.Name), draw.Neutral+draw.Tone(i), percentOf(r.Utilisation, 1))
		} else if len(c.OutsideLoad) > 0 && r.Name == c.OutsideLoad[0].Resource {
			p.Title = say.F("Use of %v", say.Name(r.Name))
			p.Add(say.F("all use"), draw.Cause, percentOf(r.Utilisation, 1))
			if role := c.role(r.Name); role.Capacity > 0 {
				p.Add(say.F("use by the slices"), draw.Neutral, percentOf(c.total(role.Metric), role.Capacity))
			}
		}
	}
	return p
}

func (c charter) total(metric string) []float64 {
	sum := make([]float64, c.window.Samples())
	for _, s := range c.window.Slices {
		for i, v := range s.Metrics[metric] {
			sum[i] += v
		}
	}
	return sum
}

// effect has the victims' harm, or else the signal of the path's later slices, or else that of
// the slices most likely to matter.
func (c charter) effect() draw.Panel {
	var names []string
	if victims := VictimsOf(c.Report).All; len(victims) > 0 {
		for _, v := range victims {
			names = append(names, v.Slice)
		}
		p := c.panel("Victims'", victims[0].Metric, names, draw.Effect)
		if limit := c.slice(names[0]).Objective; limit != nil {
			p.AddLimit(say.F("%v's limit", say.Name(names[0])), draw.Effect, []float64{*limit})
		}
		return p
	}
	if c.source != "" {
		return c.panel("Later slices'", Signal(&c.Window, c.Path.Slices[1]), c.Path.Slices[1:], draw.Effect)
	}
	for _, o := range c.Origins {
		names = append(names, o.Slice)
	}
	for _, s := range c.window.Slices {
		names = appendNew(names, s.ID)
	}
	metric := cmp.Or(c.window.Roles().Harm, Signal(&c.Window, names[0]), c.window.Signal)
	return c.panel("Slices'", metric, names, draw.Effect)
}

// panel has one metric of the first few slices that have it.
func (c charter) panel(whose, metric string, names []string, first draw.Tone) draw.Panel {
	what, unit := say.Metric(metric)
	p := draw.Panel{Title: say.F("%v %v", whose, what), Unit: unit}
	for _, name := range names {
		if len(p.Series) < mostLines {
			p.Add(say.Name(name), first+draw.Tone(len(p.Series)), c.slice(name).Metrics[metric])
		}
	}
	p.Omitted = len(names) - len(p.Series)
	return p
}
