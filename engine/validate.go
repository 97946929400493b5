package engine

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/slicecert/slicecert/engine/internal/strictjson"
)

// The limits on one window.
const (
	MaxSlices    = 500
	MaxSamples   = 10_000
	MaxMetrics   = 64 // on one slice
	MaxResources = 16
	// MaxValues caps the samples in all series together.
	MaxValues = 12_000_000
	// MaxBytes caps a window's JSON.
	MaxBytes = 128 << 20
	// MaxNameBytes caps the name of a slice, a metric or a resource.
	MaxNameBytes = 256
)

const (
	maxNotes     = 40_000 // entries in each list of a Conversion
	maxSpanYears = 200    // keeps a window's length within a time.Duration
)

const badCapacity = "must be above 0 and finite; leave it out if it is unknown"

func overLimit(field, what string, most int) *InputError {
	return &InputError{Field: field, Reason: fmt.Sprintf("over the limit of %d %s", most, what), TooLarge: true}
}

// Validate returns an [*InputError] for the first fault in the window. Series
// that are merely of no use, such as constant ones, are not faults: Attribute
// warns of them.
func (w *Window) Validate() error {
	v := validator{resources: map[string]int{}, slices: map[string]int{}}
	if err := v.window(w); err != nil {
		return err
	}
	return nil
}

// A field is a member of a slice or a resource, or one entry of such a member. It is written out
// only for a fault.
type field struct {
	at, member string
	keyed      bool
	key        string
}

func (f field) String() string {
	if f.keyed {
		return f.at + f.member + "[" + strictjson.Quote(f.key) + "]"
	}
	return f.at + f.member
}

type validator struct {
	resources, slices map[string]int // the index of each name so far
	samples           int            // the length of the first series
	first             string         // and its field
	values            int
}

func (v *validator) window(w *Window) *InputError {
	switch {
	case len(w.Slices) == 0:
		return inputErrorf("slices", "missing: a window needs at least one slice")
	case len(w.Slices) > MaxSlices:
		return overLimit("slices", "slices", MaxSlices)
	case len(w.Resources) > MaxResources:
		return overLimit("resources", "resources", MaxResources)
	}
	for i, r := range w.Resources {
		if err := v.resource(i, r); err != nil {
			return err
		}
	}
	for i, s := range w.Slices {
		if err := v.slice(i, s); err != nil {
			return err
		}
	}
	if v.values > MaxValues {
		return overLimit("", "samples in all", MaxValues)
	}
	if w.Signal != "" && !w.hasMetric(w.Signal) {
		return inputErrorf("signal", "no slice has a metric named %s", strictjson.Quote(w.Signal))
	}
	if w.HarmMetric != "" && !w.hasMetric(w.HarmMetric) {
		return inputErrorf("harm_metric", "no slice has a metric named %s", strictjson.Quote(w.HarmMetric))
	}
	for i, s := range w.Slices {
		if err := v.dependencies(i, s); err != nil {
			return err
		}
	}
	return validTimes(w, v.samples)
}

