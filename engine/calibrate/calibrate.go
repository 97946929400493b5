// Package calibrate learns a model's parameters θ from labelled windows, and
// measures how well they are known. docs/simulation.md gives the likelihood.
package calibrate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/parallel"
)

const (
	// MinWindows is the fewest windows with an accepted link that Fit takes.
	MinWindows = 20
	folds      = 5
	resamples  = 199
	confidence = 0.95
	// Only a window in which an accepted link must be left off the path bounds ω from
	// above. With fewer than minRefusals of them, resamples miss them too evenly for
	// the bootstrap to hold its confidence.
	minRefusals = 8
)

// lambdas are the penalties that cross-validation chooses from. The paper's is 1e-3.
var lambdas = []float64{1e-3, 1e-2, 1e-1}

// Options describe the model to be made.
type Options struct {
	Name, TrainedOn string
	// Lambda, if above 0, is used in place of cross-validation's choice.
	Lambda float64
}

// Fit returns the model that the training set gives, or an [*engine.InputError]
// if the set is too small. The same set always gives the same model.
func (s *Set) Fit(ctx context.Context, options Options) (*engine.Model, error) {
	informative := 0
	for _, e := range s.examples {
		informative += min(len(e.links), 1)
	}
	if informative < MinWindows {
		return nil, &engine.InputError{Reason: fmt.Sprintf("only %d windows have an accepted link other than a load link, and calibration needs %d", informative, MinWindows)}
	}
	c := &engine.Calibration{
		TrainingDigest: fmt.Sprintf("sha256:%x", s.digest.Sum(nil)), Windows: len(s.examples),
		Confidence: confidence, Resamples: resamples, Mixing: s.mixing(),
	}
	var err error
	if c.CrossValidation, c.Lambda, err = s.crossValidate(ctx); err != nil {
		return nil, err
	}
	if options.Lambda > 0 {
		c.Lambda = options.Lambda
	}
	best := s.maximise(slices.Repeat([]float64{1}, len(s.examples)), c.Lambda)
	if s.refusals() < minRefusals {
		c.Radius = math.Ceil(math.Sqrt(float64(len(best.vector())))) // This covers every θ.
	} else if c.Radius, err = s.bootstrap(ctx, best, c.Lambda); err != nil {
		return nil, err
	}
	c.Sharpness, c.WeaklyIdentified = round(best.sharpness), s.weaklyIdentified(best)
	m := &engine.Model{Format: engine.ModelFormat, Name: options.Name, TrainedOn: options.TrainedOn, Theta: s.theta(best), Calibration: c}
	return m, m.Validate()
}

// refusals counts the windows whose label is shorter than their longest path.
func (s *Set) refusals() (n int) {
	for _, e := range s.examples {
		if len(e.paths[e.truth]) < len(e.paths[len(e.paths)-1]) {
			n++
		}
	}
	return n
}

// round keeps the digits that are the same on every processor.
func round(x float64) float64 { return math.Round(x*1e4) / 1e4 }

func (s *Set) theta(p parameters) engine.Theta {
	theta := engine.Theta{Omega: round(p.omega), TauCausal: tauCausal, Resources: []engine.ResourceTheta{}}
	for k, name := range s.resources {
		theta.Resources = append(theta.Resources, engine.ResourceTheta{Name: name, Weight: round(p.weights[k]), Threshold: round(p.thresholds[k])})
	}
	if k := float64(len(s.resources)); k > 0 {
		theta.Resources = append(theta.Resources, engine.ResourceTheta{Name: "*", Weight: round(1 / k), Threshold: round(floats.Sum(p.thresholds) / k)})
	}
	return theta
}

// crossValidate picks the strongest penalty whose held-out likelihood is within
// one standard error of the best.
func (s *Set) crossValidate(ctx context.Context) (table []engine.Validated, lambda float64, err error) {
	n := len(s.examples)
	heldOut := make([][]float64, len(lambdas))
	err = parallel.For(ctx, len(lambdas), func(l int) {
		heldOut[l] = make([]float64, n)
		for fold := range folds {
			counts := slices.Repeat([]float64{1}, n)
			for i := fold; i < n; i += folds {
				counts[i] = 0
			}
			p := s.maximise(counts, lambdas[l])
			for i := fold; i < n; i += folds {
				heldOut[l][i] = s.examples[i].logLikelihood(p, 0, nil)
			}
		}
	})
	if err != nil {
		return nil, 0, err
	}
	best := slices.MaxFunc(heldOut, func(a, b []float64) int { return int(math.Copysign(1, floats.Sum(a)-floats.Sum(b))) })
	for l, scores := range heldOut {
		shortfall, spread := stat.MeanStdDev(floats.SubTo(make([]float64, n), best, scores), nil)
		standardError := spread / math.Sqrt(float64(n))
		if table = append(table, engine.Validated{Lambda: lambdas[l], LogLikelihood: round(stat.Mean(scores, nil)), Error: round(standardError)}); shortfall <= standardError {
			lambda = lambdas[l]
		}
	}
	return table, lambda, nil
}

// bootstrap returns the quantile of the distance from best to the fits of
// windows drawn with replacement, rounded up past the model's own rounding.
func (s *Set) bootstrap(ctx context.Context, best parameters, lambda float64) (float64, error) {
	distances := make([]float64, resamples)
	err := parallel.For(ctx, resamples, func(b int) {
		rng, counts := rand.New(rand.NewPCG(uint64(b), 1)), make([]float64, len(s.examples))
		for range counts {
			counts[rng.IntN(len(counts))]++
		}
		distances[b] = floats.Distance(s.maximise(counts, lambda).vector(), best.vector(), 2)
	})
	slices.Sort(distances)
	return round(stat.Quantile(confidence, stat.Empirical, distances, nil) + 5e-4), err
}

// weaklyIdentified names each parameter that can go to either end of its range,
// the others held, without a likelihood-ratio test noticing.
func (s *Set) weaklyIdentified(best parameters) []string {
	const noticed = 1.92 // Half the 95% point of χ² with one degree of freedom.
	total := func(p parameters) (sum float64) {
		for _, e := range s.examples {
			sum += e.logLikelihood(p, 0, nil)
		}
		return sum
	}
	p, weak := best, []string{}
	p.weights, p.thresholds = slices.Clone(p.weights), slices.Clone(p.thresholds)
	atBest := total(p)
	probe := func(name string, value *float64, ends ...float64) {
		defer func(fitted float64) { *value = fitted }(*value)
		for _, *value = range ends {
			if atBest-total(p) > noticed {
				return
			}
		}
		weak = append(weak, name)
	}
	probe("omega", &p.omega, leastOmega, 1)
	for k, name := range s.resources {
		probe(name+".weight", &p.weights[k], 0, 1)
		probe(name+".threshold", &p.thresholds[k], 0, 1)
	}
	return weak
}
