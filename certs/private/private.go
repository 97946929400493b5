// Package private adds differentially private noise to a window, before
// anything else reads it. docs/privacy.md says what that protects.
package private

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

// DefaultDelta is the δ of a Request that gives none.
const DefaultDelta = 1e-6

// mostGuesses caps those that an error repeats.
const mostGuesses = 8

// A Request declares the unit to protect, one subscriber's contribution, and how
// well. The guarantee is only as true as these bounds, which cannot be checked.
type Request struct {
	// Epsilon is from 0.01 to 50, and Delta from 1e-12 to 0.1.
	Epsilon float64 `json:"epsilon"`
	Delta   float64 `json:"delta"`
	// Metrics gives the most that a subscriber can move one sample of each metric.
	// Metrics that it does not name are dropped.
	Metrics map[string]float64 `json:"metrics"`
	// Utilisation is the same for every resource. It is needed if there are any.
	Utilisation float64 `json:"utilisation"`
	// Slices is how many slices a subscriber can be in, 1 by default.
	Slices int `json:"slices"`
	// Samples is how many samples of a series they can touch, all by default.
	Samples int `json:"samples"`
}

// ParseBounds reads bounds in the form "latency_ms=0.01", for Request.Metrics.
func ParseBounds(bounds []string) (map[string]float64, error) {
	metrics := map[string]float64{}
	for _, text := range bounds {
		i := strings.LastIndexByte(text, '=')
		bound, err := strconv.ParseFloat(text[i+1:], 64)
		if i < 1 || err != nil {
			return nil, refuse("metrics", "%.80q is not of the form metric=bound, such as latency_ms=0.01", text)
		}
		if _, twice := metrics[text[:i]]; twice {
			return nil, refuse("metrics", "%.80q is bounded twice", text[:i])
		}
		metrics[text[:i]] = bound
	}
	return metrics, nil
}

func refuse(field, format string, args ...any) error {
	return &engine.InputError{Field: "private." + field, Reason: fmt.Sprintf(format, args...)}
}

func (r Request) check(w *engine.Window) error {
	usable := func(bound float64) bool { return bound >= 1e-100 && bound <= 1e100 }
	switch {
	case !(r.Epsilon >= 0.01 && r.Epsilon <= 50):
		return refuse("epsilon", "must be from 0.01 to 50, not %v", r.Epsilon)
	case !(r.Delta >= 1e-12 && r.Delta <= 0.1):
		return refuse("delta", "must be from 1e-12 to 0.1, not %v", r.Delta)
	case r.Slices < 1 || r.Samples < 1:
		return refuse("slices", "slices and samples must not be negative")
	case w.Conversion != nil && len(w.Conversion.Guesses) > 0:
		guesses := w.Conversion.Guesses
		return &engine.InputError{Reason: "a private run must not rest on a guess from the samples, which one subscriber could turn. Settle these in the mapping: " +
			strings.Join(guesses[:min(len(guesses), mostGuesses)], " ")}
	case len(w.Resources) > 0 && !usable(r.Utilisation):
		return refuse("utilisation", "give the most, above 0, that one subscriber can move a sample of a resource's utilisation")
	case w.Signal != "" && r.Metrics[w.Signal] == 0:
		return refuse("metrics", "give the most that one subscriber can move a sample of the signal, %q", w.Signal)
	case w.HarmMetric != "" && r.Metrics[w.HarmMetric] == 0:
		return refuse("metrics", "give the most that one subscriber can move a sample of the harm metric, %q", w.HarmMetric)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Metrics)) {
		if !usable(r.Metrics[name]) {
			return refuse("metrics", "the bound of %.80q must be above 0 and finite", name)
		}
		if !slices.ContainsFunc(w.Slices, func(s engine.Slice) bool { return s.Metrics[name] != nil }) {
			return refuse("metrics", "no slice has a metric named %.80q", name)
		}
	}
	for _, s := range w.Slices {
		if !slices.ContainsFunc(slices.Collect(maps.Keys(s.Metrics)), func(name string) bool { return r.Metrics[name] > 0 }) {
			return refuse("metrics", "slice %q has no metric with a bound", s.ID)
		}
	}
	return nil
}

// Noise returns a noised copy of the window, and the release to certify it with.
// The copy has no second readings, incident_start, or record of the conversion
// beyond which usage metrics were inferred.
// A window whose conversion lists guesses is refused.
//
// entropy must be secret and never used again: pass crypto/rand.Reader. A bad
// window or request gives an [*engine.InputError].
func Noise(w *engine.Window, r Request, entropy io.Reader) (*engine.Window, *certs.Release, error) {
	if err := w.Validate(); err != nil {
		return nil, nil, err
	}
	w = withoutPeakScaled(w)
	r.Delta = cmp.Or(r.Delta, DefaultDelta)
	r.Slices, r.Samples = min(cmp.Or(r.Slices, 1), len(w.Slices)), min(cmp.Or(r.Samples, w.Samples()), w.Samples())
	if err := r.check(w); err != nil {
		return nil, nil, err
	}
	// Each series is measured in its own bound, so that a subscriber moves each of
	// the samples that they touch by at most 1. Rounding to the grid adds under 2
	// steps to that.
	touched := float64(r.Samples * (r.Slices*len(r.Metrics) + len(w.Resources)))
	stepsPerBound := (1<<gridBits)/(Sigma(r.Epsilon, r.Delta)*math.Sqrt(touched)) - 2
	if stepsPerBound < 1 {
		return nil, nil, refuse("epsilon", "is too small for a unit of %.0f samples", touched)
	}
	var seed [32]byte
	if _, err := io.ReadFull(entropy, seed[:]); err != nil {
		return nil, nil, fmt.Errorf("reading randomness: %w", err)
	}
	m := mechanism{r, stepsPerBound, sampler{rand.New(rand.NewChaCha8(seed))}}
	return m.window(w), m.release(len(w.Resources) > 0), nil
}

