package certs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/diagnose"
	"github.com/slicecert/slicecert/engine"
)

const (
	// segmentsRisk is the chance of failing a clean window that is shared among
	// all residual checks, however many slices and segments there are.
	segmentsRisk = 0.03
	// A random walk's reversion statistic stays under walkLimit 99 times in 100
	// by Dickey and Fuller's table, and somewhat less often beside the resources.
	// Each step column raises that limit, and more so in the series that the step
	// was placed to fit.
	walkLimit, walkPerStep, walkPerOwnStep = 20, 7, 20
	// maxFailures caps the failed checks that are listed.
	maxFailures = 20
)

// Segments certifies that the window is stationary between its change points.
type Segments struct {
	Statement
	Segments []Segment `json:"segments"`
	// Level is the p-value under which one residual check fails.
	Level float64 `json:"level"`
	// Failed counts the failed checks, and Failures lists the first of them.
	// FailedOnPath counts those that touch a slice of the path, or all slices.
	Failed       int               `json:"failed"`
	FailedOnPath int               `json:"failed_on_path"`
	Failures     []SegmentFailure  `json:"failures"`
	Published    PublishedSegments `json:"published"`
}

// A Segment is a stretch between change points. Each check is true if every
// tested slice passes it.
type Segment struct {
	Start  int `json:"start"`
	Length int `json:"length"`
	// Delay is that of the change which began the segment, in samples.
	Delay int `json:"delay"`
	// LongEnough is the paper's condition T ≥ (p + q + K + 2)(1 + Δ/T), for the
	// window's longest delay Δ.
	LongEnough bool `json:"long_enough"`
	// Stable means that the autoregression returns to its mean over the window,
	// and does not explode in this segment.
	Stable bool `json:"stable"`
	White  bool `json:"white"`
	// NoChangeInside means that neither level nor dynamics shift within it.
	NoChangeInside bool `json:"no_change_inside"`
}

// A SegmentFailure names a failed check by its JSON field in Segment.
type SegmentFailure struct {
	Segment int    `json:"segment"`
	Check   string `json:"check"`
	Slice   string `json:"slice,omitempty"`
}

// PublishedSegments is the paper's bound (C₁κ₄ + C₃Δ)/T for the shortest
// segment, and the length at which that falls to 0.05.
type PublishedSegments struct {
	Bound  float64 `json:"bound"`
	Length int     `json:"length"`
	C1     float64 `json:"c1"`
	C3     float64 `json:"c3"`
}

func publishedSegments(kurtosis float64, delay, shortest int) PublishedSegments {
	top := paperC1*kurtosis + paperC3*float64(delay)
	return PublishedSegments{Bound: top / float64(shortest), Length: int(math.Ceil(max(top, 0) / 0.05)), C1: paperC1, C3: paperC3}
}

func segments(a *engine.Attribution) (Segments, claim.Segments) {
	c := Segments{Segments: []Segment{}, Failures: []SegmentFailure{}, Published: PublishedSegments{C1: paperC1, C3: paperC3}}
	fits := a.Autoregressions()
	if a.Outcome == engine.InsufficientData || len(fits) == 0 {
		return c, claim.Segments{}
	}
	delay, shortest := c.cut(a)
	const residualChecks = 3
	c.Level = segmentsRisk / float64(residualChecks*len(fits)*len(c.Segments))
	c.FailedOnPath = c.Failed
	kurtosis := math.Inf(-1)
	for _, fit := range fits {
		rows := floats.Count(func(e float64) bool { return e != 0 }, fit.Residuals)
		before := c.Failed
		if c.check(fit, reverts(a, fit, rows)); slices.Contains(a.Path.Slices, fit.Slice) {
			c.FailedOnPath += c.Failed - before
		}
		kurtosis = max(kurtosis, excessKurtosis(fit.Residuals, rows))
	}
	c.failUnfitted(a, fits)
	c.Published = publishedSegments(kurtosis, delay, shortest)
	return c, claim.Segments{Count: len(c.Segments), Failed: c.failedChecks()}
}

