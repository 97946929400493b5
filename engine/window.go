package engine

import (
	"math"
	"time"

	"github.com/slicecert/slicecert/engine/internal/strictjson"
)

// A Window is a stretch of telemetry on one time grid. All its series have one
// length, except that a constant allocation may have a single value.
type Window struct {
	// Start is the time of the first sample.
	Start time.Time `json:"start"`
	// IntervalMS is the time between samples, in milliseconds.
	IntervalMS float64 `json:"interval_ms"`
	// IncidentStart, if known, helps to rank the origins. It plays no part in
	// the tests.
	IncidentStart time.Time `json:"incident_start,omitzero"`
	// Signal names the metric that links are tested on. If it is empty, each
	// slice's series is chosen from that slice's own data.
	Signal string `json:"signal,omitempty"`
	// HarmMetric names the metric in which a slice suffers, such as its latency.
	HarmMetric string `json:"harm_metric,omitempty"`
	// ClockErrorMS is the most by which the clocks of two series differ, in
	// milliseconds. Nil means unknown, and 0 that all share one clock.
	ClockErrorMS *float64   `json:"clock_error_ms,omitempty" minimum:"0"`
	Resources    []Resource `json:"resources"`
	Slices       []Slice    `json:"slices"`
	// Conversion is set if the window was made from another format.
	Conversion *Conversion `json:"conversion,omitempty"`
}

// A Resource is something that slices share, such as a pool of CPUs.
type Resource struct {
	Name string `json:"name"`
	// UsageMetric names the metric that measures a slice's own use of the
	// resource.
	UsageMetric string `json:"usage_metric,omitempty"`
	// Capacity is the whole resource, in the unit of its usage metric. Zero
	// means that it is not declared.
	Capacity float64 `json:"capacity,omitempty" exclusiveMinimum:"0"`
	// Utilisation lies in [0, 1].
	Utilisation Series `json:"utilisation"`
	// SecondReading is the same utilisation from an independent source, such
	// as hardware counters. It is compared with the first, never tested.
	SecondReading Series `json:"second_reading,omitempty"`
}

// A Slice is one network slice, or any other tenant of the resources.
type Slice struct {
	ID      string            `json:"id"`
	Metrics map[string]Series `json:"metrics"`
	// Allocation is the slice's share of each resource, by name, in [0, 1].
	Allocation map[string]Series `json:"allocation,omitempty"`
	// Objective is the limit that the slice was promised for the harm metric.
	Objective *float64 `json:"objective,omitempty"`
	// DependsOn holds the ids of the other slices that this one calls.
	DependsOn []string `json:"depends_on,omitempty" uniqueItems:"true"`
}

// A Conversion records how a window was made from an operator's own files or
// queries. It is part of the evidence, and never of a signed report.
type Conversion struct {
	Sources []Source `json:"sources"`
	// Steps says in plain words what was done to the data, in order.
	Steps []string `json:"steps"`
	// Warnings are repeated among the attribution's own, marked as the
	// converter's word.
	Warnings []Warning `json:"warnings,omitempty"`
	// InferredUsage lists the resources whose usage metric was known only by its name.
	InferredUsage []string `json:"inferred_usage,omitempty"`
	// Guesses says what was judged from the samples and not declared, and how to
	// declare it. One sample can turn such a choice, so a private run refuses them.
	Guesses []string `json:"guesses,omitempty"`
}

// A Source is one file or query behind a converted window.
type Source struct {
	Name   string `json:"name"`
	Format string `json:"format"`
	// SHA256 is the digest of the bytes as they were read, in hex.
	SHA256 string `json:"sha256"`
}

// A Series is a run of samples. NaN marks a missing one, and is null in JSON.
type Series []float64

// MarshalJSON writes each sample in the shortest form that reads back exactly.
func (s Series) MarshalJSON() ([]byte, error) {
	b := append(make([]byte, 0, 2+9*len(s)), '[')
	for i, v := range s {
		if i > 0 {
			b = append(b, ',')
		}
		if math.IsNaN(v) {
			b = append(b, "null"...)
		} else {
			b = strictjson.AppendNumber(b, v)
		}
	}
	return append(b, ']'), nil
}

// Samples returns the length of the window's series.
func (w *Window) Samples() int {
	for _, s := range w.Slices {
		for _, series := range s.Metrics {
			return len(series)
		}
	}
	return 0
}

// TimeAt returns the time of sample i, in UTC.
func (w *Window) TimeAt(i int) time.Time {
	return w.Start.Add(time.Duration(math.Round(float64(i) * w.IntervalMS * 1e6))).UTC()
}
