// Package origin scores each slice as the likely origin of an incident, by how far its metrics
// left their baselines. It belongs to method da-gc/2, and docs/origins.md gives the formulas.
package origin

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/internal/parallel"
)

// A Role is what a change in a metric means.
type Role int

const (
	Other Role = iota
	// Use is a slice's own use of a resource, which points to a cause.
	Use
	// A Symptom rises, and an InverseSymptom falls, when this slice or one that it calls is at fault.
	Symptom
	InverseSymptom
)

func (r Role) isSymptom() bool { return r == Symptom || r == InverseSymptom }

// weights returns those of a rise and of a fall, once an inverse symptom is turned upside down.
func (r Role) weights() (rise, fall float64) {
	switch {
	case r == Use:
		return 3, 0.25
	case r.isSymptom():
		return 0.5, 0
	}
	return 1, 0.25
}

// A Metric holds one series for each slice, or nil where the slice lacks it. NaN is a missing sample.
type Metric struct {
	Role   Role
	Series [][]float64
}

// A Departure is how far one series left its baseline.
type Departure struct {
	// Slice and Metric name the series.
	Slice, Metric int
	// Size is in units of the baseline's spread, and negative for a fall.
	Size float64
	// Score is the size, weighted by the metric's role.
	Score float64
}

const (
	// A baseline needs leastBaseline samples. An incident needs leastIncident, so that no one
	// sample sets its level.
	leastBaseline, leastIncident = 4, 2
	// topShare of a known incident sets its level, so that a fault which comes and goes counts.
	topShare = 0.1
)

// Departures returns those that count against each slice. The incident began at sample start,
// unless that leaves too few samples on either side; it is then taken to be under way at the
// window's end. calls holds the slices that each one depends on.
func Departures(ctx context.Context, metrics []Metric, calls [][]int, samples, start int) ([][]Departure, error) {
	splits, share := []int{start}, topShare
	if start < leastBaseline || samples-start < leastIncident {
		splits, share = possibleStarts(samples), 0.5
	}
	bySlice := make([][]Departure, len(calls))
	if len(splits) == 0 {
		return bySlice, nil
	}
	// sizes[m][i*len(splits)+k] is that of metric m in slice i, at split k.
	sizes := make([][]float64, len(metrics))
	if err := parallel.For(ctx, len(metrics), func(m int) { sizes[m] = measure(metrics[m], splits, share) }); err != nil {
		return nil, err
	}
	squares := make([]float64, len(splits))
	for m, metric := range metrics {
		for at, size := range sizes[m] {
			score := metric.Role.score(size)
			squares[at%len(splits)] += float64(score * score)
		}
	}
	best := floats.MaxIdx(squares)
	for m, metric := range metrics {
		for i := range bySlice {
			size := sizes[m][i*len(splits)+best]
			if score := metric.Role.score(size); score > 0 {
				if metric.Role == InverseSymptom {
					size = -size
				}
				bySlice[i] = append(bySlice[i], Departure{i, m, size, score})
			}
		}
	}
	passDown(bySlice, calls, func(d Departure) bool { return metrics[d.Metric].Role.isSymptom() })
	return bySlice, nil
}

// score rounds, which keeps the order of slices the same on every processor.
func (r Role) score(size float64) float64 {
	rise, fall := r.weights()
	return math.Round(1e3*max(rise*size, -fall*size)) / 1e3
}

// possibleStarts tries lengths of the incident from 3, growing by a quarter. The latest is first.
func possibleStarts(samples int) (starts []int) {
	for length := 3; samples-length >= max(leastBaseline, samples/8); length += max(length/4, 1) {
		starts = append(starts, samples-length)
	}
	return starts
}
