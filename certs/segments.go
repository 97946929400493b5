package certs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/diagnose"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/workings"
)

const (
	// segmentsRisk is the chance of failing a clean window that is shared among
	// all residual checks, however many slices and segments there are.
	segmentsRisk, residualChecks = 0.03, 3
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
	// Hops has the checks of the load and spread hops.
	Hops []SegmentHop `json:"hops,omitempty"`
	// Level is the p-value under which one residual check fails.
	Level float64 `json:"level"`
	// Failed counts the failed checks, and Failures lists the first of them.
	// FailedOnPath counts those of the tests that the path rests on.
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

// A SegmentHop holds the checks of one hop's regression, over the whole window.
type SegmentHop struct {
	HopName
	Stable bool `json:"stable"`
	White  bool `json:"white"`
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

type certificate = Segments

// A tally is the certificate under way, with the names of the checks that failed.
type tally struct {
	*certificate
	failed, failedOnPath []string
}

func segments(a *engine.Attribution) (Segments, claim.Segments) {
	c := &tally{certificate: &Segments{Segments: []Segment{}, Failures: []SegmentFailure{}, Published: PublishedSegments{C1: paperC1, C3: paperC3}}}
	// judged holds the slices whose signals the path rests on, and "" for them all.
	judged := map[string]bool{"": len(a.Path.Hops) == 0}
	for _, hop := range a.Path.Hops {
		if hop.Kind == engine.LoadLink || hop.Kind == engine.SpreadLink {
			c.checkHop(a, hop)
		} else {
			judged[""], judged[hop.From], judged[hop.To] = true, true, true
		}
	}
	if fits := a.Autoregressions(); a.Outcome != engine.InsufficientData && len(fits) > 0 {
		c.checkSignals(a, fits, judged)
	}
	return *c.certificate, claim.Segments{
		Count: len(c.Segments), Failed: c.failed, FailedOnPath: c.failedOnPath, FailedElsewhere: c.Failed - c.FailedOnPath,
	}
}

// checkHop checks the regression of a load or spread hop, which has no segments.
func (c *tally) checkHop(a *engine.Attribution, hop engine.Hop) {
	a.Regressions(hop.Link, func(tests []*engine.Regression) {
		residuals, coefficients, allowed := workings.OwnPast(tests[0])
		if len(coefficients) == 0 {
			// The test had no lags of the target, so any drift is left in its residuals.
			coefficients = []float64{stat.Correlation(residuals[1:], residuals[:len(residuals)-1], nil)}
		}
		h := SegmentHop{HopName: nameOf(hop.Link), Stable: true, White: true}
		// The source may be a step, which raises the limit as a step column does.
		stable := diagnose.Stable(coefficients) && diagnose.Reversion(coefficients, tests[0].Rows) > walkLimit+walkPerStep
		white := diagnose.WhitenessBeyond(residuals, allowed) > segmentsRisk/float64(residualChecks*len(a.Path.Hops))
		c.require(stable, &h.Stable, SegmentFailure{0, "stable", hop.To}, true)
		c.require(white, &h.White, SegmentFailure{0, "white", hop.To}, true)
		c.Hops = append(c.Hops, h)
	})
}

func (c *tally) checkSignals(a *engine.Attribution, fits []engine.Autoregression, judged map[string]bool) {
	delay, shortest := c.cut(a, judged[""])
	c.Level = segmentsRisk / float64(residualChecks*len(fits)*len(c.Segments))
	kurtosis := math.Inf(-1)
	for _, fit := range fits {
		rows := floats.Count(func(e float64) bool { return e != 0 }, fit.Residuals)
		c.check(fit, reverts(a, fit, rows), judged[fit.Slice])
		kurtosis = max(kurtosis, excessKurtosis(fit.Residuals, rows))
	}
	c.failUnfitted(a, fits, judged)
	c.Published = publishedSegments(kurtosis, delay, shortest)
}

// cut lays out the segments, and checks their lengths.
func (c *tally) cut(a *engine.Attribution, judged bool) (delay, shortest int) {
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
		c.require(length >= float64(paperParameters(a)+2)*(1+float64(delay)/length), &s.LongEnough, SegmentFailure{i, "long_enough", ""}, judged)
	}
	return delay, shortest
}

// failUnfitted fails each source of a link that has too many gaps for a model of
// its own, as nothing then tells it from a random walk.
func (c *tally) failUnfitted(a *engine.Attribution, fits []engine.Autoregression, judged map[string]bool) {
	seen := map[string]bool{}
	for _, fit := range fits {
		seen[fit.Slice] = true
	}
	for _, l := range a.Links {
		if seen[l.From] || l.Kind == engine.LoadLink || l.Kind == engine.SpreadLink {
			continue
		}
		seen[l.From] = true
		for i := range c.Segments {
			c.require(false, &c.Segments[i].Stable, SegmentFailure{i, "stable", l.From}, judged[l.From])
		}
	}
}

func (c *tally) require(ok bool, flag *bool, failure SegmentFailure, onPath bool) {
	if ok {
		return
	}
	*flag, c.failed = false, append(c.failed, failure.Check)
	if onPath {
		c.FailedOnPath, c.failedOnPath = c.FailedOnPath+1, append(c.failedOnPath, failure.Check)
	}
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

func (c *tally) check(fit engine.Autoregression, reverts, judged bool) {
	persistence, z := floats.Sum(fit.Coefficients), -distuv.UnitNormal.Quantile(c.Level)
	for i := range c.Segments {
		s := &c.Segments[i]
		from, end := max(s.Start-fit.First, 0), s.Start+s.Length-fit.First
		residuals := fit.Residuals[from:end]
		memory := diagnose.MemoryOf(residuals, fit.Scores[fit.First+from-1:])
		c.require(reverts && persistence+memory.Excess-z*memory.Error < 1, &s.Stable, SegmentFailure{i, "stable", fit.Slice}, judged)
		c.require(diagnose.Whiteness(residuals) > c.Level, &s.White, SegmentFailure{i, "white", fit.Slice}, judged)
		c.require(floats.Max(fit.Shifts[from:end]) <= fit.Alarm && memory.Constancy > c.Level, &s.NoChangeInside, SegmentFailure{i, "no_change_inside", fit.Slice}, judged)
	}
}
