package telemetry

import (
	"maps"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine"
)

// A Kind says what a series' values are.
type Kind string

const (
	// Unknown is a Counter if the series is named as Prometheus or 3GPP names counters
	// and behaves as one, and otherwise a Gauge.
	Unknown Kind = ""
	// Gauge is a reading at an instant.
	Gauge Kind = "gauge"
	// Counter is a running total, which may restart. The window gets its rate.
	Counter Kind = "counter"
	// Delta is the increase since the sample before. The window gets its rate.
	Delta Kind = "delta"
	// Rate is an increase a second, averaged since the sample before.
	Rate Kind = "rate"
)

// A Series is one labelled quantity over time, as a monitoring system has it.
type Series struct {
	// Name may be empty, as it is after most PromQL functions. The source's
	// name then stands in for it.
	Name   string
	Labels map[string]string
	// Source names the file or query that the series came from.
	Source string
	// Unit is a symbol such as ms, % or By, if the source gives one.
	Unit string
	Kind Kind
	// Times are in nanoseconds since 1970. They may repeat, and be in any order.
	Times []int64
	// Values has one value for each time. NaN is a missing sample.
	Values []float64
	// Readings, unless it is nil, says when the samples were really taken, for a
	// source that gives them other times, as a range query does. A sample with no
	// reading, or none newer than the sample before, is a repeat and is left out.
	Readings []Reading

	// restamped is set if the times are known not to be the samples' own.
	restamped bool
	// unitFromCell is set if the unit is whichever a table's first cell had.
	unitFromCell bool

	column string // the name as a table gives it, before it was taken apart
	slice  string // the slice that a table's layout gives it
	notes  []note
}

// A Reading gives the times of the first and the last measurement that went into
// the sample at a time, such as those of the pods in a sum. All are in nanoseconds
// since 1970.
type Reading struct{ At, First, Last int64 }

// Key is the same for two series that are pieces of one: those with the same
// name, kind and labels.
func (s Series) Key() string { return s.Name + "\x00" + string(s.Kind) + labelKey(s.Labels) }

func labelKey(labels map[string]string) string {
	var b strings.Builder
	for _, k := range slices.Sorted(maps.Keys(labels)) {
		b.WriteString("\x00" + k + "\x00" + labels[k])
	}
	return b.String()
}

// Limits on labels. Bytes are also counted over the whole input, since one
// label of an OTLP resource is copied to each of its series.
const (
	mostLabels      = 128
	longestLabel    = 1024
	mostLabelsKept  = 64 << 20
	mostLabelsBuilt = 1 << 30
	mostMatching    = 1<<31 - 1 // patterns times the bytes that they are tried on
	labelOverhead   = 32        // what a map takes for an entry
)

// A budget counts what the input has used of each limit.
type budget struct{ bytes, columns, series, samples, labelsKept, labelsBuilt int }

const fewer = "export a shorter time or fewer series"

func (b *budget) addSamples(n int) error {
	if b.samples += n; b.samples > engine.MaxValues {
		return overLimit("", engine.MaxValues, "samples", fewer)
	}
	return nil
}

func labelBytes(s *Series) int {
	n := len(s.Name) + len(s.column) + len(s.Source)
	for k, v := range s.Labels {
		n += len(k) + len(v) + labelOverhead
	}
	return n
}

func (b *budget) addSeries(s *Series) error {
	b.series, b.labelsKept = b.series+1, b.labelsKept+labelBytes(s)
	switch {
	case b.series > MaxSeries:
		return overLimit("", MaxSeries, "series", "export fewer, or aggregate them first")
	case b.labelsKept > mostLabelsKept:
		return overLimit("", mostLabelsKept, "bytes of labels", "drop the labels that are not needed")
	}
	return nil
}

// A collector joins the pieces of each series.
type collector struct {
	budget *budget
	index  map[string]int
	series []Series
}

// add takes over s, whose samples must be counted in the budget already.
func (c *collector) add(s Series) error {
	if c.budget.labelsBuilt += labelBytes(&s); c.budget.labelsBuilt > mostLabelsBuilt {
		return overLimit("", mostLabelsBuilt, "bytes of labels on samples", "drop the labels that are not needed")
	}
	key := s.Key()
	if i, ok := c.index[key]; ok {
		old := &c.series[i]
		old.Times, old.Values = append(old.Times, s.Times...), append(old.Values, s.Values...)
		return nil
	}
	if c.index == nil {
		c.index = map[string]int{}
	}
	c.index[key], c.series = len(c.series), append(c.series, s)
	return c.budget.addSeries(&s)
}

// setLabel adds a label, cut to a length that still tells series apart.
func setLabel(labels map[string]string, key, value string) error {
	if len(labels) >= mostLabels {
		return overLimit("", mostLabels, "labels on a series", "drop the labels that are not needed")
	}
	if value != "" {
		labels[shorten(key)] = shorten(value)
	}
	return nil
}

func shorten(text string) string {
	if len(text) <= longestLabel {
		return text
	}
	return strings.Clone(strings.ToValidUTF8(text[:longestLabel], ""))
}
