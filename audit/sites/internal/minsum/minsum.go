// Package minsum finds the cheapest simple path along the hops of several sites, among the
// paths whose hops can have begun in their order.
//
// A message to a slice stands for one path that ends there. It holds the sum of the path's
// costs, and the earliest time at which its last hop can have begun. Each site that has hops
// from that slice adds their costs and passes the message on, so sites meet only at the slices
// that they share. The slice takes the minimum: it drops a message if another is no dearer, no
// later, and bars no more slices from the rest of the path.
//
// That is exact. Where hops form cycles it can take exponential time, so it has a budget.
// Signed joins are replayed through this package, so its results must never change, ties
// and the budget included.
package minsum

import (
	"cmp"
	"math"
	"slices"
)

// budget is the number of steps after which each slice passes on only its cheapest message.
const budget = 1 << 23

// A Site is the hops that were timed by one clock.
type Site struct {
	Hops []Hop
	// ClockError is the most by which the clock differs from true time, or +Inf.
	ClockError float64
}

// A Hop leads from one slice to another, and began between Earliest and Latest by its site's
// clock. Times have any one unit, and may be infinite.
type Hop struct {
	From, To string
	// Cost is below zero, or the hop would not be worth taking.
	Cost             int64
	Earliest, Latest float64
}

// A Step is a hop, by its site's index and its own.
type Step struct{ Site, Hop int }

// A Path has no steps only if there are no hops.
type Path struct {
	Steps []Step
	Cost  int64
}

// Best returns the cheapest path. It reports false if it ran out of budget, so that a cheaper
// one may exist.
//
// A path is in order if no hop surely began before an earlier one. Two hops are compared by
// their site's clock if the path stays there between them, and else within both clock errors.
func Best(sites []Site) (path Path, exhaustive bool) {
	d := &decoder{sites: sites, nodes: newGraph(sites)}
	for _, component := range components(d.nodes) {
		d.settle(component)
	}
	return d.best(), d.steps <= budget
}

// A message is a path that ends at a slice.
type message struct {
	at   *node
	cost int64
	// The last hop began no earlier than local by its site's clock, and earliest in true time.
	local, earliest float64
	// step is the last hop, and before is the path without it. An empty path has neither.
	step   Step
	before *message
	// inside counts the slices before the last that lie in its component. No others can recur.
	inside  int
	dropped bool
}

type decoder struct {
	sites []Site
	nodes []*node
	steps int
}

// settle passes on the messages of one component, until it makes no more for itself.
func (d *decoder) settle(component []*node) {
	var queue []*message
	for _, n := range component {
		queue = append(append(queue, n.inbox...), &message{at: n, earliest: math.Inf(-1)})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		switch m := queue[0]; {
		case d.steps <= budget && !m.dropped:
			queue = append(queue, d.pass(m)...)
		case d.steps > budget && !m.at.closed:
			m.at.closed = true
			queue = append(queue, d.pass(cmp.Or(m.at.cheapest, m))...)
		}
	}
}

// pass sends m along every hop that can follow it. It returns the new messages that stay in
// the component.
func (d *decoder) pass(m *message) (staying []*message) {
	for on, i := m, 0; i <= m.inside; on, i = on.before, i+1 {
		on.at.visitedBy = m
	}
	d.steps += m.inside + len(m.at.out)
	for _, e := range m.at.out {
		next := d.extend(m, e)
		if next != nil && d.deliver(next) && next.inside > 0 {
			staying = append(staying, next)
		}
	}
	return staying
}

// extend returns m with one more hop, or nil if that hop closes a loop or began too early.
func (d *decoder) extend(m *message, e edge) *message {
	site := &d.sites[e.Site]
	hop, after := &site.Hops[e.Hop], m.earliest-site.ClockError
	if m.before != nil && m.step.Site == e.Site {
		after = m.local
	}
	if e.to.visitedBy == m || hop.Latest < after {
		return nil
	}
	next := &message{at: e.to, cost: m.cost + hop.Cost, local: max(after, hop.Earliest), step: e.Step, before: m}
	next.earliest = max(m.earliest, next.local-site.ClockError)
	if e.to.component == m.at.component {
		next.inside = m.inside + 1
	}
	return next
}

// deliver gives m to its slice, and reports whether it is worth passing on.
func (d *decoder) deliver(m *message) bool {
	n := m.at
	if n.cheapest == nil || m.cost < n.cheapest.cost {
		n.cheapest = m
	}
	if d.steps > budget {
		return n.cheapest == m
	}
	for _, other := range n.inbox {
		d.steps += 1 + other.inside
		shared := 0
		for on, i := other.before, 0; i < other.inside; on, i = on.before, i+1 {
			if on.at.visitedBy == m.before {
				shared++
			}
		}
		if shared == other.inside && other.noWorseThan(m) {
			return false
		}
		other.dropped = other.dropped || shared == m.inside && m.noWorseThan(other)
	}
	n.inbox = append(slices.DeleteFunc(n.inbox, func(m *message) bool { return m.dropped }), m)
	return true
}

func (m *message) noWorseThan(other *message) bool {
	return m.step.Site == other.step.Site && m.cost <= other.cost && m.local <= other.local && m.earliest <= other.earliest
}

// best follows the cheapest message of all back to its start.
func (d *decoder) best() (path Path) {
	var end *message
	for _, n := range d.nodes {
		if n.cheapest != nil && n.cheapest.cost < path.Cost {
			end, path.Cost = n.cheapest, n.cheapest.cost
		}
	}
	for m := end; m != nil && m.before != nil; m = m.before {
		path.Steps = append(path.Steps, m.step)
	}
	slices.Reverse(path.Steps)
	return path
}
