package console

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/brief"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/draw"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

const (
	chartedSlices    = 12
	chartedResources = 8
	chartedMetrics   = 24
	// chartedAtLeast is filled up from the likely origins when the path is short.
	chartedAtLeast = 4
)

// charts are the series of one report on a common time axis.
type charts struct {
	// Page is the address of the page that shows them.
	Page string
	// Erasure or Lost says why there are none.
	Erasure *audit.Entry
	Lost    bool

	// Figure is the chart of the first screen. Noised is set for a private run.
	Figure *draw.Figure
	Noised bool

	// Use has the use of each culprit, or of each slice that the path spreads through.
	Use, Slices, Resources []chart
	// Picked names the slice that the visitor asked to see. Metrics has all its
	// series, and is empty if there is no such slice.
	Picked  string
	Metrics []chart
	Ticks   []string
	// Incident is set if the incident's start is marked.
	Incident bool
}

type chart struct {
	Name, Metric, Role string
	draw.Line
	Marks []mark
}

// A mark is a moment, as a percentage along the chart. Its Kind is "incident",
// "arrival", "change", or "change own" on the slice where the change shows most.
type mark struct {
	At   float64
	Kind string
}

func (c *Console) charts(v *visit, r *report.Report) (*charts, error) {
	data, err := c.ledger.Evidence(v.Context(), r.ID)
	if erased, ok := errors.AsType[*audit.ErasedError](err); ok {
		return &charts{Erasure: erased.Erasure}, nil
	} else if errors.Is(err, audit.ErrLost) {
		return &charts{Lost: true}, nil
	} else if err != nil {
		return nil, err
	}
	evidence, err := report.OpenEvidence(data, r.Evidence)
	if err != nil {
		return nil, err
	}
	all := plotter{&r.Attribution, evidence.Window}.plot(v.query("slice"))
	all.Page, all.Figure, all.Noised = decisionPath(r.ID), brief.Chart(r, evidence.Window), r.Certificates.Privacy.Release != nil
	return all, nil
}

type plotter struct {
	*engine.Attribution
	window *engine.Window
}

func (p plotter) plot(picked string) *charts {
	c := &charts{Picked: picked, Use: head(chartedSlices, p.use()).Shown}
	_, c.Incident = p.position(p.Window.IncidentStart)
	for _, name := range p.telling() {
		if metric := brief.Signal(&p.Window, name); metric != "" {
			c.Slices = append(c.Slices, p.sliceChart(name, metric))
		}
	}
	for _, metric := range head(chartedMetrics, slices.Sorted(maps.Keys(p.metrics(picked)))).Shown {
		c.Metrics = append(c.Metrics, p.sliceChart(picked, metric))
	}
	for _, r := range head(chartedResources, p.resources()).Shown {
		c.Resources = append(c.Resources, chart{Name: r.Name, Metric: "utilisation", Line: draw.Scaled(r.Utilisation, 0, 1), Marks: p.marks("")})
	}
	length := float64(p.Window.Samples-1) * p.Window.IntervalMS / 1000
	for quarter := range 5 {
		c.Ticks = append(c.Ticks, say.Span(length*float64(quarter)/4))
	}
	return c
}

func (p plotter) use() (all []chart) {
	if p.Window.Roles == nil {
		return nil
	}
	spread := func(name string) bool {
		return slices.ContainsFunc(p.Path.Hops, func(h engine.Hop) bool { return h.Kind == engine.SpreadLink && (h.From == name || h.To == name) })
	}
	for _, role := range p.Window.Roles.Use {
		for _, culprit := range p.Culprits {
			if culprit.Resource == role.Resource {
				c := p.sliceChart(culprit.Slice, role.Metric)
				at, _ := p.position(culprit.From)
				c.Marks = append(c.Marks, mark{at, "arrival"})
				all = append(all, c)
			}
		}
		for _, name := range p.Path.Slices {
			if spread(name) && p.metrics(name)[role.Metric] != nil {
				all = append(all, p.sliceChart(name, role.Metric))
			}
		}
	}
	return all
}

// telling returns the slices that tell the most: the path, then the likely origins.
func (p plotter) telling() []string {
	names := slices.Clone(head(chartedSlices, p.Path.Slices).Shown)
	add := func(name string) {
		if len(names) < chartedAtLeast && !slices.Contains(names, name) && brief.Signal(&p.Window, name) != "" {
			names = append(names, name)
		}
	}
	for _, origin := range p.Origins {
		add(origin.Slice)
	}
	for _, signal := range p.Window.Signals {
		add(signal.Slice)
	}
	return names
}

// resources puts first those that a hop passes through.
func (p plotter) resources() []engine.Resource {
	var used, others []engine.Resource
	for _, r := range p.window.Resources {
		if slices.ContainsFunc(p.Path.Hops, func(h engine.Hop) bool { return h.Via == r.Name }) {
			used = append(used, r)
		} else {
			others = append(others, r)
		}
	}
	return append(used, others...)
}

func (p plotter) metrics(name string) map[string]engine.Series {
	if i := slices.IndexFunc(p.window.Slices, func(s engine.Slice) bool { return s.ID == name }); i >= 0 {
		return p.window.Slices[i].Metrics
	}
	return nil
}

func (p plotter) sliceChart(name, metric string) chart {
	c := chart{Name: name, Metric: metric, Role: "not on the path", Line: draw.Fitted(p.metrics(name)[metric]), Marks: p.marks(name)}
	switch i := slices.Index(p.Path.Slices, name); {
	case slices.ContainsFunc(p.Culprits, func(c engine.Culprit) bool { return c.Slice == name }):
		c.Role = "culprit"
	case i == 0:
		c.Role = "start of the path"
	case i > 0:
		c.Role = "after " + prose.Count(i, "hop")
	}
	return c
}

func (p plotter) marks(slice string) (marks []mark) {
	add := func(t time.Time, kind string) {
		if at, ok := p.position(t); ok {
			marks = append(marks, mark{at, kind})
		}
	}
	add(p.Window.IncidentStart, "incident")
	for _, change := range p.ChangePoints {
		if change.Slice == slice {
			add(change.Time, "change own")
		} else {
			add(change.Time, "change")
		}
	}
	for _, hop := range p.Path.Hops {
		if hop.To == slice {
			add(hop.Time, "arrival")
		}
	}
	return marks
}

func (p plotter) position(t time.Time) (percent float64, inside bool) {
	percent = draw.Position(1000*t.Sub(p.Window.Start).Seconds()/p.Window.IntervalMS, p.Window.Samples)
	return percent, !t.IsZero() && percent >= 0 && percent <= 100
}
