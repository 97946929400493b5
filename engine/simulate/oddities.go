package simulate

import (
	"maps"
	"slices"

	"github.com/slicecert/slicecert/engine"
)

// An oddity is one way in which ordinary telemetry misleads.
type oddity struct {
	// base is the named scenario, but for its Oddity field.
	base Config
	// play runs and measures the network, with the oddity.
	play func(*network) *engine.Window
}

var quiet = Config{Attack: NoAttack, Resources: 1}

var oddities = map[string]oddity{
	"skewed":           {quiet, (*network).skewed},
	"threshold":        {quiet, (*network).threshold},
	"queueing":         {quiet, (*network).queueing},
	"noisy-counter":    {Config{Attack: NoAttack, Resources: 1, UtilisationNoise: 0.05}, (*network).proportional},
	"constant-counter": {quiet, (*network).constantCounter},
	"framed":           {quiet, (*network).framed},
	"no-allocations":   {Config{Attack: Exhaustion, Hops: 3, Slices: len(factory), Samples: 600, Onset: true, Industrial: true}, (*network).noAllocations},
	"early-clock":      {quiet, (*network).earlyClock},
	"early-clock-hop":  {Config{Hops: 1, Resources: 1}, (*network).earlyClock},
	"staggered":        {quiet, (*network).staggered},
	"uneven-step":      {quiet, (*network).unevenStep},
	"interpolated":     {quiet, (*network).interpolated},
	"timers":           {quiet, (*network).timers},
	"cycles":           {quiet, func(n *network) *engine.Window { return n.cycles(60, 1, 15_000) }},
	"daily":            {quiet, func(n *network) *engine.Window { return n.cycles(96, 3, 900_000) }},
	"trend":            {quiet, (*network).trend},
	"hidden-cause":     {quiet, (*network).hiddenCause},
	"hidden-load":      {quiet, (*network).hiddenLoad},
	"shares":           {quiet, (*network).shares},
	"running-totals":   {quiet, (*network).runningTotals},
	"decoy-metric":     {Config{Hops: 2, Resources: 1}, (*network).decoyMetric},
}

// Oddities lists the scenarios whose telemetry points to the wrong slice, or to
// an attack where there is none. Only the first slice of a scenario's Path is
// guilty, and most have no Path.
func Oddities() []string { return slices.Sorted(maps.Keys(oddities)) }

// play runs and measures the network as it is.
func (n *network) play() *engine.Window { return n.measure(n.run()) }

// isolated runs the network with no slice feeling any resource.
func (n *network) isolated() history {
	for _, t := range n.tenants {
		clear(t.gain)
	}
	return n.run()
}

// add adds f of each step, warm-up included, to a series.
func add(series []float64, f func(t int) float64) {
	for t := range series {
		series[t] += f(t)
	}
}

// delay moves a series later. The warm-up supplies the samples that move in.
func delay(series []float64, by int) { copy(series[by:], series) }

// every gives a window another interval, in milliseconds.
func every(interval float64, w *engine.Window) *engine.Window {
	w.IntervalMS = interval
	return w
}

// replaceSignal puts another metric, made from each slice's state, in place of the
// latency.
func (n *network) replaceSignal(h history, name string, from func(state []float64) []float64) *engine.Window {
	w := n.measure(h)
	w.Signal = name
	for i, s := range w.Slices {
		delete(s.Metrics, latency)
		s.Metrics[name] = reading(from(h.state[i][warmUp:]), func(x float64) float64 { return x })
	}
	return w
}