// withoutPeakScaled leaves out the resources whose utilisation a converter made from
// the slices' use with no capacity. Their scale rests on the peak of that use, so one
// sample can move all of them.
func withoutPeakScaled(w *engine.Window) *engine.Window {
	if w.Conversion == nil {
		return w
	}
	kept := *w
	kept.Resources = slices.DeleteFunc(slices.Clone(w.Resources), func(r engine.Resource) bool {
		return r.Capacity == 0 && slices.ContainsFunc(w.Conversion.Warnings, func(x engine.Warning) bool {
			return x.Code == "derived_utilisation" && x.Resource == r.Name
		})
	})
	return &kept
}

type mechanism struct {
	Request
	stepsPerBound float64
	sampler
}

// series returns n + ⌊2^gridBits·Z⌋ steps for each sample of n steps. As n is whole,
// that is the Gaussian mechanism's output rounded down, and is exactly as private.
func (m mechanism) series(s engine.Series, bound, low, high float64) engine.Series {
	const mostSteps = 1 << 50 // Up to here, the division errs by at most ⅛ step.
	step, out := bound/m.stepsPerBound, slices.Clone(s)
	for t, x := range s {
		if !math.IsNaN(x) {
			n := int64(math.Round(min(max(x/step, -mostSteps), mostSteps)))
			out[t] = min(max(float64(n+m.normal())*step, low), high)
		}
	}
	return out
}

// window builds the copy field by field, so that a field which is added to
// windows later stays out of it.
func (m mechanism) window(w *engine.Window) *engine.Window {
	out := &engine.Window{
		Start: w.Start, IntervalMS: w.IntervalMS, Signal: w.Signal, HarmMetric: w.HarmMetric, ClockErrorMS: w.ClockErrorMS,
		Resources: []engine.Resource{},
	}
	if w.Conversion != nil && len(w.Conversion.InferredUsage) > 0 {
		// This comes from names alone, and keeps a guess from passing for a declaration.
		out.Conversion = &engine.Conversion{Sources: []engine.Source{}, Steps: []string{}, InferredUsage: w.Conversion.InferredUsage}
	}
	// An objective or a capacity is in the unit of some metric. If the window leaves
	// that to be inferred, it could fall to another once any metric is dropped.
	complete := !slices.ContainsFunc(w.Slices, func(s engine.Slice) bool {
		return slices.ContainsFunc(slices.Collect(maps.Keys(s.Metrics)), func(name string) bool { return m.Metrics[name] == 0 })
	})
	for _, r := range w.Resources {
		noised := engine.Resource{Name: r.Name, Utilisation: m.series(r.Utilisation, m.Utilisation, 0, 1)}
		if r.UsageMetric == "" && complete || m.Metrics[r.UsageMetric] > 0 {
			noised.UsageMetric, noised.Capacity = r.UsageMetric, r.Capacity
		}
		out.Resources = append(out.Resources, noised)
	}
	names := slices.Sorted(maps.Keys(m.Metrics))
	for _, s := range w.Slices {
		noised := engine.Slice{ID: s.ID, Metrics: map[string]engine.Series{}, Allocation: s.Allocation, DependsOn: s.DependsOn}
		if w.HarmMetric != "" || complete {
			noised.Objective = s.Objective
		}
		for _, name := range names {
			if series := s.Metrics[name]; series != nil {
				noised.Metrics[name] = m.series(series, m.Metrics[name], math.Inf(-1), math.Inf(1))
			}
		}
		out.Slices = append(out.Slices, noised)
	}
	return out
}

func (m mechanism) release(resources bool) *certs.Release {
	r := &certs.Release{Epsilon: m.Epsilon, Delta: m.Delta, Sigma: (1 << gridBits) / m.stepsPerBound}
	var bounds []string
	add := func(metric, what string, bound float64) {
		r.Noise = append(r.Noise, certs.Noise{Metric: metric, Bound: bound, Sigma: bound * r.Sigma})
		bounds = append(bounds, fmt.Sprintf("%s by at most %v", what, bound))
	}
	for _, name := range slices.Sorted(maps.Keys(m.Metrics)) {
		add(name, strconv.Quote(name), m.Metrics[name])
	}
	if resources {
		add("", "each resource's utilisation", m.Utilisation)
	}
	r.Unit = fmt.Sprintf("One subscriber is in at most %d of the slices, touches at most %d samples of a series, and moves a sample of %s.",
		m.Slices, m.Samples, strings.Join(bounds, ", and of "))
	return r
}