// dependencies needs the ids of all slices to be known.
func (v *validator) dependencies(i int, s Slice) *InputError {
	for n, id := range s.DependsOn {
		var fault string
		switch _, known := v.slices[id]; {
		case !known:
			fault = "no slice has the id %s"
		case id == s.ID:
			fault = "%s is the slice itself"
		case slices.Contains(s.DependsOn[:n], id):
			fault = "%s is listed twice"
		default:
			continue
		}
		return inputErrorf(fmt.Sprintf("slices[%d].depends_on[%d]", i, n), fault, strictjson.Quote(id))
	}
	return nil
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (w *Window) hasMetric(name string) bool {
	return slices.ContainsFunc(w.Slices, func(s Slice) bool { return s.Metrics[name] != nil })
}

func validTimes(w *Window, samples int) *InputError {
	writable := func(t time.Time) bool { return t.UTC().Year() >= 1 && t.UTC().Year() <= 9999 }
	switch {
	case w.Start.IsZero():
		return inputErrorf("start", "missing: give the time of the first sample, such as 2026-01-05T09:00:00Z")
	case !(w.IntervalMS > 0):
		return inputErrorf("interval_ms", "must be given, and above 0")
	case w.IntervalMS*float64(samples) > maxSpanYears*365*86400e3:
		return inputErrorf("interval_ms", "makes the window longer than %d years", maxSpanYears)
	case !writable(w.Start) || !writable(w.TimeAt(samples)):
		return inputErrorf("start", "the window must lie within the years 1 to 9999")
	case !writable(w.IncidentStart):
		return inputErrorf("incident_start", "must lie within the years 1 to 9999")
	case w.ClockErrorMS != nil && !(*w.ClockErrorMS >= 0 && isFinite(*w.ClockErrorMS)):
		return inputErrorf("clock_error_ms", "must be 0 or more, and finite; leave it out if it is unknown")
	}
	return nil
}

func (v *validator) resource(i int, r Resource) *InputError {
	at := fmt.Sprintf("resources[%d]", i)
	if err := validName(field{at: at, member: ".name"}, r.Name); err != nil {
		return err
	}
	if j, ok := v.resources[r.Name]; ok {
		return inputErrorf(at+".name", "duplicate name %q, also at resources[%d]", r.Name, j)
	}
	v.resources[r.Name] = i
	if r.UsageMetric != "" {
		if err := validName(field{at: at, member: ".usage_metric"}, r.UsageMetric); err != nil {
			return err
		}
	}
	if r.Capacity < 0 || !isFinite(r.Capacity) {
		return inputErrorf(at+".capacity", badCapacity)
	}
	if err := v.fractions(field{at: at, member: ".utilisation"}, r.Utilisation, false); err != nil || len(r.SecondReading) == 0 {
		return err
	}
	return v.fractions(field{at: at, member: ".second_reading"}, r.SecondReading, false)
}

func (v *validator) slice(i int, s Slice) *InputError {
	at := fmt.Sprintf("slices[%d]", i)
	if err := validName(field{at: at, member: ".id"}, s.ID); err != nil {
		return err
	}
	if j, ok := v.slices[s.ID]; ok {
		return inputErrorf(at+".id", "duplicate id %q, also at slices[%d]", s.ID, j)
	}
	v.slices[s.ID] = i
	if s.Objective != nil && !isFinite(*s.Objective) {
		return inputErrorf(at+".objective", "must be a finite number")
	}
	if len(s.Metrics) == 0 {
		return inputErrorf(at+".metrics", "missing: a slice needs at least one metric")
	}
	if len(s.Metrics) > MaxMetrics {
		return overLimit(at+".metrics", "metrics on a slice", MaxMetrics)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Metrics)) {
		f := field{at, ".metrics", true, name}
		if err := validName(f, name); err != nil {
			return err
		}
		if err := v.series(f, s.Metrics[name], false); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Allocation)) {
		f := field{at, ".allocation", true, name}
		if _, ok := v.resources[name]; !ok {
			return inputErrorf(f.String(), "no resource has this name")
		}
		if err := v.fractions(f, s.Allocation[name], true); err != nil {
			return err
		}
	}
	return nil
}

func validName(f field, name string) *InputError {
	switch {
	case name == "":
		return inputErrorf(f.String(), "missing: the name must not be empty")
	case len(name) > MaxNameBytes:
		return overLimit(f.String(), "bytes in a name", MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsRune(name, 0):
		return inputErrorf(f.String(), "the name must be UTF-8 text without a NUL")
	}
	return nil
}

func (v *validator) series(f field, s Series, mayBeConstant bool) *InputError {
	v.values += len(s)
	switch {
	case len(s) == 0:
		return inputErrorf(f.String(), "has no samples")
	case len(s) > MaxSamples:
		return overLimit(f.String(), "samples in a series", MaxSamples)
	case v.first == "":
		v.samples, v.first = len(s), f.String()
	case len(s) != v.samples && !(mayBeConstant && len(s) == 1):
		return inputErrorf(f.String(), "has length %d, but %s has length %d; write null for a missing sample", len(s), v.first, v.samples)
	}
	if i := slices.IndexFunc(s, func(x float64) bool { return math.Abs(x) > math.MaxFloat64 }); i >= 0 {
		return inputErrorf(fmt.Sprintf("%s[%d]", f, i), "is infinite")
	}
	return nil
}

func (v *validator) fractions(f field, s Series, mayBeConstant bool) *InputError {
	if err := v.series(f, s, mayBeConstant); err != nil {
		return err
	}
	for i, x := range s {
		if x < 0 {
			return inputErrorf(fmt.Sprintf("%s[%d]", f, i), "is negative, but must lie in [0, 1]")
		}
		if x > 1 {
			return inputErrorf(fmt.Sprintf("%s[%d]", f, i), "is above 1, but must lie in [0, 1]; if it is in percent, divide by 100")
		}
	}
	return nil
}
