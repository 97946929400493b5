// Package grid puts samples that were taken at their own times onto rows.
//
// Times are in nanoseconds and strictly increasing, unless a function says
// otherwise. A row holds only samples taken at or before the row's time.
package grid

import (
	"math"
	"slices"
)

// Step estimates the time between samples, despite gaps and jitter. It returns
// the roundest step that fits, or 0 for fewer than two samples.
func Step(times []int64) int64 {
	if len(times) < 2 {
		return 0
	}
	gaps := make([]int64, len(times)-1)
	for i := range gaps {
		gaps[i] = times[i+1] - times[i]
	}
	slices.Sort(gaps)
	// The median, unless so many samples are missing that it spans several steps.
	step := float64(gaps[(len(gaps)-1)/2])
	if low := float64(gaps[len(gaps)/4]); step > 1.9*low && step < 4.1*low && near(step/low, 0.05) {
		step = low
	}
	var steps, jitter float64
	for range 2 {
		var total float64
		steps, jitter = 0, 0
		for _, gap := range gaps {
			// Gaps of half a step or so count as none or one, and their errors cancel.
			if k := math.Round(float64(gap) / step); k <= 4 {
				total, steps = total+float64(gap), steps+k
				jitter = max(jitter, math.Abs(float64(gap)-k*step))
			}
		}
		if steps == 0 {
			break
		}
		step = total / steps
	}
	// A rounder step may drift, over the whole series, as far as samples jitter.
	slack := min(2*jitter, step/2) / max(steps, 1)
	for unit := math.Pow10(int(math.Log10(step))); unit > 1; unit /= 10 {
		if round := math.Round(step/unit) * unit; math.Abs(round-step) <= slack {
			return int64(round)
		}
	}
	return max(1, int64(math.Round(step)))
}

func near(x, tolerance float64) bool { return math.Abs(x-math.Round(x)) <= tolerance }

// A Phase finds where in each interval to cut, so that samples which were taken
// together share a row: just after them, where the longest quiet stretch starts.
type Phase struct {
	origin, step int64
	last         [1024]int64 // in each part of the interval: 1 + the latest offset seen
}

// NewPhase starts a search that, other things being equal, puts a row at origin.
func NewPhase(origin, step int64) *Phase { return &Phase{origin: origin, step: step} }

// Add takes more samples into account.
func (p *Phase) Add(times []int64) {
	for _, t := range times {
		offset := Mod(t-p.origin, p.step)
		part := &p.last[min(int(float64(offset)/float64(p.step)*float64(len(p.last))), len(p.last)-1)]
		*part = max(*part, offset+1)
	}
}

// Time returns the time of some row.
func (p *Phase) Time() int64 {
	seen := slices.DeleteFunc(slices.Clone(p.last[:]), func(offset int64) bool { return offset == 0 })
	var best, longest int64
	for i, offset := range seen {
		if quiet := Mod(seen[(i+1)%len(seen)]-offset-1, p.step) + 1; quiet > longest+longest/10 {
			best, longest = offset-1, quiet
		}
	}
	return p.origin + best
}

// Mod returns the remainder of a / b that is not negative.
func Mod(a, b int64) int64 {
	if a %= b; a < 0 {
		a += b
	}
	return a
}
