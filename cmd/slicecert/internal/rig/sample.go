package rig

import (
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/engine"
)

const (
	resource    = "cpu"
	usageMetric = "cpu_percent"
	harmMetric  = "latency_ms"
)

// A Network is what an operator knows of the slices beforehand.
type Network []Slice

// A Slice is promised the part Allocation of the core.
type Slice struct {
	ID         string
	Allocation float64
}

// Index returns a slice's place, or -1.
func (n Network) Index(id string) int {
	return slices.IndexFunc(n, func(s Slice) bool { return s.ID == id })
}

// A Sample is what was measured in the [Interval] that ended at Time. NaN marks what was not.
type Sample struct {
	Time time.Time
	// Utilisation is the part of the time that the core was not idle, whoever used it.
	Utilisation float64
	// CPUPercent is each slice's CPU time, and LatencyMS the median round trip of the
	// requests that it answered.
	CPUPercent, LatencyMS []float64
}

func (n Network) missing(at time.Time) Sample {
	unknown := slices.Repeat([]float64{math.NaN()}, len(n))
	return Sample{at, math.NaN(), unknown, slices.Clone(unknown)}
}

// Window puts consecutive samples, of which there must be some, in a window.
func (n Network) Window(samples []Sample) *engine.Window {
	series := func(value func(Sample) float64) (out engine.Series) {
		for _, s := range samples {
			out = append(out, value(s))
		}
		return out
	}
	w := &engine.Window{
		Start: samples[0].Time.UTC(), IntervalMS: float64(Interval.Milliseconds()), Signal: harmMetric, HarmMetric: harmMetric, ClockErrorMS: new(0.0),
		Resources: []engine.Resource{{
			Name: resource, UsageMetric: usageMetric, Capacity: 100, Utilisation: series(func(s Sample) float64 { return s.Utilisation }),
		}},
	}
	for i, slice := range n {
		w.Slices = append(w.Slices, engine.Slice{
			ID: slice.ID, Allocation: map[string]engine.Series{resource: {slice.Allocation}},
			Metrics: map[string]engine.Series{
				usageMetric: series(func(s Sample) float64 { return s.CPUPercent[i] }),
				harmMetric:  series(func(s Sample) float64 { return s.LatencyMS[i] }),
			},
		})
	}
	return w
}

// Median returns the median of the values that are not NaN, or NaN if there is none.
func Median(values []float64) float64 {
	sorted := slices.DeleteFunc(slices.Sorted(slices.Values(values)), math.IsNaN)
	if len(sorted) == 0 {
		return math.NaN()
	}
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// outside returns the median part of the core that something other than the slices used.
func outside(samples []Sample) float64 {
	var rests []float64
	for _, s := range samples {
		rest := s.Utilisation
		for _, use := range s.CPUPercent {
			rest -= use / 100
		}
		rests = append(rests, rest)
	}
	return max(Median(rests), 0)
}
