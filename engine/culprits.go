package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine/internal/study"
)

// A Culprit is a slice that overused a resource, and so harmed another. Use is a share of
// the resource's capacity.
type Culprit struct {
	Slice    string `json:"slice"`
	Resource string `json:"resource"`
	// Use is its median use in the Samples in which it overused, from From to Until.
	// UsualUse is the same in the calm ones.
	Use      float64   `json:"use"`
	UsualUse float64   `json:"usual_use"`
	From     time.Time `json:"from"`
	Until    time.Time `json:"until"`
	Samples  int       `json:"samples"`
	// Overuse is Use less the Allocation or, if that is absent, less its own baseline.
	Allocation *float64 `json:"allocation,omitempty"`
	Overuse    float64  `json:"overuse"`
	// Share is its part of the rise in all use of the resource. That leaves aside the
	// slices With which it overused; the harm is then shown of them together.
	Share float64  `json:"share"`
	With  []string `json:"with"`
	// Utilisation and UsualUtilisation are the resource's, as Use and UsualUse are the slice's, and
	// 0 if it was mostly not read. OtherLoad is the most that others' load on another resource
	// rose meanwhile.
	Utilisation      float64 `json:"utilisation"`
	UsualUtilisation float64 `json:"usual_utilisation"`
	OtherLoad        float64 `json:"other_load"`
	// HarmLead is the number of samples for which the typical victim was already harmed while
	// this slice's use was still calm.
	HarmLead int `json:"harm_lead"`
	// Callers are the slices that depend on it, and whose own use rose by half meanwhile.
	Callers []string `json:"callers"`
	// Leaders are the other slices that overused, and whose bursts it repeats a few samples later.
	Leaders []string `json:"leaders"`
	// Capacity is in the unit of the usage metric.
	Capacity          float64 `json:"capacity"`
	CapacityEstimated bool    `json:"capacity_estimated"`
	// Declared is set if the window gave the usage metric, the capacity and the allocation.
	Declared bool `json:"declared"`
	// Victims are the targets of its accepted load links, the worst hit first.
	Victims []Victim `json:"victims"`
}

// A Victim is a slice that was worse off in an incident than usual.
type Victim struct {
	Slice  string `json:"slice"`
	Metric string `json:"metric"`
	// Usual and During are medians, in the metric's own unit. Spreads is their distance in
	// units of the usual spread, at most 1,000.
	Usual   float64 `json:"usual"`
	During  float64 `json:"during"`
	Spreads float64 `json:"spreads"`
	// PastObjective is set if During is beyond the slice's objective, and Usual is not.
	PastObjective bool `json:"past_objective"`
}

// An OutsideLoad is a rise in the use of a resource that no slice's usage metric accounts
// for. Its figures are as a Culprit's.
type OutsideLoad struct {
	Resource string    `json:"resource"`
	Use      float64   `json:"use"`
	UsualUse float64   `json:"usual_use"`
	From     time.Time `json:"from"`
	Samples  int       `json:"samples"`
	Share    float64   `json:"share"`
	// Harmed are the slices that were clearly worse off meanwhile. No test backs that.
	Harmed []Victim `json:"harmed"`
}

// A FirstMover is the start of a path of lagged hops whose own use rose at From, before
// that of each later slice on the path, while no other slice's rose.
type FirstMover struct {
	Slice string    `json:"slice"`
	From  time.Time `json:"from"`
	// Harmed are the other slices that were clearly worse off from then on.
	Harmed []Victim `json:"harmed"`
}

// loads returns the load links in one list for each overuse, and in each the worst-hit victim
// first. Overuse that goes on comes first, then the earliest, as the later may be a victim's
// retries, and then the largest.
func (g *graph) loads() (out [][]*link) {
	for _, l := range g.links {
		if l.Kind != LoadLink {
			continue
		}
		at := slices.IndexFunc(out, func(links []*link) bool { return links[0].tested.Overuse == l.tested.Overuse })
		if at < 0 {
			at, out = len(out), append(out, nil)
		}
		out[at] = append(out[at], l)
	}
	for _, links := range out {
		slices.SortFunc(links, func(x, y *link) int { return worstFirst(x.tested.Harm, y.tested.Harm) })
	}
	ended := func(o *study.Overuse) int {
		if 4*o.Last < 3*g.window.Samples() {
			return 1
		}
		return 0
	}
	slices.SortFunc(out, func(x, y []*link) int {
		a, b := x[0].tested.Overuse, y[0].tested.Overuse
		return cmp.Or(cmp.Compare(ended(a), ended(b)), cmp.Compare(a.Onset, b.Onset), cmp.Compare(b.Use-b.Limit, a.Use-a.Limit), cmp.Compare(a.Slice, b.Slice), cmp.Compare(a.Resource, b.Resource))
	})
	return out
}

func worstFirst(x, y study.Harm) int {
	return cmp.Or(cmp.Compare(y.Relative, x.Relative), cmp.Compare(x.Slice, y.Slice))
}

// addRoles adds what only a method that gives the metrics roles can report.
func (a *analysis) addRoles(out *Attribution, roles *Roles) {
	out.Window.Roles, out.Window.ClockErrorMS = roles, a.window.ClockErrorMS
	victims := func(harms []study.Harm) []Victim {
		list := []Victim{}
		for _, h := range slices.SortedFunc(slices.Values(harms), worstFirst) {
			list = append(list, Victim{a.id(h.Slice), roles.Harm, h.Usual, h.During, h.Spreads, h.PastObjective})
		}
		return list
	}
	out.Culprits, out.OutsideLoad = []Culprit{}, []OutsideLoad{}
	for _, links := range a.graph.loads() {
		var harms []study.Harm
		for _, l := range links {
			harms = append(harms, l.tested.Harm)
		}
		out.Culprits = append(out.Culprits, a.culprit(links[0].tested.Overuse, roles, victims(harms)))
	}
	for _, o := range a.found.Outside {
		out.OutsideLoad = append(out.OutsideLoad, OutsideLoad{
			Resource: roles.Use[o.Resource].Resource, Use: o.Use, UsualUse: o.Usual, From: a.window.TimeAt(o.Onset),
			Samples: o.Samples, Share: o.Share, Harmed: victims(o.Harmed),
		})
	}
	if m := a.found.FirstMover; m != nil {
		out.Path.FirstMover = &FirstMover{Slice: a.id(m.Slice), From: a.window.TimeAt(m.Onset), Harmed: victims(m.Harmed)}
	}
}

func (a *analysis) culprit(o *study.Overuse, roles *Roles, victims []Victim) Culprit {
	role := roles.Use[o.Resource]
	c := Culprit{
		Slice: a.id(o.Slice), Resource: role.Resource, Use: o.Use, UsualUse: o.Usual, From: a.window.TimeAt(o.Onset), Samples: o.Samples,
		Until: a.window.TimeAt(o.Last), Overuse: o.Use - o.Limit, Share: o.Share, With: a.ids(o.With), Callers: a.ids(o.Callers), Capacity: o.Capacity, CapacityEstimated: role.Capacity == 0,
		Declared: o.Allocated && role.Capacity > 0 && !role.Inferred, Victims: victims,
		Utilisation: o.Utilisation, UsualUtilisation: o.UsualUtilisation, OtherLoad: o.OtherLoad, HarmLead: o.HarmLead, Leaders: a.ids(o.Leaders),
	}
	if o.Allocated {
		c.Allocation = new(o.Limit)
	}
	return c
}

func (a *analysis) ids(slices []int) []string {
	ids := []string{}
	for _, i := range slices {
		ids = append(ids, a.id(i))
	}
	return ids
}
