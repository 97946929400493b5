package gc2

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
)

// deadRange is the most that a counter moves by rounding alone.
const deadRange = 0.001

// togetherZ is the z statistic, at p = 0.001, from which two residuals move together.
const togetherZ = 3.29

// waveLevel is the p-value under which a slice is taken to lead or follow the bystanders.
const waveLevel = 0.001

// A doubter checks what a lagged link assumes. Each check is named by its warning's code.
type doubter struct {
	*study.Data
	use         *usage
	residuals   map[int][]float64 // of each signal's restricted model
	echoes      map[*granger.Column]echo
	constantSum bool
	// bystanders is the median use of the slices that no spread link touches, or nil.
	bystanders *granger.Column
}

// doubt marks each lagged link with the first check that it fails, and warns of it.
func doubt(d *study.Data, f *study.Findings, use *usage) {
	c := &doubter{Data: d, use: use, residuals: signalResiduals(f), echoes: map[*granger.Column]echo{}, bystanders: use.bystanders(f)}
	for i, s := range d.Slices {
		if s.Scores != nil && interpolated(s.Signal) {
			d.WarnSlice(i, "repeated_samples", "lies on straight lines between fewer real samples, as when it is interpolated; that can fake lead and lag")
		}
	}
	for k, r := range d.Resources {
		if u := present(r.Utilisation, nil); r.Column != nil && slices.Max(u)-slices.Min(u) < deadRange {
			d.WarnResource(k, "constant_resource", "has a utilisation that is constant but for rounding, so it says nothing of the load")
		}
	}
	if c.constantSum = sumIsConstant(d); c.constantSum {
		d.Warn("constant_sum", "The slices' signals add up to a constant, as shares of a whole do, so each moves the others without any attack.")
	}
	for i := range f.Candidates {
		if l := &f.Candidates[i]; l.Kind != study.Load {
			l.Doubt = c.check(l)
		}
	}
}

func (c *doubter) check(l *study.Candidate) string {
	from, to := c.Slices[l.From], c.Slices[l.To]
	for _, w := range c.Warnings {
		if (w.Code == "repeated_samples" || w.Code == "skewed_sampling") && (w.Slice == "" || w.Slice == from.ID || w.Slice == to.ID) {
			return w.Code
		}
	}
	warn := func(code, format string, args ...any) string {
		c.Warn(code, "The %s link from slice %q to slice %q "+format+".", append([]any{l.Kind, from.ID, to.ID}, args...)...)
		c.Warnings[len(c.Warnings)-1].Slice = to.ID
		return code
	}
	source, target := from.Scores, to.Scores
	if l.Kind == study.Spread {
		source, target = c.use.totals[l.From], c.use.totals[l.To]
		if slices.ContainsFunc(slices.Concat(from.Use, to.Use), func(use []float64) bool { return interpolated(use) || held(use) }) {
			return warn("repeated_samples", "rests on use that is repeated or interpolated between fewer real samples, which can fake lead and lag")
		}
		if c.bystanders != nil && (leads(source, c.bystanders) || leads(c.bystanders, target)) {
			return warn("common_wave", "may be no more than a wave of load that reaches some slices before others: the slices with no such link also follow its source, or lead its target")
		}
	}
	if l.Kind == study.Signal && c.constantSum {
		return "constant_sum"
	}
	if l.Kind == study.Signal && len(c.Resources) > 0 && len(c.Conditioned(study.NoResource)) == 0 {
		return "no_resources"
	}
	if period := commonPeriod(c.echoOf(source), c.echoOf(target)); period > 0 {
		return warn("common_period", "may be no more than two timers: both series repeat every %.4g samples, or %.4g s", period, period*c.IntervalMS/1000)
	}
	// The slices of a chain carry the same bursts of use, so those do move together.
	if l.Kind == study.Signal && moveTogether(c.residuals[l.From], c.residuals[l.To]) {
		return warn("same_sample_correlation", "may have a common cause: the two also move together within a sample, beyond what the resources explain")
	}
	if c.ClockErrorMS == nil {
		return ""
	}
	if lag := float64(lagOf(l)) * c.IntervalMS; *c.ClockErrorMS >= lag {
		return warn("lag_within_clock_error", "may run the other way: its lag of %g ms is within the clock error of %g ms", lag, *c.ClockErrorMS)
	}
	return ""
}

// leads tests whether the past of x adds to that of y, and to a trend.
func leads(x, y *granger.Column) bool {
	s := ols.NewScratch()
	defer s.Release()
	base := granger.NewBase(s, granger.NewFrame(0, len(y.Values), spreadLags, nil), []granger.Term{trend(len(y.Values))})
	return granger.Test{Model: base.Regress(s, y, granger.Lags(1, spreadOwnLags, y)), Tested: granger.Lags(1, spreadLags, x)}.P(s) < waveLevel
}

func (c *doubter) echoOf(column *granger.Column) echo {
	if _, known := c.echoes[column]; !known {
		c.echoes[column] = newEcho(column)
	}
	return c.echoes[column]
}

func lagOf(l *study.Candidate) (lag int) {
	s := ols.NewScratch()
	defer s.Release()
	for _, part := range l.Parts {
		r, _ := part.Tests[0].Run(s)
		lag += part.Tests[0].StrongestLag(s, r)
	}
	return lag
}

// moveTogether tests whether two residuals are correlated within the sample. Whatever the
// conditioning missed leaves that trace: a hidden load, a noisy counter, a curved response.
func moveTogether(x, y []float64) bool {
	var product, variance float64
	for t := range min(len(x), len(y)) {
		product, variance = product+x[t]*y[t], variance+x[t]*y[t]*x[t]*y[t]
	}
	return product*product > togetherZ*togetherZ*variance
}

// interpolated reports whether s moves by the same step twice running nearly half the
// time, as it does when even every second sample is made up.
func interpolated(s []float64) bool {
	var steps, straight float64
	for t := 2; t < len(s); t++ {
		if before, after := s[t-1]-s[t-2], s[t]-s[t-1]; math.Abs(before) > 0 && math.Abs(after) > 0 {
			if steps++; math.Abs(after-before) <= 0.05*math.Abs(before) {
				straight++
			}
		}
	}
	return 2*steps >= float64(len(s)) && straight >= 0.4*steps && granger.Rank(s).Distinct > len(s)/10
}

// held reports whether s never changes at two samples in a row, though it takes many values.
func held(s []float64) bool {
	all, consecutive := granger.Moves(s)
	return all >= 10 && consecutive == 0 && granger.Rank(s).Distinct > all/2
}

// sumIsConstant reports whether the signals' sum has under a hundredth of the variance that
// independent ones would give it.
func sumIsConstant(d *study.Data) bool {
	total, samples, separate := make([]float64, d.Samples), make([]float64, 0, d.Samples), 0.0
	for _, s := range d.Slices {
		if s.Scores != nil {
			separate += stat.Variance(appendPresent(samples, s.Signal, nil), nil)
		}
		for t, v := range s.Signal {
			total[t] += v
		}
	}
	total = slices.DeleteFunc(total, math.IsNaN)
	return len(total) >= study.MinSamples && !math.IsInf(separate, 0) && stat.Variance(total, nil) < separate/100
}
