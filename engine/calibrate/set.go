package calibrate

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/slicecert/slicecert/engine"
)

// maxPaths caps the paths of one window that the likelihood sums over.
const maxPaths = 5000

// A Set is a training set. It keeps only what the likelihood needs of each
// window, so it can take any number of them.
type Set struct {
	// Method is the version that finds the links; the default is the engine's.
	Method string

	examples  []example
	resources []string // in lower case
	digest    hash.Hash
	// radii and variances hold each window's mixing figures.
	radii, variances []float64
}

// An example is a window's accepted links, and every simple path along them.
type example struct {
	links []link
	// paths[0] is the empty path, and paths[truth] the label.
	paths [][]int
	truth int
}

type link struct {
	phi float64
	// contention has, for each resource, the link's ρ at weight 1 and at the
	// thresholds 0, ½ and 1. It is nearly straight, so a parabola interpolates it.
	contention [][3]float64
}

// NewSet returns an empty training set.
func NewSet() *Set { return &Set{digest: sha256.New()} }

// Add attributes a window and adds it, with its true path: the slices in order,
// the culprit alone for overuse, or none if there was no attack. On an error the set is as it was.
func (s *Set) Add(ctx context.Context, w *engine.Window, path []string) error {
	for _, id := range path {
		if !slices.ContainsFunc(w.Slices, func(s engine.Slice) bool { return s.ID == id }) {
			return &engine.InputError{Reason: fmt.Sprintf("the true path has the slice %q, which the window lacks", id)}
		}
	}
	if len(path) == 1 && !slices.ContainsFunc(w.Roles().Use, func(use engine.UseRole) bool { return use.Metric != "" }) {
		return &engine.InputError{Reason: "the label is a single slice, but calibration needs the whole path, or the usage metric of a culprit"}
	}
	// Which links are accepted does not depend on the model.
	a, err := engine.Attribute(ctx, w, engine.Options{Version: s.Method, Model: engine.PaperModel()})
	if err != nil {
		return err
	}
	// The parameters have no part in a load link.
	links := slices.DeleteFunc(slices.Clone(a.Links), func(l engine.Link) bool { return l.Kind == engine.LoadLink })
	e := example{paths: simplePaths(links)}
	if len(e.paths) > maxPaths {
		return &engine.InputError{Reason: fmt.Sprintf("the accepted links form over %d paths, too many to learn from", maxPaths)}
	}
	e.truth = label(e.paths, links, path)
	for _, r := range w.Resources {
		if name := strings.ToLower(r.Name); !slices.Contains(s.resources, name) && name != "*" {
			s.resources = append(s.resources, name)
		}
	}
	for _, l := range links {
		e.links = append(e.links, s.newLink(a, l))
	}
	s.examples = append(s.examples, e)
	s.addMixing(a.Autoregressions())
	return json.NewEncoder(s.digest).Encode(struct {
		Window *engine.Window `json:"window"`
		Path   string         `json:"path"`
	}{w, strings.Join(path, " ")})
}

func (s *Set) newLink(a *engine.Attribution, l engine.Link) link {
	out := link{phi: l.Phi, contention: make([][3]float64, len(s.resources))}
	for k, name := range s.resources {
		for node := range 3 {
			alone := []engine.ResourceTheta{{Name: name, Weight: 1, Threshold: float64(node) / 2}}
			out.contention[k][node] = a.Contention(l, engine.Theta{Resources: alone})
		}
	}
	return out
}

// simplePaths lists the paths along the links, shortest first, and stops soon
// after maxPaths.
func simplePaths(links []engine.Link) [][]int {
	paths := [][]int{nil}
	for i := 0; i < len(paths) && len(paths) <= maxPaths; i++ {
		p := paths[i]
		for next, l := range links {
			revisits := slices.ContainsFunc(p, func(j int) bool { return links[j].From == l.To })
			if len(p) == 0 || (links[p[len(p)-1]].To == l.From && !revisits) {
				paths = append(paths, append(slices.Clone(p), next))
			}
		}
	}
	return paths
}

// label returns the longest path that is a stretch of the true one. No θ can
// restore a hop that was not accepted, so that is the best answer on offer.
func label(paths [][]int, links []engine.Link, truth []string) (best int) {
	isFalse := func(i int) bool {
		at := slices.Index(truth, links[i].From)
		return at < 0 || at+1 == len(truth) || truth[at+1] != links[i].To
	}
	for i, p := range paths {
		if len(p) > len(paths[best]) && !slices.ContainsFunc(p, isFalse) {
			best = i
		}
	}
	return best
}

// addMixing records the window's largest autoregressive root, and the trace of
// its residuals' covariance.
func (s *Set) addMixing(fits []engine.Autoregression) {
	var radius, trace float64
	for _, fit := range fits {
		p := len(fit.Coefficients)
		companion := mat.NewDense(p, p, nil)
		companion.SetRow(0, fit.Coefficients)
		for i := 1; i < p; i++ {
			companion.Set(i, i-1, 1)
		}
		if eigen := new(mat.Eigen); eigen.Factorize(companion, mat.EigenNone) {
			for _, root := range eigen.Values(nil) {
				radius = max(radius, cmplx.Abs(root))
			}
		}
		trace += floats.Dot(fit.Residuals, fit.Residuals) / float64(len(fit.Residuals))
	}
	if len(fits) > 0 {
		s.radii, s.variances = append(s.radii, radius), append(s.variances, trace)
	}
}

// mixing returns the paper's estimate, from the median window.
func (s *Set) mixing() engine.Mixing {
	median := func(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }
	return engine.Mixing{C: round(median(s.variances)), Rate: round(-math.Log(min(max(median(s.radii), 1e-3), 0.999)))}
}