func (c *Segments) failedChecks() (checks []string) {
	for _, s := range c.Segments {
		for check, passed := range map[string]bool{"long_enough": s.LongEnough, "stable": s.Stable, "white": s.White, "no_change_inside": s.NoChangeInside} {
			if !passed {
				checks = append(checks, check)
			}
		}
	}
	return checks
}

// cut lays out the segments, and checks their lengths.
func (c *Segments) cut(a *engine.Attribution) (delay, shortest int) {
	c.Segments = append(c.Segments, Segment{})
	for _, change := range a.ChangePoints {
		c.Segments = append(c.Segments, Segment{Start: change.Index, Delay: change.Delay})
		delay = max(delay, change.Delay)
	}
	shortest, end := a.Window.Samples, a.Window.Samples
	for i := range slices.Backward(c.Segments) {
		s := &c.Segments[i]
		s.Length, end = end-s.Start, s.Start
		shortest = min(shortest, s.Length)
	}
	for i := range c.Segments {
		s := &c.Segments[i]
		s.LongEnough, s.Stable, s.White, s.NoChangeInside = true, true, true, true
		length := float64(s.Length)
		c.require(length >= float64(paperParameters(a)+2)*(1+float64(delay)/length), &s.LongEnough, SegmentFailure{i, "long_enough", ""})
	}
	return delay, shortest
}

// failUnfitted fails each source of a link that has too many gaps for a model of
// its own, as nothing then tells it from a random walk.
func (c *Segments) failUnfitted(a *engine.Attribution, fits []engine.Autoregression) {
	seen := map[string]bool{}
	for _, fit := range fits {
		seen[fit.Slice] = true
	}
	for _, l := range a.Links {
		if seen[l.From] {
			continue
		}
		seen[l.From] = true
		for i := range c.Segments {
			c.require(false, &c.Segments[i].Stable, SegmentFailure{i, "stable", l.From})
		}
		if slices.Contains(a.Path.Slices, l.From) {
			c.FailedOnPath += len(c.Segments)
		}
	}
}

func (c *Segments) require(ok bool, flag *bool, failure SegmentFailure) {
	if ok {
		return
	}
	*flag = false
	if c.Failed++; c.Failed <= maxFailures {
		c.Failures = append(c.Failures, failure)
	}
}

// reverts reports whether the fit gives evidence against a unit root. Stable
// roots alone would not do: a random walk's fitted roots nearly always are.
func reverts(a *engine.Attribution, fit engine.Autoregression, rows int) bool {
	limit := walkLimit
	for _, change := range a.ChangePoints {
		if change.Slice == fit.Slice {
			limit += walkPerOwnStep
		} else {
			limit += walkPerStep
		}
	}
	return diagnose.Stable(fit.Coefficients) && diagnose.Reversion(fit.Coefficients, rows) > float64(limit)
}

func (c *Segments) check(fit engine.Autoregression, reverts bool) {
	persistence, z := floats.Sum(fit.Coefficients), -distuv.UnitNormal.Quantile(c.Level)
	for i := range c.Segments {
		s := &c.Segments[i]
		from, end := max(s.Start-fit.First, 0), s.Start+s.Length-fit.First
		residuals := fit.Residuals[from:end]
		memory := diagnose.MemoryOf(residuals, fit.Scores[fit.First+from-1:])
		c.require(reverts && persistence+memory.Excess-z*memory.Error < 1, &s.Stable, SegmentFailure{i, "stable", fit.Slice})
		c.require(diagnose.Whiteness(residuals) > c.Level, &s.White, SegmentFailure{i, "white", fit.Slice})
		c.require(floats.Max(fit.Shifts[from:end]) <= fit.Alarm && memory.Constancy > c.Level, &s.NoChangeInside, SegmentFailure{i, "no_change_inside", fit.Slice})
	}
}
